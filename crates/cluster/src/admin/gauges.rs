//! The metrics that are measured when `/metrics` is asked for. One that cannot be measured is left out.

use std::sync::Arc;

use prometheus::{Gauge, Registry, TextEncoder};
use shoal_exec::MemoryPool;
use shoal_log::LogClient;

use super::status::StatusReporter;
use crate::{BacklogLimit, Host, membership::Health};

pub struct Gauges {
    pub(crate) status: Arc<StatusReporter>,
    pub(crate) log: LogClient,
    pub(crate) backlog: BacklogLimit,
    pub(crate) host: Arc<dyn Host>,
    pub(crate) memory_pool: Arc<MemoryPool>,
}

impl Gauges {
    /// The text of `/metrics`, with the counters. A shard without its data still has those to show.
    pub async fn render(&self) -> prometheus::Result<String> {
        let StatusReporter { replica, peers, head, metrics, .. } = &*self.status;
        let (head, log) = tokio::join!(head.ask(), self.log.usage());
        let (log, applied) = (log.ok(), replica.latest().ok().map(|latest| latest.position()));
        let lag = head.as_ref().ok().zip(applied).map(|(head, applied)| head.saturating_sub(applied));
        // This also brings the gauges of the shard's size up to date.
        let is_ready = self.status.of_pod(head.unwrap_or(0)).await.is_ok();
        let (view, log_is_up) = (peers.view(), log.is_some() && replica.log_fault().is_none());
        let down = view.serving_shards().filter(|shard| view.health(*shard) == Health::Down).count();
        let (disk_bytes, free_bytes) =
            self.host.disk().map(|disk| (disk.total_bytes, disk.free_bytes)).unzip();
        let memory = view.own.report().ok().and(*metrics.memory.lock());
        let (redis, queries) = (memory.map(|memory| memory.storage), self.memory_pool.usage());

        let gauges = [
            ("shoal_ready", "Whether this pod takes clients.", Some(is_ready.into())),
            ("shoal_shards_down", "Shards of which no pod answers this one.", Some(down as u64)),
            (
                "shoal_log_up",
                "Whether the log answers, and continues this pod's data.",
                Some(log_is_up.into()),
            ),
            ("shoal_log_lag_positions", "Positions of the log that this pod has yet to apply.", lag),
            ("shoal_log_bytes", "The memory of the log's Redis.", log.map(|log| log.used_bytes)),
            (
                "shoal_log_limit_bytes",
                "The size of the log that stops writes.",
                log.map(|log| self.backlog.limit(&log)),
            ),
            (
                "shoal_log_rewrite_failed",
                "Whether the log's Redis failed in its last rewrite of its file.",
                log.map(|log| log.rewrite_failed.into()),
            ),
            (
                "shoal_redis_rewrite_failed",
                "Whether this pod's Redis failed in its last rewrite of its file.",
                redis.map(|redis| redis.rewrite_failed.into()),
            ),
            (
                "shoal_redis_memory_bytes",
                "The memory of this pod's Redis.",
                redis.map(|redis| redis.used_bytes),
            ),
            (
                "shoal_redis_memory_limit_bytes",
                "The memory that this pod's Redis may use. Growth stops at two thirds.",
                memory.and_then(|memory| memory.storage_limit),
            ),
            ("shoal_server_memory_bytes", "The resident memory of this process.", self.host.resident_bytes()),
            ("shoal_query_memory_bytes", "What the queries on this pod hold.", Some(queries.bytes() as u64)),
            ("shoal_heavy_queries", "The heavy queries on this pod.", Some(queries.heavy_queries as u64)),
            ("shoal_disk_bytes", "The size of this pod's volume.", disk_bytes),
            ("shoal_disk_free_bytes", "What is free of this pod's volume.", free_bytes),
        ];
        let fill = (
            "shoal_memory_fill_ratio",
            "What this pod holds, as a share of what it has memory for. Growth stops at 1.",
            memory.and_then(|memory| Some(memory.headroom?.fill)),
        );
        let gauges = gauges.map(|(name, help, value)| (name, help, value.map(|value| value as f64)));
        let registry = Registry::new();
        for (name, help, value) in gauges.into_iter().chain([fill]) {
            if let Some(value) = value {
                let gauge = Gauge::new(name, help)?;
                gauge.set(value);
                registry.register(Box::new(gauge))?;
            }
        }
        Ok(metrics.render()? + &TextEncoder::new().encode_to_string(&registry.gather())?)
    }
}
