//! The oracle's quads, for Oxigraph's evaluator to read. Oxigraph's own store scans one list for each pattern, which
//! takes quadratic time around a hub.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    convert::Infallible,
};

use oxrdf::{GraphName, Quad, Term};
use spareval::{InternalQuad, QueryableDataset};

/// A term's place in `QuadIndex::terms`.
type Number = u32;
const DEFAULT_GRAPH: Number = Number::MAX;

#[derive(Default)]
pub struct QuadIndex {
    terms: RefCell<Vec<Term>>,
    numbers: RefCell<HashMap<Term, Number>>,
    /// Set `n` has each triple rotated left by `n`, and then its graph. Any known terms are a prefix in one of them.
    rotations: [BTreeSet<[Number; 4]>; 3],
}

impl QuadIndex {
    pub fn insert(&mut self, quad: Quad) {
        let quad = self.encode(quad);
        (0..3).for_each(|by| _ = self.rotations[by].insert(rotate(quad, by)));
    }

    pub fn remove(&mut self, quad: Quad) {
        let quad = self.encode(quad);
        (0..3).for_each(|by| _ = self.rotations[by].remove(&rotate(quad, by)));
    }

    pub fn clear(&mut self, graph: GraphName) {
        let graph = self.graph_number(graph);
        self.rotations.iter_mut().for_each(|quads| quads.retain(|quad| quad[3] != graph));
    }

    pub fn to_nquads(&self) -> Vec<String> {
        let terms = self.terms.borrow();
        let line = |quad: &[Number; 4]| {
            let named = quad.iter().filter(|number| **number != DEFAULT_GRAPH);
            named.map(|number| format!("{} ", terms[*number as usize])).collect::<String>() + "."
        };
        self.rotations[0].iter().map(line).collect()
    }

    fn encode(&self, Quad { subject, predicate, object, graph_name }: Quad) -> [Number; 4] {
        let [subject, predicate, object] =
            [subject.into(), predicate.into(), object].map(|term| self.number(term));
        [subject, predicate, object, self.graph_number(graph_name)]
    }

    fn graph_number(&self, graph: GraphName) -> Number {
        match graph {
            GraphName::NamedNode(name) => self.number(name.into()),
            GraphName::BlankNode(name) => self.number(name.into()),
            GraphName::DefaultGraph => DEFAULT_GRAPH,
        }
    }

    fn number(&self, term: Term) -> Number {
        *self.numbers.borrow_mut().entry(term).or_insert_with_key(|term| {
            let mut terms = self.terms.borrow_mut();
            terms.push(term.clone());
            terms.len() as Number - 1
        })
    }
}

fn rotate<T: Copy>(quad: [T; 4], by: usize) -> [T; 4] {
    [quad[by % 3], quad[(by + 1) % 3], quad[(by + 2) % 3], quad[3]]
}

impl<'a> QueryableDataset<'a> for &'a QuadIndex {
    type InternalTerm = Number;
    type Error = Infallible;

    /// A `graph` of `None` stands for any named graph, and `Some(None)` for the default graph.
    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Number>,
        predicate: Option<&Number>,
        object: Option<&Number>,
        graph: Option<Option<&Number>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Number>, Infallible>> + use<'a> {
        let by = match (subject, predicate, object) {
            (None, Some(_), _) => 1,
            (_, None, Some(_)) => 2,
            _ => 0,
        };
        let known = rotate([subject, predicate, object, None], by);
        let bound = |unknown| known.map(|number| number.copied().unwrap_or(unknown));
        let graph = graph.map(|name| name.copied().unwrap_or(DEFAULT_GRAPH));
        let quads = self.rotations[by].range(bound(0)..=bound(Number::MAX));
        quads.filter(move |quad| graph.map_or(quad[3] != DEFAULT_GRAPH, |graph| quad[3] == graph)).map(
            move |quad| {
                let [subject, predicate, object, graph] = rotate(*quad, 3 - by);
                Ok(InternalQuad {
                    subject,
                    predicate,
                    object,
                    graph_name: (graph != DEFAULT_GRAPH).then_some(graph),
                })
            },
        )
    }

    fn internalize_term(&self, term: Term) -> Result<Number, Infallible> {
        Ok(self.number(term))
    }

    fn externalize_term(&self, number: Number) -> Result<Term, Infallible> {
        Ok(self.terms.borrow()[number as usize].clone())
    }
}
