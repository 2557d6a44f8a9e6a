//! What the queries from each start need, and how often they fail to find it on one shard.

use std::collections::BTreeMap;

use crate::{
    ShardId, Trail, VertexId,
    copy_sets::{DECAY, SetId},
};

/// The most vertices that are remembered for all starts together. It bounds the memory.
const REMEMBERED_VERTICES: usize = 500_000;
/// Past this, the queries from a start are too wide or too varied for a copy to serve them.
const VERTICES_PER_START: usize = 5000;
/// After this many cycles a trail's weight has decayed to a thousandth.
const REMEMBERED_CYCLES: u64 = 30;

#[derive(Clone, Debug, Default)]
pub(super) struct Demands(pub BTreeMap<VertexId, Demand>);

/// The union of one start's trails, since routing cannot tell its queries apart. The counts decay.
#[derive(Clone, Debug, Default)]
pub(super) struct Demand {
    needs: BTreeMap<VertexId, Need>,
    /// The shard on which the start's queries run.
    pub shard: ShardId,
    pub queries: f64,
    /// The queries that a new set would have kept on one shard.
    pub misses: f64,
    /// The sampled trails that `misses` is estimated from.
    pub evidence: f64,
    /// Counts of queries and of sampled trails that halve in each cycle, so that a hot spot which has left weighs
    /// little.
    pub recent_queries: f64,
    recent_samples: f64,
    set: Option<SetId>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Need {
    last_cycle: u64,
    in_set: bool,
}

impl Demand {
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = VertexId> {
        self.needs.keys().copied()
    }

    pub fn set(&self) -> Option<SetId> {
        self.set
    }

    pub fn share_served(&self) -> f64 {
        1.0 - self.misses / self.queries.max(f64::MIN_POSITIVE)
    }

    /// The demand as if the start had no set, counting only its recent queries.
    pub fn unserved(&self) -> Self {
        Self {
            queries: self.recent_queries,
            misses: self.recent_queries,
            evidence: self.recent_samples,
            set: None,
            ..self.clone()
        }
    }

    pub fn serve(&mut self, set: SetId, shard: ShardId) {
        (self.set, self.shard, self.misses, self.evidence) = (Some(set), shard, 0.0, 0.0);
        self.needs.values_mut().for_each(|need| need.in_set = true);
    }
}

impl Demands {
    pub fn decay(&mut self, cycle: u64) {
        self.0.retain(|_, demand| {
            demand.queries *= DECAY;
            demand.misses *= DECAY;
            demand.evidence *= DECAY;
            demand.recent_queries /= 2.0;
            demand.recent_samples /= 2.0;
            demand.needs.retain(|_, need| cycle - need.last_cycle < REMEMBERED_CYCLES);
            !demand.needs.is_empty()
        });
    }

    pub fn count(&mut self, trail: &Trail, shard: ShardId, weight: f64, cycle: u64) {
        let demand = self.0.entry(trail.start).or_default();
        demand.shard = shard;
        demand.queries += weight;
        demand.recent_queries += weight;
        demand.recent_samples += 1.0;
        let new = trail.vertices.iter().filter(|vertex| !demand.needs.contains_key(vertex)).count();
        if demand.needs.len() + new > VERTICES_PER_START {
            return;
        }
        // A trail that its set covers is no miss: it ran before the set was made, or crossed for a reason that no
        // copy cures.
        let mut covered = demand.set.is_some();
        for &vertex in trail.vertices.iter().chain([&trail.start]) {
            let need = demand.needs.entry(vertex).or_default();
            need.last_cycle = cycle;
            covered &= need.in_set;
        }
        if trail.rounds > 0 && !covered {
            demand.misses += weight;
            demand.evidence += 1.0;
        }
    }

    /// Keeps the starts with the most queries for their vertices.
    pub fn trim(&mut self) {
        let mut size: usize = self.0.values().map(|demand| demand.needs.len()).sum();
        if size <= REMEMBERED_VERTICES {
            return;
        }
        let worth = |demand: &Demand| demand.queries / demand.needs.len().max(1) as f64;
        let mut starts: Vec<_> = self.0.iter().map(|(start, demand)| (worth(demand), *start)).collect();
        starts.sort_by(|a, b| b.0.total_cmp(&a.0));
        while size > REMEMBERED_VERTICES
            && let Some((_, start)) = starts.pop()
        {
            size -= self.0.remove(&start).map_or(0, |demand| demand.needs.len());
        }
    }

    pub fn forget_sets_unless(&mut self, exists: impl Fn(SetId) -> bool) {
        for demand in self.0.values_mut() {
            demand.set = demand.set.filter(|set| exists(*set));
        }
    }
}
