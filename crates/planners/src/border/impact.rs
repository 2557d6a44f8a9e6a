//! How much an edge matters to the workload: the paper's matchImpact and fragmentMatch.

use foldhash::HashMap;

use super::queries_graph::{DirectedPattern, PatternStats, QueriesGraph};
use crate::{
    RDF_TYPE, VertexId,
    excerpt::{Excerpt, HalfEdge, Index},
};

/// A pattern's frequency is shared out among the edges that match it.
struct PatternMatches<'a> {
    node: &'a PatternStats,
    edges: f64,
}

pub(super) struct Impacts<'a> {
    excerpt: &'a Excerpt,
    patterns: HashMap<DirectedPattern, PatternMatches<'a>>,
    /// For each predicate and direction, the combinations of constant ends that occur in patterns.
    forms: HashMap<(Option<VertexId>, bool), Vec<[bool; 2]>>,
}

impl<'a> Impacts<'a> {
    pub fn new(queries: &'a QueriesGraph, excerpt: &'a Excerpt) -> Self {
        let mut forms = HashMap::<_, Vec<_>>::default();
        for directed in queries.0.keys() {
            let known = forms.entry((directed.predicate, directed.outgoing)).or_default();
            let form = [directed.near.is_some(), directed.far.is_some()];
            if !known.contains(&form) {
                known.push(form);
            }
        }
        let patterns = queries
            .0
            .iter()
            .map(|(directed, node)| (*directed, PatternMatches { node, edges: 0.0 }))
            .collect();
        let mut impacts = Self { excerpt, patterns, forms };
        let mut matching = Vec::new();
        for near in 0..excerpt.len() {
            for half_edge in excerpt.half_edges(near) {
                matching.extend(impacts.matching(near, *half_edge));
                for directed in matching.drain(..) {
                    impacts.patterns.entry(directed).and_modify(|matches| matches.edges += 1.0);
                }
            }
        }
        impacts
    }

    /// The patterns that an edge could match.
    fn matching(&self, near: Index, half_edge: HalfEdge) -> impl Iterator<Item = DirectedPattern> {
        let [near, far] = [near, half_edge.far()].map(|end| self.excerpt.vertices()[end].id);
        [Some(half_edge.predicate()), None].into_iter().flat_map(move |predicate| {
            let forms = self.forms.get(&(predicate, half_edge.outgoing)).into_iter().flatten();
            forms.map(move |[has_near, has_far]| DirectedPattern {
                near: has_near.then_some(near),
                predicate,
                outgoing: half_edge.outgoing,
                far: has_far.then_some(far),
            })
        })
    }

    /// The number of queries that an edge serves. It counts double if the far end has every pattern that those
    /// queries go on to.
    pub fn of(&self, near: Index, half_edge: HalfEdge, predicates: &Predicates) -> f64 {
        let impact = |PatternMatches { node, edges }: &PatternMatches| {
            let all: f64 = node.companions.values().sum();
            let fragment =
                node.companions.iter().filter(|(predicate, _)| predicates.has(half_edge.far(), **predicate));
            let fragment_match =
                if all > 0.0 { fragment.map(|(_, weight)| weight).sum::<f64>() / all } else { 1.0 };
            node.frequency / edges.max(1.0) * (1.0 + fragment_match)
        };
        self.matching(near, half_edge).filter_map(|directed| self.patterns.get(&directed)).map(impact).sum()
    }
}

/// For each vertex, which of the workload's predicates it has.
pub(super) struct Predicates {
    bits: HashMap<VertexId, u128>,
    of_vertex: Vec<u128>,
}

impl Predicates {
    /// Past 128 predicates, some share a bit.
    pub fn new(queries: &QueriesGraph, excerpt: &Excerpt) -> Self {
        let mut bits = HashMap::default();
        for predicate in queries.0.keys().filter_map(|directed| directed.predicate) {
            let bit = 1 << (bits.len() % 128);
            bits.entry(predicate).or_insert(bit);
        }
        let of_vertex = |vertex| {
            let half_edges = excerpt.half_edges(vertex).chunk_by(|a, b| a.predicate() == b.predicate());
            let typed = excerpt.classes(vertex).first().map(|_| RDF_TYPE);
            let all =
                half_edges.map(|list| list[0].predicate()).chain(excerpt.attributes(vertex).iter().copied());
            all.chain(typed).filter_map(|predicate| bits.get(&predicate)).fold(0, |set, bit| set | bit)
        };
        Self { of_vertex: (0..excerpt.len()).map(of_vertex).collect(), bits }
    }

    fn has(&self, vertex: Index, predicate: VertexId) -> bool {
        self.bits.get(&predicate).is_some_and(|bit| self.of_vertex[vertex] & bit != 0)
    }
}
