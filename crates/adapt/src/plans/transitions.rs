//! Every change of a plan's state.
//!
//! ```text
//! Proposed ─▶ Applying ─▶ Verifying ─▶ Done
//!    │          │  └─▶ Failed   │        │
//!    │          └───────┴───────┴────────┴─▶ Applying, reverting ─▶ Reverted, Failed
//!    └─▶ Rejected, Expired
//! ```

use std::time::{Duration, SystemTime};

use shoal_api::plan::{Decision, Plan, PlanState};
use shoal_planners::judge::{Effect, Verification};

/// How many plans are stored. One that has not ended is never removed.
const HISTORY: usize = 50;

pub(super) fn decided(plan: Plan, decision: Decision) -> Plan {
    let plan = Plan { decision: None, ..plan };
    // The plan's state may have changed since a pod accepted the decision.
    if plan.refusal(decision).is_some() {
        return plan;
    }
    match decision {
        Decision::Approve => Plan { state: PlanState::Applying, ..plan },
        Decision::Reject => ended(plan, PlanState::Rejected, "A user rejected it."),
        Decision::Revert => reverting(plan, "A user reverted it."),
    }
}

pub(super) fn ended(plan: Plan, state: PlanState, outcome: &str) -> Plan {
    Plan { state, reverting: false, outcome: Some(outcome.into()), ..plan }
}

/// Starts undoing a plan. The step after the last confirmed one may have been applied too, and undoing it does no
/// harm if it was not.
pub(super) fn reverting(plan: Plan, why: &str) -> Plan {
    let steps_done = plan.steps.min(plan.steps_done.saturating_add(1));
    Plan { state: PlanState::Applying, reverting: true, steps_done, outcome: Some(why.into()), ..plan }
}

/// The index of the step to take or to undo.
pub(super) fn next_step(plan: &Plan) -> usize {
    plan.steps_done.saturating_sub(plan.reverting.into()) as usize
}

pub(super) fn stepped(plan: Plan) -> Plan {
    if plan.reverting {
        let steps_done = plan.steps_done.saturating_sub(1);
        let state = if steps_done == 0 { PlanState::Reverted } else { PlanState::Applying };
        return Plan { state, steps_done, reverting: steps_done > 0, ..plan };
    }
    let steps_done = plan.steps_done.saturating_add(1);
    Plan {
        state: if steps_done >= plan.steps { PlanState::Verifying } else { PlanState::Applying },
        steps_done,
        ..plan
    }
}

pub(super) fn verified(plan: Plan, Verification { gain, effect }: Verification) -> Plan {
    let plan = Plan { measured_gain: Some(rounded(gain)), ..plan };
    match effect {
        Effect::Harmless => Plan { state: PlanState::Done, ..plan },
        Effect::WorkloadChanged => ended(
            plan,
            PlanState::Done,
            "The workload changed meanwhile, so the measured gain is from a replay.",
        ),
        Effect::MoreRounds => reverting(plan, "Queries took more rounds after it."),
        Effect::Overload => reverting(plan, "It took a shard's load past maxImbalance."),
    }
}

/// Records when the plan is first stored as `Applying`, in either direction. `stored` is its previous version.
pub(super) fn stamped(mut plan: Plan, stored: Option<&Plan>, now: SystemTime) -> Plan {
    if let Some(stored) = stored {
        (plan.begun, plan.revert_begun) = (stored.begun.clone(), stored.revert_begun.clone());
    }
    if plan.state == PlanState::Applying {
        let time = if plan.reverting { &mut plan.revert_begun } else { &mut plan.begun };
        time.get_or_insert_with(|| humantime::format_rfc3339_seconds(now).to_string());
    }
    plan
}

pub(super) fn rounded(gain: f64) -> f64 {
    if gain.is_finite() { (gain * 1e4).round() / 1e4 } else { 0.0 }
}

pub(super) fn is_older(plan: &Plan, age: Duration, now: SystemTime) -> bool {
    let created = humantime::parse_rfc3339(&plan.created).unwrap_or(SystemTime::UNIX_EPOCH);
    now.duration_since(created).is_ok_and(|since| since > age)
}

/// The oldest ended plans that have to be removed to make room for one more.
pub(super) fn to_forget(plans: &[Plan]) -> Vec<String> {
    let ended = plans.iter().filter(|plan| plan.state.has_ended() && plan.decision.is_none());
    ended.take((plans.len() + 1).saturating_sub(HISTORY)).map(|plan| plan.name.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan(state: PlanState, steps_done: u32) -> Plan {
        Plan { state, steps: 3, steps_done, ..Plan::default() }
    }

    #[test]
    fn a_plan_reverted_half_way_also_undoes_the_step_that_was_under_way() {
        let (mut plan, mut undone) = (decided(plan(PlanState::Applying, 1), Decision::Revert), Vec::new());
        while plan.state == PlanState::Applying {
            undone.push(next_step(&plan));
            plan = stepped(plan);
        }
        assert_eq!((undone, plan.state, plan.reverting), (vec![1, 0], PlanState::Reverted, false));
    }

    #[test]
    fn a_plan_keeps_the_times_at_which_it_was_begun_and_reverted() {
        let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let proposed = stamped(plan(PlanState::Proposed, 0), None, at(1));
        let begun = stamped(plan(PlanState::Applying, 0), Some(&proposed), at(2));
        let further = stamped(plan(PlanState::Applying, 1), Some(&begun), at(3));
        let undone = stamped(reverting(further.clone(), ""), Some(&further), at(4));
        assert_eq!((proposed.begun, further.revert_begun), (None, None));
        assert_eq!(undone.begun.as_deref(), Some("1970-01-01T00:00:02Z"));
        assert_eq!(undone.revert_begun.as_deref(), Some("1970-01-01T00:00:04Z"));
    }

    #[test]
    fn a_decision_that_came_too_late_changes_nothing() {
        let expired = Plan { decision: Some(Decision::Approve), ..plan(PlanState::Expired, 0) };
        assert_eq!(decided(expired, Decision::Approve), plan(PlanState::Expired, 0));
    }

    #[test]
    fn the_history_is_bounded_and_keeps_open_plans() {
        let state = |number| if number == 0 { PlanState::Proposed } else { PlanState::Done };
        let plans: Vec<_> =
            (0..HISTORY).map(|n| Plan { name: format!("wasp-{n}"), ..plan(state(n), 0) }).collect();
        assert_eq!(to_forget(&plans), ["wasp-1"]);
        assert!(to_forget(&plans[1..]).is_empty());
    }
}
