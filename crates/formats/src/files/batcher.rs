//! Gathers a reader's statements into batches, and cuts them where a line of the file ends.

use std::mem;

use oxrdf::{GraphNameRef, LiteralRef, QuadRef, TermRef, vocab::xsd};

use super::batch::LineEnd;
use crate::{
    Batch, Error, Event, Format, LineFormat, Options, Reject,
    readers::{Sink, nquads::Blocks},
    text::Stream,
};

/// A batch may pass its size by this much while it waits for the end of a line.
const SLACK_BYTES: usize = 1 << 20;

type Emit<'a> = &'a mut dyn FnMut(Event) -> Result<(), Error>;

pub struct Batcher<'a> {
    options: &'a Options,
    format: LineFormat,
    emit: Emit<'a>,
    body: Vec<u8>,
    /// The number of statements in `body`.
    statements: u64,
    line_ends: Vec<LineEnd>,
    last_line: u64,
    goes_beyond: bool,
}

impl<'a> Batcher<'a> {
    pub fn new(options: &'a Options, format: LineFormat, emit: Emit<'a>) -> Self {
        Self {
            options,
            format,
            emit,
            body: Vec::new(),
            statements: 0,
            line_ends: Vec::new(),
            last_line: 0,
            goes_beyond: false,
        }
    }

    /// Whether a file in this format can be sent as it is, for the server alone to parse.
    pub fn can_send_verbatim(&self, format: Format) -> bool {
        let keeps_graphs = self.options.graph.is_none();
        !self.options.lenient && (format == Format::NTriples || (format == Format::NQuads && keeps_graphs))
    }

    /// Cuts the text into batches at line ends, without parsing it.
    pub fn send_verbatim(&mut self, text: Stream) -> Result<(), Error> {
        let mut blocks = Blocks::new(text, self.options);
        while let Some(block) = blocks.read()? {
            (self.emit)(Event::Batch(Batch {
                body: block.text,
                format: self.format,
                verbatim_after: Some(block.lines.start() - 1),
                last_line: *block.lines.end(),
                goes_beyond: false,
                line_ends: Vec::new(),
            }))?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        if self.body.is_empty() {
            return Ok(());
        }
        let Self { format, last_line, goes_beyond, .. } = *self;
        let (body, line_ends) = (mem::take(&mut self.body), mem::take(&mut self.line_ends));
        self.statements = 0;
        (self.emit)(Event::Batch(Batch {
            body,
            format,
            verbatim_after: None,
            last_line,
            goes_beyond,
            line_ends,
        }))
    }

    fn write(&mut self, parts: &[&str]) {
        parts.iter().for_each(|part| self.body.extend_from_slice(part.as_bytes()));
    }

    fn write_literal(&mut self, literal: LiteralRef<'_>) {
        self.body.push(b'"');
        for byte in literal.value().bytes() {
            match byte {
                b'"' | b'\\' => self.body.extend([b'\\', byte]),
                b'\n' => self.body.extend(b"\\n"),
                b'\r' => self.body.extend(b"\\r"),
                _ => self.body.push(byte),
            }
        }
        match literal.language() {
            Some(language) => self.write(&["\"@", language, " "]),
            None if literal.datatype() == xsd::STRING => self.write(&["\" "]),
            None => self.write(&["\"^^<", literal.datatype().as_str(), "> "]),
        }
    }
}

impl Sink for Batcher<'_> {
    fn push(&mut self, quad: QuadRef<'_>) -> Result<(), Error> {
        if self.body.len() >= self.options.batch_bytes as usize + SLACK_BYTES {
            self.flush()?;
        }
        let graph: Option<TermRef<'_>> = match (self.format, quad.graph_name) {
            (LineFormat::NTriples, _) => None,
            (_, GraphNameRef::NamedNode(iri)) => Some(iri.into()),
            (_, GraphNameRef::BlankNode(node)) => Some(node.into()),
            (_, GraphNameRef::DefaultGraph) => self.options.graph.as_ref().map(Into::into),
        };
        for term in [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph) {
            match term {
                TermRef::NamedNode(iri) => self.write(&["<", iri.as_str(), "> "]),
                TermRef::BlankNode(node) => self.write(&["_:", node.as_str(), " "]),
                TermRef::Literal(literal) => self.write_literal(literal),
            }
        }
        self.write(&[".\n"]);
        self.statements += 1;
        self.goes_beyond = true;
        Ok(())
    }

    fn reject(&mut self, error: Error, text: &[u8]) -> Result<(), Error> {
        if self.options.lenient {
            (self.emit)(Event::Reject(Reject { error, text: text.to_vec() }))
        } else {
            Err(error)
        }
    }

    fn end_line(&mut self, line: u64) -> Result<(), Error> {
        if self.goes_beyond {
            self.line_ends.push(LineEnd { line, statements: self.statements });
        }
        (self.last_line, self.goes_beyond) = (line, false);
        if self.body.len() >= self.options.batch_bytes as usize { self.flush() } else { Ok(()) }
    }

    fn end_document(&mut self, last_line: u64) {
        (self.last_line, self.goes_beyond) = (last_line, false);
    }
}
