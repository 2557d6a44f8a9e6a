//! The right answers, from Oxigraph's evaluator.

use std::collections::HashSet;

use oxrdf::GraphName;
use oxttl::NQuadsParser;
use spareval::{DeleteInsertQuad, QueryEvaluator, QueryResults};
use spargebra::{
    GraphUpdateOperation, SparqlParser,
    algebra::{GraphPattern, GraphTarget},
    term::{GroundQuad, GroundQuadPattern, Quad, QuadPattern},
};

use super::quad_index::QuadIndex;
use crate::harness::Row;

pub struct Oracle(QuadIndex);

impl Oracle {
    pub fn load(text: &str) -> Self {
        let mut quads = QuadIndex::default();
        NQuadsParser::new().for_slice(text).for_each(|quad| quads.insert(quad.unwrap()));
        Self(quads)
    }

    pub fn update(&mut self, text: &str) {
        for operation in SparqlParser::new().parse_update(text).unwrap().operations {
            let (delete, insert, using, pattern) = match operation {
                GraphUpdateOperation::DeleteInsert { delete, insert, using, pattern } => {
                    (delete, insert, using, *pattern)
                }
                // As a template, it gets fresh blank nodes.
                GraphUpdateOperation::InsertData { data } => {
                    (Vec::new(), data.into_iter().map(template).collect(), None, GraphPattern::default())
                }
                GraphUpdateOperation::DeleteData { data } => (
                    data.into_iter().map(ground_template).collect(),
                    Vec::new(),
                    None,
                    GraphPattern::default(),
                ),
                GraphUpdateOperation::Drop { graph: GraphTarget::NamedNode(name), .. } => {
                    self.0.clear(GraphName::NamedNode(name));
                    continue;
                }
                other => panic!("the oracle does not know {other}"),
            };
            let evaluator = QueryEvaluator::new();
            let changes =
                evaluator.prepare_delete_insert(delete, insert, None, using, &pattern).execute(&self.0);
            let mut changes: Vec<_> = changes.unwrap().map(Result::unwrap).collect();
            changes.sort_by_key(|change| matches!(change, DeleteInsertQuad::Insert(_)));
            for change in changes {
                match change {
                    DeleteInsertQuad::Delete(quad) => self.0.remove(quad),
                    DeleteInsertQuad::Insert(quad) => self.0.insert(quad),
                }
            }
        }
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
        let triples: HashSet<_> = triples.map(Result::unwrap).collect();
        triples.iter().map(|triple| format!("{triple} .")).collect()
    }

    pub fn has_at_most(&self, rows: usize, pattern: &str) -> bool {
        self.rows(&format!("SELECT ?none {{ {pattern} }} OFFSET {rows} LIMIT 1")).is_empty()
    }

    pub fn dump(&self) -> Vec<String> {
        self.0.to_nquads()
    }

    fn run(&self, text: &str) -> QueryResults<'_> {
        let query = SparqlParser::new().parse_query(text).unwrap_or_else(|error| panic!("{error}: {text}"));
        QueryEvaluator::new().without_optimizations().prepare(&query).execute(&self.0).unwrap()
    }
}

fn template(quad: Quad) -> QuadPattern {
    QuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate.into(),
        object: quad.object.into(),
        graph_name: quad.graph_name.into(),
    }
}

fn ground_template(quad: GroundQuad) -> GroundQuadPattern {
    GroundQuadPattern {
        subject: quad.subject.into(),
        predicate: quad.predicate.into(),
        object: quad.object.into(),
        graph_name: quad.graph_name.into(),
    }
}
