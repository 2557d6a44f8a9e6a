//! Sedge's dynamic partitions (Yang, Yan, Zong and Khan, SIGMOD 2012, sections 5 and 6): copy sets that
//! hold the whole trails of queries that cross shards. `docs/planners/sedge.md` has the departures from the paper.

mod cluster;
mod demand;
mod hot_spot;
mod placer;
mod repack;
mod replication;
mod shard_copies;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
pub use replication::{PodCounts, Replication, ReplicationChange};

use self::{
    cluster::{Cluster, Limits, merge_similar},
    demand::{Demand, Demands},
    hot_spot::CrossingCounts,
    placer::{PlaceOutcome, SetPlacer},
};
use crate::{
    CopyForm, CopySet, ShardId, Traversals, VertexId, Workload, border,
    copy_sets::{HeldSet, SetId, Usage},
};

/// Marks this planner's sets. It may replace its own sets and border replication's.
pub const ORIGIN: &str = "sedge";
/// The most that a new set sends to its shard, since one log entry carries it.
pub const SET_BYTES: u64 = 1 << 20;
/// A set is not replaced until it has had this many cycles to show its use.
const COOL_DOWN_CYCLES: u64 = 5;
/// Bounds the look-ups and the work of one cycle.
const VERTICES_PER_CYCLE: usize = 100_000;
/// Small sets let the unused part of a hot spot be replaced by itself.
const CLUSTER_BYTES: u64 = 128 << 10;

#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    pub max_imbalance: f64,
    /// A proposal ends with the set that takes it past this many copied vertices.
    pub max_copies: usize,
}

/// Each shard's space for copies, and the records of the vertices that [`Sedge::wanted`] names.
#[derive(Clone, Debug, Default)]
pub struct CopyState {
    /// In shard order.
    pub shards: Vec<CopySpace>,
    pub records: HashMap<VertexId, RecordInfo>,
}

/// One shard's copy budget and how much of it is used, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct CopySpace {
    pub budget: u64,
    pub used: u64,
}

#[derive(Clone, Debug)]
pub struct RecordInfo {
    pub owner: ShardId,
    pub bytes: u64,
    /// The shards whose sets have the record.
    pub copies: Vec<ShardId>,
}

/// A new set, and the little-used sets that are dropped to make room for it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SetChange {
    pub drop: Vec<SetId>,
    pub make: NewSet,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewSet {
    pub id: SetId,
    pub shard: ShardId,
    pub starts: Vec<VertexId>,
    pub vertices: Vec<VertexId>,
    /// The size of the records that the shard lacks.
    pub bytes: u64,
    /// The number of records that the shard lacks.
    pub new_copies: usize,
    /// The vertices that the shard does not own, with their sizes.
    copies: Vec<(VertexId, u64)>,
}

#[derive(Clone, Debug)]
struct KnownSet {
    held: HeldSet,
    /// The cycle in which the set was made or first listed.
    since: u64,
    /// The copied vertices and their sizes. They are unknown for a set that an earlier loop made, or that writes or
    /// moves have changed, and such a set is not replaced.
    copies: Option<Vec<(VertexId, u64)>>,
    /// The vertices of an ids-only set. Such a set has no `copies`, since a new full set cannot reuse its records.
    ids_only_vertices: Vec<VertexId>,
}

impl KnownSet {
    fn is_replaceable(&self) -> bool {
        [ORIGIN, border::ORIGIN].contains(&self.held.origin.as_str())
    }
}

/// The planner's state. Time is counted in calls of [`Self::observe`], so nothing decays without a workload.
#[derive(Clone, Debug)]
pub struct Sedge {
    parameters: Parameters,
    cycle: u64,
    crossings: Vec<CrossingCounts>,
    demands: Demands,
    edges: Vec<Traversals>,
    sets: BTreeMap<SetId, KnownSet>,
    usage: Usage,
    last_id: SetId,
    /// The cycle in which sets were last replaced by others.
    last_replaced: Option<u64>,
}

impl Sedge {
    pub fn new(parameters: Parameters) -> Self {
        Self {
            parameters,
            cycle: 0,
            crossings: Vec::new(),
            demands: Demands::default(),
            edges: Vec::new(),
            sets: BTreeMap::new(),
            usage: Usage::default(),
            last_id: 0,
            last_replaced: None,
        }
    }

    /// Records one cycle's workload, and every set that exists.
    pub fn observe(&mut self, Workload { edges, samples, .. }: &Workload, sets: Vec<HeldSet>) {
        self.cycle += 1;
        self.edges.clone_from(edges);
        self.sync_sets(sets);
        self.demands.decay(self.cycle);
        self.crossings.resize(samples.len(), CrossingCounts::default());
        for (shard, (sample, counts)) in samples.iter().zip(&mut self.crossings).enumerate() {
            counts.decay();
            let weight = sample.weight();
            for trail in &sample.trails {
                counts.count(trail, weight);
                if !trail.vertices.is_empty() {
                    self.demands.count(trail, shard, weight, self.cycle);
                }
            }
        }
        self.demands.trim();
    }

    /// The vertices whose records the next proposal needs. None, unless there is a hot spot.
    pub fn wanted(&self) -> Vec<VertexId> {
        let mut wanted: BTreeSet<_> =
            self.candidates().iter().flat_map(|(_, demand)| demand.vertices()).collect();
        if !wanted.is_empty() && self.is_repacking_due() {
            wanted.extend(
                self.without_sets().crossing(|_| true).iter().flat_map(|(_, demand)| demand.vertices()),
            );
        }
        wanted.into_iter().collect()
    }

    /// Sets that cannot be replaced until [`Self::describe`] has told their contents, the least used first.
    pub fn unknown_sets(&self) -> Vec<SetId> {
        let unknown = self.sets.values().filter(|set| set.copies.is_none() && set.is_replaceable());
        let mut unknown: Vec<_> = unknown.map(|set| set.held.id).collect();
        unknown.sort_by(|a, b| self.usage.recent(*a).total_cmp(&self.usage.recent(*b)));
        unknown
    }

    pub fn describe(&mut self, contents: &CopySet, records: &HashMap<VertexId, RecordInfo>) {
        let Some(set) = self.sets.get_mut(&contents.id) else { return };
        if contents.form == CopyForm::IdsOnly {
            (set.copies, set.ids_only_vertices) = (Some(Vec::new()), contents.vertices.clone());
            return;
        }
        let copy = |vertex: &VertexId| {
            records
                .get(vertex)
                .filter(|record| record.owner != contents.shard)
                .map(|record| (*vertex, record.bytes))
        };
        set.copies = Some(contents.vertices.iter().filter_map(copy).collect());
    }

    /// No new set gets a lower id, so that none is mistaken for one that an earlier plan names.
    pub fn skip_ids_below(&mut self, id: SetId) {
        self.last_id = self.last_id.max(id);
    }

    /// Changes to apply in order. Each leaves the shards within their budgets.
    pub fn propose(&self, copies: &CopyState) -> Vec<SetChange> {
        let candidates = self.candidates();
        let is_due = self.is_repacking_due() && !candidates.is_empty();
        let piecemeal = self.choose(candidates, copies);
        if is_due && let Some(repacked) = self.repack(copies, &piecemeal) { repacked } else { piecemeal }
    }

    fn choose(&self, candidates: Vec<(VertexId, &Demand)>, copies: &CopyState) -> Vec<SetChange> {
        let Some(budget) = copies.shards.iter().map(|space| space.budget).max().filter(|most| *most > 0)
        else {
            return Vec::new();
        };
        let mean_load =
            self.crossings.iter().map(|counts| counts.load).sum::<f64>() / copies.shards.len() as f64;
        let limits = Limits { bytes: (budget / 2).min(CLUSTER_BYTES), queries: mean_load / 4.0 };
        let single = |(start, demand)| Cluster::of(start, demand, &copies.records);
        let found = candidates.into_iter().filter(|(start, _)| copies.records.contains_key(start));

        let mut placer = SetPlacer::new(self, copies);
        for cluster in merge_similar(found.map(single).collect(), &self.edges, &limits) {
            if placer.place(&cluster) == PlaceOutcome::Skipped && cluster.starts.len() > 1 {
                for start in &cluster.starts {
                    placer.place(&single(*start));
                }
            }
        }
        placer.into_changes()
    }

    /// Notes changes that took effect. The next listing shows the drops, and any set whose reply was lost.
    pub fn applied(&mut self, changes: &[SetChange]) {
        if changes.iter().any(|change| !change.drop.is_empty()) {
            self.last_replaced = Some(self.cycle);
        }
        for set in changes.iter().map(|change| &change.make) {
            let mut queries = 0.0;
            for start in &set.starts {
                if let Some(demand) = self.demands.0.get_mut(start) {
                    demand.serve(set.id, set.shard);
                    queries += demand.queries;
                }
            }
            self.usage.credit(set.id, queries);
            self.last_id = self.last_id.max(set.id);
            let held =
                HeldSet { id: set.id, shard: set.shard, origin: ORIGIN.into(), bytes: set.bytes, uses: 0 };
            let copies = Some(set.copies.clone());
            self.sets
                .insert(set.id, KnownSet { held, since: self.cycle, copies, ids_only_vertices: Vec::new() });
        }
    }

    fn sync_sets(&mut self, listed: Vec<HeldSet>) {
        self.usage.record(&listed);
        let mut known = std::mem::take(&mut self.sets);
        for held in listed {
            let unknown = (self.cycle, None, Vec::new());
            let (since, copies, ids_only_vertices) =
                known.remove(&held.id).map_or(unknown, |set| (set.since, set.copies, set.ids_only_vertices));
            let copies = copies.filter(|copies| {
                !ids_only_vertices.is_empty()
                    || copies.iter().map(|(_, bytes)| bytes).sum::<u64>() == held.bytes
            });
            self.last_id = self.last_id.max(held.id);
            self.sets.insert(held.id, KnownSet { held, since, copies, ids_only_vertices });
        }
        self.demands.forget_sets_unless(|set| self.sets.contains_key(&set));
    }

    fn candidates(&self) -> Vec<(VertexId, &Demand)> {
        let hot: Vec<_> = self.crossings.iter().map(CrossingCounts::is_hot).collect();
        self.crossing(|shard| hot.get(shard) == Some(&true))
    }

    /// The starts on hot shards whose recent queries crossed shards, those with the most misses per vertex first.
    fn crossing(&self, is_hot: impl Fn(ShardId) -> bool) -> Vec<(VertexId, &Demand)> {
        let crosses = |demand: &Demand| demand.evidence >= 0.5 && is_hot(demand.shard);
        let all = self.demands.0.iter().map(|(start, demand)| (*start, demand));
        let mut candidates: Vec<_> = all.filter(|(_, demand)| crosses(demand)).collect();
        let worth = |demand: &Demand| demand.misses / demand.vertices().len() as f64;
        candidates.sort_by(|a, b| worth(b.1).total_cmp(&worth(a.1)));
        let mut vertices = 0;
        candidates.retain(|(_, demand)| {
            vertices += demand.vertices().len();
            vertices <= VERTICES_PER_CYCLE
        });
        candidates
    }
}
