//! Chooses all the sets anew. Replacing them one by one leaves parts of a region on several shards, each part still
//! in use, so the budget holds less than it could.

use foldhash::{HashMap, HashSet};

use super::{CopyState, ORIGIN, Sedge, SetChange, demand::Demand, hot_spot::CrossingCounts};
use crate::{VertexId, copy_sets::SetId};

/// Repacking is tried in every other cycle, for this many cycles after sets were replaced.
const CYCLES_AFTER_REPLACING: u64 = 10;
/// Repacking has to serve this many times the queries that replacing sets one by one would.
const MARGIN: f64 = 1.05;

impl Sedge {
    pub(super) fn is_repacking_due(&self) -> bool {
        let since = self.last_replaced.map(|cycle| self.cycle - cycle);
        self.cycle.is_multiple_of(2) && since.is_some_and(|cycles| cycles <= CYCLES_AFTER_REPLACING)
    }

    /// A planner that has no sets, and counts every recent query as a miss.
    pub(super) fn without_sets(&self) -> Self {
        let mut fresh = Self::new(self.parameters);
        (fresh.cycle, fresh.last_id) = (self.cycle, self.last_id);
        (fresh.edges, fresh.crossings) =
            (self.edges.clone(), vec![CrossingCounts::default(); self.crossings.len()]);
        fresh.demands.0 = self.demands.0.iter().map(|(start, demand)| (*start, demand.unserved())).collect();
        fresh
    }

    /// Changes that replace every set, if they beat `piecemeal` by the margin.
    pub(super) fn repack(&self, copies: &CopyState, piecemeal: &[SetChange]) -> Option<Vec<SetChange>> {
        let own: Vec<_> = self.sets.values().filter(|set| set.held.origin == ORIGIN).collect();
        let mut emptied = copies.clone();
        emptied.records.values_mut().for_each(|record| record.copies.clear());
        let mut freed = HashSet::default();
        for set in &own {
            let bytes =
                set.copies.as_ref()?.iter().filter(|(vertex, _)| freed.insert((set.held.shard, *vertex)));
            let space = emptied.shards.get_mut(set.held.shard)?;
            space.used = space.used.saturating_sub(bytes.map(|(_, bytes)| bytes).sum());
        }

        let mut fresh = self.without_sets();
        fresh.demands.0.retain(|start, demand| {
            let Some(owner) = copies.records.get(start).map(|record| record.owner) else { return false };
            demand.shard = owner;
            fresh.crossings.get_mut(owner).into_iter().for_each(|counts| counts.load += demand.queries);
            demand
                .vertices()
                .any(|vertex| copies.records.get(&vertex).is_some_and(|record| record.owner != owner))
        });
        let mut changes = fresh.choose(fresh.crossing(|_| true), &emptied);

        let dropped: HashSet<SetId> = piecemeal.iter().flat_map(|change| &change.drop).copied().collect();
        let is_kept = |demand: &Demand| demand.set().is_some_and(|set| !dropped.contains(&set));
        if self.served(&changes, |_| 0.0)
            < MARGIN
                * self.served(piecemeal, |demand| if is_kept(demand) { demand.share_served() } else { 0.0 })
        {
            return None;
        }
        // Each shard's old sets go just before its first new one needs their room.
        let first: HashMap<_, _> =
            changes.iter().enumerate().rev().map(|(at, change)| (change.make.shard, at)).collect();
        for set in own {
            changes.get_mut(first.get(&set.held.shard).copied().unwrap_or(0))?.drop.push(set.held.id);
        }
        Some(changes)
    }

    /// The recent queries that these changes would serve, plus `share` of those of each other start.
    fn served(&self, changes: &[SetChange], share: impl Fn(&Demand) -> f64) -> f64 {
        let new: HashSet<&VertexId> = changes.iter().flat_map(|change| &change.make.starts).collect();
        let served = |(start, demand): (_, &Demand)| {
            demand.recent_queries * if new.contains(start) { 1.0 } else { share(demand) }
        };
        self.demands.0.iter().map(served).sum()
    }
}
