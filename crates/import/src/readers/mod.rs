//! One reader for each family of formats. Each pushes what it reads into a `Sink`.

mod entities;
pub mod json_pieces;
mod jsonld;
mod lines;
mod rdfxml;
mod statements;
mod tables;
mod turtle;
mod xml_guard;
mod xml_literal;

use oxrdf::NamedNode;
use shoal_tables::Layout;

use crate::{
    Error, Format, Options, Syntax,
    encoding::checked,
    peek::Stream,
    sink::{Emit, Sink},
};

pub fn read(
    format: Format,
    text: Stream,
    url: Option<NamedNode>,
    options: &Options,
    emit: Emit<'_>,
) -> Result<(), Error> {
    let has_graphs = matches!(format, Format::NQuads | Format::TriG | Format::JsonLd);
    let sink = &mut Sink::new(options, if has_graphs { Syntax::NQuads } else { Syntax::NTriples }, emit);
    let base = options.base.as_ref().or(url.as_ref()).map(NamedNode::as_str);
    match format {
        Format::NTriples | Format::NQuads => lines::read(text, sink),
        Format::Turtle | Format::TriG => turtle::read(text, has_graphs, base, sink),
        Format::RdfXml => rdfxml::read(checked(text), base, sink),
        Format::JsonLd => jsonld::read(checked(text), base, sink),
        Format::Edges => tables::read(checked(text), Layout::EdgeList, sink),
        Format::Csv => tables::read(checked(text), Layout::Csv, sink),
    }?;
    sink.flush()
}
