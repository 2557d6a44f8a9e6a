//! One reader for each family of formats.

pub mod blank_nodes;
pub mod jsonld;
pub mod nquads;
mod rdfxml;
mod table;
pub mod turtle;
pub mod validate;

use oxrdf::{NamedNode, NamedOrBlankNodeRef, Quad, QuadRef, TermRef};

use self::blank_nodes::BlankLabels;
use crate::{
    Dropped, Error, Format, LineFormat, Options,
    tables::Layout,
    text::{Stream, encoding::checked},
};

/// Receives what a reader finds in a document.
pub trait Sink {
    fn push(&mut self, quad: QuadRef<'_>) -> Result<(), Error>;

    /// Reports a bad statement that the reader can skip. The reader goes on unless this fails.
    fn reject(&mut self, error: Error, _text: &[u8]) -> Result<(), Error> {
        Err(error)
    }

    /// Says that every statement up to the end of `line` was pushed, and none after it.
    fn end_line(&mut self, _line: u64) -> Result<(), Error> {
        Ok(())
    }

    /// Ends a document whose reader does not know the line of each statement.
    fn end_document(&mut self, _last_line: u64) {}
}

/// Reads `text` to its end, and returns what the format's own rules left out. `url` is the base
/// unless the options name one. `labels` names the anonymous nodes, in the formats that have any.
pub fn read(
    format: Format,
    text: Stream,
    url: Option<&NamedNode>,
    options: &Options,
    labels: BlankLabels,
    sink: &mut dyn Sink,
) -> Result<Dropped, Error> {
    let base = options.base.as_ref().or(url).map(NamedNode::as_str);
    match format {
        Format::NTriples | Format::NQuads => nquads::read(text, LineFormat::holding(format), options, sink)?,
        Format::Turtle | Format::TriG => {
            turtle::read(text, format.has_graphs(), base, options, labels, sink)?
        }
        Format::RdfXml => rdfxml::read(checked(text), base, options, labels, sink)?,
        Format::JsonLd => return jsonld::read(checked(text), base, options, labels, sink),
        Format::Edges => table::read(checked(text), Layout::EdgeList, options, sink)?,
        Format::Csv => table::read(checked(text), Layout::Csv, options, sink)?,
    }
    Ok(Dropped::default())
}

/// Estimates the memory that an owned quad takes, without the name of its graph.
pub fn memory_size(quad: QuadRef<'_>) -> usize {
    let subject = match quad.subject {
        NamedOrBlankNodeRef::NamedNode(iri) => iri.as_str().len(),
        NamedOrBlankNodeRef::BlankNode(node) => node.as_str().len(),
    };
    let object = match quad.object {
        TermRef::NamedNode(iri) => iri.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
    };
    size_of::<Quad>() + subject + quad.predicate.as_str().len() + object
}
