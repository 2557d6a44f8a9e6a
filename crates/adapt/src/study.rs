//! What the planners that look at the whole graph have in common: the latest queries, and an excerpt.

use std::sync::Arc;

use shoal_planners::{
    Window, Workload,
    excerpt::{Excerpt, Sites},
    metis::Heat,
    trend::Trend,
};

use crate::{rest::Circumstances, shards::Survey, state::Obstacle, topology::Topology};

const SHAPES: usize = 8192;
/// A graph whose size changes by less than this in a round is not being loaded.
const QUIET_CHANGE: f64 = 0.001;
const QUIET_ROUNDS: u32 = 2;
/// An excerpt is read again once the graph's size has changed by this much, and goes if nobody uses it.
const STALE_CHANGE: f64 = 0.02;
const EXCERPT_ROUNDS: u32 = 30;
/// The same while no queries cross shards, when a planner is unlikely to ask for it.
const SETTLED_EXCERPT_ROUNDS: u32 = 2;

pub(crate) struct Study {
    pub topology: Topology,
    pub window: Window,
    pub trend: Trend,
    /// Kept only if a planner needs it.
    pub heat: Option<Heat>,
    /// The last round had no queries.
    pub is_idle: bool,
    /// In the last round, the busiest shard's load was at least this multiple of the mean.
    pub load_imbalance: f64,
    /// Of all records together.
    pub bytes: u64,
    /// By all plans since the loop began.
    pub bytes_moved: u64,
    first_bytes: Option<u64>,
    quiet_rounds: u32,
    kept: Option<Kept>,
}

struct Kept {
    excerpt: Arc<Excerpt>,
    bytes: u64,
    trend: Trend,
    unused_rounds: u32,
}

impl Study {
    pub fn new(topology: Topology, keeps_heat: bool) -> Self {
        Self {
            topology,
            window: Window::new(SHAPES),
            trend: Trend::default(),
            heat: keeps_heat.then(Heat::default),
            is_idle: true,
            load_imbalance: 0.0,
            bytes: 0,
            bytes_moved: 0,
            first_bytes: None,
            quiet_rounds: 0,
            kept: None,
        }
    }

    pub fn observe(&mut self, survey: &Survey, seen: &Workload) {
        (self.is_idle, self.load_imbalance) = (seen.queries() == 0, seen.certain_imbalance());
        self.window.extend(seen.shapes.iter().cloned());
        self.trend.observe(seen);
        self.heat.iter_mut().for_each(|heat| heat.observe(seen));
        let before = std::mem::replace(&mut self.bytes, shard_bytes(survey).iter().sum());
        self.first_bytes.get_or_insert(self.bytes);
        let is_quiet = !differs(self.bytes, before, QUIET_CHANGE);
        self.quiet_rounds = if is_quiet { self.quiet_rounds.saturating_add(1) } else { 0 };
        let rounds = if self.has_crossing_queries() { EXCERPT_ROUNDS } else { SETTLED_EXCERPT_ROUNDS };
        self.kept.take_if(|kept| {
            kept.unused_rounds += 1;
            let is_elsewhere =
                (kept.excerpt.len() as u64) < vertices(survey) && self.trend.has_changed_since(&kept.trend);
            kept.unused_rounds > rounds || differs(self.bytes, kept.bytes, STALE_CHANGE) || is_elsewhere
        });
    }

    pub fn circumstances(&self) -> Circumstances {
        Circumstances { trend: self.trend.clone(), bytes: self.bytes, bytes_moved: self.bytes_moved }
    }

    /// Whether much of the graph has come, gone or moved since the loop began.
    pub fn has_changed(&self) -> bool {
        let first = Circumstances { bytes: self.first_bytes.unwrap_or(0), ..Circumstances::default() };
        self.circumstances().has_been_upset_since(&first)
    }

    /// No load is under way.
    pub fn is_quiet(&self) -> bool {
        self.quiet_rounds >= QUIET_ROUNDS
    }

    /// There are queries now, and enough of them cross shards.
    pub fn has_crossing_queries(&self) -> bool {
        !self.is_idle && self.trend.leaves_room_for_gain()
    }

    pub async fn excerpt(&mut self, survey: &Survey) -> Result<(Arc<Excerpt>, Sites), Obstacle> {
        let kept = match &mut self.kept {
            Some(kept) => kept,
            none => {
                let starts = self.heat.as_ref().map(Heat::starts).unwrap_or_default();
                let excerpt = Arc::new(self.topology.excerpt(starts, vertices(survey)).await?);
                none.insert(Kept { excerpt, bytes: self.bytes, trend: self.trend.clone(), unused_rounds: 0 })
            }
        };
        kept.unused_rounds = 0;
        let owners = self.topology.owners(&kept.excerpt, survey.shards.len()).await?;
        Ok((kept.excerpt.clone(), Sites { owners, shard_bytes: shard_bytes(survey) }))
    }
}

pub(crate) fn shard_bytes(survey: &Survey) -> Vec<u64> {
    survey.shards.iter().map(|shard| shard.record_bytes).collect()
}

pub(crate) fn vertices(survey: &Survey) -> u64 {
    survey.shards.iter().map(|shard| shard.vertices).sum()
}

pub(crate) fn differs(now: u64, before: u64, share: f64) -> bool {
    now.abs_diff(before) as f64 > share * now.max(before) as f64
}
