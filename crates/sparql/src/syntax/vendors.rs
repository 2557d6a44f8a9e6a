//! Extensions of other stores. To Shoal they are ordinary IRIs, so a query that relies on one
//! would match nothing and look as if it had worked.

use shoal_algebra::QueryError;

struct Extension {
    /// The prefix of the extension's IRIs.
    iri: &'static str,
    /// The prefix of its names in queries for a store that needs no declaration for them.
    usual_name: Option<&'static str>,
    description: &'static str,
}

const fn named(usual_name: &'static str, iri: &'static str, description: &'static str) -> Extension {
    Extension { iri, usual_name: Some(usual_name), description }
}

const fn unnamed(iri: &'static str, description: &'static str) -> Extension {
    Extension { iri, usual_name: None, description }
}

const EXTENSIONS: &[Extension] = &[
    named("bif:", "bif:", "Virtuoso's built-in functions"),
    unnamed("http://www.openlinksw.com/schemas/bif#", "Virtuoso's built-in functions"),
    named("sql:", "sql:", "Virtuoso's stored procedures"),
    unnamed("http://www.openlinksw.com/schemas/sql#", "Virtuoso's stored procedures"),
    named("text:query", "http://jena.apache.org/text#query", "Jena's full-text search"),
    named("apf:", "http://jena.apache.org/ARQ/property#", "Jena's property functions"),
    unnamed("http://jena.hpl.hp.com/ARQ/property#", "Jena's property functions"),
    unnamed("http://jena.apache.org/ARQ/list#", "Jena's property functions"),
    unnamed("http://jena.hpl.hp.com/ARQ/list#", "Jena's property functions"),
    unnamed("http://jena.apache.org/spatial#", "Jena's spatial search"),
    unnamed("urn:x-arq:", "Jena's special graphs"),
    named("bds:", "http://www.bigdata.com/rdf/search#", "Blazegraph's full-text search"),
    named("fts:", "http://www.bigdata.com/rdf/fts#", "Blazegraph's full-text search"),
    named("gas:", "http://www.bigdata.com/rdf/gas#", "Blazegraph's graph analytics"),
    named("hint:", "http://www.bigdata.com/queryHints#", "Blazegraph's query hints"),
    unnamed("http://www.bigdata.com/rdf/geospatial#", "Blazegraph's spatial search"),
    named("luc:", "http://www.ontotext.com/owlim/lucene#", "GraphDB's full-text search"),
    named("onto:fts", "http://www.ontotext.com/fts", "GraphDB's full-text search"),
    named("onto:explicit", "http://www.ontotext.com/explicit", "GraphDB's special graphs"),
    named("onto:implicit", "http://www.ontotext.com/implicit", "GraphDB's special graphs"),
    named("onto:disable-sameAs", "http://www.ontotext.com/disable-sameAs", "GraphDB's special graphs"),
    unnamed("http://www.ontotext.com/connectors/", "GraphDB's connectors"),
    unnamed("http://www.ontotext.com/graphdb/similarity/", "GraphDB's similarity search"),
    unnamed("http://www.ontotext.com/owlim/RDFRank#", "GraphDB's ranking"),
    unnamed("http://www.ontotext.com/path#", "GraphDB's path search"),
    named("sesame:direct", "http://www.openrdf.org/schema/sesame#direct", "RDF4J's inference"),
    unnamed("http://www.openrdf.org/contrib/lucenesail#", "RDF4J's full-text search"),
    unnamed("tag:stardog:api:", "Stardog's extensions"),
];

/// Refuses an extension's IRI. The IRI comes in two parts, which saves joining a prefixed name.
pub fn check_iri(written: &str, namespace: &str, local: &str) -> Result<(), QueryError> {
    refuse(written, |extension| match extension.iri.strip_prefix(namespace) {
        Some(rest) => local.starts_with(rest),
        None => namespace.starts_with(extension.iri),
    })
}

pub fn check_undeclared(name: &str) -> Result<(), QueryError> {
    refuse(name, |extension| extension.usual_name.is_some_and(|usual| name.starts_with(usual)))
}

pub fn pragma() -> QueryError {
    refusal("DEFINE", "Virtuoso's pragmas")
}

fn refuse(written: &str, is_meant: impl Fn(&Extension) -> bool) -> Result<(), QueryError> {
    let meant = EXTENSIONS.iter().find(|extension| is_meant(extension));
    meant.map_or(Ok(()), |extension| Err(refusal(written, extension.description)))
}

fn refusal(written: &str, description: &str) -> QueryError {
    QueryError::Refused(format!("{written} is not standard SPARQL: Shoal does not have {description}"))
}
