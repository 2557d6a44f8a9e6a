//! A planner's standing with the loop: the plan that it waits for, and how long it has to sit out.

use shoal_api::plan::{Plan, PlanState};

use crate::{
    proposers::{Lane, Proposer},
    rest::{Circumstances, Rest},
};

/// In rounds, doubled with each further setback. A plan that was turned down would only come again.
const AFTER_FAILURE: u32 = 4;
const AFTER_REFUSAL: u32 = 32;
const LONGEST: u32 = 720;

pub(crate) struct Seat {
    pub proposer: Box<dyn Proposer>,
    /// The plan that its last proposal became, until that has been applied.
    pub awaited: Option<String>,
    /// How many rounds' time its last attempt took, with any work in the background.
    pub cost: f64,
    backoff: Backoff,
    rest: Rest,
}

#[derive(Default)]
struct Backoff {
    setbacks: u32,
    rounds_left: u32,
    cause: String,
}

impl Seat {
    pub fn new(proposer: Box<dyn Proposer>) -> Self {
        Self { proposer, awaited: None, cost: 0.0, backoff: Backoff::default(), rest: Rest::default() }
    }

    /// Takes note that a plan's state has changed.
    pub fn hear(&mut self, plan: &Plan) {
        if plan.planner != self.proposer.planner().to_string()
            || Lane::of(plan.action) != self.proposer.lane()
        {
            return;
        }
        let is_over = plan.state == PlanState::Verifying || plan.state.has_ended();
        if self.awaited.take_if(|name| is_over && *name == plan.name).is_some() {
            (self.rest, self.cost) = Default::default();
            if plan.state == PlanState::Verifying {
                self.proposer.applied()
            } else {
                self.proposer.dismissed()
            }
        } else if plan.state == PlanState::Reverted {
            self.proposer.dismissed();
        }
        self.backoff.hear(plan);
    }

    /// Counts a round, and says why the planner sits it out, if it does.
    pub fn sits_out(&mut self, now: &Circumstances) -> Option<String> {
        let rests = self.rest.goes_on(now).then(|| "rests after finding nothing to gain".to_owned());
        self.backoff.sits_out().or(rests)
    }

    pub fn found_nothing(&mut self, now: Circumstances) {
        self.rest.begin(self.proposer.patience(), std::mem::take(&mut self.cost), now);
    }
}

impl Backoff {
    fn hear(&mut self, plan: &Plan) {
        let rounds = match plan.state {
            PlanState::Failed => AFTER_FAILURE,
            PlanState::Rejected | PlanState::Reverted => AFTER_REFUSAL,
            PlanState::Done => return *self = Self::default(),
            // It has proposed since its last setback.
            PlanState::Expired => return self.rounds_left = 0,
            _ => return,
        };
        self.rounds_left = rounds.saturating_mul(2_u32.saturating_pow(self.setbacks)).min(LONGEST);
        self.setbacks = self.setbacks.saturating_add(1);
        self.cause = format!("backs off because {} is {}", plan.name, plan.state);
    }

    fn sits_out(&mut self) -> Option<String> {
        self.rounds_left = self.rounds_left.checked_sub(1)?;
        Some(self.cause.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn setbacks_double_the_pause_up_to_a_bound_and_a_success_ends_that() {
        let mut backoff = Backoff::default();
        let mut pause_after = |state| {
            backoff.hear(&Plan { state, ..Plan::default() });
            std::iter::from_fn(|| backoff.sits_out()).count()
        };
        let pauses: Vec<_> = (0..40).map(|_| pause_after(PlanState::Failed)).collect();
        assert_eq!((&pauses[..3], pauses[39]), (&[4, 8, 16][..], 720));
        assert_eq!([PlanState::Done, PlanState::Reverted].map(pause_after), [0, 32]);
    }
}
