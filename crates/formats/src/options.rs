//! How a document is read. Each field is the flag of `shoal load` with the same name.

use oxrdf::NamedNode;

use crate::{Encoding, Format, tables};

#[derive(Clone, Debug)]
pub struct Options {
    pub format: Option<Format>,
    pub encoding: Option<&'static Encoding>,
    /// The graph for statements that name none.
    pub graph: Option<NamedNode>,
    pub base: Option<NamedNode>,
    /// Whether a bad statement is skipped and reported, in place of ending the load.
    pub lenient: bool,
    /// Takes the place of the file's hash in the scope of its blank nodes.
    pub load_id: Option<String>,
    pub batch_bytes: u32,
    pub max_statement_bytes: u32,
    pub tables: tables::Options,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: None,
            encoding: None,
            graph: None,
            base: None,
            lenient: false,
            load_id: None,
            batch_bytes: 8 << 20,
            max_statement_bytes: 256 << 20,
            tables: tables::Options::default(),
        }
    }
}

impl Options {
    pub(crate) fn statement_limit(&self) -> usize {
        self.max_statement_bytes as usize
    }
}
