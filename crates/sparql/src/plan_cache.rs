//! Caches compiled queries by their template, so that queries which differ only in their IRIs are parsed
//! once. It holds no results and no join orders: nothing in it depends on the data.

use std::sync::Arc;

use quick_cache::{
    Weighter,
    sync::{Cache, DefaultLifecycle},
};
use shoal_algebra::{Query, QueryError};
use shoal_model::hash::RandomState;

use crate::{ParseOptions, Prefixes, compile_query, syntax::QueryTemplate};

const CACHE_BYTES: u64 = 16 << 20;
const LONGEST_TEXT: usize = 8 << 10;
/// The approximate memory of a compiled query, for each byte of its text.
const BYTES_PER_BYTE: u64 = 32;

struct CachedPlan {
    query: Query,
    /// For each of the query's constants, the parameter that takes its place, if any.
    parameters: Vec<Option<usize>>,
    prefixes: Arc<Prefixes>,
}

#[derive(Clone)]
struct PlanWeighter;

impl Weighter<String, Arc<CachedPlan>> for PlanWeighter {
    fn weight(&self, text: &String, cached: &Arc<CachedPlan>) -> u64 {
        let constants: usize = cached.query.constants().iter().map(String::len).sum();
        1024 + text.len() as u64 * BYTES_PER_BYTE + constants as u64
    }
}

pub struct PlanCache(Cache<String, Arc<CachedPlan>, PlanWeighter, RandomState>);

impl Default for PlanCache {
    fn default() -> Self {
        Self(Cache::with(256, CACHE_BYTES, PlanWeighter, RandomState::default(), DefaultLifecycle::default()))
    }
}

impl PlanCache {
    pub fn compile(&self, text: &str, options: &ParseOptions) -> Result<Query, QueryError> {
        // On any error the original text is compiled, so that the message refers to what the user wrote.
        self.through_template(text, options).map_or_else(|| compile_query(text, options), Ok)
    }

    fn through_template(&self, text: &str, options: &ParseOptions) -> Option<Query> {
        if text.len() > LONGEST_TEXT || options.dataset.is_some() {
            return None;
        }
        let template = QueryTemplate::of(text, &options.prefixes)?;
        if let Some(cached) = self.0.get(&template.text).filter(|cached| cached.prefixes == options.prefixes)
        {
            return cached.bind(&template);
        }
        let query = compile_query(&template.text, options).ok()?;
        let parameters =
            query.constants().iter().map(|constant| QueryTemplate::parameter_in(constant)).collect();
        let cached = CachedPlan { query, parameters, prefixes: options.prefixes.clone() };
        let query = cached.bind(&template);
        self.0.insert(template.text, Arc::new(cached));
        query
    }
}

impl CachedPlan {
    /// The query with the template's IRIs. `None` if one of those is also among the query's other constants,
    /// which must be distinct.
    fn bind(&self, template: &QueryTemplate<'_>) -> Option<Query> {
        let constant = |(own, parameter): (&String, &Option<usize>)| match parameter {
            Some(number) => template.parameters.get(*number).map(|iri| iri.to_string()),
            None => template.parameters.iter().all(|iri| iri != own).then(|| own.clone()),
        };
        let constants = self.query.constants().iter().zip(&self.parameters).map(constant);
        Some(self.query.with_constants(constants.collect::<Option<_>>()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn queries_that_differ_only_in_their_iris_are_compiled_once() {
        let (cache, options) = (PlanCache::default(), ParseOptions::default());
        let [first, second] = ["<u:a> :p ?x . ?x :q <u:b>", ":c <u:r> ?x . ?x :s :d"].map(|pattern| {
            cache.compile(&format!("PREFIX : <u:> SELECT ?x {{ {pattern} }}"), &options).unwrap()
        });
        assert!(Arc::ptr_eq(first.plan(), second.plan()));
        assert_eq!(second.constants(), ["u:c", "u:r", "u:s", "u:d"]);
    }

    #[test]
    fn a_query_or_its_error_is_the_same_with_the_cache_as_without() {
        let places = [
            "X <u:p> ?o",
            "<u:a> X <u:b>",
            "X a ?c . ?c X Y",
            "?s <u:p> '1'^^X",
            "?s !X ?o",
            "?s !^X ?o . Y !(X|Y) ?o",
            "X X*/^Y Y",
            "GRAPH X { ?s ?p Y }",
            "VALUES ?s { X Y } ?s ?p ?o",
            "?s X ?o FILTER(?o = Y) BIND(X AS ?x)",
            "?s ?p ?o FILTER X(?o)",
            "?s ?p ?o FILTER NOT EXISTS { ?o X Y } FILTER(EXISTS { X ?p ?o })",
            "?s ?p ?o FILTER(?s<X&&?o>Y)",
            "SERVICE <http://h/> { X ?p Y }",
            "?s ?p 'X' . # Y\n X ?p ?o",
            "X ?p",
        ];
        let iris = [
            "<u:a>",
            "<u:b>",
            ":a",
            ":",
            ":-a",
            ":a.b",
            ":a%20",
            "r:a",
            "no:a",
            "<a>",
            "<http://h/a/../b>",
            "<u:%>",
            "<bif:contains>",
            "<urn:x-shoal-parameter:0>",
            "s:0",
            "<u:\\u0061>",
            "xsd:integer",
            "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>",
        ];
        let prologue = "BASE <http://h/> PREFIX : <old:> PREFIX : <u:> PREFIX r: <r/> PREFIX s: <urn:x-shoal-parameter:>";
        let prefixes = [("xsd".to_owned(), "http://www.w3.org/2001/XMLSchema#".to_owned())];
        let options = ParseOptions { prefixes: Arc::new(prefixes.into()), dataset: None };
        let cache = PlanCache::default();
        for prologue in [prologue, &prologue[..prologue.find("PREFIX s:").unwrap()]] {
            for (place, x, y) in places.iter().flat_map(|p| iris.map(|x| iris.map(|y| (p, x, y)))).flatten() {
                let pattern = place.replace("EXISTS", "exists").replace('X', x).replace('Y', y);
                let text = format!("{prologue} SELECT * {{ {pattern} }}");
                let (cached, plain) = (cache.compile(&text, &options), compile_query(&text, &options));
                assert_eq!(format!("{cached:?}"), format!("{plain:?}"), "{text}");
            }
        }
    }
}
