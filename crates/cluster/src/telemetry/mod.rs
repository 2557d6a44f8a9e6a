//! What a pod records of its own work, in bounded memory: metrics and figures for people, and samples for the
//! adaptation loop.

mod edge_sample;
mod metrics;
mod reservoir;
mod slow_queries;
mod timeline;
mod trail_sample;
mod workload;

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use shoal_model::{PodId, ShardId};
use shoal_runtime::{Clock, Random};

use self::{edge_sample::EdgeSample, trail_sample::TrailSample, workload::RecentCosts};
pub use self::{
    metrics::Metrics,
    slow_queries::SlowQueryTimer,
    timeline::{RecentActivity, Sent, Timeline},
    trail_sample::{SampledQueries, SampledShape, Trail},
    workload::{QueryCost, QueryKind, RecentWorkload, ShapeCost},
};

pub struct Telemetry {
    pod: PodId,
    pub metrics: Arc<Metrics>,
    pub edges: EdgeSample,
    pub trails: TrailSample,
    timeline: Mutex<Timeline>,
    costs: Mutex<RecentCosts>,
    slow_threshold: Option<Duration>,
    clock: Arc<dyn Clock>,
    random: Random,
}

impl Telemetry {
    pub fn new(
        pod: PodId,
        metrics: Arc<Metrics>,
        slow_threshold: Option<Duration>,
        clock: Arc<dyn Clock>,
        random: Random,
    ) -> Self {
        Self {
            pod,
            metrics,
            edges: EdgeSample::default(),
            trails: TrailSample::new(random.clone()),
            timeline: Mutex::default(),
            costs: Mutex::default(),
            slow_threshold,
            clock,
            random,
        }
    }

    /// The time since the Unix epoch. Pods go by their wall clocks, so that their figures line up.
    pub fn now(&self) -> Duration {
        self.clock.since_epoch()
    }

    pub fn count_answered_query(&self, rounds: u32, took: Duration) {
        self.metrics.count_query(rounds, took);
        self.timeline.lock().count_query(self.now(), rounds, took);
    }

    /// Traffic within this pod's own shard is not counted.
    pub fn count_sent(&self, to: ShardId, sent: Sent) {
        if to != self.pod.shard {
            self.timeline.lock().count_sent(self.now(), to, sent);
        }
    }

    /// `shape` is called only if the query is sampled.
    pub fn count_cost(&self, kind: QueryKind, text: &str, cost: QueryCost, shape: impl FnOnce() -> String) {
        self.metrics.shipped_bytes.inc_by(cost.shipped_bytes);
        let Some(weight) = self.costs.lock().weight(self.now(), cost.took, || self.random.value()) else {
            return;
        };
        let cost = ShapeCost::new(kind, shape(), text, cost, weight);
        self.costs.lock().add(cost);
    }

    pub fn timeline(&self) -> Timeline {
        self.timeline.lock().clone()
    }

    pub fn costliest_shapes(&self) -> Vec<ShapeCost> {
        self.costs.lock().shapes(self.now())
    }
}
