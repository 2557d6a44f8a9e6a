//! The statistics that the shards exchange with their heartbeats.

use std::{
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use parking_lot::RwLock;
use shoal_model::{Position, ShardId, Statistics};

/// A shard's statistics, and the position that they are from.
pub type DatedStatistics = (Position, Arc<Statistics>);

#[derive(Default)]
pub struct ClusterStatistics {
    by_shard: RwLock<BTreeMap<ShardId, DatedStatistics>>,
    sum: RwLock<Arc<Statistics>>,
    sum_is_outdated: AtomicBool,
}

impl ClusterStatistics {
    pub(super) fn set(&self, shard: ShardId, statistics: DatedStatistics) {
        self.by_shard.write().insert(shard, statistics);
        self.sum_is_outdated.store(true, Relaxed);
    }

    pub fn of_shard(&self, shard: ShardId) -> DatedStatistics {
        self.by_shard.read().get(&shard).cloned().unwrap_or_default()
    }

    /// The statistics of the whole cluster, as of the last [`Self::update_sum`].
    pub fn sum(&self) -> Arc<Statistics> {
        self.sum.read().clone()
    }

    pub fn update_sum(&self, members: impl Iterator<Item = ShardId>) {
        if self.sum_is_outdated.swap(false, Relaxed) {
            let mut sum = Statistics::default();
            members.for_each(|shard| sum.add(&self.of_shard(shard).1));
            *self.sum.write() = Arc::new(sum);
        }
    }
}
