//! Checks that a row has the cells of its table.

use crate::tables::{
    Error, Ids, Options,
    error::excerpt,
    schema::{
        Schema, banners,
        column::{Column, Role, key, position},
        dialect::Dialect,
        headerless::has_numeric_ids,
        plain_header,
    },
    syntax::{
        cells::{BLANKS, starts_like_comment},
        record::Record,
    },
    values::numbers::is_number,
};

pub struct RowChecker {
    columns: Vec<Column>,
    header: Vec<String>,
    dialect: Dialect,
    named: bool,
    least_cells: usize,
    /// The column of the id or the source.
    key: usize,
    /// Whether the first row has a number in that column.
    has_numeric_key: bool,
    verbatim_ids: bool,
    /// The line below the header.
    first_line: u64,
    /// Set if runs of blanks separate the cells, and no flag said so.
    blanks: Option<BlankRunChecker>,
}

impl RowChecker {
    pub fn new(schema: &Schema, options: &Options) -> Self {
        let guessed_blanks = schema.syntax.delimiter == BLANKS && options.delimiter.is_none();
        let key =
            position(&schema.columns, Role::Source).or(position(&schema.columns, Role::Id)).unwrap_or(0);
        Self {
            key,
            has_numeric_key: schema.rows.first().is_some_and(|row| is_number(row.get(key))),
            verbatim_ids: options.ids == Some(Ids::Verbatim),
            first_line: schema.preamble + 1,
            columns: schema.columns.clone(),
            header: schema.header.clone(),
            dialect: schema.dialect,
            named: schema.named,
            least_cells: schema.least_cells(),
            blanks: guessed_blanks.then(|| BlankRunChecker::new(&schema.rows)),
        }
    }

    /// Whether the row underlines the header, or repeats it as joined files do. A different header is an
    /// error.
    pub fn is_header(&self, record: &Record) -> Result<bool, Error> {
        if record.first_line == self.first_line && !self.header.is_empty() && is_underline(&record.text) {
            return Ok(true);
        }
        let cells = || record.cells[..record.width()].iter().map(|cell| cell.text.as_str());
        let names = self.header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let has_all_names = record.width() == names
            && self.header[..names].iter().all(|name| cells().any(|cell| cell.eq_ignore_ascii_case(name)));
        if has_all_names && cells().zip(&self.header).all(|(cell, name)| cell.eq_ignore_ascii_case(name)) {
            return Ok(true);
        }
        if has_all_names || banners::is_other_header(record, self.dialect) {
            return Err(record.fatal(0, "another table starts here; load each file by its name"));
        }
        if !self.verbatim_ids && self.is_plain_header(record) {
            let message = "another table seems to start here; load each file by its name, \
                           or give --ids verbatim if this row is data";
            return Err(record.fatal(0, message));
        }
        Ok(false)
    }

    fn is_plain_header(&self, record: &Record) -> bool {
        // With `--columns`, the user has said that words such as `from` and `to` are ids.
        let is_checked = self.has_numeric_key || !self.header.is_empty();
        if !is_checked
            || ![0, self.key].into_iter().any(|index| plain_header::may_name_key(record.get(index)))
        {
            return false;
        }
        let keys: Vec<_> = record.cells.iter().map(|cell| key(&cell.text)).collect();
        // Among words, `ID` alone may be Idaho.
        let names_id = plain_header::find_id(&keys).is_some_and(|index| {
            self.header.get(index).is_some_and(|name| name == record.get(index))
                || keys.iter().any(|key| ["name", "label", "title"].contains(&key.as_str()))
        });
        let is_word = !is_number(record.get(self.key));
        is_word
            && (plain_header::find_ends(&keys).is_some()
                || names_id
                || (self.has_numeric_key && plain_header::find_id(&keys).is_some()))
    }

    pub fn check(&self, record: &Record) -> Result<(), Error> {
        if let Some(blanks) = &self.blanks {
            blanks.check(record)?;
        }
        let (found, least) = (record.cells.len(), self.least_cells);
        let reject = |index, fault: String, advice| {
            let comment = "if it is a comment, give --comments yes";
            let advice = if starts_like_comment(&record.text) { comment } else { advice };
            Err(record.reject(index, format!("{fault}; {advice}")))
        };
        if found < least {
            let fault = format!("the row has {found} of {least} cells");
            return reject(found, fault, "check --delimiter, or --skip-lines for a title");
        }
        let is_unnamed = |&index: &usize| match self.columns.get(index).map(|column| column.role) {
            None | Some(Role::Unnamed) => !record.get(index).is_empty(),
            Some(Role::RowNumber) => !record.get(index).bytes().all(|byte| byte.is_ascii_digit()),
            Some(_) => false,
        };
        if let Some(index) = (0..found).find(is_unnamed) {
            let fault =
                format!("{} is in column {}, which has no name", excerpt(record.get(index)), index + 1);
            let advice = "put quotes around a cell that holds the delimiter (a decimal comma too), \
                          or give --delimiter, --quote or --columns";
            return reject(index, fault, advice);
        }
        if self.is_totals(record) {
            let message =
                "this looks like a row of totals; skip it with --lenient, or quote \"Total\" if it is data";
            return Err(record.reject(0, message));
        }
        Ok(())
    }

    fn is_totals(&self, record: &Record) -> bool {
        if !(self.named && record.get(0).eq_ignore_ascii_case("total") && !record.cells[0].quoted) {
            return false;
        }
        let mut rest = (1..record.cells.len()).map(|index| (self.columns.get(index), record.get(index)));
        let may_be_edge = !self.has_numeric_key
            && position(&self.columns, Role::Source).is_some()
            && rest.clone().all(|(_, text)| !text.is_empty());
        rest.len() > 0
            && !may_be_edge
            && rest.all(|(column, text)| {
                text.is_empty() || is_number(text) || column.is_some_and(Column::is_numeric)
            })
    }
}

/// Whether a line is the dashes that databases and Markdown put below a header.
fn is_underline(line: &str) -> bool {
    (line.contains("--") || line.contains("==")) && line.chars().all(|mark| "-=+|:,; \t".contains(mark))
}

/// Finds rows in which a run of blanks hides an empty cell, or splits one.
struct BlankRunChecker {
    /// The index of a cell that tabs leave empty in every sampled row. Those tabs only align the text.
    aligned: Option<usize>,
    widest: usize,
}

impl BlankRunChecker {
    fn new(rows: &[Record]) -> Self {
        let first = rows.first().and_then(|row| empty_end(row, '\t'));
        let everywhere = rows.len() > 1 && rows.iter().all(|row| empty_end(row, '\t') == first);
        Self {
            aligned: first.filter(|_| everywhere),
            widest: rows.iter().map(Record::width).max().unwrap_or(0),
        }
    }

    fn check(&self, record: &Record) -> Result<(), Error> {
        let mut empty = empty_end(record, '\t').filter(|index| Some(*index) != self.aligned);
        if empty.is_none() && record.width() < self.widest && record.text.split(' ').count() == self.widest {
            empty = empty_end(record, ' ');
        }
        if let Some(index) = empty {
            let message = format!(
                "the {} \"\" is empty; --lenient skips such rows, \
                 and --delimiter space takes a run of blanks for one separator",
                if index == 0 { "source" } else { "target" }
            );
            return Err(record.reject(index, message));
        }
        // Splitting at blanks would cut an id in two in a row such as `New York<TAB>Boston`.
        if let [first, second, ..] = &record.cells[..]
            && record.text.contains('\t')
            && !has_numeric_ids(record)
            && record.cells.windows(2).any(|pair| {
                let between = &record.text[pair[0].span.end..pair[1].span.end];
                between.trim_start_matches(' ').starts_with(|next| next != '\t')
            })
            && !(first.quoted || second.quoted)
        {
            return Err(record.reject(0, "the row has both tabs and spaces; give --delimiter tab or space"));
        }
        Ok(())
    }
}

/// Which of the first two cells would be empty if each single `blank` were a delimiter.
fn empty_end(record: &Record, blank: char) -> Option<usize> {
    record.text.trim_end().split(blank).take(2).position(|cell| cell.trim().is_empty())
}
