//! Lines that start with `#` or `%`, which are comments in an edge list and data in most CSV.

use crate::{
    Error, Options,
    cells::{BLANKS, Records, Syntax, starts_like_comment},
    column::{Role, position},
    ids,
    lines::Lines,
    numbers::is_number,
    record::Record,
    survey::Survey,
};

/// Which comments may be data, given that they have a row's number of cells.
#[derive(Clone, Copy, PartialEq)]
enum Doubtful {
    /// `--comments yes`.
    Declared,
    /// An edge list whose ids are numbers.
    None,
    /// `#rust #go`, but not `# two words`.
    WithoutBlank,
    /// Those, and any other once the edges have begun.
    AmongEdges,
    All,
}

/// Refuses to skip a comment that may be a row of data.
pub struct Comments {
    doubtful: Doubtful,
    syntax: Syntax,
    least_cells: usize,
    most_cells: usize,
    first_row: u64,
}

impl Comments {
    pub fn new(survey: &Survey, options: &Options) -> Self {
        let is_edge_list = survey.header.is_empty() && position(&survey.columns, Role::Source).is_some();
        let doubtful = if options.comments.is_some() {
            Doubtful::Declared
        } else if !is_edge_list {
            Doubtful::All
        } else if !survey.rows.is_empty() && survey.rows.iter().all(|row| is_number(row.get(0))) {
            Doubtful::None
        } else if survey.syntax.delimiter == BLANKS {
            Doubtful::WithoutBlank
        } else if options.skip_lines > 0 {
            Doubtful::All
        } else {
            Doubtful::AmongEdges
        };
        Self {
            doubtful,
            syntax: Syntax { comments: false, ..survey.syntax },
            least_cells: survey.least_cells(),
            most_cells: survey.columns.len(),
            first_row: survey.rows.first().map_or(u64::MAX, |row| row.first_line),
        }
    }

    /// `record` is a comment or a blank row.
    pub fn check(&self, record: &Record) -> Result<(), Error> {
        if self.doubtful == Doubtful::Declared || !starts_like_comment(&record.text) {
            return Ok(());
        }
        if ids::starts_with_error_value(&record.text) {
            return Err(record.reject(0, "the row starts with a missing value; --lenient skips such rows"));
        }
        let without_blank = record.text.trim()[1..]
            .starts_with(|next: char| !(next.is_whitespace() || matches!(next, '#' | '%')));
        let may_be_data = match self.doubtful {
            Doubtful::Declared | Doubtful::None => false,
            Doubtful::WithoutBlank => without_blank,
            Doubtful::AmongEdges => without_blank || record.first_line > self.first_row,
            Doubtful::All => true,
        };
        if may_be_data && self.has_cells_of_row(&record.text) {
            let message = "this may be a comment or a row of data; give --comments yes or --comments no";
            return Err(Error::fatal(record.first_line, 1, message));
        }
        Ok(())
    }

    fn has_cells_of_row(&self, line: &str) -> bool {
        match Records::new(Lines::new(line.as_bytes(), 0, &Options::default()), self.syntax).read() {
            Ok(row) => {
                row.is_some_and(|row| row.cells.len() >= self.least_cells && row.width() <= self.most_cells)
            }
            // A quoted cell may go on in the next line.
            Err(_) => self.syntax.delimiter != BLANKS,
        }
    }
}
