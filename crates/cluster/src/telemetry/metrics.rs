//! What `/metrics` serves.

use std::{collections::VecDeque, time::Duration};

use parking_lot::Mutex;
use prometheus::{
    Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Registry, TextEncoder,
    exponential_buckets, register_histogram_vec_with_registry, register_histogram_with_registry,
    register_int_counter_vec_with_registry, register_int_counter_with_registry,
    register_int_gauge_vec_with_registry, register_int_gauge_with_registry,
};
use shoal_api::status::Activity;
use shoal_model::Position;
use shoal_store::ShardSize;
use tokio::time::Instant;

use crate::{Failure, FailureKind, MemoryUsage};

const RECENT: Duration = Duration::from_secs(5);

pub struct Metrics {
    registry: Registry,
    local_queries: IntCounter,
    distributed_queries: IntCounter,
    local_seconds: Histogram,
    distributed_seconds: Histogram,
    rounds: IntCounter,
    vertices: IntGaugeVec,
    record_bytes: IntGaugeVec,
    position: IntGauge,
    query_tasks: IntGauge,
    write_seconds: Histogram,
    writes_without_room: IntCounter,
    writes_without_service: IntCounter,
    pub forwarded_queries: IntCounter,
    pub shipped_bytes: IntCounter,
    pub cut_traversals: IntCounter,
    pub uncut_traversals: IntCounter,
    pub vertices_moved: IntCounter,
    pub stale_reads: IntCounter,
    pub slow_queries: IntCounter,
    pub failed_requests: IntCounterVec,
    /// The measurement of the last heartbeat, since a new one might have to wait for a large transaction.
    pub memory: Mutex<Option<MemoryUsage>>,
    /// Totals at moments in the last few seconds, the oldest first.
    samples: Mutex<VecDeque<(Instant, Activity)>>,
}

/// Counted as a running task until it is dropped.
pub struct RunningTask(IntGauge);

impl Drop for RunningTask {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Metrics {
    #[expect(clippy::disallowed_types, reason = "the macros of prometheus use a HashMap")]
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let counter = |name: &str, help: &str| register_int_counter_with_registry!(name, help, registry);
        let counters = |name: &str, help: &str, label| {
            register_int_counter_vec_with_registry!(name, help, &[label], registry)
        };
        let gauge = |name: &str, help: &str| register_int_gauge_with_registry!(name, help, registry);
        let by_role =
            |name: &str, help: &str| register_int_gauge_vec_with_registry!(name, help, &["role"], registry);
        let buckets = exponential_buckets(50e-6, 2.0, 21)?;
        let seconds = |name, help| HistogramOpts::new(name, help).buckets(buckets.clone());

        let queries = counters("shoal_queries_total", "Queries that this pod ran.", "locality")?;
        let query_seconds =
            seconds("shoal_query_duration_seconds", "Time to compute an answer, on the pod that ran it.");
        let query_seconds = register_histogram_vec_with_registry!(query_seconds, &["locality"], registry)?;
        let write_seconds =
            seconds("shoal_write_duration_seconds", "Time from a parsed write to its acknowledgement.");
        let traversals =
            counters("shoal_edge_traversals_total", "Edges between vertices that queries followed.", "cut")?;
        let refused_writes = counters(
            "shoal_writes_refused_total",
            "Sound writes that the cluster could not take.",
            "reason",
        )?;
        Ok(Self {
            local_queries: queries.with_label_values(&["local"]),
            distributed_queries: queries.with_label_values(&["distributed"]),
            local_seconds: query_seconds.with_label_values(&["local"]),
            distributed_seconds: query_seconds.with_label_values(&["distributed"]),
            rounds: counter("shoal_query_rounds_total", "Waves of requests to other shards.")?,
            shipped_bytes: counter(
                "shoal_query_shipped_bytes_total",
                "The size of queries' requests to other shards, and of the replies.",
            )?,
            vertices: by_role("shoal_vertices", "Vertices that this pod holds.")?,
            record_bytes: by_role("shoal_record_bytes", "The size of the records that this pod holds.")?,
            position: gauge("shoal_log_position", "The last log position applied here.")?,
            query_tasks: gauge(
                "shoal_query_tasks",
                "Queries, and parts of other pods' queries, that are running here.",
            )?,
            forwarded_queries: counter(
                "shoal_queries_forwarded_total",
                "Queries handed whole to another pod.",
            )?,
            cut_traversals: traversals.with_label_values(&["true"]),
            uncut_traversals: traversals.with_label_values(&["false"]),
            vertices_moved: counter(
                "shoal_vertices_moved_total",
                "Vertices that this pod received by a move.",
            )?,
            stale_reads: counter(
                "shoal_stale_reads_total",
                "Replies marked stale because the log did not answer.",
            )?,
            write_seconds: register_histogram_with_registry!(write_seconds, registry)?,
            writes_without_room: refused_writes.with_label_values(&["full"]),
            writes_without_service: refused_writes.with_label_values(&["unavailable"]),
            slow_queries: counter("shoal_slow_queries_total", "Entries of the slow-query log.")?,
            failed_requests: counters(
                "shoal_requests_failed_total",
                "HTTP requests that got an error.",
                "status",
            )?,
            memory: Mutex::default(),
            samples: Mutex::default(),
            registry,
        })
    }

    pub fn count_query(&self, rounds: u32, took: Duration) {
        let (queries, seconds) = match rounds {
            0 => (&self.local_queries, &self.local_seconds),
            _ => (&self.distributed_queries, &self.distributed_seconds),
        };
        queries.inc();
        seconds.observe(took.as_secs_f64());
        self.rounds.inc_by(rounds.into());
    }

    pub fn count_write<T>(&self, outcome: &Result<T, Failure>, took: Duration) {
        match outcome.as_ref().map_err(|failure| failure.kind) {
            Ok(_) => self.write_seconds.observe(took.as_secs_f64()),
            Err(FailureKind::Full) => self.writes_without_room.inc(),
            Err(FailureKind::Unavailable) => self.writes_without_service.inc(),
            Err(_) => {}
        }
    }

    pub fn count_running(&self) -> RunningTask {
        self.query_tasks.inc();
        RunningTask(self.query_tasks.clone())
    }

    pub fn set_shard_size(&self, position: Position, size: ShardSize) {
        self.position.set(position as i64);
        let roles = [("owned", size.vertices, size.record_bytes), ("copy", size.copies, size.copy_bytes)];
        for (role, vertices, bytes) in roles {
            self.vertices.with_label_values(&[role]).set(vertices as i64);
            self.record_bytes.with_label_values(&[role]).set(bytes as i64);
        }
    }

    /// Whether the shard has had its data open at some time.
    pub fn has_served(&self) -> bool {
        self.position.get() > 0
    }

    pub fn total(&self) -> Activity {
        Activity {
            local_queries: self.local_queries.get(),
            distributed_queries: self.distributed_queries.get(),
            cut_traversals: self.cut_traversals.get(),
            uncut_traversals: self.uncut_traversals.get(),
            vertices_received: self.vertices_moved.get(),
            rounds: self.rounds.get(),
            shipped_bytes: self.shipped_bytes.get(),
        }
    }

    /// Called periodically, so that [`Self::recent`] has something to compare with.
    pub fn take_sample(&self) {
        let mut samples = self.samples.lock();
        samples.retain(|(at, _)| at.elapsed() <= RECENT);
        samples.push_back((Instant::now(), self.total()));
    }

    pub fn recent(&self) -> (Activity, Duration) {
        self.samples
            .lock()
            .front()
            .map(|(at, then)| (self.total().since(then), at.elapsed()))
            .unwrap_or_default()
    }

    pub fn render(&self) -> prometheus::Result<String> {
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}
