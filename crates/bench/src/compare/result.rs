//! Computes the results of one run from what was observed.

use std::time::Duration;

use serde::Serialize;
use shoal_adapt::Plan;
use shoal_api::status::{Activity, ClusterStatus};

use super::history::{PlanHistory, TrackedPlan};
use crate::{
    bench::{QueryStats, RunStats, activity_by_shard, natural_order},
    workload::Workload,
};

const MAX_FAILURES_KEPT: usize = 10;

/// Why a phase ended. A run reports the greatest reason among its phases, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub enum StopReason {
    Settled,
    PlanLimit,
    TimeLimit,
}

#[derive(Clone, Copy)]
pub struct Phase {
    pub start: Duration,
    /// The time until the phase's last plan ended or, at the time limit, until the phase was cut off.
    pub took: Duration,
    pub ending: StopReason,
}

/// The phases that a run had.
#[derive(Default)]
pub struct Phases {
    pub cold: Option<Phase>,
    pub first: Option<Phase>,
    pub later: Option<Phase>,
}

impl Phases {
    /// Counts from the start of the workload. For a run without one, it is the length of the cold start.
    fn time_to_settle(&self) -> Option<Duration> {
        let first = self.first.or(self.cold)?;
        let later = self.later.filter(|later| !later.took.is_zero());
        Some(later.map_or(first.took, |later| later.start + later.took - first.start))
    }
}

pub struct Measurement<'a> {
    pub workload: &'a Workload,
    pub stats: RunStats,
    pub elapsed: Duration,
    pub before: ClusterStatus,
    pub after: ClusterStatus,
}

/// The wrong answers and errors of all phases, since answers have to be correct while vertices move, too.
#[derive(Default, Serialize)]
pub struct Failures {
    pub wrong: u64,
    pub errors: u64,
    pub failures: Vec<String>,
}

impl Failures {
    pub fn add(&mut self, stats: &RunStats) {
        self.wrong += stats.all.wrong;
        self.errors += stats.all.errors;
        for failure in &stats.failures {
            if self.failures.len() < MAX_FAILURES_KEPT && !self.failures.contains(failure) {
                self.failures.push(failure.clone());
            }
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RunResult {
    pub run: String,
    pub cut_share: Option<f64>,
    pub cuts_per_query: Option<f64>,
    #[serde(flatten)]
    pub all: RoundSummary,
    pub shipped_bytes_per_query: Option<f64>,
    pub queries_per_second: f64,
    pub vertices_moved: u64,
    pub bytes_moved: u64,
    pub bytes_copied: u64,
    pub bytes_owned: u64,
    pub size_imbalance: Option<f64>,
    pub load_imbalance: Option<f64>,
    pub cold_seconds: Option<f64>,
    pub settle_seconds: Option<f64>,
    /// The time to settle after the `--later` templates were added.
    pub later_seconds: Option<f64>,
    pub ending: Option<StopReason>,
    #[serde(flatten)]
    pub failed: Failures,
    pub templates: Vec<TemplateResult>,
    pub plans: Vec<TimedPlan>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RoundSummary {
    pub queries: u64,
    pub non_empty_queries: u64,
    pub one_shard_share: Option<f64>,
    pub non_empty_one_shard_share: Option<f64>,
    pub mean_rounds: Option<f64>,
}

#[derive(Serialize)]
pub struct TemplateResult {
    template: String,
    #[serde(flatten)]
    locality: RoundSummary,
}

/// A plan with its times, which count from the start of the run.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct TimedPlan {
    #[serde(flatten)]
    plan: Plan,
    /// Whether the plan was made before there was a workload.
    cold: bool,
    began_seconds: f64,
    ended_seconds: Option<f64>,
}

impl RunResult {
    pub fn new(
        run: String,
        history: &PlanHistory,
        learning: &Phases,
        score: &Measurement<'_>,
        failed: Failures,
    ) -> Self {
        let Measurement { workload, stats, elapsed, before, after } = score;
        let by_shard: Vec<_> = activity_by_shard(before, after).collect();
        let activity: Activity = by_shard.iter().copied().sum();
        let per_query = |total: u64| (stats.answered() > 0).then(|| total as f64 / stats.answered() as f64);
        let owned: Vec<_> = after.shards.iter().map(|shard| shard.record_bytes).collect();
        let mut templates: Vec<_> = (workload.templates.iter().zip(&stats.templates))
            .map(|(name, counts)| TemplateResult {
                template: name.clone(),
                locality: RoundSummary::of(counts),
            })
            .collect();
        templates.sort_by_cached_key(|template| natural_order(&template.template));
        let timed = |tracked: &TrackedPlan| TimedPlan {
            plan: tracked.plan.clone(),
            cold: learning.first.is_none_or(|first| tracked.began < first.start),
            began_seconds: tracked.began.as_secs_f64(),
            ended_seconds: tracked.ended.map(|ended| ended.as_secs_f64()),
        };
        Self {
            run,
            cut_share: activity.cut_share(),
            cuts_per_query: per_query(activity.cut_traversals),
            all: RoundSummary::of(&stats.all),
            shipped_bytes_per_query: per_query(activity.shipped_bytes),
            queries_per_second: stats.answered() as f64 / elapsed.as_secs_f64(),
            vertices_moved: after.shards.iter().map(|shard| shard.total.vertices_received).sum(),
            bytes_moved: history.bytes_moved(),
            bytes_copied: after.shards.iter().map(|shard| shard.copy_bytes).sum(),
            bytes_owned: owned.iter().sum(),
            size_imbalance: imbalance(&owned),
            load_imbalance: imbalance(&by_shard.iter().map(Activity::queries).collect::<Vec<_>>()),
            cold_seconds: learning.cold.map(|phase| phase.took.as_secs_f64()),
            settle_seconds: learning.time_to_settle().map(|time| time.as_secs_f64()),
            later_seconds: learning.later.map(|phase| phase.took.as_secs_f64()),
            ending: [learning.cold, learning.first, learning.later]
                .iter()
                .flatten()
                .map(|phase| phase.ending)
                .max(),
            failed,
            templates,
            plans: history.plans().map(timed).collect(),
        }
    }
}

impl RoundSummary {
    fn of(counts: &QueryStats) -> Self {
        Self {
            queries: counts.rounds.answers,
            non_empty_queries: counts.non_empty_rounds.answers,
            one_shard_share: counts.rounds.one_shard_share(),
            non_empty_one_shard_share: counts.non_empty_rounds.one_shard_share(),
            mean_rounds: counts.rounds.mean(),
        }
    }
}

/// The largest amount divided by the mean.
fn imbalance(amounts: &[u64]) -> Option<f64> {
    let (largest, total) = (*amounts.iter().max()?, amounts.iter().sum::<u64>());
    (total > 0).then(|| largest as f64 * amounts.len() as f64 / total as f64)
}
