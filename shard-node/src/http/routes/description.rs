//! The service description, which a GET of `/sparql` without parameters gives.

use axum::http::{header::HOST, request::Parts};
use oxrdf::{BlankNode, NamedNode, Triple, vocab::rdf};

use crate::{Config, http::caller};

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const FORMATS: &str = "http://www.w3.org/ns/formats/";
const RESULT_FORMATS: [&str; 10] = [
    "SPARQL_Results_JSON",
    "SPARQL_Results_XML",
    "SPARQL_Results_CSV",
    "SPARQL_Results_TSV",
    "N-Triples",
    "N-Quads",
    "Turtle",
    "TriG",
    "RDF_XML",
    "JSON-LD",
];

pub fn triples(config: &Config, head: &Parts) -> Vec<Triple> {
    let term = |namespace: &str, name: &str| NamedNode::new_unchecked([namespace, name].concat());
    let features = [
        ("EmptyGraphs", true),
        ("UnionDefaultGraph", config.union_default_graph),
        ("BasicFederatedQuery", !config.allowed_hosts.is_empty()),
    ];
    let mut facts = vec![("defaultEntailmentRegime", term("http://www.w3.org/ns/entailment/", "Simple"))];
    facts.extend(endpoint(head).map(|url| ("endpoint", url)));
    facts.extend(
        ["SPARQL10Query", "SPARQL11Query", "SPARQL11Update"].map(|it| ("supportedLanguage", term(SD, it))),
    );
    facts.extend(RESULT_FORMATS.map(|name| ("resultFormat", term(FORMATS, name))));
    facts.extend(features.iter().filter(|(_, is_on)| *is_on).map(|(name, _)| ("feature", term(SD, name))));

    let service = BlankNode::new_unchecked("service");
    let facts =
        facts.into_iter().map(|(property, value)| Triple::new(service.clone(), term(SD, property), value));
    [Triple::new(service.clone(), rdf::TYPE, term(SD, "Service"))].into_iter().chain(facts).collect()
}

/// As the client knows it.
fn endpoint(head: &Parts) -> Option<NamedNode> {
    let host = head.headers.get(HOST)?.to_str().ok()?;
    NamedNode::new(format!("{}://{host}/sparql", caller::scheme(head))).ok()
}
