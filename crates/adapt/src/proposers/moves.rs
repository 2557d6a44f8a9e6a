//! Turns the moves of a planner that sees the whole graph into a proposal.

use shoal_api::plan::Action;
use shoal_planners::{Move, Step, in_even_order};

use super::Proposal;
use crate::{AdaptationSpec, pace::Pace, shards::Survey, study::shard_bytes};

#[derive(Clone, Copy)]
pub(super) struct Mover {
    pace: Pace,
    max_imbalance: f64,
}

impl Mover {
    pub fn new(spec: &AdaptationSpec) -> Self {
        Self { pace: spec.pace(), max_imbalance: spec.max_imbalance }
    }

    pub fn most(self) -> usize {
        self.pace.large_plan_size()
    }

    /// `reason` is given the number of vertices. `None` if there is nothing to move.
    pub fn proposal(
        self,
        moves: Vec<Move>,
        survey: &Survey,
        reason: impl FnOnce(usize) -> String,
    ) -> Option<Proposal> {
        let moves = in_even_order(moves, &shard_bytes(survey), self.max_imbalance);
        (!moves.is_empty()).then(|| of_moves(&moves, self.pace, reason(moves.len())))
    }
}

pub(super) fn of_moves(moves: &[Move], pace: Pace, reason: String) -> Proposal {
    Proposal {
        action: Action::Move,
        reason,
        vertices: moves.len() as u64,
        bytes: moves.iter().map(|step| step.bytes).sum(),
        steps: pace.steps(moves).into_iter().map(|step| Step::Move(step.to_vec())).collect(),
        gain_without_queries: None,
    }
}
