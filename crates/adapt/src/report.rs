//! What the loop tells its owner.

use shoal_api::plan::Plan;
use shoal_model::{PodId, Replicas};
use shoal_proto::Measurement;
use tokio::{sync::watch, time::Instant};

use crate::{Scaling, status::LoopStatus};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// One entry for each shard, in order. It is `None` if the shard did not answer.
    pub shards: Vec<Option<ShardReport>>,
    /// Which shards there are, as the log says, once that is known. The loop's owner runs pods for the
    /// members, and deletes the data of any others.
    pub scaling: Option<Scaling>,
    /// How many pods each serving shard is to have, as the log says. Empty while that is unknown. The
    /// loop's owner runs that many, and deletes the data of any others.
    pub pods: Vec<u16>,
    /// The pods that have lost their log, or their data while no sibling can seed them, each with its error message.
    pub lost_data: Vec<(PodId, String)>,
    /// The share of the last interval's queries that needed one shard only, if there were any.
    pub one_shard_share: Option<f64>,
    /// The share of the last interval's traversals that led to another shard, if there were any.
    pub cut_share: Option<f64>,
    /// The vertices that this loop has moved since it started.
    pub vertices_moved: u64,
    /// What the loop is doing, or why it moves nothing.
    pub state: String,
    /// The stored plans, the oldest first.
    pub plans: Vec<Plan>,
    /// Whether the plans have been read from the cluster, so that an empty list means that there are none.
    pub plans_known: bool,
    /// Whether the graph is closed until a backup has been restored. Absent until a shard has answered.
    pub awaits_restore: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ShardReport {
    pub vertices: u64,
    pub record_bytes: u64,
    pub quads: u64,
    /// Records that other shards own, and their size.
    pub copies: u64,
    pub copy_bytes: u64,
    pub ready_pods: u16,
    /// The queries of all the shard's pods together.
    pub queries_per_second: f64,
}

/// Every shard's running totals at one time.
pub(crate) struct Measurements {
    pub at: Instant,
    pub shards: Vec<Option<Measurement>>,
    pub ready_pods: Vec<u16>,
    /// Each shard's replica counts. The list is empty while they are unknown.
    pub replicas: Vec<Replicas>,
}

impl Report {
    pub(crate) fn announce(report: &watch::Sender<Self>, state: &LoopStatus) {
        let state = state.to_string();
        report.send_if_modified(|report| std::mem::replace(&mut report.state, state) != report.state);
    }

    /// Sets the figures to what happened between two measurements.
    pub(crate) fn measure(&mut self, before: Option<&Measurements>, now: &Measurements) {
        let seconds = before.map_or(0.0, |before| now.at.duration_since(before.at).as_secs_f64());
        let mut total = Counts::default();
        self.pods = now.replicas.iter().map(|replicas| replicas.pods()).collect();
        let newest = now.shards.iter().flatten().max_by_key(|measured| measured.position);
        self.awaits_restore = newest.map(|measured| measured.awaits_restore).or(self.awaits_restore);
        self.shards.clear();
        for (shard, measurement) in now.shards.iter().enumerate() {
            let earlier = before.and_then(|before| before.shards.get(shard)?.as_ref());
            self.shards.push(measurement.as_ref().map(|measurement| {
                let counts = earlier.map(|earlier| Counts::between(earlier, measurement)).unwrap_or_default();
                total.add(&counts);
                let queries = counts.local + counts.distributed;
                ShardReport {
                    vertices: measurement.vertices,
                    record_bytes: measurement.record_bytes,
                    quads: measurement.quads,
                    copies: measurement.copies,
                    copy_bytes: measurement.copy_bytes,
                    ready_pods: now.ready_pods.get(shard).copied().unwrap_or(0),
                    queries_per_second: if seconds > 0.0 { queries / seconds } else { 0.0 },
                }
            }));
        }
        self.one_shard_share = share(total.local, total.distributed);
        self.cut_share = share(total.cut, total.uncut);
    }
}

#[derive(Default)]
struct Counts {
    local: f64,
    distributed: f64,
    cut: f64,
    uncut: f64,
}

impl Counts {
    fn between(earlier: &Measurement, later: &Measurement) -> Self {
        let totals =
            |m: &Measurement| [m.local_queries, m.distributed_queries, m.cut_traversals, m.uncut_traversals];
        let (earlier, later) = (totals(earlier), totals(later));
        let restarted = earlier.iter().zip(&later).any(|(earlier, later)| later < earlier);
        let [local, distributed, cut, uncut] =
            std::array::from_fn(|i| if restarted { later[i] } else { later[i] - earlier[i] } as f64);
        Self { local, distributed, cut, uncut }
    }

    fn add(&mut self, other: &Self) {
        self.local += other.local;
        self.distributed += other.distributed;
        self.cut += other.cut;
        self.uncut += other.uncut;
    }
}

fn share(part: f64, rest: f64) -> Option<f64> {
    (part + rest > 0.0).then(|| part / (part + rest))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn queries(local_queries: u64, distributed_queries: u64) -> Option<Measurement> {
        Some(Measurement { local_queries, distributed_queries, ..Measurement::default() })
    }

    fn report(before: Vec<Option<Measurement>>, after: Vec<Option<Measurement>>) -> Report {
        let measurements =
            |at, shards| Measurements { at, shards, ready_pods: Vec::new(), replicas: Vec::new() };
        let before = measurements(Instant::now(), before);
        let mut report = Report::default();
        report.measure(Some(&before), &measurements(before.at + Duration::from_secs(2), after));
        report
    }

    #[test]
    fn figures_cover_the_last_interval_only() {
        let report = report(vec![queries(0, 1000), queries(5, 5)], vec![queries(30, 1010), None]);
        assert_eq!(report.one_shard_share, Some(0.75));
        assert_eq!(report.cut_share, None);
        assert_eq!(report.shards[0].unwrap().queries_per_second, 20.0);
        assert_eq!(report.shards[1], None);
    }

    #[test]
    fn a_restarted_shard_counts_from_zero() {
        assert_eq!(report(vec![queries(2, 1000)], vec![queries(6, 2)]).one_shard_share, Some(0.75));
    }
}
