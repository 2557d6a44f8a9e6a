//! The flags that say how files are read. The tests of `shoal-formats` include this file, so it must not use anything
//! else from this crate.

use clap::{
    builder::{
        BoolishValueParser, NonEmptyStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser,
    },
    value_parser,
};
use oxrdf::NamedNode;
use shoal_formats::{
    Encoding, Format, Options, encoding_named,
    tables::{self, DateOrder, Decimal, Ids, PlainLabel, Quote, ThirdColumn},
};

/// The values of a flag, each with its name and then its aliases.
type Choices<T, const N: usize> = [(T, &'static [&'static str]); N];

const DECIMAL_MARKS: Choices<Decimal, 2> =
    [(Decimal::Point, &["point", ".", "dot"]), (Decimal::Comma, &["comma", ","])];
const DATE_ORDERS: Choices<DateOrder, 2> = [(DateOrder::Dmy, &["dmy"]), (DateOrder::Mdy, &["mdy"])];
const PLAIN_LABELS: Choices<PlainLabel, 2> = [(PlainLabel::Class, &["class"]), (PlainLabel::Text, &["text"])];
const THIRD_COLUMNS: Choices<ThirdColumn, 3> = [
    (ThirdColumn::Label, &["label"]),
    (ThirdColumn::Weight, &["weight"]),
    (ThirdColumn::Ignore, &["ignore"]),
];
const IDS: Choices<Ids, 2> = [(Ids::Whole, &["whole"]), (Ids::Verbatim, &["verbatim"])];

#[derive(Clone, clap::Args)]
pub struct ReadFlags {
    /// The files' format [default: recognised from name and content]
    #[arg(long, ignore_case = true, value_parser = choice(Format::ALL.map(|format| (format, format.names()))))]
    format: Option<Format>,

    /// The encoding of files without a byte order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = encoding_named)]
    encoding: Option<&'static Encoding>,

    /// The named graph for statements that name none [default: the default graph]
    #[arg(long, value_name = "IRI", value_parser = |text: &str| NamedNode::new(text))]
    graph: Option<NamedNode>,

    /// What relative IRIs are resolved against, and what names in edge lists and CSV start with
    /// [default: the file's own URL; urn:shoal: for edge lists and CSV]
    #[arg(long, value_name = "IRI", value_parser = |text: &str| NamedNode::new(text))]
    base: Option<NamedNode>,

    /// Skip bad statements, and write them to a reject file
    #[arg(long)]
    lenient: bool,

    /// Loads with the same id and graph share their blank nodes [default: a hash of the file]
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    load_id: Option<String>,

    /// The size that a request aims at. It is at most 1/32 of the largest that the cluster takes
    #[arg(long, value_name = "N", default_value_t = Options::default().batch_bytes, value_parser = value_parser!(u32).range(1..=64 << 20))]
    batch_bytes: u32,

    /// The size of the longest statement that is read
    #[arg(long, value_name = "N", default_value_t = Options::default().max_statement_bytes, value_parser = value_parser!(u32).range(1..=1 << 30))]
    max_statement_bytes: u32,

    #[command(flatten)]
    tables: TableFlags,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Edge lists and CSV")]
struct TableFlags {
    /// What separates columns: tab, space, comma, semicolon, or a punctuation mark
    #[arg(long, value_name = "MARK", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// The mark around a cell that holds delimiters, or none [default: "]
    #[arg(long, value_name = "MARK", value_parser = parse_quote)]
    quote: Option<Quote>,
    /// The decimal mark of numbers; the other mark then groups thousands
    #[arg(long, value_name = "MARK", value_parser = choice(DECIMAL_MARKS))]
    decimal: Option<Decimal>,
    /// Whether 01/02/2024 starts with the day or the month
    #[arg(long, value_name = "ORDER", value_parser = choice(DATE_ORDERS))]
    date_order: Option<DateOrder>,
    /// Ignore this many lines at the top
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip_lines: u64,
    /// The header of a file that has none, such as source,target,weight:double
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// The header's name for the column where edges start
    #[arg(long, value_name = "NAME", requires = "target_column")]
    source_column: Option<String>,
    /// The header's name for the column where edges end
    #[arg(long, value_name = "NAME", requires = "source_column")]
    target_column: Option<String>,
    /// The header's name for the column of vertex or edge ids
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// The header's name for the column of vertex or edge labels
    #[arg(long, value_name = "NAME")]
    label_column: Option<String>,
    /// What the column `label` of vertices holds, in a header that is not Neptune's or Neo4j's
    #[arg(long, value_name = "KIND", value_parser = choice(PLAIN_LABELS))]
    plain_label: Option<PlainLabel>,
    /// Whether each edge is stored in both directions [default: as the file says, or else no]
    #[arg(long, value_name = "yes|no", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    undirected: Option<bool>,
    /// What an edge list's third column holds [default: weights if numbers, labels if words]
    #[arg(long, value_name = "KIND", value_parser = choice(THIRD_COLUMNS))]
    third_column: Option<ThirdColumn>,
    /// What separates the items of an array or several labels [default: ;]
    #[arg(long, value_name = "MARK")]
    array_delimiter: Option<char>,
    /// A cell that means "no value", such as NA; may be repeated
    #[arg(long, value_name = "TEXT")]
    null: Vec<String>,
    /// Whether rows among the data that start with # or % are comments
    #[arg(long, value_name = "yes|no", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    comments: Option<bool>,
    /// Whether an id such as 12.0 means 12 or is kept as written
    #[arg(long, value_name = "HOW", value_parser = choice(IDS))]
    ids: Option<Ids>,
    /// Whether each label of --nodes counts its ids apart [default: if the edges' headers say so]
    #[arg(long, value_name = "yes|no", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    id_spaces: Option<bool>,
    /// Merge vertices that have the same id, and keep edges that have the same id apart
    #[arg(long)]
    allow_duplicate_ids: bool,
    /// Keep the spaces around text that is not in quotes
    #[arg(long)]
    keep_spaces: bool,
    /// Keep the letter case of column names; otherwise NAME and Name both mean name
    #[arg(long)]
    keep_case: bool,
    /// The longest row, which also bounds the cost of an unclosed quote [default: 128 MiB]
    #[arg(long, value_name = "BYTES")]
    max_row_bytes: Option<usize>,
}

impl From<ReadFlags> for Options {
    fn from(flags: ReadFlags) -> Self {
        Self {
            format: flags.format,
            encoding: flags.encoding,
            graph: flags.graph,
            base: flags.base,
            lenient: flags.lenient,
            load_id: flags.load_id,
            batch_bytes: flags.batch_bytes,
            max_statement_bytes: flags.max_statement_bytes,
            tables: flags.tables.into(),
        }
    }
}

impl From<TableFlags> for tables::Options {
    fn from(flags: TableFlags) -> Self {
        Self {
            delimiter: flags.delimiter,
            quote: flags.quote,
            decimal: flags.decimal,
            date_order: flags.date_order,
            skip_lines: flags.skip_lines,
            columns: flags.columns,
            source_column: flags.source_column,
            target_column: flags.target_column,
            id_column: flags.id_column,
            label_column: flags.label_column,
            plain_label: flags.plain_label,
            undirected: flags.undirected,
            third_column: flags.third_column,
            array_delimiter: flags.array_delimiter,
            null: flags.null,
            comments: flags.comments,
            ids: flags.ids,
            id_spaces: flags.id_spaces,
            allow_duplicate_ids: flags.allow_duplicate_ids,
            keep_spaces: flags.keep_spaces,
            keep_case: flags.keep_case,
            max_row_bytes: flags.max_row_bytes,
            has_header: false,
            context: None,
        }
    }
}

/// Does what `#[derive(ValueEnum)]` does, for the enums of a crate that does not use clap.
fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: Choices<T, N>,
) -> impl TypedValueParser<Value = T> {
    let values = choices.map(|(_, names)| PossibleValue::new(names[0]).aliases(&names[1..]));
    PossibleValuesParser::new(values).try_map(move |given| {
        let found =
            choices.iter().find(|(_, names)| names.iter().any(|name| name.eq_ignore_ascii_case(&given)));
        found.map(|(value, _)| *value).ok_or("not a possible value")
    })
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
