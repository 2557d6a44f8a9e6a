//! The judge: what a plan should gain, from queries that its planner has not seen, and what it did gain.

mod layout;
mod replay;
mod score;
mod statistics;
#[cfg(test)]
mod tests;

pub use layout::{Layout, VertexLocation};
pub use replay::ReplaySet;
pub use score::PlanScore;
use serde::{Deserialize, Serialize};

use self::{
    replay::Replayed,
    score::MIN_GAIN,
    statistics::{imbalance, mean, saving},
};
use crate::{PlanStep, Sample, Workload};

/// Thresholds in standard errors. Chance passes `LIKELY` once in twenty times, and `CERTAIN` once in a thousand.
const LIKELY: f64 = 1.64;
const CERTAIN: f64 = 3.0;
/// A smaller loss is not worth the disturbance of undoing a plan.
const TOLERATED_LOSS: f64 = 0.05;
/// Load taken off the busiest pod counts half. That pod limits throughput only while the cluster is saturated,
/// whereas rounds always cost time.
const RELIEF_WORTH: f64 = 0.5;
/// If the same layout costs this much more or less than before, the workload has changed.
const CHANGE_OF_WORKLOAD: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub struct Judge {
    pub max_imbalance: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    NoGain,
    Overload,
}

/// The mean cost of a query just before a plan.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    live: f64,
    replayed: f64,
    error: f64,
    from_trails: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verification {
    pub gain: f64,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Harmless,
    /// The figures before and after are of different queries, so the gain is from a replay.
    WorkloadChanged,
    MoreRounds,
    Overload,
}

impl Judge {
    /// The share of the queries' cost that the steps should save.
    pub fn predict(
        &self,
        replay_set: &ReplaySet,
        now: &Layout,
        steps: &[PlanStep],
    ) -> Result<f64, Rejection> {
        let (before, after) = (replay_set.replay(now), replay_set.replay(&now.after(steps)));
        let (saved, cost) = (saving(&before, &after), mean(&before, |item| item.cost).value.max(1.0));
        let gain = saved.value / cost + self.relief(&before, &after, &now.pods, steps);
        if gain < MIN_GAIN || gain < LIKELY * saved.error / cost {
            return Err(Rejection::NoGain);
        }
        if self.overloads(&before, &after, &now.pods, LIKELY) { Err(Rejection::Overload) } else { Ok(gain) }
    }

    /// Compares live figures from after the steps with those from before. The earlier ones are first scaled by how
    /// the new queries' cost under the old layout compares with the old queries'.
    pub fn verify(
        &self,
        replay_set: &ReplaySet,
        now: &Layout,
        steps: &[PlanStep],
        baseline: Option<Baseline>,
    ) -> Verification {
        let (before, after) = (replay_set.replay(&now.before(steps)), replay_set.replay(now));
        let (old, saved) = (mean(&before, |item| item.cost), saving(&before, &after));
        let mut gain = saved.value / old.value.max(1.0);
        let undoing_would_help = -saved.value > LIKELY * saved.error;
        if let Some(baseline) = baseline.filter(|_| !after.is_empty()) {
            let noise = CERTAIN * old.error.hypot(baseline.error);
            let is_same =
                (old.value - baseline.replayed).abs() <= CHANGE_OF_WORKLOAD * baseline.replayed + noise;
            if !is_same || baseline.from_trails != replay_set.has_trails() {
                return Verification { gain, effect: Effect::WorkloadChanged };
            }
            let expected = baseline.live * old.value / baseline.replayed;
            let live_gain = 1.0 - mean(&after, |item| item.live_cost).value / expected;
            // A loss that no replay shows comes from queries that cost more than their trails say.
            if live_gain < -TOLERATED_LOSS && !undoing_would_help {
                return Verification { gain, effect: Effect::WorkloadChanged };
            }
            gain = live_gain;
        }
        gain += self.relief(&before, &after, &now.pods, steps);
        let effect = if gain < -TOLERATED_LOSS && undoing_would_help {
            Effect::MoreRounds
        } else if self.overloads(&before, &after, &now.pods, 2.0 * CERTAIN) {
            Effect::Overload
        } else {
            Effect::Harmless
        };
        Verification { gain, effect }
    }

    /// What moves gain by bringing the busiest pod's load down towards the bound, less the sampling error.
    fn relief(&self, before: &[Replayed], after: &[Replayed], pods: &[u16], steps: &[PlanStep]) -> f64 {
        if !matches!(steps.first(), Some(PlanStep::Move(_))) {
            return 0.0;
        }
        let (before, after) = (imbalance(before, pods), imbalance(after, pods));
        let fall =
            before.value - after.value.max(self.max_imbalance) - LIKELY * before.error.hypot(after.error);
        RELIEF_WORTH * fall.max(0.0) / before.value.max(1.0)
    }

    fn overloads(&self, before: &[Replayed], after: &[Replayed], pods: &[u16], errors: f64) -> bool {
        let (before, after) = (imbalance(before, pods), imbalance(after, pods));
        after.value - errors * after.error > self.max_imbalance.max(before.value)
    }
}

impl Baseline {
    pub fn of(replay_set: &ReplaySet, now: &Layout) -> Option<Self> {
        let items = replay_set.replay(now);
        let (replayed, live) = (mean(&items, |item| item.cost), mean(&items, |item| item.live_cost).value);
        let from_trails = replay_set.has_trails();
        (!items.is_empty()).then_some(Self {
            live,
            replayed: replayed.value,
            error: replayed.error,
            from_trails,
        })
    }
}

/// The share of the queries' cost that the steps should save, however uncertain that is.
pub fn replayed_gain(replay_set: &ReplaySet, now: &Layout, steps: &[PlanStep]) -> f64 {
    let before = replay_set.replay(now);
    saving(&before, &replay_set.replay(&now.after(steps))).value
        / mean(&before, |item| item.cost).value.max(1.0)
}

/// How much less the busiest pod should have to do once the steps have changed the numbers of pods.
pub fn predict_relief(workload: &Workload, now: &Layout, steps: &[PlanStep]) -> f64 {
    relief(peak_load(workload, now), peak_load(workload, &now.after(steps)))
}

/// How much less the busiest pod did than it would have without the steps.
pub fn measure_relief(workload: &Workload, now: &Layout, steps: &[PlanStep]) -> f64 {
    let busiest = workload.samples.iter().flat_map(|sample| &sample.queries).max();
    relief(peak_load(workload, &now.before(steps)), busiest.copied().unwrap_or(0) as f64)
}

fn peak_load(workload: &Workload, layout: &Layout) -> f64 {
    let each = |(sample, pods): (&Sample, &u16)| sample.load() as f64 / f64::from(*pods).max(1.0);
    workload.samples.iter().zip(&layout.pods).map(each).fold(0.0, f64::max)
}

fn relief(before: f64, after: f64) -> f64 {
    if before > 0.0 { 1.0 - after / before } else { 0.0 }
}
