//! The visitor matrix: how likely a query is to traverse each edge.
//!
//! Paths that end at the same vertex with the same labels have the same row. So their probabilities are
//! added up, one trie node at a time, and each row is folded into the edges as soon as it is known.

use super::trie::{Trie, TrieNode};
use crate::{
    ShardId,
    excerpt::{Excerpt, Index},
};

/// How many vertices and edges one matrix looks at. The likelier branches of the trie go first.
const MAX_WORK: usize = 200_000_000;

/// The vertices at which the paths of one trie node end, with the probabilities of those paths.
type Frontier = Vec<(Index, f64)>;

pub(super) struct VisitorMatrix<'a> {
    excerpt: &'a Excerpt,
    /// The probability of a traversal, for each half-edge of each vertex.
    flows: Vec<f32>,
    first_flows: Vec<usize>,
    /// The paper's Pr(v): the probability of the paths to a vertex that have a row.
    visits: Vec<f64>,
    work: usize,
}

/// The cells of a row that one child of its trie node fills, by position among the vertex's half-edges.
pub(super) fn cells(
    excerpt: &Excerpt,
    vertex: Index,
    node: &TrieNode,
    child: &TrieNode,
) -> (Vec<usize>, f64) {
    let positions: Vec<_> = (excerpt.half_edges(vertex).iter().enumerate())
        .filter(|(_, half_edge)| {
            child.symbol.hop.follows(**half_edge) && child.symbol.label.fits(excerpt, half_edge.far())
        })
        .map(|(position, _)| position)
        .collect();
    let each = child.probability / node.probability / positions.len().max(1) as f64;
    (positions, each)
}

impl<'a> VisitorMatrix<'a> {
    pub fn new(trie: &Trie, excerpt: &'a Excerpt) -> Self {
        let (mut first_flows, mut half_edges) = (Vec::with_capacity(excerpt.len()), 0);
        for vertex in 0..excerpt.len() {
            first_flows.push(half_edges);
            half_edges += excerpt.half_edges(vertex).len();
        }
        let (visits, mut scratch) = (vec![0.0; excerpt.len()], vec![0.0; excerpt.len()]);
        let mut matrix = Self { excerpt, flows: vec![0.0; half_edges], first_flows, visits, work: 0 };
        for node in trie.children(trie.root()) {
            if matrix.work < MAX_WORK {
                let starts = matrix.starts(node);
                matrix.walk(trie, node, &starts, &mut scratch);
            }
        }
        matrix
    }

    fn starts(&mut self, node: &TrieNode) -> Frontier {
        let excerpt = self.excerpt;
        self.work += excerpt.len();
        let starts: Vec<_> = (0..excerpt.len()).filter(|at| node.symbol.label.fits(excerpt, *at)).collect();
        starts.iter().map(|start| (*start, node.probability / starts.len() as f64)).collect()
    }

    fn walk(&mut self, trie: &Trie, node: &TrieNode, frontier: &Frontier, scratch: &mut [f64]) {
        if !node.is_leaf() {
            frontier.iter().for_each(|&(vertex, probability)| self.visits[vertex] += probability);
        }
        for child in trie.children(node) {
            if self.work < MAX_WORK {
                let next = self.step(node, child, frontier, scratch);
                self.walk(trie, child, &next, scratch);
            }
        }
    }

    /// `sums` is all zeros before and after.
    fn step(&mut self, node: &TrieNode, child: &TrieNode, frontier: &Frontier, sums: &mut [f64]) -> Frontier {
        let mut reached = Vec::new();
        for &(vertex, probability) in frontier {
            let half_edges = self.excerpt.half_edges(vertex);
            let (positions, each) = cells(self.excerpt, vertex, node, child);
            self.work += 1 + half_edges.len();
            for position in positions {
                let far = half_edges[position].far();
                if sums[far] == 0.0 {
                    reached.push(far);
                }
                sums[far] += probability * each;
                self.flows[self.first_flows[vertex] + position] += (probability * each) as f32;
            }
        }
        reached.sort_unstable();
        reached.into_iter().map(|vertex| (vertex, std::mem::take(&mut sums[vertex]))).collect()
    }

    /// The other vertices that queries go to from this one, and how likely that is.
    pub fn traversals(&self, vertex: Index) -> impl Iterator<Item = (Index, f64)> {
        (self.excerpt.half_edges(vertex).iter().zip(&self.flows[self.first_flows[vertex]..]))
            .map(|(half_edge, flow)| (half_edge.far(), f64::from(*flow)))
            .filter(move |&(far, flow)| flow > 0.0 && far != vertex)
    }

    /// The share of the visits to a vertex that go on to another shard. The rest is its introversion.
    pub fn extroversion(&self, vertex: Index, owners: &[ShardId]) -> f64 {
        let cut = self.traversals(vertex).filter(|(far, _)| owners[*far] != owners[vertex]);
        cut.map(|(_, flow)| flow).sum::<f64>() / self.visits[vertex].max(f64::MIN_POSITIVE)
    }

    /// The vertices that are not safe, the most extroverted first. Since the end of a path is never
    /// left, a vertex also counts as extroverted for the share of its visitors that cross to it.
    pub fn candidates(&self, owners: &[ShardId], safe_introversion: f64) -> Vec<Index> {
        let mut arrivals = vec![(0.0, f64::MIN_POSITIVE); owners.len()];
        for (vertex, owner) in owners.iter().enumerate() {
            for (far, flow) in self.traversals(vertex) {
                let (cut, all) = &mut arrivals[far];
                *cut += if owners[far] == *owner { 0.0 } else { flow };
                *all += flow;
            }
        }
        let mut ranked: Vec<_> = (arrivals.into_iter().enumerate())
            .map(|(vertex, (cut, all))| (vertex, self.extroversion(vertex, owners).max(cut / all)))
            .filter(|&(_, extroversion)| extroversion > 0.0 && 1.0 - extroversion <= safe_introversion)
            .collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranked.into_iter().map(|(vertex, _)| vertex).collect()
    }

    pub fn into_visits(self) -> Vec<f64> {
        self.visits
    }
}
