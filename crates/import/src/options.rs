//! How files are read: the options of `shoal load`.

use clap::{builder::NonEmptyStringValueParser, value_parser};
use encoding_rs::Encoding;
use oxrdf::NamedNode;

use crate::{Format, encoding};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "import")]
pub struct Options {
    /// The files' format [default: recognised from name and content]
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,

    /// The encoding of files without a byte order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = encoding::named)]
    pub encoding: Option<&'static Encoding>,

    /// The named graph for statements that name none [default: the default graph]
    #[arg(long, value_name = "IRI", value_parser = |text: &str| NamedNode::new(text))]
    pub graph: Option<NamedNode>,

    /// What relative IRIs are resolved against, and what names in edge lists and CSV start with
    /// [default: the file's own URL; urn:shoal: for edge lists and CSV]
    #[arg(long, value_name = "IRI", value_parser = |text: &str| NamedNode::new(text))]
    pub base: Option<NamedNode>,

    /// Skip bad statements, and write them to a reject file
    #[arg(long)]
    pub lenient: bool,

    /// Loads with the same id and graph share their blank nodes [default: a hash of the file]
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    pub load_id: Option<String>,

    /// The size that a request aims at. It is at most 1/32 of the largest that the cluster takes
    #[arg(long, value_name = "N", default_value_t = 8 << 20, value_parser = value_parser!(u32).range(1..=64 << 20))]
    pub batch_bytes: u32,

    /// The size of the longest statement that is read
    #[arg(long, value_name = "N", default_value_t = 256 << 20, value_parser = value_parser!(u32).range(1..=1 << 30))]
    pub max_statement_bytes: u32,

    #[command(flatten)]
    pub tables: shoal_tables::Options,
}

impl Options {
    pub(crate) fn statement_limit(&self) -> usize {
        self.max_statement_bytes as usize
    }
}
