use oxigraph::{
    io::RdfFormat,
    sparql::{QueryResults, SparqlEvaluator},
    store::Store,
};

use crate::harness::Row;

pub struct Oracle(Store);

impl Oracle {
    pub fn load(quads: &str) -> Self {
        let store = Store::new().unwrap();
        store.load_from_slice(RdfFormat::NQuads, quads).unwrap();
        Self(store)
    }

    pub fn update(&self, text: &str) {
        SparqlEvaluator::new().parse_update(text).unwrap().on_store(&self.0).execute().unwrap();
    }

    pub fn rows(&self, query: &str) -> Vec<Row> {
        match self.run(query) {
            QueryResults::Boolean(found) => vec![Row::new(); usize::from(found)],
            QueryResults::Solutions(solutions) => solutions
                .map(|row| {
                    row.unwrap().iter().map(|(name, term)| (name.as_str().to_owned(), term.clone())).collect()
                })
                .collect(),
            QueryResults::Graph(_) => panic!("{query} gives a graph"),
        }
    }

    pub fn triples(&self, query: &str) -> Vec<String> {
        let QueryResults::Graph(triples) = self.run(query) else { panic!("{query} gives no graph") };
        let triples: std::collections::HashSet<_> = triples.map(Result::unwrap).collect();
        triples.iter().map(|triple| format!("{triple} .")).collect()
    }

    pub fn has_at_most(&self, rows: usize, pattern: &str) -> bool {
        self.rows(&format!("SELECT ?none {{ {pattern} }} OFFSET {rows} LIMIT 1")).is_empty()
    }

    pub fn dump(&self) -> Vec<String> {
        self.0.iter().map(|quad| format!("{} .", quad.unwrap())).collect()
    }

    fn run(&self, query: &str) -> QueryResults<'static> {
        let parsed = SparqlEvaluator::new()
            .without_optimizations()
            .parse_query(query)
            .unwrap_or_else(|error| panic!("{error}: {query}"));
        parsed.on_store(&self.0).execute().unwrap()
    }
}
