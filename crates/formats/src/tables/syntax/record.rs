//! One row of a file, as cells, and errors that point into it.

use std::ops::Range;

use crate::tables::{Error, syntax::lines};

#[derive(Debug)]
pub struct Cell {
    /// The cell's text without its quotes or, if it has none, without the blanks around it.
    pub text: String,
    pub quoted: bool,
    /// The cell's place in the record's text, with the blanks around it.
    pub span: Range<usize>,
}

#[derive(Debug)]
pub struct Record {
    pub first_line: u64,
    pub last_line: u64,
    pub text: String,
    /// A comment has no cells.
    pub cells: Vec<Cell>,
}

impl Record {
    /// The text of a cell, which is empty if the row has no such cell.
    pub fn get(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| &cell.text)
    }

    pub fn texts(&self) -> Vec<&str> {
        self.cells.iter().map(|cell| cell.text.as_str()).collect()
    }

    /// The number of cells, not counting empty ones at the end.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn fatal(&self, index: usize, message: impl Into<String>) -> Error {
        let start = |cell: &Cell| cell.span.end - self.text[cell.span.clone()].trim_start().len();
        self.fatal_at(self.cells.get(index).map_or(self.text.len(), start), message)
    }

    pub fn reject(&self, index: usize, message: impl Into<String>) -> Error {
        self.fatal(index, message).in_row(&self.text)
    }

    pub fn fatal_at(&self, offset: usize, message: impl Into<String>) -> Error {
        let before = &self.text[..offset];
        let column = before.chars().rev().take_while(|character| !matches!(character, '\n' | '\r')).count();
        Error::fatal(self.first_line + lines::count_ends(before), column as u64 + 1, message)
    }
}
