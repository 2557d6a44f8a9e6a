//! What the planners that look at the whole graph have in common: the latest queries, and an excerpt.

use std::sync::Arc;

use shoal_planners::{
    RecentShapes, Workload,
    excerpt::{Excerpt, ExcerptPlacement},
    metis::AccessCounts,
    trend::WorkloadTrend,
};

use crate::{
    client::{shards::ClusterSnapshot, topology::GraphReader},
    cycle::backoff::Conditions,
    status::LoopError,
};

const SHAPES: usize = 8192;
/// A graph whose size changes by less than this share in a cycle is not being loaded.
const QUIET_CHANGE: f64 = 0.001;
const QUIET_CYCLES: u32 = 2;
/// An excerpt is dropped when the graph's size has changed by `STALE_CHANGE`, or after `EXCERPT_CYCLES` without a
/// use.
const STALE_CHANGE: f64 = 0.02;
const EXCERPT_CYCLES: u32 = 30;
/// An unused excerpt is dropped sooner while no queries cross shards, when a planner is unlikely to ask for it.
const SETTLED_EXCERPT_CYCLES: u32 = 2;

pub(crate) struct GraphSample {
    pub topology: GraphReader,
    pub window: RecentShapes,
    pub trend: WorkloadTrend,
    /// The access counts, which are kept only if a planner needs them.
    pub access_counts: Option<AccessCounts>,
    /// Whether the last cycle had no queries.
    pub is_idle: bool,
    /// In the last cycle, the busiest shard's load was at least this multiple of the mean.
    pub load_imbalance: f64,
    /// The size of all records together.
    pub bytes: u64,
    /// The bytes that all plans have moved since the loop began.
    pub bytes_moved: u64,
    first_bytes: Option<u64>,
    quiet_cycles: u32,
    cached: Option<CachedExcerpt>,
}

struct CachedExcerpt {
    excerpt: Arc<Excerpt>,
    bytes: u64,
    trend: WorkloadTrend,
    unused_cycles: u32,
}

impl GraphSample {
    pub fn new(topology: GraphReader, counts_accesses: bool) -> Self {
        Self {
            topology,
            window: RecentShapes::new(SHAPES),
            trend: WorkloadTrend::default(),
            access_counts: counts_accesses.then(AccessCounts::default),
            is_idle: true,
            load_imbalance: 0.0,
            bytes: 0,
            bytes_moved: 0,
            first_bytes: None,
            quiet_cycles: 0,
            cached: None,
        }
    }

    pub fn observe(&mut self, snapshot: &ClusterSnapshot, seen: &Workload) {
        (self.is_idle, self.load_imbalance) = (seen.queries() == 0, seen.certain_imbalance());
        self.window.extend(seen.shapes.iter().cloned());
        self.trend.observe(seen);
        if let Some(access_counts) = &mut self.access_counts {
            access_counts.observe(seen);
        }
        let before = std::mem::replace(&mut self.bytes, shard_bytes(snapshot).iter().sum());
        self.first_bytes.get_or_insert(self.bytes);
        let is_quiet = !differs(self.bytes, before, QUIET_CHANGE);
        self.quiet_cycles = if is_quiet { self.quiet_cycles.saturating_add(1) } else { 0 };
        let cycles = if self.has_crossing_queries() { EXCERPT_CYCLES } else { SETTLED_EXCERPT_CYCLES };
        self.cached.take_if(|cached| {
            cached.unused_cycles += 1;
            let is_elsewhere = (cached.excerpt.len() as u64) < vertices(snapshot)
                && self.trend.has_changed_since(&cached.trend);
            cached.unused_cycles > cycles || differs(self.bytes, cached.bytes, STALE_CHANGE) || is_elsewhere
        });
    }

    pub fn conditions(&self) -> Conditions {
        Conditions { trend: self.trend.clone(), bytes: self.bytes, bytes_moved: self.bytes_moved }
    }

    /// Whether much of the graph has come, gone or moved since the loop began.
    pub fn has_changed(&self) -> bool {
        let first = Conditions { bytes: self.first_bytes.unwrap_or(0), ..Conditions::default() };
        self.conditions().has_graph_changed_since(&first)
    }

    /// Whether no bulk load is under way.
    pub fn is_quiet(&self) -> bool {
        self.quiet_cycles >= QUIET_CYCLES
    }

    /// Whether there are queries now, and enough of them cross shards.
    pub fn has_crossing_queries(&self) -> bool {
        !self.is_idle && self.trend.leaves_room_for_gain()
    }

    pub async fn excerpt(
        &mut self,
        snapshot: &ClusterSnapshot,
    ) -> Result<(Arc<Excerpt>, ExcerptPlacement), LoopError> {
        let cached = match &mut self.cached {
            Some(cached) => cached,
            none => {
                let starts = self.access_counts.as_ref().map(AccessCounts::starts).unwrap_or_default();
                let excerpt = Arc::new(self.topology.excerpt(starts, vertices(snapshot)).await?);
                none.insert(CachedExcerpt {
                    excerpt,
                    bytes: self.bytes,
                    trend: self.trend.clone(),
                    unused_cycles: 0,
                })
            }
        };
        cached.unused_cycles = 0;
        let owners = self.topology.owners(&cached.excerpt, snapshot.shards.len()).await?;
        Ok((cached.excerpt.clone(), ExcerptPlacement { owners, shard_bytes: shard_bytes(snapshot) }))
    }
}

pub(crate) fn shard_bytes(snapshot: &ClusterSnapshot) -> Vec<u64> {
    snapshot.shards.iter().map(|shard| shard.record_bytes).collect()
}

pub(crate) fn vertices(snapshot: &ClusterSnapshot) -> u64 {
    snapshot.shards.iter().map(|shard| shard.vertices).sum()
}

pub(crate) fn differs(now: u64, before: u64, share: f64) -> bool {
    now.abs_diff(before) as f64 > share * now.max(before) as f64
}
