//! The options that settle what a table leaves open.

use crate::tables::{ElementKind, FileContext, Group};

/// How to read edge lists and CSV. The default works everything out from the file.
///
/// Apart from the last two, each field is the flag of `shoal load` with the same name.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub delimiter: Option<u8>,
    pub quote: Option<Quote>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    pub skip_lines: u64,
    pub columns: Vec<String>,
    pub source_column: Option<String>,
    pub target_column: Option<String>,
    pub id_column: Option<String>,
    pub label_column: Option<String>,
    pub plain_label: Option<PlainLabel>,
    pub undirected: Option<bool>,
    pub third_column: Option<ThirdColumn>,
    pub array_delimiter: Option<char>,
    pub null: Vec<String>,
    pub comments: Option<bool>,
    pub ids: Option<Ids>,
    pub id_spaces: Option<bool>,
    pub allow_duplicate_ids: bool,
    pub keep_spaces: bool,
    pub keep_case: bool,
    pub max_row_bytes: Option<usize>,
    /// Whether the file is known to have a header, so that its first row is never an edge.
    pub has_header: bool,
    /// The file's place in a load of several. Without it, each reader is a load of its own.
    pub context: Option<FileContext>,
}

impl Options {
    pub(crate) fn group(&self) -> Option<&Group> {
        self.context.as_ref()?.group.as_ref()
    }

    /// What `--nodes` or `--relationships` says that the file holds.
    pub(crate) fn kind(&self) -> Option<ElementKind> {
        self.group().map(|group| group.kind)
    }

    pub(crate) fn array_delimiter(&self) -> char {
        self.array_delimiter.unwrap_or(';')
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quote {
    Mark(u8),
    /// Quotation marks are text like any other.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlainLabel {
    Class,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThirdColumn {
    Label,
    Weight,
    Ignore,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ids {
    Whole,
    Verbatim,
}

/// What to expect of a file. Either may have a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Edges. A first row of unknown words is an edge too.
    EdgeList,
    /// Vertices or edges. A first row of unknown words is a header, whose columns must be named.
    Csv,
}
