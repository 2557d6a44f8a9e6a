//! Gives clusters to shards, one after another.

use super::{CopyState, NewSet, SET_BYTES, Sedge, SetChange, cluster::Cluster, shard_copies::ShardCopies};
use crate::{ShardId, copy_sets::SetId};

/// A new set must save this many times the queries of those that it replaces.
const MARGIN: f64 = 1.5;
/// The fewest sampled trails that justify a set. A query that was seen once may never come again.
const MIN_EVIDENCE: f64 = 1.5;

#[derive(PartialEq, Eq)]
pub(super) enum PlaceOutcome {
    Placed,
    Skipped,
}

pub(super) struct SetPlacer<'a> {
    shards: Vec<ShardCopies<'a>>,
    loads: Vec<f64>,
    most_load: f64,
    next_id: SetId,
    copies_left: usize,
    changes: Vec<SetChange>,
}

impl<'a> SetPlacer<'a> {
    pub fn new(sedge: &'a Sedge, copies: &CopyState) -> Self {
        let shards = copies.shards.iter().enumerate();
        let load =
            |shard| sedge.crossings.get(shard).map_or(0.0, |counts: &super::CrossingCounts| counts.load);
        let loads: Vec<_> = (0..copies.shards.len()).map(load).collect();
        Self {
            shards: shards.map(|(shard, space)| ShardCopies::new(sedge, copies, shard, *space)).collect(),
            most_load: sedge.parameters.max_imbalance * loads.iter().sum::<f64>() / loads.len() as f64,
            loads,
            next_id: sedge.last_id.saturating_add(1),
            copies_left: sedge.parameters.max_copies,
            changes: Vec::new(),
        }
    }

    /// Places the cluster on the shard that lacks the fewest of its bytes. Free space is preferred to replacing sets,
    /// unless it takes twice the bytes: otherwise a region would be copied piecemeal to wherever a gap opens.
    pub fn place(&mut self, cluster: &Cluster) -> PlaceOutcome {
        let evidence = cluster.total(|demand| demand.evidence);
        if evidence < MIN_EVIDENCE || self.copies_left == 0 {
            return PlaceOutcome::Skipped;
        }
        let offer = |(shard, held): (ShardId, &ShardCopies)| {
            if !self.has_spare_load(shard, cluster) {
                return None;
            }
            let copies = held.copies_for(cluster);
            let bytes = held.cost(&copies);
            (bytes <= SET_BYTES).then_some((bytes, shard, copies))
        };
        let mut offers: Vec<_> = self.shards.iter().enumerate().filter_map(offer).collect();
        offers.sort_by(|a, b| a.0.cmp(&b.0).then(self.loads[a.1].total_cmp(&self.loads[b.1])));

        // The benefit is reduced by two standard errors, so that a lucky sample replaces nothing.
        let benefit = cluster.total(|demand| demand.misses) * (1.0 - 2.0 / evidence.sqrt());
        let cheapest = offers.first().map_or(0, |(bytes, ..)| *bytes);
        let (cheap, costly) = offers.split_at(offers.partition_point(|(bytes, ..)| *bytes <= 2 * cheapest));
        let replacing = benefit / MARGIN;
        for (offers, affordable) in [(cheap, 0.0), (cheap, replacing), (costly, 0.0), (costly, replacing)] {
            for (bytes, shard, copies) in offers {
                let new_copies = self.shards[*shard].lacking(copies).count();
                let Some(drop) = self.shards[*shard].admit(copies, affordable) else { continue };
                let make = NewSet {
                    id: self.next_id,
                    shard: *shard,
                    starts: cluster.starts.iter().map(|(start, _)| *start).collect(),
                    vertices: cluster.records.keys().copied().collect(),
                    bytes: *bytes,
                    new_copies,
                    copies: copies.clone(),
                };
                self.next_id = self.next_id.saturating_add(1);
                self.copies_left = self.copies_left.saturating_sub(copies.len());
                self.shift_load(*shard, cluster);
                self.changes.push(SetChange { drop, make });
                return PlaceOutcome::Placed;
            }
        }
        PlaceOutcome::Skipped
    }

    pub fn into_changes(self) -> Vec<SetChange> {
        self.changes
    }

    /// Whether the shard would stay within the load bound, or at least no busier than a shard that it relieves.
    fn has_spare_load(&self, shard: ShardId, cluster: &Cluster) -> bool {
        let arriving = cluster.total(|demand| if demand.shard == shard { 0.0 } else { demand.queries });
        let sources = cluster.starts.iter().filter_map(|(_, demand)| self.loads.get(demand.shard));
        self.loads[shard] + arriving <= sources.copied().fold(self.most_load, f64::max)
    }

    fn shift_load(&mut self, shard: ShardId, cluster: &Cluster) {
        for (_, demand) in &cluster.starts {
            if let Some(load) = self.loads.get_mut(demand.shard) {
                *load -= demand.queries;
            }
            self.loads[shard] += demand.queries;
        }
    }
}
