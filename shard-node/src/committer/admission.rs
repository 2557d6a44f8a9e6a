//! An entry has to be certain to apply, so the writer checks first that it can be.

use std::time::{Duration, Instant};

use futures::future::join_all;
use shoal_model::{LogPoint, ShardId};

use crate::{
    failure::{Failure, Kind},
    heartbeat,
    node::Node,
    peers::Health,
};

/// About what the log's Redis takes without any entry.
const EMPTY_LOG_BYTES: u64 = 2 << 20;
const BACKLOG_RECHECK: Duration = Duration::from_millis(250);
/// A shard that is back answers at once. One that is not must not hold up writes to the others.
const PROBE_TIME: Duration = Duration::from_millis(200);
const PROBE_PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Admission {
    /// The bytes in the log, which shards may still have to apply.
    backlog: u64,
    backlog_read: Option<Instant>,
    backlog_limit: u64,
    log_capacity: Option<u64>,
    slow_probe: Option<Instant>,
}

impl Admission {
    /// Checks what concerns every change, before a group is evaluated on top of `tip`.
    pub async fn open(&mut self, node: &Node, tip: LogPoint) -> Result<(), Failure> {
        self.probe_absent_shards(node).await;
        let stopped = |why| Kind::Unavailable.because(format!("writes are stopped: {why}"));
        if let Some(fault) = node.peers.fault() {
            return Err(stopped(fault));
        }
        if let Some(foreign) = node
            .peers
            .all_pods()
            .find(|pod| pod.report().is_ok_and(|report| report.applied.cluster != tip.cluster))
        {
            return Err(stopped(format!("{} holds the data of another cluster", foreign.id)));
        }
        if self.backlog_read.is_none_or(|read| read.elapsed() > BACKLOG_RECHECK) {
            let log = node.log.redis_info().await.map_err(Failure::log_unavailable)?;
            self.backlog = log.used_bytes;
            self.backlog_limit = node.config.backlog_limit(&log);
            self.log_capacity = node.config.log_capacity(&log);
            self.backlog_read = Some(Instant::now());
        }
        let limit = self.backlog_limit;
        if self.backlog > limit {
            return Err(stopped(format!(
                "a shard is more than {limit} bytes behind the log (--backlog-bytes)"
            )));
        }
        Ok(())
    }

    async fn probe_absent_shards(&mut self, node: &Node) {
        if self.slow_probe.is_some_and(|at| at.elapsed() < PROBE_PAUSE) {
            return;
        }
        let absent = node.peers.serving_shards().filter(|shard| node.peers.health(*shard) == Health::Down);
        let pods: Vec<_> = absent.flat_map(|shard| node.peers.pods(shard)).collect();
        let probes = join_all(pods.iter().map(|pod| heartbeat::refresh(node, pod)));
        self.slow_probe = tokio::time::timeout(PROBE_TIME, probes).await.err().map(|_| Instant::now());
    }

    /// Checks that a shard has a pod that is up, and that the log and all such pods have room for so many bytes.
    pub fn check(&self, node: &Node, shard: ShardId, growth: Option<u64>) -> Result<(), Failure> {
        let reports = node.peers.reports(shard)?;
        let Some(written) = growth else { return Ok(()) };
        let growth = written + self.backlog;
        if let Some(capacity) = self.log_capacity.filter(|capacity| growth > *capacity) {
            // Waiting helps only if it is mostly the backlog that takes the room.
            let kind = if written > self.backlog { Kind::Full } else { Kind::Unavailable };
            return Err(kind.because(format!(
                "the log has memory for {capacity} bytes of writes at once (log.resources.limits.memory), and \
                 this one does not fit"
            )));
        }
        let refusal = |growth| reports.iter().find_map(|(pod, report)| report.room.refusal(*pod, growth));
        let Some(full) = refusal(growth) else { return Ok(()) };
        // Much of the backlog is applied and measured already, and stops counting when the log is trimmed.
        let can_wait = refusal(written + EMPTY_LOG_BYTES).is_none();
        Err(if can_wait { Kind::Unavailable.because(full) } else { full })
    }

    pub fn appended(&mut self, bytes: usize) {
        self.backlog += bytes as u64;
    }
}
