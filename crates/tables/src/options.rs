//! The flags that settle what a file leaves open.

use clap::{Args, ValueEnum, builder::BoolishValueParser};

use crate::{Context, Group, Kind};

/// How to read edge lists and CSV. The default works everything out from the file.
#[derive(Args, Clone, Debug, Default)]
#[group(id = "tables")]
#[command(next_help_heading = "Edge lists and CSV")]
pub struct Options {
    /// What separates columns: tab, space, comma, semicolon, or a punctuation mark
    #[arg(long, value_name = "MARK", value_parser = parse_delimiter)]
    pub delimiter: Option<u8>,
    /// The mark around a cell that holds delimiters, or none [default: "]
    #[arg(long, value_name = "MARK", value_parser = parse_quote)]
    pub quote: Option<Quote>,
    /// The decimal mark of numbers; the other mark then groups thousands
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Whether 01/02/2024 starts with the day or the month
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// Ignore this many lines at the top
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip_lines: u64,
    /// The header of a file that has none, such as source,target,weight:double
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub columns: Vec<String>,
    /// The header's name for the column where edges start
    #[arg(long, value_name = "NAME", requires = "target_column")]
    pub source_column: Option<String>,
    /// The header's name for the column where edges end
    #[arg(long, value_name = "NAME", requires = "source_column")]
    pub target_column: Option<String>,
    /// The header's name for the column of vertex or edge ids
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
    /// The header's name for the column of vertex or edge labels
    #[arg(long, value_name = "NAME")]
    pub label_column: Option<String>,
    /// What the column `label` of vertices holds, in a header that is not Neptune's or Neo4j's
    #[arg(long, value_name = "KIND")]
    pub plain_label: Option<PlainLabel>,
    /// Whether each edge is stored in both directions [default: as the file says, or else no]
    #[arg(long, value_name = "yes|no", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    pub undirected: Option<bool>,
    /// What an edge list's third column holds [default: weights if numbers, labels if words]
    #[arg(long, value_name = "KIND")]
    pub third_column: Option<ThirdColumn>,
    /// What separates the items of an array or several labels [default: ;]
    #[arg(long, value_name = "MARK")]
    pub array_delimiter: Option<char>,
    /// A cell that means "no value", such as NA; may be repeated
    #[arg(long, value_name = "TEXT")]
    pub null: Vec<String>,
    /// Whether rows among the data that start with # or % are comments
    #[arg(long, value_name = "yes|no", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    pub comments: Option<bool>,
    /// Whether an id such as 12.0 means 12 or is kept as written
    #[arg(long, value_name = "HOW")]
    pub ids: Option<Ids>,
    /// Whether each label of --nodes counts its ids apart [default: if the edges' headers say so]
    #[arg(long, value_name = "yes|no", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    pub id_spaces: Option<bool>,
    /// Merge vertices that have the same id, and keep edges that have the same id apart
    #[arg(long)]
    pub allow_duplicate_ids: bool,
    /// Keep the spaces around text that is not in quotes
    #[arg(long)]
    pub keep_spaces: bool,
    /// Keep the letter case of column names; otherwise NAME and Name both mean name
    #[arg(long)]
    pub keep_case: bool,
    /// The longest row, which also bounds the cost of an unclosed quote [default: 128 MiB]
    #[arg(long, value_name = "BYTES")]
    pub max_row_bytes: Option<usize>,
    /// The file is known to have a header, so its first row is never an edge.
    #[arg(skip)]
    pub has_header: bool,
    /// The file's place in a load of several. Without it, each reader is a load of its own.
    #[arg(skip)]
    pub context: Option<Context>,
}

impl Options {
    pub(crate) fn group(&self) -> Option<&Group> {
        self.context.as_ref()?.group.as_ref()
    }

    /// What `--nodes` or `--relationships` says that the file holds.
    pub(crate) fn kind(&self) -> Option<Kind> {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum PlainLabel {
    Class,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    #[value(alias = ".", alias = "dot")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ThirdColumn {
    Label,
    Weight,
    Ignore,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Ids {
    Whole,
    Verbatim,
}

fn parse_delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        b"space" | b" " => Ok(b' '),
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        [mark] if mark.is_ascii_punctuation() && *mark != b'"' => Ok(*mark),
        _ => Err("expected tab, space, comma, semicolon or one punctuation mark".into()),
    }
}

fn parse_quote(text: &str) -> Result<Quote, String> {
    match text.as_bytes() {
        b"none" | b"" => Ok(Quote::None),
        [mark] if mark.is_ascii_punctuation() && !b",;|".contains(mark) => Ok(Quote::Mark(*mark)),
        _ => Err("expected none, or one punctuation mark that is no delimiter".into()),
    }
}

/// What to expect of a file. Either may have a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Edges. A first row of unknown words is an edge too.
    EdgeList,
    /// Vertices or edges. A first row of unknown words is a header, whose columns must be named.
    Csv,
}
