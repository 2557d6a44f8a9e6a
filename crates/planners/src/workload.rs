//! What the shards saw of their queries.

use crate::{QueryShape, VertexId};

/// The queries of some stretch of time.
#[derive(Clone, Debug, Default)]
pub struct Workload {
    /// An edge may be listed more than once.
    pub edges: Vec<Traversals>,
    /// One sample for each shard, in order.
    pub samples: Vec<Sample>,
    /// A sample of the queries, each with the number of queries that it stands for.
    pub shapes: Vec<(QueryShape, f64)>,
    /// How often edges of each predicate were traversed. A predicate may be listed more than once.
    pub predicates: Vec<(VertexId, u64)>,
}

/// How often queries followed an edge, in either direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traversals {
    pub ends: [VertexId; 2],
    pub count: u32,
}

/// The queries that one shard ran.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// A uniform sample of the queries that have a start. `drawn_from` counts those queries.
    pub trails: Vec<Trail>,
    pub drawn_from: u64,
    /// The number of queries that each of the shard's pods ran.
    pub queries: Vec<u64>,
}

/// The records that one query needed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trail {
    /// The vertex that the query was routed by.
    pub start: VertexId,
    /// The records that it read. The list is empty if they were too many, or if no one shard could have answered.
    pub vertices: Vec<VertexId>,
    /// The vertices for which an ids-only copy would have been enough, in ascending order.
    pub passed_through: Vec<VertexId>,
    /// How many rounds of requests to other shards the query took.
    pub rounds: u32,
}

impl Workload {
    pub fn queries(&self) -> u64 {
        self.samples.iter().map(Sample::load).sum()
    }

    /// The busiest shard's queries over the mean, less three standard errors.
    pub fn certain_imbalance(&self) -> f64 {
        let busiest = self.samples.iter().map(Sample::load).max().unwrap_or(0) as f64;
        (busiest - 3.0 * busiest.sqrt()) * self.samples.len() as f64 / self.queries().max(1) as f64
    }

    pub fn trail_count(&self) -> usize {
        self.samples.iter().map(|sample| sample.trails.len()).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.edges.is_empty() && self.queries() == 0
    }

    /// Adds a later stretch of time.
    pub fn extend(&mut self, later: Self) {
        self.edges.extend(later.edges);
        self.shapes.extend(later.shapes);
        self.predicates.extend(later.predicates);
        self.samples.resize_with(self.samples.len().max(later.samples.len()), Sample::default);
        for (sample, later) in self.samples.iter_mut().zip(later.samples) {
            sample.trails.extend(later.trails);
            sample.drawn_from += later.drawn_from;
            sample.queries.resize(sample.queries.len().max(later.queries.len()), 0);
            sample.queries.iter_mut().zip(later.queries).for_each(|(queries, later)| *queries += later);
        }
    }
}

impl Sample {
    pub fn load(&self) -> u64 {
        self.queries.iter().sum()
    }

    /// How many queries each trail stands for.
    pub(crate) fn weight(&self) -> f64 {
        (self.drawn_from as f64 / self.trails.len() as f64).max(1.0)
    }
}
