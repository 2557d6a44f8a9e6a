//! RDF/XML.

mod entities;
mod guard;
mod literal;

use std::{cell::RefCell, io::BufRead};

use oxrdf::{GraphName, Literal, Term, vocab::rdf};
use oxrdfxml::RdfXmlParser;

use self::guard::{Guard, GuardState};
use super::{Sink, blank_nodes::BlankLabels, validate::check_terms};
use crate::{Error, Options, Position};

pub fn read(
    text: impl BufRead,
    base: Option<&str>,
    options: &Options,
    labels: BlankLabels,
    sink: &mut dyn Sink,
) -> Result<(), Error> {
    // The strict parser cannot go on after a bad IRI or language tag, so a lenient load checks those itself.
    let lenient = options.lenient;
    let parser = if lenient { RdfXmlParser::new().lenient() } else { RdfXmlParser::new() };
    let parser = base.into_iter().try_fold(parser, RdfXmlParser::with_base_iri).map_err(Error::new)?;
    let state =
        GuardState { labels, position: Position::START, whole_line: None, after_markup: false, error: None };
    let state = RefCell::new(state);
    for triple in parser.for_reader(Guard::new(text, options.statement_limit(), &state)) {
        let state = &mut *state.borrow_mut();
        let mut triple =
            triple.map_err(|error| state.error.take().unwrap_or_else(|| Error::at(state.position, error)))?;
        if let Some(line) = state.whole_line.take() {
            sink.end_line(line)?;
        }
        if let (true, Term::Literal(literal)) = (state.after_markup, &mut triple.object)
            && literal.datatype() == rdf::XML_LITERAL
        {
            let markup = literal::canonical(literal.value()).ok_or_else(|| {
                Error::at(state.position, "the XML literal that ends here is not well-formed")
            })?;
            *literal = Literal::new_typed_literal(markup, rdf::XML_LITERAL);
        }
        let mut quad = triple.in_graph(GraphName::DefaultGraph);
        if lenient && let Err(error) = check_terms(quad.as_ref()) {
            sink.reject(Error { position: Some(state.position), ..error }, format!("{quad} .").as_bytes())?;
        } else {
            state.labels.relabel(&mut quad);
            sink.push(quad.as_ref())?;
        }
    }
    sink.end_line(state.into_inner().position.last_line())
}
