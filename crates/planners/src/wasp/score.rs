//! Where a node is best placed: the score, and the bounds on balance.

use super::graph::Node;
use crate::ShardId;

/// A shard must beat the present one by this factor, or noise would send a vertex back and forth.
const HYSTERESIS: f64 = 1.2;
/// A move must save this many traversals for each vertex that it carries.
const COST_PER_VERTEX: f64 = 1.0;
/// A move must also save this share of its vertices' activity, so that a busy group does not move for very little.
const COST_PER_ACTIVITY: f64 = 0.005;
/// The number of cut traversals that is worth paying to take one traversal off a shard that has too much load.
const RELIEF_WORTH: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Load {
    /// The paper's ω(Sᵢ).
    pub activity: f64,
    /// The paper's |Sᵢ|.
    pub active_vertices: usize,
    pub bytes: f64,
}

#[derive(Debug)]
pub(super) struct Loads {
    pub shards: Vec<Load>,
    /// The paper's Ω.
    pub mean_activity: f64,
    mean_bytes: f64,
    /// The paper's Φ.
    max_imbalance: f64,
}

impl Loads {
    pub fn new(nodes: &[Node], shard_bytes: &[u64], max_imbalance: f64) -> Self {
        let mut shards: Vec<_> =
            shard_bytes.iter().map(|&bytes| Load { bytes: bytes as f64, ..Load::default() }).collect();
        for node in nodes {
            shards[node.shard].activity += node.activity;
            shards[node.shard].active_vertices += node.vertices;
        }
        let mean = |of: fn(&Load) -> f64| shards.iter().map(of).sum::<f64>() / shards.len() as f64;
        let (mean_activity, mean_bytes) = (mean(|load| load.activity), mean(|load| load.bytes));
        Self { shards, mean_activity, mean_bytes, max_imbalance }
    }

    /// The paper's equation 2.
    pub fn score(&self, shard: ShardId, interest: &[f64]) -> f64 {
        let Load { activity, active_vertices, .. } = self.shards[shard];
        interest[shard] - activity / (active_vertices.max(1) * self.shards.len()) as f64
    }

    /// The shard with the highest score among those that have room and are worth the move.
    pub fn target(&self, node: &Node, interest: &[f64]) -> Option<ShardId> {
        if self.shards[node.shard].activity - node.activity < (2.0 - self.max_imbalance) * self.mean_activity
        {
            return None;
        }
        (0..self.shards.len())
            .filter(|&to| {
                to != node.shard && self.has_room(to, node) && self.is_worthwhile(node, to, interest)
            })
            .max_by(|&a, &b| self.score(a, interest).total_cmp(&self.score(b, interest)))
    }

    pub fn transfer(&mut self, node: &Node, to: ShardId) {
        let source = &mut self.shards[node.shard];
        source.activity -= node.activity;
        source.active_vertices -= node.vertices;
        source.bytes -= node.bytes;
        let target = &mut self.shards[to];
        target.activity += node.activity;
        target.active_vertices += node.vertices;
        target.bytes += node.bytes;
    }

    fn has_room(&self, shard: ShardId, node: &Node) -> bool {
        let load = &self.shards[shard];
        load.activity + node.activity <= self.max_imbalance * self.mean_activity
            && load.bytes + node.bytes <= self.max_imbalance * self.mean_bytes
    }

    /// Whether a move gains enough. Each such move lowers one sum, the cut weight plus the cost of the imbalance, so
    /// moves cannot cycle.
    fn is_worthwhile(&self, node: &Node, to: ShardId, interest: &[f64]) -> bool {
        let (source, target) = (self.shards[node.shard].activity, self.shards[to].activity);
        let relief = self.excess_activity(source) + self.excess_activity(target)
            - self.excess_activity(source - node.activity)
            - self.excess_activity(target + node.activity);
        let cost = COST_PER_VERTEX * node.vertices as f64 + COST_PER_ACTIVITY * node.activity;
        interest[to] + RELIEF_WORTH * relief >= HYSTERESIS * interest[node.shard] + cost
    }

    /// How far a shard's activity is beyond half-way from the mean to a bound. A shard at a bound would block moves.
    fn excess_activity(&self, activity: f64) -> f64 {
        let tolerance = (self.max_imbalance - 1.0) / 2.0 * self.mean_activity;
        ((activity - self.mean_activity).abs() - tolerance).max(0.0)
    }
}
