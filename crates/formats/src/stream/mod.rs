//! Reads a document whose bytes arrive in pieces, such as the body of a request. The first error ends it.

mod document_id;
mod thread;

use std::mem;

use oxrdf::{IriParseError, NamedNode, QuadRef};

use self::{document_id::SharedScope, thread::ThreadedReader};
use crate::{
    Dropped, Error, Format, LineFormat, NQuadsReader,
    readers::turtle::{TooDeep, TurtleReader},
    tables::FileContext,
    text::BYTE_ORDER_MARK,
};

pub struct StreamOptions<'a> {
    /// In lower case, and without parameters.
    pub media_type: &'a str,
    pub base: Option<&'a str>,
    pub declared: Declared,
    /// Applies to the readers that have a thread. Bound the others by [`StreamReader::pending_bytes`].
    pub max_statement_bytes: u64,
    /// Keeps the anonymous nodes apart from those of other documents that share their blank node labels with this
    /// one. It must differ between such documents, and is empty if there can be none.
    pub nonce: &'a str,
    /// The named graph that the request is for. The same text has other anonymous nodes in another graph.
    pub graph: Option<&'a str>,
}

/// What a document's sender says about it, besides its format.
#[derive(Clone, Debug, Default)]
pub struct Declared {
    /// The name of the document's encoding.
    pub charset: Option<String>,
    /// Whether a table's first row is a header.
    pub has_header: bool,
    /// The document's place among those of one request, whose tables may not give an id twice.
    pub context: Option<FileContext>,
}

#[derive(Debug, thiserror::Error)]
pub enum StreamError {
    #[error("cannot read Content-Type {0:?}: send {list}", list = readable_media_types())]
    UnsupportedMediaType(String),
    #[error("base is not an IRI: {0}")]
    BadBase(#[from] IriParseError),
    /// An error in N-Triples, N-Quads, Turtle or TriG, which always has a position.
    #[error("syntax error at {0}")]
    Syntax(Error),
    #[error(transparent)]
    TooDeep(#[from] TooDeep),
    /// An error in another format. Its message may name a flag that would settle the matter.
    #[error("syntax error: {0}{hint}", hint = flag_hint(.0))]
    Document(Error),
    #[error("the format needs a thread, and none is free")]
    NoThread,
    #[error("the document's reader failed: {0}")]
    ThreadFailed(String),
}

/// A reader for any format. Call [`Self::feed`], then [`Self::next_quad`] until it returns `None`, and
/// repeat until the last bytes are fed.
///
/// N-Triples, N-Quads, Turtle and TriG are read on the caller's thread. The parsers of the other formats
/// pull their input, so each runs on a thread of its own, for which `next_quad` waits.
pub struct StreamReader {
    reader: Reader,
    is_at_start: bool,
    pending_bytes: usize,
}

#[allow(clippy::large_enum_variant, reason = "a request has only one")]
enum Reader {
    NQuads(NQuadsReader),
    Turtle(TurtleReader),
    Threaded(ThreadedReader),
}

impl StreamReader {
    /// `reserve_thread` is called only if the format needs a thread. That thread keeps the permit
    /// which it returns until the thread is done.
    pub fn new<Permit: Send + 'static>(
        options: StreamOptions<'_>,
        reserve_thread: impl FnOnce() -> Option<Permit>,
    ) -> Result<Self, StreamError> {
        let StreamOptions { media_type, base, declared, max_statement_bytes, nonce, graph } = options;
        let format = Format::from_media_type(media_type)
            .ok_or_else(|| StreamError::UnsupportedMediaType(media_type.to_owned()))?;
        let reader = match format {
            Format::NTriples | Format::NQuads => {
                Reader::NQuads(NQuadsReader::new(LineFormat::holding(format)))
            }
            Format::Turtle | Format::TriG => {
                Reader::Turtle(TurtleReader::new(format.has_graphs(), base, nonce)?)
            }
            Format::RdfXml | Format::JsonLd | Format::Edges | Format::Csv => {
                let scope = (!nonce.is_empty()).then(|| SharedScope {
                    nonce: nonce.to_owned(),
                    graph: graph.map(str::to_owned),
                    base: base.map(str::to_owned),
                });
                let base = base.map(NamedNode::new).transpose()?;
                let permit = reserve_thread().ok_or(StreamError::NoThread)?;
                Reader::Threaded(ThreadedReader::spawn(
                    format,
                    base,
                    declared,
                    max_statement_bytes,
                    scope,
                    permit,
                )?)
            }
        };
        Ok(Self { reader, is_at_start: true, pending_bytes: 0 })
    }

    /// The first bytes that are fed must include all of a byte order mark.
    pub fn feed(&mut self, bytes: &[u8], is_last: bool) -> Result<(), StreamError> {
        let is_at_start = mem::take(&mut self.is_at_start);
        let text = if is_at_start { bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes) } else { bytes };
        match &mut self.reader {
            Reader::NQuads(reader) => reader.feed(text, is_last),
            Reader::Turtle(reader) => reader.feed(text, is_last)?,
            Reader::Threaded(reader) => {
                reader.feed(bytes, is_last);
                return Ok(());
            }
        }
        self.pending_bytes += bytes.len();
        Ok(())
    }

    /// Returns `None` when it needs more bytes, or when the document has ended.
    #[inline]
    pub fn next_quad(&mut self) -> Result<Option<QuadRef<'_>>, StreamError> {
        let quad = match &mut self.reader {
            Reader::NQuads(reader) => reader.next_quad().map_err(StreamError::Syntax)?,
            Reader::Turtle(reader) => reader.next_quad().map_err(StreamError::Syntax)?,
            Reader::Threaded(reader) => reader.next_quad()?,
        };
        if quad.is_some() {
            self.pending_bytes = 0;
        }
        Ok(quad)
    }

    /// The bytes that were fed since the last quad, which the parser may still hold. It is always zero
    /// for a reader that has a thread, since that bounds its own memory.
    pub fn pending_bytes(&self) -> usize {
        self.pending_bytes
    }

    pub fn has_thread(&self) -> bool {
        matches!(self.reader, Reader::Threaded(_))
    }

    /// What the format's own rules left out of a document that was read to its end.
    pub fn into_dropped(self) -> Dropped {
        match self.reader {
            Reader::NQuads(_) | Reader::Turtle(_) => Dropped::default(),
            Reader::Threaded(reader) => reader.into_dropped(),
        }
    }
}

fn readable_media_types() -> String {
    let others = Format::ALL.into_iter().filter(|format| *format != Format::Edges);
    let others: Vec<_> = others.map(Format::media_type).collect();
    format!("{} or {}", others.join(", "), Format::Edges.media_type())
}

fn flag_hint(error: &Error) -> &'static str {
    if format!(" {error}").contains(" --") { " (the flags are those of `shoal load`)" } else { "" }
}
