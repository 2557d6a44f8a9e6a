//! RDF/XML.

use std::{cell::RefCell, io::BufRead};

use oxrdf::{GraphNameRef, Literal, Term, vocab::rdf};
use oxrdfxml::RdfXmlParser;

use super::{
    xml_guard::{Guard, Seen},
    xml_literal,
};
use crate::{Error, Position, blanks::Blanks, sink::Sink};

pub fn read(text: impl BufRead, base: Option<&str>, sink: &mut Sink<'_>) -> Result<(), Error> {
    let lenient = sink.options.lenient;
    let parser = if lenient { RdfXmlParser::new().lenient() } else { RdfXmlParser::new() };
    let parser = base.into_iter().try_fold(parser, RdfXmlParser::with_base_iri).map_err(Error::new)?;
    let seen = Seen {
        blanks: Blanks::default(),
        position: Position::START,
        whole_line: None,
        after_markup: false,
        error: None,
    };
    let seen = RefCell::new(seen);
    for triple in parser.for_reader(Guard::new(text, sink.options.statement_limit(), &seen)) {
        let seen = &mut *seen.borrow_mut();
        let mut triple =
            triple.map_err(|error| seen.error.take().unwrap_or_else(|| Error::at(seen.position, error)))?;
        if let Some(line) = seen.whole_line.take() {
            sink.end_line(line)?;
        }
        if let (true, Term::Literal(literal)) = (seen.after_markup, &mut triple.object)
            && literal.datatype() == rdf::XML_LITERAL
        {
            let markup = xml_literal::canonical(literal.value()).ok_or_else(|| {
                Error::at(seen.position, "the XML literal that ends here is not well-formed")
            })?;
            *literal = Literal::new_typed_literal(markup, rdf::XML_LITERAL);
        }
        let quad = triple.as_ref().in_graph(GraphNameRef::DefaultGraph);
        if !lenient || sink.check(quad, Some(seen.position))? {
            sink.push(quad, Some(&mut seen.blanks))?;
        }
    }
    sink.end_line(seen.into_inner().position.last_line())
}
