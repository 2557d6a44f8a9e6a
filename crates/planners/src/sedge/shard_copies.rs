//! One shard's copies, as a proposal would leave them.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{COOL_DOWN_CYCLES, CopySpace, CopyState, KnownSet, ORIGIN, Sedge, cluster::Cluster};
use crate::{ShardId, VertexId, copy_sets::SetId};

/// The share of the budget that is filled. The rest lets records grow a little before sets must be dropped.
const FILL: f64 = 0.97;
/// Limits for all shards together. They bound the routing tables and the planner's memory.
const MAX_SETS: usize = 4096;
const MAX_MEMBERS: usize = 2_000_000;
/// Bounds the work spent on one cluster.
const MAX_REPLACED: usize = 64;

pub(super) struct ShardCopies<'a> {
    shard: ShardId,
    /// How many sets have each copy.
    holders: HashMap<VertexId, u32>,
    used: Amount,
    limit: Amount,
    /// The sets that may be replaced and their uses, the fewest for their size first.
    least_used: VecDeque<(&'a KnownSet, f64)>,
}

#[derive(Clone, Copy)]
struct Amount {
    bytes: u64,
    sets: usize,
    members: usize,
}

impl<'a> ShardCopies<'a> {
    pub fn new(sedge: &'a Sedge, copies: &CopyState, shard: ShardId, space: CopySpace) -> Self {
        let sets: Vec<_> = sedge.sets.values().filter(|set| set.held.shard == shard).collect();
        let mut holders = HashMap::default();
        let mut members = 0;
        for (vertex, _) in sets.iter().filter_map(|set| set.copies.as_ref()).flatten() {
            *holders.entry(*vertex).or_default() += 1;
            members += 1;
        }
        for (vertex, _) in copies.records.iter().filter(|(_, record)| record.copies.contains(&shard)) {
            holders.entry(*vertex).or_insert(1);
        }

        let replaceable = |set: &&KnownSet| {
            set.is_replaceable() && set.copies.is_some() && sedge.cycle >= set.since + COOL_DOWN_CYCLES
        };
        let unrouted = uses_of_unrouted_sets(sedge, shard, &sets);
        let uses = |set: SetId| unrouted.get(&set).copied().unwrap_or_else(|| sedge.usage.recent(set));
        let with_uses = |set: &'a KnownSet| (set, uses(set.held.id));
        let mut least_used: Vec<_> = sets.iter().copied().filter(replaceable).map(with_uses).collect();
        let uses_for_size = |(set, uses): &(&KnownSet, f64)| uses / set.held.bytes.max(1) as f64;
        least_used.sort_by(|a, b| uses_for_size(a).total_cmp(&uses_for_size(b)));

        let shards = copies.shards.len();
        Self {
            shard,
            holders,
            used: Amount { bytes: space.used, sets: sets.len(), members },
            limit: Amount {
                bytes: (space.budget as f64 * FILL) as u64,
                sets: MAX_SETS.div_ceil(shards),
                members: MAX_MEMBERS / shards,
            },
            least_used: least_used.into(),
        }
    }

    /// The cluster's records that this shard does not own, with their sizes.
    pub fn copies_for(&self, cluster: &Cluster) -> Vec<(VertexId, u64)> {
        let foreign = cluster.records.iter().filter(|(_, record)| record.owner != self.shard);
        foreign.map(|(vertex, record)| (*vertex, record.bytes)).collect()
    }

    pub fn lacking<'c>(&self, copies: &'c [(VertexId, u64)]) -> impl Iterator<Item = &'c (VertexId, u64)> {
        copies.iter().filter(|(vertex, _)| self.holders.get(vertex).is_none_or(|holders| *holders == 0))
    }

    /// The bytes of those copies that the shard lacks.
    pub fn cost(&self, copies: &[(VertexId, u64)]) -> u64 {
        self.lacking(copies).map(|(_, bytes)| bytes).sum()
    }

    /// Adds a new set, if need be in place of sets that have fewer than `affordable` uses between them. Returns the
    /// replaced sets, or `None`, having changed nothing, if the new one does not fit.
    pub fn admit(&mut self, copies: &[(VertexId, u64)], affordable: f64) -> Option<Vec<SetId>> {
        let before = self.used;
        self.hold(copies);
        let (mut replaced, mut lost) = (Vec::new(), 0.0);
        while !self.fits()
            && replaced.len() < MAX_REPLACED
            && let Some(&(set, uses)) = self.least_used.get(replaced.len())
            && lost + uses < affordable
        {
            self.release(set.copies.as_deref().unwrap_or_default());
            self.used.bytes = self.used.bytes.saturating_sub(if set.ids_only_vertices.is_empty() {
                0
            } else {
                set.held.bytes
            });
            lost += uses;
            replaced.push(set);
        }
        if self.fits() {
            self.least_used.drain(..replaced.len());
            return Some(replaced.iter().map(|set| set.held.id).collect());
        }
        replaced.iter().filter_map(|set| set.copies.as_ref()).for_each(|copies| self.hold(copies));
        self.release(copies);
        self.used = before;
        None
    }

    fn fits(&self) -> bool {
        let (used, limit) = (self.used, self.limit);
        used.bytes <= limit.bytes && used.sets <= limit.sets && used.members <= limit.members
    }

    fn hold(&mut self, copies: &[(VertexId, u64)]) {
        self.used.bytes += self.cost(copies);
        self.used.sets += 1;
        self.used.members += copies.len();
        for (vertex, _) in copies {
            *self.holders.entry(*vertex).or_default() += 1;
        }
    }

    fn release(&mut self, copies: &[(VertexId, u64)]) {
        for (vertex, _) in copies {
            self.holders.entry(*vertex).and_modify(|holders| *holders -= 1);
        }
        self.used.bytes = self.used.bytes.saturating_sub(self.cost(copies));
        self.used.sets -= 1;
        self.used.members -= copies.len();
    }
}

/// Estimates the uses of border sets, which a shard cannot count because no query is routed for them. A use is a
/// query that ran on the shard alone and needed one of the set's copies.
fn uses_of_unrouted_sets(sedge: &Sedge, shard: ShardId, sets: &[&KnownSet]) -> HashMap<SetId, f64> {
    let mut set_of = HashMap::default();
    for set in sets.iter().filter(|set| set.held.origin != ORIGIN) {
        let vertices = set.copies.iter().flatten().map(|(vertex, _)| vertex).chain(&set.ids_only_vertices);
        set_of.extend(vertices.map(|vertex| (*vertex, set.held.id)));
    }
    let mut uses = HashMap::default();
    for demand in sedge.demands.0.values().filter(|demand| !set_of.is_empty() && demand.shard == shard) {
        let mut needed: Vec<_> = demand.vertices().filter_map(|vertex| set_of.get(&vertex)).collect();
        needed.sort_unstable();
        needed.dedup();
        for set in &needed {
            *uses.entry(**set).or_default() += demand.queries * demand.share_served() / needed.len() as f64;
        }
    }
    uses
}
