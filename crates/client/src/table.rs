//! Rows of text in aligned columns.

use unicode_width::UnicodeWidthStr;

use crate::output::escape;

/// A longer cell is shown whole, but does not widen its column for the other rows.
const MAX_COLUMN_WIDTH: usize = 80;
/// The limit in a [`numeric`] table, whose numbers must stay under their headings. It fits three long IRIs.
const MAX_NAME_WIDTH: usize = 240;

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

pub struct ColumnLayout {
    columns: Vec<(Align, usize)>,
}

impl ColumnLayout {
    /// Columns that are wide enough for `rows`.
    pub fn fitting(rows: &[Vec<String>], align: impl Fn(usize) -> Align) -> Self {
        Self::with_max_width(MAX_COLUMN_WIDTH, rows, align)
    }

    fn with_max_width(max_width: usize, rows: &[Vec<String>], align: impl Fn(usize) -> Align) -> Self {
        let width = |column: usize| {
            let cells = rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| escape(cell).width()).max().unwrap_or(0).min(max_width)
        };
        let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
        Self { columns: (0..columns).map(|column| (align(column), width(column))).collect() }
    }

    pub fn row(&self, cells: &[String]) -> String {
        let padded = cells.iter().zip(&self.columns).map(|(cell, (align, width))| {
            let cell = escape(cell);
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            match align {
                Align::Left => format!("{cell}{padding}"),
                Align::Right => format!("{padding}{cell}"),
            }
        });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    }

    pub fn rule(&self) -> String {
        self.columns.iter().map(|(_, width)| "-".repeat(*width)).collect::<Vec<_>>().join("  ")
    }
}

/// A table whose first column names each row, and whose other columns hold numbers.
pub fn numeric<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = std::iter::once(header.map(str::to_owned)).chain(rows).map(Vec::from).collect();
    let layout = ColumnLayout::with_max_width(MAX_NAME_WIDTH, &rows, |column| {
        if column == 0 { Align::Left } else { Align::Right }
    });
    rows.iter().map(|row| layout.row(row)).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_around_wide_and_escaped_characters() {
        let rows = [["海", "1"], ["a\tb", "100"]].map(|row| row.map(str::to_owned));
        assert_eq!(numeric(["name", "n"], rows), "name    n\n海      1\na\\tb  100");
    }
}
