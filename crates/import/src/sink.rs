//! Gathers a reader's statements into batches, and cuts them where a line of the file ends.

use std::mem;

use oxrdf::{GraphNameRef, LiteralRef, NamedNodeRef, QuadRef, TermRef, vocab::xsd};

use crate::{
    Batch, Dropped, Error, Event, Options, Position, Reject, Syntax, batch::LineEnd, blanks::Blanks,
};

/// How far past its size a batch waits for the end of a line.
const SLACK_BYTES: usize = 1 << 20;

pub type Emit<'a> = &'a mut dyn FnMut(Event) -> Result<(), Error>;

pub struct Sink<'a> {
    pub options: &'a Options,
    pub syntax: Syntax,
    emit: Emit<'a>,
    body: Vec<u8>,
    /// How many statements `body` has.
    statements: u64,
    line_ends: Vec<LineEnd>,
    last_line: u64,
    goes_beyond: bool,
}

impl<'a> Sink<'a> {
    pub fn new(options: &'a Options, syntax: Syntax, emit: Emit<'a>) -> Self {
        Self {
            options,
            syntax,
            emit,
            body: Vec::new(),
            statements: 0,
            line_ends: Vec::new(),
            last_line: 0,
            goes_beyond: false,
        }
    }

    /// `blanks` is `None` where the labels are all the file's own, and fit for N-Triples.
    pub fn push(&mut self, quad: QuadRef<'_>, mut blanks: Option<&mut Blanks>) -> Result<(), Error> {
        if self.body.len() >= self.options.batch_bytes as usize + SLACK_BYTES {
            self.flush()?;
        }
        let graph: Option<TermRef<'_>> = match (self.syntax, quad.graph_name) {
            (Syntax::NTriples, _) => None,
            (_, GraphNameRef::NamedNode(iri)) => Some(iri.into()),
            (_, GraphNameRef::BlankNode(node)) => Some(node.into()),
            (_, GraphNameRef::DefaultGraph) => self.options.graph.as_ref().map(Into::into),
        };
        for term in [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph) {
            match term {
                TermRef::NamedNode(iri) => self.write(&["<", iri.as_str(), "> "]),
                TermRef::BlankNode(node) => match &mut blanks {
                    Some(blanks) => self.write(&["_:", &blanks.label(node.as_str()), " "]),
                    None => self.write(&["_:", node.as_str(), " "]),
                },
                TermRef::Literal(literal) => self.write_literal(literal),
            }
        }
        self.write(&[".\n"]);
        self.statements += 1;
        self.goes_beyond = true;
        Ok(())
    }

    /// For a parser that was told not to check IRIs and language tags, so as to go on after a bad
    /// one. Rejects a bad statement, and tells whether this one is good.
    pub fn check(&mut self, quad: QuadRef<'_>, at: Option<Position>) -> Result<bool, Error> {
        let Some(fault) = fault(quad) else { return Ok(true) };
        let error = Error { position: at, ..Error::new(fault).shortened() };
        self.reject(error, format!("{quad} .").as_bytes()).map(|()| false)
    }

    /// Hands on lines of the file unparsed.
    pub fn push_verbatim(&mut self, body: Vec<u8>, last_line: u64) -> Result<(), Error> {
        let verbatim_after = Some(mem::replace(&mut self.last_line, last_line));
        (self.emit)(Event::Batch(Batch {
            body,
            syntax: self.syntax,
            verbatim_after,
            last_line,
            goes_beyond: false,
            line_ends: Vec::new(),
        }))
    }

    /// Says that every statement up to the end of `line` was pushed, and none after it.
    pub fn end_line(&mut self, line: u64) -> Result<(), Error> {
        if self.goes_beyond {
            self.line_ends.push(LineEnd { line, statements: self.statements });
        }
        (self.last_line, self.goes_beyond) = (line, false);
        if self.body.len() >= self.options.batch_bytes as usize { self.flush() } else { Ok(()) }
    }

    /// Ends a document whose reader does not know the line of each statement.
    pub fn end_document(&mut self, last_line: u64, dropped: Dropped) -> Result<(), Error> {
        (self.last_line, self.goes_beyond) = (last_line, false);
        if dropped.is_empty() { Ok(()) } else { (self.emit)(Event::Dropped(dropped)) }
    }

    /// Skips a bad statement if the load is lenient, and fails otherwise.
    pub fn reject(&mut self, error: Error, text: &[u8]) -> Result<(), Error> {
        if self.options.lenient {
            (self.emit)(Event::Reject(Reject { error, text: text.to_vec() }))
        } else {
            Err(error)
        }
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        if self.body.is_empty() {
            return Ok(());
        }
        let Self { syntax, last_line, goes_beyond, .. } = *self;
        let (body, line_ends) = (mem::take(&mut self.body), mem::take(&mut self.line_ends));
        self.statements = 0;
        (self.emit)(Event::Batch(Batch {
            body,
            syntax,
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

fn fault(quad: QuadRef<'_>) -> Option<String> {
    let graph = match quad.graph_name {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        _ => None,
    };
    let bad_iri = |iri: NamedNodeRef<'_>| {
        NamedNodeRef::new(iri.as_str()).err().map(|error| format!("{error}, in {iri}"))
    };
    let mut terms = [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph);
    terms.find_map(|term| match term {
        TermRef::NamedNode(iri) => bad_iri(iri),
        TermRef::BlankNode(_) => None,
        TermRef::Literal(literal) => match literal.language() {
            Some(tag) => oxrdf::Literal::new_language_tagged_literal("", tag)
                .err()
                .map(|error| format!("{error}, in the language tag {tag:?}")),
            None if literal.datatype() == oxrdf::vocab::rdf::LANG_STRING => {
                Some("a literal of type rdf:langString needs a language tag".to_owned())
            }
            None => bad_iri(literal.datatype()),
        },
    })
}
