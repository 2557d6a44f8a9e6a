//! The border paper's edge weights, w(e) = J·(f(e) + f(pe)) + β, and the load of each vertex.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{VertexId, Workload};

/// These bound the loop's memory, and the request that carries the frequencies to a shard.
const MAX_EDGES: usize = 200_000;
const MAX_STARTS: usize = 100_000;
const MAX_PREDICATES: usize = 10_000;
/// The factor by which counts decay in each cycle that has queries. They halve in twelve cycles.
const DECAY: f32 = 0.944;

/// Decaying counts of the edges, predicates and starts that a workload uses.
#[derive(Clone, Debug, Default)]
pub struct AccessCounts {
    edges: HashMap<[VertexId; 2], f32>,
    predicates: HashMap<VertexId, f32>,
    loads: HashMap<VertexId, f32>,
    queries: f32,
}

/// A workload, as a shard needs it to weigh its edges. The default is no workload.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Frequencies {
    /// f(e), with the smaller end first.
    pub edges: Vec<([VertexId; 2], f32)>,
    /// Traversals of all the edges of each predicate.
    pub predicates: Vec<(VertexId, f32)>,
    /// The queries from each start.
    pub loads: Vec<(VertexId, f32)>,
    /// How often a distinct query is asked, on average.
    pub query_frequency: f32,
}

/// The size of the graph.
#[derive(Clone, Debug, Default)]
pub struct GraphSize {
    pub vertices: u64,
    /// The number of quads of each predicate.
    pub quads: HashMap<VertexId, u64>,
}

#[derive(Clone, Debug, Default)]
pub struct Weights {
    /// J·f(e).
    edges: HashMap<[VertexId; 2], f32>,
    /// J·f(pe) + β, where that is not 1.
    predicates: HashMap<VertexId, f32>,
    loads: HashMap<VertexId, f32>,
}

impl AccessCounts {
    pub fn observe(&mut self, workload: &Workload) {
        if workload.is_empty() {
            return;
        }
        let ordered = |[a, b]: [VertexId; 2]| [a.min(b), a.max(b)];
        let edges = workload.edges.iter().map(|edge| (ordered(edge.ends), edge.count as f32));
        add(&mut self.edges, edges, MAX_EDGES);
        let predicates = workload.predicates.iter().map(|(predicate, count)| (*predicate, *count as f32));
        add(&mut self.predicates, predicates, MAX_PREDICATES);
        let loads = workload.samples.iter().flat_map(|sample| {
            let weight = sample.weight();
            sample.trails.iter().map(move |trail| (trail.start, weight as f32))
        });
        add(&mut self.loads, loads, MAX_STARTS);
        self.queries = self.queries * DECAY + workload.queries() as f32;
    }

    /// The vertices that queries start from, the busiest first.
    pub fn starts(&self) -> Vec<VertexId> {
        let mut starts = sorted(&self.loads);
        starts.sort_by(|a, b| b.1.total_cmp(&a.1));
        starts.into_iter().map(|(start, _)| start).collect()
    }

    pub fn frequencies(&self) -> Frequencies {
        Frequencies {
            edges: sorted(&self.edges),
            predicates: sorted(&self.predicates),
            loads: sorted(&self.loads),
            // Queries from one start count as the same query.
            query_frequency: self.queries / self.loads.len().max(1) as f32,
        }
    }
}

fn add<K: Copy + Eq + std::hash::Hash + Ord>(
    counts: &mut HashMap<K, f32>,
    new: impl Iterator<Item = (K, f32)>,
    most: usize,
) {
    counts.retain(|_, count| {
        *count *= DECAY;
        *count > 0.1
    });
    for (key, count) in new {
        *counts.entry(key).or_default() += count;
        if counts.len() >= 2 * most {
            keep_largest(counts, most);
        }
    }
    keep_largest(counts, most);
}

fn keep_largest<K: Copy + Eq + std::hash::Hash + Ord>(counts: &mut HashMap<K, f32>, most: usize) {
    if counts.len() > most {
        let mut all: Vec<_> = counts.drain().collect();
        all.select_nth_unstable_by(most, |a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        counts.extend(all.into_iter().take(most));
    }
}

fn sorted<K: Copy + Ord>(counts: &HashMap<K, f32>) -> Vec<(K, f32)> {
    let mut all: Vec<_> = counts.iter().map(|(key, count)| (*key, *count)).collect();
    all.sort_unstable_by_key(|(key, _)| *key);
    all
}

impl Weights {
    /// β is 0 for a predicate that has more than `common_share` of all quads. Without a workload
    /// every edge weighs 1.
    pub fn new(frequencies: Frequencies, graph_size: &GraphSize, common_share: f64) -> Self {
        let Frequencies { edges, predicates, loads, query_frequency } = frequencies;
        let loads = loads.into_iter().collect();
        if edges.is_empty() || query_frequency <= 0.0 {
            return Self { loads, ..Self::default() };
        }
        let quads = graph_size.quads.values().sum::<u64>() as f64;
        let j = (quads / graph_size.vertices.max(1) as f64) as f32 / query_frequency;
        let traversals: HashMap<_, _> = predicates.into_iter().collect();
        let of_predicate = |(predicate, count): (&VertexId, &u64)| {
            let beta = f32::from(*count as f64 <= common_share * quads);
            // The frequency is for one edge of the predicate. The paper's total over all edges would outweigh f(e).
            let frequency = traversals.get(predicate).map_or(0.0, |all| all / (*count).max(1) as f32);
            (*predicate, j * frequency + beta)
        };
        Self {
            edges: edges.into_iter().map(|(ends, frequency)| (ends, j * frequency)).collect(),
            predicates: graph_size.quads.iter().map(of_predicate).collect(),
            loads,
        }
    }

    pub(super) fn of_predicate(&self, predicate: VertexId) -> f32 {
        self.predicates.get(&predicate).copied().unwrap_or(1.0)
    }

    /// What an edge weighs beyond its predicate.
    pub(super) fn of_ends(&self, a: VertexId, b: VertexId) -> f32 {
        self.edges.get(&[a.min(b), a.max(b)]).copied().unwrap_or(0.0)
    }

    pub(super) fn load(&self, vertex: VertexId) -> f32 {
        self.loads.get(&vertex).copied().unwrap_or(0.0)
    }
}
