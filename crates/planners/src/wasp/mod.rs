//! WASP moves the vertices that queries traverse to the shards that their traversed edges lead to.
//!
//! `docs/planners/wasp.md` credits the paper, and says where and why this departs from it.

mod edge_log;
mod graph;
mod score;
mod search;
#[cfg(test)]
mod tests;

use std::time::Duration;

use foldhash::HashMap;

use self::{
    edge_log::EdgeLog,
    graph::{Graph, Node},
    score::Loads,
    search::Search,
};
use crate::{Location, Move, Placement, Traversals, VertexId};

#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// The activity at which a vertex is first considered: the paper's k.
    pub threshold: u32,
    /// The paper's Δ, for the whole cluster.
    pub edge_log_size: usize,
    pub half_life: Duration,
    /// The paper's Φ, which here bounds owned bytes too.
    pub max_imbalance: f64,
    /// The most vertices that one proposal moves.
    pub max_moves: usize,
}

#[derive(Clone, Debug)]
pub struct Wasp {
    parameters: Parameters,
    log: EdgeLog,
    /// The ends of the edges in the log.
    active: HashMap<VertexId, Activity>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Activity {
    now: f64,
    /// The activity when the vertex was last considered. It decays as the edges do, so a busy vertex waits one
    /// half-life at most.
    when_considered: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct WaspProposal {
    pub moves: Vec<Move>,
    /// The vertices that were due and had their turn, whether or not they move.
    considered: Vec<VertexId>,
}

impl Wasp {
    pub fn new(parameters: Parameters) -> Self {
        Self { parameters, log: EdgeLog::new(parameters.edge_log_size), active: HashMap::default() }
    }

    /// Adds what was traversed during `period`, by which older traversals age.
    pub fn observe(&mut self, traversals: &[Traversals], period: Duration) {
        let decay = 0.5_f64.powf(period.div_duration_f64(self.parameters.half_life));
        self.log.decay(decay);
        self.log.record(traversals);
        for activity in self.active.values_mut() {
            *activity = Activity { now: 0.0, when_considered: activity.when_considered * decay };
        }
        for (ends, weight) in self.log.edges() {
            for end in ends {
                self.active.entry(end).or_default().now += weight;
            }
        }
        self.active.retain(|_, activity| activity.now > 0.0);
    }

    /// The ends of the edges in the log, sorted so that no caller depends on the hash map's order.
    pub fn active_vertices(&self) -> impl Iterator<Item = VertexId> {
        let mut vertices: Vec<_> = self.active.keys().copied().collect();
        vertices.sort_unstable();
        vertices.into_iter()
    }

    pub fn has_due_vertex(&self) -> bool {
        self.active.keys().any(|vertex| self.is_due(*vertex))
    }

    pub fn is_active(&self, vertex: VertexId) -> bool {
        self.active.contains_key(&vertex)
    }

    /// Whether the vertex has reached the threshold, and twice the activity it was last considered at.
    pub fn is_due(&self, vertex: VertexId) -> bool {
        self.active.get(&vertex).is_some_and(|activity| {
            activity.now >= f64::from(self.parameters.threshold).max(2.0 * activity.when_considered)
        })
    }

    pub fn propose(&self, placement: &Placement) -> WaspProposal {
        self.propose_keeping(placement, |_| false)
    }

    /// The best that can be done while some vertices stay where they are.
    pub fn propose_keeping(&self, placement: &Placement, is_kept: impl Fn(VertexId) -> bool) -> WaspProposal {
        let vertices = self.located(placement);
        if !vertices.iter().any(|(vertex, _)| self.is_due(*vertex)) {
            return WaspProposal::default();
        }
        let mut graph = self.graph(&vertices);
        graph.nodes.iter_mut().zip(&vertices).for_each(|(node, (vertex, _))| node.is_kept = is_kept(*vertex));
        let loads = Loads::new(&graph.nodes, &placement.shard_bytes, self.parameters.max_imbalance);
        let mut search = Search::new(loads, self.parameters.max_moves);
        search.run(&mut graph);

        let mut proposal = WaspProposal::default();
        for (&(vertex, Location { shard, bytes }), node) in vertices.iter().zip(&graph.nodes) {
            if node.shard != shard {
                proposal.moves.push(Move { vertex, from: shard, to: node.shard, bytes });
            }
            if node.is_due() && !search.cut_short {
                proposal.considered.push(vertex);
            }
        }
        proposal
    }

    /// Doubles the thresholds of the vertices that the proposal considered.
    pub fn applied(&mut self, proposal: &WaspProposal) {
        for vertex in &proposal.considered {
            if let Some(activity) = self.active.get_mut(vertex) {
                activity.when_considered = activity.now;
            }
        }
    }

    /// The active vertices whose location is known, in order.
    fn located(&self, placement: &Placement) -> Vec<(VertexId, Location)> {
        self.active_vertices()
            .filter_map(|vertex| Some((vertex, *placement.locations.get(&vertex)?)))
            .filter(|(_, location)| location.shard < placement.shard_bytes.len())
            .collect()
    }

    fn graph(&self, vertices: &[(VertexId, Location)]) -> Graph {
        let nodes = vertices.iter().map(|&(vertex, Location { shard, bytes })| {
            let activity = self.active.get(&vertex).map_or(0.0, |activity| activity.now);
            let due_activity = if self.is_due(vertex) { activity } else { 0.0 };
            Node {
                shard,
                vertices: 1,
                bytes: bytes as f64,
                activity,
                due_activity,
                peak_activity: activity,
                is_kept: false,
            }
        });
        let index: HashMap<_, _> =
            vertices.iter().zip(0..).map(|((vertex, _), index)| (*vertex, index)).collect();
        let edges: Vec<_> = (self.log.edges().into_iter())
            .filter_map(|([a, b], weight)| Some(([*index.get(&a)?, *index.get(&b)?], weight)))
            .collect();
        Graph::new(nodes.collect(), &edges)
    }
}
