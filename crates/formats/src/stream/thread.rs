//! Runs a reader that pulls its input on a thread, so that it can be fed like the others.
//!
//! The thread asks for each piece of input, and the caller waits for each of its messages. So the caller
//! sees the same sequence however the threads are scheduled, and needs no async runtime to wake it.

use std::{
    io::{self, Cursor, Read},
    mem,
    sync::mpsc::{self, Receiver, Sender, SyncSender},
    thread, vec,
};

use oxrdf::{GraphNameRef, NamedNode, Quad, QuadRef};

use super::{Declared, StreamError, document_id::SharedScope};
use crate::{
    Dropped, Error, Format, Options, detect,
    readers::{self, Sink, blank_nodes::BlankLabels, memory_size, validate::check_terms},
    tables,
    text::encoding,
};

/// The thread sends its quads on when they take this much memory.
const CHUNK_BYTES: u32 = 256 << 10;

struct Piece {
    bytes: Vec<u8>,
    is_last: bool,
}

/// What the thread tells the caller.
enum Message {
    Quads(Vec<Quad>),
    NeedInput,
    Done(Result<Dropped, Error>),
}

/// Dropping it closes both channels, which stops the thread.
pub struct ThreadedReader {
    input: Sender<Piece>,
    messages: Receiver<Message>,
    quads: vec::IntoIter<Quad>,
    /// Holds the quad that is lent to the caller.
    lent: Option<Quad>,
    /// Whether the thread has input, and will therefore send another message.
    is_working: bool,
    dropped: Dropped,
}

impl ThreadedReader {
    pub fn spawn(
        format: Format,
        base: Option<NamedNode>,
        declared: Declared,
        max_statement_bytes: u64,
        scope: Option<SharedScope>,
        permit: impl Send + 'static,
    ) -> Result<Self, StreamError> {
        let ((input, pieces), (output, messages)) = (mpsc::channel(), mpsc::sync_channel(1));
        let work = move || {
            let pipe =
                Pipe { pieces, output: output.clone(), rest: Cursor::default(), next: Next::FirstPiece };
            let outcome = read(pipe, format, base, declared, max_statement_bytes, scope, &output);
            drop(permit);
            _ = output.send(Message::Done(outcome));
        };
        let thread = thread::Builder::new().name("document-reader".into()).spawn(work);
        thread.map_err(|error| StreamError::ThreadFailed(error.to_string()))?;
        let (quads, dropped) = Default::default();
        Ok(Self { input, messages, quads, lent: None, is_working: false, dropped })
    }

    pub fn feed(&mut self, bytes: &[u8], is_last: bool) {
        // If the thread has already ended, its last message says why.
        _ = self.input.send(Piece { bytes: bytes.to_vec(), is_last });
        self.is_working = true;
    }

    pub fn next_quad(&mut self) -> Result<Option<QuadRef<'_>>, StreamError> {
        while self.quads.len() == 0 && self.is_working {
            match self.messages.recv().map_err(|_| StreamError::ThreadFailed("its thread stopped".into()))? {
                Message::Quads(quads) => self.quads = quads.into_iter(),
                Message::NeedInput => self.is_working = false,
                Message::Done(outcome) => {
                    self.is_working = false;
                    self.dropped = outcome.map_err(StreamError::Document)?;
                }
            }
        }
        self.lent = self.quads.next();
        Ok(self.lent.as_ref().map(Quad::as_ref))
    }

    pub fn into_dropped(self) -> Dropped {
        self.dropped
    }
}

/// The work of the thread.
fn read(
    pipe: Pipe,
    format: Format,
    base: Option<NamedNode>,
    declared: Declared,
    max_statement_bytes: u64,
    scope: Option<SharedScope>,
    output: &SyncSender<Message>,
) -> Result<Dropped, Error> {
    let Declared { charset, has_header, context } = declared;
    let encoding = match charset {
        // JSON is always UTF-8.
        Some(name) if format != Format::JsonLd => {
            Some(encoding::declared(&name).map_err(|why| Error::new(format!("charset {name:?} is {why}")))?)
        }
        _ => None,
    };
    let text = encoding::to_utf8(Box::new(pipe), encoding)?;
    // Every `.txt` file is uploaded as an edge list, so its content decides, as in `shoal load`.
    let (format, text) =
        if format == Format::Edges { detect::by_stream(Some(".txt"), text)? } else { (format, text) };
    let has_anonymous_nodes =
        matches!(format, Format::Turtle | Format::TriG | Format::RdfXml | Format::JsonLd);
    let (labels, text) = match scope {
        Some(scope) if has_anonymous_nodes => {
            let (document_id, text) = scope.identify(text, max_statement_bytes)?;
            (BlankLabels::for_document(document_id), text)
        }
        _ => (BlankLabels::default(), text),
    };
    let options = Options {
        base,
        batch_bytes: CHUNK_BYTES,
        max_statement_bytes: max_statement_bytes.try_into().unwrap_or(u32::MAX),
        tables: tables::Options { has_header, context, ..Default::default() },
        ..Options::default()
    };
    let mut sink = ChunkSink { format, output, quads: Vec::new(), bytes: 0 };
    let dropped = readers::read(format, text, None, &options, labels, &mut sink)?;
    sink.flush()?;
    Ok(dropped)
}

/// The document's bytes, as the thread reads them.
struct Pipe {
    pieces: Receiver<Piece>,
    output: SyncSender<Message>,
    rest: Cursor<Vec<u8>>,
    next: Next,
}

/// What comes after the bytes that a [`Pipe`] holds.
#[derive(PartialEq)]
enum Next {
    /// The caller feeds this one without being asked.
    FirstPiece,
    LaterPiece,
    End,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.rest.position() == self.rest.get_ref().len() as u64 && self.next != Next::End {
            if self.next == Next::LaterPiece {
                self.output.send(Message::NeedInput).map_err(|_| io::ErrorKind::BrokenPipe)?;
            }
            let Piece { bytes, is_last } = self.pieces.recv().map_err(|_| io::ErrorKind::BrokenPipe)?;
            self.rest = Cursor::new(bytes);
            self.next = if is_last { Next::End } else { Next::LaterPiece };
        }
        self.rest.read(buffer)
    }
}

/// Sends quads to the caller in chunks.
struct ChunkSink<'a> {
    format: Format,
    output: &'a SyncSender<Message>,
    quads: Vec<Quad>,
    bytes: usize,
}

impl ChunkSink<'_> {
    fn flush(&mut self) -> Result<(), Error> {
        self.bytes = 0;
        self.output.send(Message::Quads(mem::take(&mut self.quads))).map_err(Error::new)
    }
}

impl Sink for ChunkSink<'_> {
    fn push(&mut self, quad: QuadRef<'_>) -> Result<(), Error> {
        // This parser lets some bad terms through, and no other parser sees these quads before they are
        // stored.
        if self.format == Format::RdfXml {
            check_terms(quad)?;
        }
        self.bytes += memory_size(quad)
            + match quad.graph_name {
                GraphNameRef::NamedNode(iri) => iri.as_str().len(),
                GraphNameRef::BlankNode(node) => node.as_str().len(),
                GraphNameRef::DefaultGraph => 0,
            };
        self.quads.push(quad.into_owned());
        if self.bytes >= CHUNK_BYTES as usize { self.flush() } else { Ok(()) }
    }
}
