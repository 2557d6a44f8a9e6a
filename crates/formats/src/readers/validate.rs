//! Checks the terms that a parser has left unchecked.

use oxrdf::{GraphNameRef, Literal, NamedNodeRef, QuadRef, TermRef, vocab::rdf};

use crate::Error;

/// Fails at the quad's first bad IRI or language tag. The error has no position.
pub fn check_terms(quad: QuadRef<'_>) -> Result<(), Error> {
    let graph = match quad.graph_name {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        _ => None,
    };
    let mut terms = [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph);
    terms.try_for_each(check_term).map_err(|message| Error::new(message).shortened())
}

fn check_term(term: TermRef<'_>) -> Result<(), String> {
    match term {
        TermRef::NamedNode(iri) => check_iri(iri),
        TermRef::BlankNode(_) => Ok(()),
        TermRef::Literal(literal) => match literal.language() {
            Some(tag) => Literal::new_language_tagged_literal("", tag)
                .map(drop)
                .map_err(|error| format!("{error}, in the language tag {tag:?}")),
            None if literal.datatype() == rdf::LANG_STRING => {
                Err("a literal of type rdf:langString needs a language tag".to_owned())
            }
            None => check_iri(literal.datatype()),
        },
    }
}

fn check_iri(iri: NamedNodeRef<'_>) -> Result<(), String> {
    NamedNodeRef::new(iri.as_str()).map(drop).map_err(|error| format!("{error}, in {iri}"))
}
