//! The loop's state for one planner: the plan that it waits for, and how many cycles it has to skip.

use shoal_api::plan::{Plan, PlanState};

use crate::{
    cycle::backoff::{Backoff, Conditions, Turn},
    proposers::{Lane, Proposer},
    status::Conclusion,
};

/// The cycles that a planner skips after a plan has failed or was turned down. Each further one doubles them.
const AFTER_FAILURE: u32 = 4;
const AFTER_REJECTION: u32 = 32;
const LONGEST: u32 = 720;

pub(crate) struct PlannerState {
    pub proposer: Box<dyn Proposer>,
    /// The plan that the last proposal became, until it has been applied.
    pub awaited: Option<String>,
    /// How long the last attempt took, in cycles, including any work in the background.
    pub cost: f64,
    after_failure: FailureBackoff,
    after_no_gain: Backoff,
}

#[derive(Default)]
struct FailureBackoff {
    failures: u32,
    cycles_left: u32,
    cause: Conclusion,
}

impl PlannerState {
    pub fn new(proposer: Box<dyn Proposer>) -> Self {
        Self {
            proposer,
            awaited: None,
            cost: 0.0,
            after_failure: FailureBackoff::default(),
            after_no_gain: Backoff::default(),
        }
    }

    /// Records that a plan's state has changed.
    pub fn plan_changed(&mut self, plan: &Plan) {
        if plan.planner != self.proposer.planner().to_string()
            || Lane::of(plan.action) != self.proposer.lane()
        {
            return;
        }
        let is_over = plan.state == PlanState::Verifying || plan.state.has_ended();
        if self.awaited.take_if(|name| is_over && *name == plan.name).is_some() {
            (self.after_no_gain, self.cost) = Default::default();
            if plan.state == PlanState::Verifying {
                self.proposer.applied()
            } else {
                self.proposer.dismissed()
            }
        } else if plan.state == PlanState::Reverted {
            self.proposer.dismissed();
        }
        self.after_failure.plan_changed(plan);
    }

    /// Counts a cycle. If the planner skips it, this says why.
    pub fn skips_cycle(&mut self, now: &Conditions) -> Option<Conclusion> {
        match (self.after_failure.skips_cycle(), self.after_no_gain.next_cycle(now)) {
            (Some(cause), _) => Some(cause),
            (None, Turn::Skip) => Some(Conclusion::NoGain),
            (None, Turn::Run) => None,
        }
    }

    pub fn found_nothing(&mut self, now: Conditions) {
        self.after_no_gain.begin(self.proposer.backoff_policy(), std::mem::take(&mut self.cost), now);
    }
}

impl FailureBackoff {
    fn plan_changed(&mut self, plan: &Plan) {
        let cycles = match plan.state {
            PlanState::Failed => AFTER_FAILURE,
            PlanState::Rejected | PlanState::Reverted => AFTER_REJECTION,
            PlanState::Done => return *self = Self::default(),
            // The planner has proposed since its last failure, so its pause is over.
            PlanState::Expired => return self.cycles_left = 0,
            _ => return,
        };
        self.cycles_left = cycles.saturating_mul(2_u32.saturating_pow(self.failures)).min(LONGEST);
        self.failures = self.failures.saturating_add(1);
        self.cause = Conclusion::BackingOff { plan: plan.name.clone(), state: plan.state.to_string() };
    }

    fn skips_cycle(&mut self) -> Option<Conclusion> {
        self.cycles_left = self.cycles_left.checked_sub(1)?;
        Some(self.cause.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_double_the_pause_up_to_a_bound_and_a_success_ends_that() {
        let mut after_failure = FailureBackoff::default();
        let mut pause_after = |state| {
            after_failure.plan_changed(&Plan { state, ..Plan::default() });
            std::iter::from_fn(|| after_failure.skips_cycle()).count()
        };
        let pauses: Vec<_> = (0..40).map(|_| pause_after(PlanState::Failed)).collect();
        assert_eq!((&pauses[..3], pauses[39]), (&[4, 8, 16][..], 720));
        assert_eq!([PlanState::Done, PlanState::Reverted].map(pause_after), [0, 32]);
    }
}
