//! Splits lines into cells with `csv-core`.
//!
//! Unlike `csv`, that crate tells where in the text each cell lies. This shows whether a cell was
//! quoted, and finds the unclosed and stray quotes that both crates accept.

use std::io::BufRead;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::tables::{
    Error, Options, Quote,
    syntax::{
        lines::LineReader,
        record::{Cell, Record},
    },
    values::attributes,
};

const MAX_CELLS: usize = 100_000;

/// The delimiter that stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

#[derive(Clone, Copy)]
pub struct CellSyntax {
    pub delimiter: u8,
    pub quote: Option<u8>,
    pub comments: bool,
}

impl CellSyntax {
    pub fn new(delimiter: u8, options: &Options) -> Self {
        let quote = match options.quote {
            None => Some(b'"'),
            Some(Quote::Mark(mark)) => Some(mark),
            Some(Quote::None) => None,
        };
        Self { delimiter, quote, comments: options.comments != Some(false) }
    }

    fn is_padding(self, character: char) -> bool {
        character == '\u{feff}'
            || (character.is_whitespace()
                && (self.delimiter == BLANKS || character != char::from(self.delimiter)))
    }
}

pub struct RecordReader<R> {
    lines: LineReader<R>,
    syntax: CellSyntax,
    parser: csv_core::Reader,
    buffer: Vec<u8>,
}

impl<R: BufRead> RecordReader<R> {
    pub fn new(lines: LineReader<R>, syntax: CellSyntax) -> Self {
        let parser = ReaderBuilder::new()
            .delimiter(syntax.delimiter)
            // `LineReader` finds the ends of rows, so the terminator is free to serve as the second blank.
            .terminator(Terminator::Any(if syntax.delimiter == BLANKS { b'\t' } else { b'\n' }))
            .quoting(syntax.quote.is_some())
            .quote(syntax.quote.unwrap_or_default())
            .build();
        Self { lines, syntax, parser, buffer: vec![0; 4096] }
    }

    pub fn read(&mut self) -> Result<Option<Record>, Error> {
        let Some(text) = self.lines.read(0)? else { return Ok(None) };
        let line = self.lines.number;
        let mut record = Record { first_line: line, last_line: line, text, cells: Vec::new() };
        if !(self.syntax.comments && starts_like_comment(&record.text)) {
            self.split(&mut record)?;
        }
        Ok(Some(record))
    }

    fn split(&mut self, record: &mut Record) -> Result<(), Error> {
        let syntax = self.syntax;
        let mut at = 0;
        while record.cells.len() < MAX_CELLS {
            let rest = record.text[at..].trim_start_matches(|character| syntax.is_padding(character));
            let start = record.text.len() - rest.len();
            let after_edge = record.cells.len() >= 2;
            if syntax.delimiter == BLANKS
                && (rest.is_empty() || (syntax.comments && after_edge && is_remark(rest)))
            {
                return Ok(());
            }
            let quoted = syntax.quote.filter(|quote| rest.as_bytes().first() == Some(quote));
            let (text, end) = if record.cells.len() == 2 && attributes::is_dictionary(rest) {
                (rest.trim_end().to_owned(), record.text.len())
            } else {
                let (value, end) = self.parse_cell(record, start)?;
                match quoted {
                    Some(quote) => {
                        let text = quoted_value(value, &record.text[start..end], quote);
                        (text.ok_or_else(|| stray_quote(record, start))?, end)
                    }
                    None => (without_formula(value), end),
                }
            };
            record.cells.push(Cell { text, quoted: quoted.is_some(), span: at..end });
            if end == record.text.len() {
                return Ok(());
            }
            at = end + 1;
        }
        Err(record.fatal_at(0, format!("this row has more than {MAX_CELLS} cells; check --delimiter")))
    }

    /// The value of the cell at `start`, and where the cell ends. Adds lines to the record for as long as
    /// a quote is open.
    fn parse_cell(&mut self, record: &mut Record, start: usize) -> Result<(String, usize), Error> {
        let (mut value, mut at) = (Vec::new(), start);
        let end = loop {
            if let Some(length) = self.feed(&record.text.as_bytes()[at..], &mut value) {
                break at + length;
            }
            at = record.text.len();
            // A delimiter ends the line's last cell, unless it lands within quotes.
            if self.feed(&[self.syntax.delimiter], &mut value).is_some() {
                break at;
            }
            value.pop();
            self.add_line(record, start)?;
        };
        let value = String::from_utf8(value).map_err(|cause| record.fatal_at(start, cause.to_string()))?;
        Ok((value, end))
    }

    /// Adds `input` to the value, and returns the offset at which the cell ends, if it does.
    fn feed(&mut self, input: &[u8], value: &mut Vec<u8>) -> Option<usize> {
        let mut at = 0;
        while at < input.len() {
            let (result, read, written) = self.parser.read_field(&input[at..], &mut self.buffer);
            value.extend_from_slice(&self.buffer[..written]);
            at += read;
            if matches!(result, ReadFieldResult::Field { .. }) {
                return Some(at - 1);
            }
        }
        None
    }

    fn add_line(&mut self, record: &mut Record, open: usize) -> Result<(), Error> {
        const UNCLOSED: &str = "the quote that opens here is not closed";
        record.text.push_str(self.lines.end);
        let line = match self.lines.read(record.text.len()) {
            Ok(Some(line)) => line,
            Ok(None) => {
                let message = format!("{UNCLOSED} before the file ends; if it is text, give --quote none");
                return Err(record.fatal_at(open, message));
            }
            Err(cause) => return Err(record.fatal_at(open, format!("{UNCLOSED}: {cause}"))),
        };
        record.text.push_str(&line);
        record.last_line = self.lines.number;
        Ok(())
    }
}

pub fn starts_like_comment(line: &str) -> bool {
    line.trim_start_matches(' ').starts_with(['#', '%']) || line.trim_start().starts_with("# ")
}

/// Whether the rest of a row is a comment, as in `1 2 # checked`.
fn is_remark(rest: &str) -> bool {
    rest.starts_with("# ") || rest.starts_with("% ")
}

/// The value of a quoted cell, if nothing but blanks follows the closing quote. The parser adds whatever
/// follows to the value.
fn quoted_value(mut value: String, written: &str, quote: u8) -> Option<String> {
    let (quote, cell) = (char::from(quote), written.trim_end());
    value.truncate(value.strip_suffix(&written[cell.len()..])?.len());
    let length_in_quotes = value.len() + value.matches(quote).count() + 2;
    (cell.ends_with(quote) && cell.len() == length_in_quotes).then_some(value)
}

/// `="007"` is Excel's way to keep leading zeros.
fn without_formula(mut value: String) -> String {
    value.truncate(value.trim_end().len());
    match value.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')) {
        Some(text) if !text.contains('"') => text.to_owned(),
        _ => value,
    }
}

fn stray_quote(record: &Record, open: usize) -> Error {
    let message = "text follows the closing quote of this cell; \
                   write a quote within quotes twice, or give --quote none if quotes are text";
    let error = record.fatal_at(open, message);
    // A cell of several lines may have swallowed good rows, so it cannot be skipped.
    if record.first_line == record.last_line { error.in_row(&record.text) } else { error }
}
