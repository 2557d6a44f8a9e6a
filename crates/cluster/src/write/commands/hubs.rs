//! Splits hubs: a vertex loses its list of incoming edges, and each shard finds its own subjects of it in its index.

use std::{collections::BTreeSet, sync::Arc};

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, EntryBuilder, Id};

use super::{Command, fetched};
use crate::{
    Failure,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

/// Hubs, each with the predicate of the list.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SplitHubs(pub Vec<(Id, Id)>);

#[async_trait]
impl Command for SplitHubs {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        self.0.retain(|(hub, _)| catalog.owner(*hub).is_some());
    }

    fn admit(&self, catalog: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        catalog.shards().try_for_each(|shard| capacity.check_shard(shard, None))
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        let hubs: BTreeSet<_> = self.0.iter().map(|(hub, _)| *hub).collect();
        let records = head.whole_records(hubs.into_iter().collect()).await?;
        for &(hub, predicate) in &self.0 {
            entry.split(hub, fetched(&records, hub)?, predicate);
        }
        Ok(Committed::default())
    }
}
