//! Turns the moves of a planner that sees the whole graph into a proposal.

use shoal_api::{plan::Action, spec::AdaptationSpec};
use shoal_planners::{Move, PlanStep, in_even_order};

use super::Proposal;
use crate::{client::shards::ClusterSnapshot, cycle::graph_sample::shard_bytes, plans::pace::Pace};

#[derive(Clone, Copy)]
pub(super) struct MoveLimits {
    pace: Pace,
    max_imbalance: f64,
}

impl MoveLimits {
    pub fn new(spec: &AdaptationSpec) -> Self {
        Self { pace: Pace::of(spec), max_imbalance: spec.max_imbalance }
    }

    pub fn most(self) -> usize {
        self.pace.large_plan_size()
    }

    /// Gives `None` if there is nothing to move. `reason` is called with the number of vertices.
    pub fn proposal(
        self,
        moves: Vec<Move>,
        snapshot: &ClusterSnapshot,
        reason: impl FnOnce(usize) -> String,
    ) -> Option<Proposal> {
        let moves = in_even_order(moves, &shard_bytes(snapshot), self.max_imbalance);
        if moves.is_empty() { None } else { Some(of_moves(&moves, self.pace, reason(moves.len()))) }
    }
}

pub(super) fn of_moves(moves: &[Move], pace: Pace, reason: String) -> Proposal {
    Proposal {
        action: Action::Move,
        reason,
        vertices: moves.len() as u64,
        bytes: moves.iter().map(|step| step.bytes).sum(),
        steps: pace.steps(moves).into_iter().map(|step| PlanStep::Move(step.to_vec())).collect(),
        gain_without_queries: None,
    }
}
