//! The plans of one run, and since when the adaptation loop has been quiet. Times count from the run's start.

use std::{collections::BTreeMap, time::Duration};

use shoal_adapt::{Action, Plan, PlanState, Report};

/// The adaptation loop reports only its latest plans, so they are collected here.
#[derive(Default)]
pub struct PlanHistory {
    plans: BTreeMap<u64, TrackedPlan>,
    quiet_since: Option<Duration>,
}

pub struct TrackedPlan {
    pub plan: Plan,
    pub began: Duration,
    pub ended: Option<Duration>,
    max_steps_done: u32,
}

impl PlanHistory {
    /// Records the loop's report at `now`, and returns the plans that have just ended.
    pub fn observe<'a>(&mut self, report: &'a Report, now: Duration) -> Vec<&'a Plan> {
        let mut just_ended = Vec::new();
        for plan in &report.plans {
            let new = || TrackedPlan { plan: plan.clone(), began: now, ended: None, max_steps_done: 0 };
            let tracked = self.plans.entry(plan.number()).or_insert_with(new);
            tracked.plan.clone_from(plan);
            tracked.max_steps_done = tracked.max_steps_done.max(plan.steps_done);
            if !plan.state.has_ended() {
                tracked.ended = None;
            } else if tracked.ended.is_none() {
                tracked.ended = Some(now);
                just_ended.push(plan);
            }
        }
        let is_idle = ["Idle", "Settled"].iter().any(|state| report.state.starts_with(state));
        let is_quiet =
            is_idle && just_ended.is_empty() && report.plans.iter().all(|plan| plan.state.has_ended());
        self.quiet_since = is_quiet.then(|| self.quiet_since.unwrap_or(now));
        just_ended
    }

    /// How long the loop has been quiet at `now`, counting from `start` at the earliest.
    pub fn quiet_for(&self, start: Duration, now: Duration) -> Duration {
        self.quiet_since.map_or(Duration::ZERO, |since| now.saturating_sub(since.max(start)))
    }

    pub fn plans(&self) -> impl Iterator<Item = &TrackedPlan> {
        self.plans.values()
    }

    pub fn done_since(&self, start: Duration) -> usize {
        self.plans().filter(|tracked| tracked.began >= start && tracked.plan.state == PlanState::Done).count()
    }

    /// The time from `start` to the end of the last plan; zero if none ended after it.
    pub fn busy_after(&self, start: Duration) -> Duration {
        self.plans().filter_map(|tracked| tracked.ended).max().unwrap_or(start).saturating_sub(start)
    }

    /// The bytes that move plans have sent. A plan counts in proportion to its finished steps, and an undone step
    /// counts twice.
    pub fn bytes_moved(&self) -> u64 {
        let moves = self.plans().filter(|tracked| tracked.plan.action == Action::Move);
        let bytes = |TrackedPlan { plan, max_steps_done, .. }: &TrackedPlan| {
            let steps = 2 * u64::from(*max_steps_done) - u64::from(plan.steps_done);
            plan.bytes.saturating_mul(steps) / u64::from(plan.steps.max(1))
        };
        moves.map(bytes).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Duration {
        Duration::from_secs(seconds)
    }

    fn report(state: &str, plans: &[(PlanState, u32)]) -> Report {
        let plan = |(number, (state, steps_done)): (usize, &(PlanState, u32))| Plan {
            name: format!("wasp-{number}"),
            state: *state,
            bytes: 1000,
            steps: 4,
            steps_done: *steps_done,
            ..Plan::default()
        };
        Report {
            state: state.into(),
            plans: plans.iter().enumerate().map(plan).collect(),
            ..Report::default()
        }
    }

    #[test]
    fn planning_an_open_plan_and_a_plan_that_came_and_went_each_end_the_quiet() {
        for disturbance in [
            report("Planning: metis", &[]),
            report("Paused: shard 1 does not answer", &[]),
            report("Settled: ", &[(PlanState::Verifying, 4)]),
            report("Settled: ", &[(PlanState::Done, 4)]),
        ] {
            let mut history = PlanHistory::default();
            history.observe(&report("Idle", &[]), at(0));
            assert_eq!([history.quiet_for(at(0), at(5)), history.quiet_for(at(3), at(5))], [at(5), at(2)]);
            history.observe(&disturbance, at(5));
            assert_eq!(history.quiet_for(at(0), at(9)), at(0), "{disturbance:?}");
        }
    }

    #[test]
    fn a_reverted_move_counts_there_and_back_and_is_not_done() {
        let mut history = PlanHistory::default();
        history.observe(&report("Adapting", &[(PlanState::Verifying, 4)]), at(3));
        history.observe(&report("Adapting", &[(PlanState::Reverted, 0), (PlanState::Applying, 1)]), at(7));
        assert_eq!((history.bytes_moved(), history.done_since(at(0))), (2250, 0));
        assert_eq!([history.busy_after(at(2)), history.busy_after(at(8))], [at(5), at(0)]);
    }
}
