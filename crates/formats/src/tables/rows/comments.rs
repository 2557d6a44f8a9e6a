//! Lines that start with `#` or `%`, which are comments in an edge list and data in most CSV.

use crate::tables::{
    Error, Options,
    schema::{
        Schema,
        column::{Role, position},
    },
    syntax::{
        cells::{BLANKS, CellSyntax, RecordReader, starts_like_comment},
        lines::LineReader,
        record::Record,
    },
    values::{ids, numbers::is_number},
};

/// Which comments may be data, given that they have a row's number of cells.
#[derive(Clone, Copy, PartialEq)]
enum Ambiguous {
    /// None is, because `--comments` has settled it.
    Declared,
    /// None is, because the file is an edge list whose ids are numbers.
    None,
    /// Those with no blank after the mark are: `#rust #go`, but not `# two words`.
    WithoutBlank,
    /// Those with no blank after the mark are, and so is any other below the first edge.
    AmongEdges,
    All,
}

/// Refuses to skip a comment that may be a row of data.
pub struct CommentChecker {
    ambiguous: Ambiguous,
    syntax: CellSyntax,
    least_cells: usize,
    most_cells: usize,
    first_row: u64,
}

impl CommentChecker {
    pub fn new(schema: &Schema, options: &Options) -> Self {
        let is_edge_list = schema.header.is_empty() && position(&schema.columns, Role::Source).is_some();
        let ambiguous = if options.comments.is_some() {
            Ambiguous::Declared
        } else if !is_edge_list {
            Ambiguous::All
        } else if !schema.rows.is_empty() && schema.rows.iter().all(|row| is_number(row.get(0))) {
            Ambiguous::None
        } else if schema.syntax.delimiter == BLANKS {
            Ambiguous::WithoutBlank
        } else if options.skip_lines > 0 {
            Ambiguous::All
        } else {
            Ambiguous::AmongEdges
        };
        Self {
            ambiguous,
            syntax: CellSyntax { comments: false, ..schema.syntax },
            least_cells: schema.least_cells(),
            most_cells: schema.columns.len(),
            first_row: schema.rows.first().map_or(u64::MAX, |row| row.first_line),
        }
    }

    /// `record` is a comment or a blank row.
    pub fn check(&self, record: &Record) -> Result<(), Error> {
        if self.ambiguous == Ambiguous::Declared || !starts_like_comment(&record.text) {
            return Ok(());
        }
        if ids::starts_with_error_value(&record.text) {
            return Err(record.reject(0, "the row starts with a missing value; --lenient skips such rows"));
        }
        let without_blank = record.text.trim()[1..]
            .starts_with(|next: char| !(next.is_whitespace() || matches!(next, '#' | '%')));
        let may_be_data = match self.ambiguous {
            Ambiguous::Declared | Ambiguous::None => false,
            Ambiguous::WithoutBlank => without_blank,
            Ambiguous::AmongEdges => without_blank || record.first_line > self.first_row,
            Ambiguous::All => true,
        };
        if may_be_data && self.has_cells_of_row(&record.text) {
            let message = "this may be a comment or a row of data; give --comments yes or --comments no";
            return Err(Error::fatal(record.first_line, 1, message));
        }
        Ok(())
    }

    fn has_cells_of_row(&self, line: &str) -> bool {
        match RecordReader::new(LineReader::new(line.as_bytes(), 0, &Options::default()), self.syntax).read()
        {
            Ok(row) => {
                row.is_some_and(|row| row.cells.len() >= self.least_cells && row.width() <= self.most_cells)
            }
            // A quoted cell may go on in the next line.
            Err(_) => self.syntax.delimiter != BLANKS,
        }
    }
}
