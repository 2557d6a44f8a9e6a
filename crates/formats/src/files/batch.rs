//! What reading a file yields.

use oxrdf::NamedNode;
use xxhash_rust::xxh3::xxh3_128;

use crate::{Dropped, Error, Format, LineFormat};

#[derive(Debug)]
pub enum Event {
    /// The format, if the file's name did not settle it. This is the first event.
    Guessed(Format),
    /// The scope of the file's blank nodes. It comes before the first batch that may hold one.
    Scope(BlankScope),
    Batch(Batch),
    Reject(Reject),
    /// What the format's own rules left out, if anything. This is the last event.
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
    /// N-Triples go to the graph that the options name.
    pub format: LineFormat,
    /// Set if the body is the file's own text, unchecked. It is the number of lines before that text.
    pub verbatim_after: Option<u64>,
    /// Once this batch is stored, so is the file up to and including this line.
    pub last_line: u64,
    /// Whether the batch also has statements from after `last_line`.
    pub goes_beyond: bool,
    /// The lines that the statements come from. It is empty for a verbatim body.
    pub(crate) line_ends: Vec<LineEnd>,
}

/// Says that the first `statements` of a batch come from the file up to the end of `line`.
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
