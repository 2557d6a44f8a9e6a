//! Turtle and TriG. One parser and one scanner serve two ways of reading:
//!
//! - [`TurtleReader`] yields each quad as soon as it is parsed, so a statement may be of any size. It
//!   suits a request, which the first error undoes whole.
//! - [`read`] holds each statement back until all of it is parsed. It suits a file, whose statements are
//!   stored or skipped one by one.

mod parser;
mod scanner;
mod statements;

use oxrdf::{IriParseError, Quad, QuadRef};

pub use self::statements::read;
use self::{parser::Parser, scanner::Scanner};
use super::blank_nodes::{BlankLabels, MAX_RANDOM_DIGITS};
use crate::Error;

/// The parser does not recurse, but it keeps some state for each open bracket.
const MAX_DEPTH: usize = 100_000;
/// The length of `_:` and the longest label that looks random.
const LABEL_BYTES: usize = 2 + MAX_RANDOM_DIGITS;

#[derive(Debug, thiserror::Error)]
#[error("the data passed the limit of {MAX_DEPTH} levels of nesting")]
pub struct TooDeep;

/// Whether the start of a document has no error when it is read as TriG.
pub fn starts_as_trig(start: &str) -> bool {
    Parser::new(true, Some("file:///")).is_ok_and(|mut parser| {
        parser.feed(start.as_bytes());
        std::iter::from_fn(|| parser.next_quad()).all(|quad| quad.is_ok())
    })
}

/// A reader that is fed bytes.
pub struct TurtleReader {
    parser: Parser,
    scanner: Scanner,
    labels: BlankLabels,
    /// The last bytes that were fed, which may hold the start of a label.
    tail: Vec<u8>,
    /// Holds the quad that is lent to the caller.
    parsed: Option<Quad>,
}

impl TurtleReader {
    /// `nonce` starts the labels of anonymous nodes.
    pub fn new(has_graphs: bool, base: Option<&str>, nonce: &str) -> Result<Self, IriParseError> {
        Ok(Self {
            parser: Parser::new(has_graphs, base)?,
            scanner: Scanner::new(has_graphs),
            labels: BlankLabels::streamed(nonce),
            tail: Vec::new(),
            parsed: None,
        })
    }

    pub fn feed(&mut self, bytes: &[u8], is_last: bool) -> Result<(), TooDeep> {
        let mut rest = bytes;
        while let Some((length, _)) = self.scanner.find_end(rest) {
            rest = &rest[length..];
        }
        if self.scanner.greatest_depth() > MAX_DEPTH {
            return Err(TooDeep);
        }
        self.note_labels(bytes);
        self.parser.feed(bytes);
        if is_last {
            self.parser.end();
        }
        Ok(())
    }

    /// Returns `None` when it needs more bytes, or when the text has ended.
    pub fn next_quad(&mut self) -> Result<Option<QuadRef<'_>>, Error> {
        let Some(quad) = self.parser.next_quad() else { return Ok(None) };
        let mut quad = quad.map_err(|error| Error::from_parser(&error, 0))?;
        self.labels.relabel(&mut quad);
        Ok(Some(Quad::as_ref(self.parsed.insert(quad))))
    }

    fn note_labels(&mut self, bytes: &[u8]) {
        let (head, rest) = bytes.split_at(bytes.len().min(LABEL_BYTES));
        self.tail.extend_from_slice(head);
        self.labels.note_all_written(&self.tail);
        self.labels.note_all_written(bytes);
        self.tail.extend_from_slice(&rest[rest.len().saturating_sub(LABEL_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(LABEL_BYTES));
    }
}
