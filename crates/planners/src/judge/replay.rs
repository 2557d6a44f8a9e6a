//! The part of a workload that is replayed, and what it costs under a layout.
//!
//! The unit of cost is a query that runs on one shard.

use std::collections::BTreeSet;

use super::Layout;
use crate::{Sample, ShardId, Trail, Traversals, VertexId, Workload};

/// A wave of gRPC calls takes about as long as a small query, and a fetched record a fiftieth of that.
const ROUND: f64 = 1.0;
const RECORD: f64 = 0.02;
/// The rounds assumed, under any layout, for a query whose records are not known.
const UNKNOWN_ROUNDS: f64 = 2.0;
/// These bound the look-ups and the work of a replay.
const MAX_TRAILS: usize = 4000;
const MAX_VERTICES: usize = 200_000;

pub enum ReplaySet {
    /// Sampled trails, each with the number of queries that it stands for.
    Trails(Vec<(Trail, f64)>),
    /// Traversed edges, for workloads in which most queries leave no trail.
    Edges(Vec<Traversals>),
}

/// One trail or edge under one layout.
pub(super) struct Replayed {
    pub weight: f64,
    /// The number of independent observations behind this item.
    pub draws: f64,
    pub cost: f64,
    /// The cost with the rounds that the query really took, in place of an estimate.
    pub live_cost: f64,
    /// The shard that runs the query.
    pub shard: ShardId,
}

impl ReplaySet {
    pub fn of(workload: &Workload) -> Self {
        let known = |sample: &Sample| {
            sample
                .trails
                .iter()
                .filter(|trail| !trail.vertices.is_empty())
                .map(|_| sample.weight())
                .sum::<f64>()
        };
        let with_trails: f64 = workload.samples.iter().map(known).sum();
        if with_trails == 0.0 || with_trails * 2.0 < workload.queries() as f64 && !workload.edges.is_empty() {
            let stride = (2 * workload.edges.len()).div_ceil(MAX_VERTICES).max(1);
            return Self::Edges(workload.edges.iter().step_by(stride).copied().collect());
        }
        let trails = workload.samples.iter().flat_map(|sample| {
            let weight = sample.weight();
            sample.trails.iter().map(move |trail| (trail, weight))
        });
        let vertices: usize = trails.clone().map(|(trail, _)| trail.vertices.len()).sum();
        let stride = workload.trail_count().div_ceil(MAX_TRAILS).max(vertices.div_ceil(MAX_VERTICES));
        Self::Trails(trails.step_by(stride.max(1)).map(|(trail, weight)| (trail.clone(), weight)).collect())
    }

    /// The vertices whose locations a replay needs.
    pub fn vertices(&self) -> Vec<VertexId> {
        let vertices: BTreeSet<_> = match self {
            Self::Trails(trails) => {
                trails.iter().flat_map(|(trail, _)| trail.vertices.iter().chain([&trail.start])).collect()
            }
            Self::Edges(edges) => edges.iter().flat_map(|edge| &edge.ends).collect(),
        };
        vertices.into_iter().copied().collect()
    }

    pub(super) fn has_trails(&self) -> bool {
        matches!(self, Self::Trails(_))
    }

    /// Replays under two layouts of the same vertices give lists that correspond item by item.
    pub(super) fn replay(&self, layout: &Layout) -> Vec<Replayed> {
        match self {
            Self::Trails(trails) => {
                trails.iter().filter_map(|(trail, weight)| replay_trail(trail, *weight, layout)).collect()
            }
            Self::Edges(edges) => edges.iter().filter_map(|edge| replay_edge(edge, layout)).collect(),
        }
    }
}

fn replay_trail(trail: &Trail, weight: f64, layout: &Layout) -> Option<Replayed> {
    let shard = layout.locations.get(&trail.start)?.query_shard();
    let is_missing = |vertex: &&VertexId| {
        let passes = trail.passed_through.binary_search(vertex).is_ok();
        layout.locations.get(vertex).is_some_and(|location| {
            !if passes { location.has_edges_on(shard) } else { location.is_on(shard) }
        })
    };
    let missing = trail.vertices.iter().filter(is_missing).count();
    let cost = |rounds: f64| 1.0 + ROUND * rounds + RECORD * missing as f64;
    Some(Replayed {
        weight,
        draws: 1.0,
        cost: cost(if trail.vertices.is_empty() {
            UNKNOWN_ROUNDS
        } else {
            expected_rounds(trail.vertices.len(), missing)
        }),
        live_cost: cost(trail.rounds.into()),
        shard,
    })
}

/// A trail does not say at which step each record was needed. This supposes a step for each fourfold
/// growth, and a round for each step that one of the missing records falls in.
fn expected_rounds(records: usize, missing: usize) -> f64 {
    let steps = (records as f64).log(4.0).ceil().clamp(1.0, 4.0);
    steps * (1.0 - (1.0 - 1.0 / steps).powf(missing as f64))
}

fn replay_edge(edge: &Traversals, layout: &Layout) -> Option<Replayed> {
    let [near, far] = [layout.locations.get(&edge.ends[0])?, layout.locations.get(&edge.ends[1])?];
    let together = far.has_edges_on(near.owner) || near.has_edges_on(far.owner);
    let (count, cost) = (f64::from(edge.count), if together { 1.0 } else { 1.0 + ROUND });
    Some(Replayed { weight: count, draws: count, cost, live_cost: cost, shard: near.owner })
}
