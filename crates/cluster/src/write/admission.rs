//! An entry in the log has to be certain to apply, so the writer first checks that it can be.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use futures::future::join_all;
use shoal_log::LogClient;
use shoal_model::ShardId;
use tokio::time::{Instant, timeout};

use crate::{
    BacklogLimit, Failure, FailureKind,
    membership::{ClusterView, Health, Peers},
    replica::Heartbeats,
};

/// About what the log's Redis takes without any entry.
const EMPTY_LOG_BYTES: u64 = 2 << 20;
const BACKLOG_RECHECK: Duration = Duration::from_millis(250);
/// A shard that is back answers at once. One that is not must not hold up writes to the others.
const PROBE_TIMEOUT: Duration = Duration::from_millis(200);
const PAUSE_AFTER_SLOW_PROBE: Duration = Duration::from_secs(1);

/// What the writer knows of the cluster's ability to take an entry.
pub struct ClusterCapacity {
    pub view: Arc<ClusterView>,
    backlog: Backlog,
}

#[derive(Clone, Copy, Debug, Default)]
struct Backlog {
    /// The bytes in the log, which shards may still have to apply.
    bytes: u64,
    limit: u64,
    log_capacity: Option<u64>,
}

impl ClusterCapacity {
    /// Checks what concerns every change to the cluster with this id.
    fn check_pods(view: &ClusterView, cluster: u64) -> Result<(), Failure> {
        if let Some(fault) = view.log_fault() {
            return Err(Failure::writes_stopped(fault));
        }
        match view.all_pods().find(|pod| pod.report().is_ok_and(|report| report.applied.cluster != cluster)) {
            Some(foreign) => {
                Err(Failure::writes_stopped(format!("{} holds the data of another cluster", foreign.id)))
            }
            None => Ok(()),
        }
    }

    /// Checks that a shard has a pod that is up and, with `growth`, that the log and all such pods have room for it.
    pub fn check_shard(&self, shard: ShardId, growth: Option<u64>) -> Result<(), Failure> {
        let (reports, backlog) = (self.view.reports(shard)?, self.backlog.bytes);
        let Some(growth) = growth else { return Ok(()) };
        if let Some(capacity) = self.backlog.log_capacity.filter(|capacity| growth + backlog > *capacity) {
            // Waiting helps only if it is mostly the backlog that takes the room.
            let kind = if growth > backlog { FailureKind::Full } else { FailureKind::Unavailable };
            return Err(kind.because(format!(
                "the log has memory for {capacity} bytes of writes at once (log.resources.limits.memory), and \
                 this one does not fit"
            )));
        }
        let check = |bytes| reports.iter().try_for_each(|(pod, report)| report.capacity.check(*pod, bytes));
        // Much of the backlog is applied and measured already, and stops counting when the log is trimmed.
        check(growth + backlog).map_err(|full| match check(growth + EMPTY_LOG_BYTES) {
            Ok(()) => FailureKind::Unavailable.because(full),
            Err(_) => full,
        })
    }

    /// Checks that optional work may change records, and add some to the `growing` shards.
    pub fn check_background_work(&self, growing: impl IntoIterator<Item = ShardId>) -> Result<(), Failure> {
        if self.view.all_pods().any(|pod| pod.report().is_ok_and(|report| report.history_is_filling)) {
            return Err(FailureKind::Unavailable.because(
                "moves, copies and sweeps pause while long readers fill the history (--history-bytes)",
            ));
        }
        BTreeSet::from_iter(growing).into_iter().try_for_each(|shard| self.check_shard(shard, Some(1)))
    }
}

/// Keeps the writer's knowledge of the log's size and of absent shards fresh.
pub struct Admission {
    log: LogClient,
    peers: Arc<Peers>,
    heartbeats: Arc<Heartbeats>,
    backlog_limit: BacklogLimit,
    backlog: Backlog,
    backlog_measured: Option<Instant>,
    last_slow_probe: Option<Instant>,
}

impl Admission {
    pub fn new(
        log: LogClient,
        peers: Arc<Peers>,
        heartbeats: Arc<Heartbeats>,
        backlog_limit: BacklogLimit,
    ) -> Self {
        Self {
            log,
            peers,
            heartbeats,
            backlog_limit,
            backlog: Backlog::default(),
            backlog_measured: None,
            last_slow_probe: None,
        }
    }

    /// Fails if the cluster with this id can take no change at all.
    pub(super) async fn check_cluster(&mut self, cluster: u64) -> Result<(), Failure> {
        self.probe_absent_shards().await;
        ClusterCapacity::check_pods(&self.peers.view(), cluster)?;
        if self.backlog_measured.is_none_or(|at| at.elapsed() > BACKLOG_RECHECK) {
            let usage = self.log.usage().await.map_err(Failure::log_unavailable)?;
            let (limit, log_capacity) =
                (self.backlog_limit.limit(&usage), self.backlog_limit.capacity(&usage));
            self.backlog = Backlog { bytes: usage.used_bytes, limit, log_capacity };
            self.backlog_measured = Some(Instant::now());
        }
        let Backlog { bytes, limit, .. } = self.backlog;
        if bytes > limit {
            return Err(Failure::writes_stopped(format!(
                "a shard is more than {limit} bytes behind the log (--backlog-bytes)"
            )));
        }
        Ok(())
    }

    pub(super) fn capacity(&self) -> ClusterCapacity {
        ClusterCapacity { view: self.peers.view(), backlog: self.backlog }
    }

    pub(super) async fn probe(&self, shards: Vec<ShardId>) {
        join_all(shards.into_iter().map(|shard| self.heartbeats.probe_shard(shard))).await;
    }

    pub(super) fn record_append(&mut self, bytes: usize) {
        self.backlog.bytes += bytes as u64;
    }

    async fn probe_absent_shards(&mut self) {
        if self.last_slow_probe.is_some_and(|at| at.elapsed() < PAUSE_AFTER_SLOW_PROBE) {
            return;
        }
        let view = self.peers.view();
        let absent = view.serving_shards().filter(|shard| view.health(*shard) == Health::Down);
        let pods: Vec<_> = absent.flat_map(|shard| view.pods(shard)).map(|pod| pod.id).collect();
        let probes = join_all(pods.into_iter().map(|pod| self.heartbeats.refresh(pod)));
        self.last_slow_probe = timeout(PROBE_TIMEOUT, probes).await.err().map(|_| Instant::now());
    }
}
