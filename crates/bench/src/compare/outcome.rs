//! The figures of one run, from what was observed.

use std::time::Duration;

use serde::Serialize;
use shoal_adapt::Plan;
use shoal_api::status::{Activity, ClusterStatus};

use super::history::{Followed, History};
use crate::{
    bench::{Counts, Tally, activity_by_shard, natural_order},
    workload::Workload,
};

const MAX_FAILURES_KEPT: usize = 10;

/// Why a phase ended. A run's ending is the last in this order that any of its phases had.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub enum Ending {
    Settled,
    PlanLimit,
    TimeLimit,
}

#[derive(Clone, Copy)]
pub struct Phase {
    pub start: Duration,
    /// Until its last plan ended or, at the time limit, until it was cut off.
    pub took: Duration,
    pub ending: Ending,
}

/// The phases that a run had.
#[derive(Default)]
pub struct Learning {
    pub cold: Option<Phase>,
    pub first: Option<Phase>,
    pub later: Option<Phase>,
}

impl Learning {
    /// From the start of the workload. A run without one has only its cold start.
    fn time_to_settle(&self) -> Option<Duration> {
        let first = self.first.or(self.cold)?;
        let later = self.later.filter(|later| !later.took.is_zero());
        Some(later.map_or(first.took, |later| later.start + later.took - first.start))
    }
}

pub struct Score<'a> {
    pub workload: &'a Workload,
    pub tally: Tally,
    pub elapsed: Duration,
    pub before: ClusterStatus,
    pub after: ClusterStatus,
}

/// Of all phases, since an answer has to be right while vertices move, too.
#[derive(Default, Serialize)]
pub struct Faults {
    pub wrong: u64,
    pub errors: u64,
    pub failures: Vec<String>,
}

impl Faults {
    pub fn add(&mut self, tally: &Tally) {
        self.wrong += tally.all.wrong;
        self.errors += tally.all.errors;
        for failure in &tally.failures {
            if self.failures.len() < MAX_FAILURES_KEPT && !self.failures.contains(failure) {
                self.failures.push(failure.clone());
            }
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Outcome {
    pub run: String,
    pub cut_share: Option<f64>,
    pub cuts_per_query: Option<f64>,
    #[serde(flatten)]
    pub all: Locality,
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
    /// From when the later templates joined.
    pub later_seconds: Option<f64>,
    pub ending: Option<Ending>,
    #[serde(flatten)]
    pub faults: Faults,
    pub templates: Vec<Template>,
    pub plans: Vec<TimedPlan>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Locality {
    pub queries: u64,
    pub non_empty_queries: u64,
    pub one_shard_share: Option<f64>,
    pub non_empty_one_shard_share: Option<f64>,
    pub mean_rounds: Option<f64>,
}

#[derive(Serialize)]
pub struct Template {
    template: String,
    #[serde(flatten)]
    locality: Locality,
}

/// The times count from the start of the run.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct TimedPlan {
    #[serde(flatten)]
    plan: Plan,
    /// It was made before there was a workload.
    cold: bool,
    began_seconds: f64,
    ended_seconds: Option<f64>,
}

impl Outcome {
    pub fn new(
        run: String,
        history: &History,
        learning: &Learning,
        score: &Score<'_>,
        faults: Faults,
    ) -> Self {
        let Score { workload, tally, elapsed, before, after } = score;
        let by_shard: Vec<_> = activity_by_shard(before, after).collect();
        let activity: Activity = by_shard.iter().copied().sum();
        let per_query = |total: u64| (tally.answered() > 0).then(|| total as f64 / tally.answered() as f64);
        let owned: Vec<_> = after.shards.iter().map(|shard| shard.record_bytes).collect();
        let mut templates: Vec<_> = (workload.templates.iter().zip(&tally.templates))
            .map(|(name, counts)| Template { template: name.clone(), locality: Locality::of(counts) })
            .collect();
        templates.sort_by_cached_key(|template| natural_order(&template.template));
        let timed = |followed: &Followed| TimedPlan {
            plan: followed.plan.clone(),
            cold: learning.first.is_none_or(|first| followed.began < first.start),
            began_seconds: followed.began.as_secs_f64(),
            ended_seconds: followed.ended.map(|ended| ended.as_secs_f64()),
        };
        Self {
            run,
            cut_share: activity.cut_share(),
            cuts_per_query: per_query(activity.cut_traversals),
            all: Locality::of(&tally.all),
            shipped_bytes_per_query: per_query(activity.shipped_bytes),
            queries_per_second: tally.answered() as f64 / elapsed.as_secs_f64(),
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
            faults,
            templates,
            plans: history.plans().map(timed).collect(),
        }
    }
}

impl Locality {
    fn of(counts: &Counts) -> Self {
        Self {
            queries: counts.rounds.answers,
            non_empty_queries: counts.non_empty_rounds.answers,
            one_shard_share: counts.rounds.one_shard_share(),
            non_empty_one_shard_share: counts.non_empty_rounds.one_shard_share(),
            mean_rounds: counts.rounds.mean(),
        }
    }
}

/// The largest over the mean.
fn imbalance(amounts: &[u64]) -> Option<f64> {
    let (largest, total) = (*amounts.iter().max()?, amounts.iter().sum::<u64>());
    (total > 0).then(|| largest as f64 * amounts.len() as f64 / total as f64)
}
