//! Sets how many pods a shard has.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, EntryBuilder, Replicas, ShardId};

use super::Command;
use crate::{
    Failure, FailureKind,
    membership::Health,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

/// A number that is absent stays as it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetReplicas {
    pub shard: ShardId,
    pub base: Option<u16>,
    pub extra: Option<u16>,
}

impl SetReplicas {
    fn wanted(&self, catalog: &Catalog) -> Replicas {
        catalog.replicas(self.shard).with(self.base, self.extra)
    }

    fn removes_pods(&self, catalog: &Catalog) -> bool {
        self.wanted(catalog).pods() < catalog.replicas(self.shard).pods()
    }
}

#[async_trait]
impl Command for SetReplicas {
    /// Data is deleted on the strength of these pods' reports.
    fn shards_to_probe(&self, catalog: &Catalog) -> Vec<ShardId> {
        if self.removes_pods(catalog) { vec![self.shard] } else { Vec::new() }
    }

    fn admit(
        &self,
        catalog: &Catalog,
        ClusterCapacity { view, .. }: &ClusterCapacity,
    ) -> Result<(), Failure> {
        let (shard, wanted) = (self.shard, self.wanted(catalog).pods());
        if wanted > catalog.replicas(shard).pods() && wanted > view.addressable.max_pods(shard) {
            return Err(FailureKind::BadRequest.because(format!(
                "{shard} can have only one pod: its address in --peers has no {{replica}}"
            )));
        }
        let mut staying = view.pods(shard).iter().take(wanted.into());
        if self.removes_pods(catalog) && !staying.any(|pod| pod.health() == Health::Current) {
            return Err(FailureKind::Unavailable
                .because(format!("{shard} keeps its pods until one of those that stay has caught up")));
        }
        Ok(())
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        entry.set_replicas(self.shard, self.wanted(head.catalog()));
        Ok(Committed::default())
    }
}
