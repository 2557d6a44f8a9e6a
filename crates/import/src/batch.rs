//! What reading a file yields.

use oxrdf::NamedNode;
use xxhash_rust::xxh3::xxh3_128;

use crate::{Dropped, Error, Format, Syntax};

#[derive(Debug)]
pub enum Event {
    /// Comes first, when only the content said what the format is.
    Guessed(Format),
    /// Comes before the first batch that may hold a blank node, and holds for the rest of the file.
    Scope(BlankScope),
    Batch(Batch),
    Reject(Reject),
    /// Comes at most once, when the format's own rules left something out.
    Dropped(Dropped),
}

/// Blank node labels mean the same in all requests with one scope, and nothing outside them.
#[derive(Clone, Debug, PartialEq)]
pub struct BlankScope {
    pub load_id: String,
    pub scope: String,
}

impl BlankScope {
    pub(crate) fn new(load_id: String, graph: Option<&NamedNode>) -> Self {
        let key = format!("{} {load_id}", graph.map_or("", NamedNode::as_str));
        Self { load_id, scope: format!("{:032x}", xxh3_128(key.as_bytes())) }
    }
}

/// The body of one request.
#[derive(Debug)]
pub struct Batch {
    pub body: Vec<u8>,
    pub syntax: Syntax,
    /// When the body is the file's own text, unchecked: how many lines of the file come before it.
    pub verbatim_after: Option<u64>,
    /// Once this batch is stored, so is the file up to and including this line.
    pub last_line: u64,
    /// The batch ends among statements that come after `last_line`.
    pub goes_beyond: bool,
    /// Unless the body is verbatim: which of its statements come from which lines.
    pub(crate) line_ends: Vec<LineEnd>,
}

/// The file up to the end of `line` gives the first `statements` of a batch.
#[derive(Debug)]
pub(crate) struct LineEnd {
    pub line: u64,
    pub statements: u64,
}

/// A statement or row that a lenient load skips.
#[derive(Debug)]
pub struct Reject {
    pub error: Error,
    pub text: Vec<u8>,
}
