//! Changes which shards the cluster has.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, EntryBuilder, Membership, ShardId};

use super::Command;
use crate::{
    Failure, FailureKind,
    membership::Health,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

/// Asks for so many shards. The scaler then takes the cluster there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RequestShards(pub u16);

#[async_trait]
impl Command for RequestShards {
    fn admit(
        &self,
        catalog: &Catalog,
        ClusterCapacity { view, .. }: &ClusterCapacity,
    ) -> Result<(), Failure> {
        let (wanted, now, most) = (self.0, catalog.membership(), view.addressable.max_shards());
        if wanted == 0 || usize::from(wanted) > most {
            return Err(FailureKind::BadRequest
                .because(format!("--peers has addresses for 1 to {most} shards, not {wanted}")));
        }
        if wanted >= now.active() {
            return Ok(());
        }
        let mut leaving_bytes = 0;
        for shard in (wanted..now.serving).map(ShardId) {
            leaving_bytes +=
                view.reports(shard)?.iter().map(|(_, report)| report.capacity.used).max().unwrap_or(0);
        }
        let share = leaving_bytes / u64::from(wanted);
        for shard in (0..wanted).map(ShardId) {
            if let Some((pod, _)) =
                view.reports(shard)?.iter().find(|(pod, report)| report.capacity.check(*pod, share).is_err())
            {
                return Err(FailureKind::Full.because(format!(
                    "the graph would not fit in fewer shards: {pod} lacks the memory or disk for {share} bytes more"
                )));
            }
        }
        Ok(())
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        entry.set_membership(head.catalog().membership().asking_for(self.0));
        Ok(Committed::default())
    }
}

/// One stage of scaling. It does nothing unless the membership is still `from`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetMembership {
    pub from: Membership,
    pub to: Membership,
}

impl SetMembership {
    fn joining(&self, catalog: &Catalog) -> Vec<ShardId> {
        (catalog.shard_count()..self.to.serving).map(ShardId).collect()
    }
}

#[async_trait]
impl Command for SetMembership {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        if self.from != catalog.membership() {
            self.to = catalog.membership();
        }
    }

    fn shards_to_probe(&self, catalog: &Catalog) -> Vec<ShardId> {
        self.joining(catalog)
    }

    fn admit(
        &self,
        catalog: &Catalog,
        ClusterCapacity { view, .. }: &ClusterCapacity,
    ) -> Result<(), Failure> {
        if let Some(shard) =
            self.joining(catalog).into_iter().find(|shard| view.health(*shard) != Health::Current)
        {
            return Err(FailureKind::Unavailable.because(format!("{shard} has no pod that has caught up")));
        }
        if self.to.serving < catalog.shard_count() && !catalog.is_empty_from(ShardId(self.to.serving)) {
            return Err(FailureKind::Conflict.because("a shard that is to leave is not empty yet"));
        }
        Ok(())
    }

    async fn build<'a>(
        &'a self,
        _: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        entry.set_membership(self.to);
        Ok(Committed::default())
    }
}
