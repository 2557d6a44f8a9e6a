//! Drops and makes copy sets.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, CopySet, EntryBuilder, SetId, hash::HashSet};

use super::{Command, check_not_restoring, is_active};
use crate::{
    Failure, FailureKind,
    read::ReadView,
    write::{admission::ClusterCapacity, committed::Committed},
};

/// Every shard has every set's list of vertices in memory.
const MAX_SET_MEMBERS: usize = 16_000_000;

/// The drops come first. A new set is skipped if its id is taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChangeCopySets {
    pub drop: Vec<SetId>,
    pub make: Vec<Arc<CopySet>>,
}

#[async_trait]
impl Command for ChangeCopySets {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        let is_free = |id| catalog.copies().set(id).is_none() || self.drop.contains(&id);
        let mut seen = HashSet::default();
        self.make.retain(|set| is_free(set.id) && is_active(set.shard, catalog) && seen.insert(set.id));
        for CopySet { vertices, starts, .. } in self.make.iter_mut().map(Arc::make_mut) {
            vertices.retain(|id| catalog.owner(*id).is_some());
            vertices.sort_unstable();
            vertices.dedup();
            starts.retain(|start| vertices.binary_search(start).is_ok());
        }
    }

    fn admit(&self, catalog: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        if self.make.is_empty() {
            return Ok(());
        }
        if catalog.copies().sets().chain(&self.make).map(|set| set.vertices.len()).sum::<usize>()
            > MAX_SET_MEMBERS
        {
            return Err(FailureKind::Full
                .because(format!("copy sets would pass the limit of {MAX_SET_MEMBERS} vertices")));
        }
        check_not_restoring(catalog)?;
        capacity.check_background_work(self.make.iter().map(|set| set.shard))
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        let mut missing = Vec::new();
        for set in &self.make {
            missing
                .extend(set.vertices.iter().filter(|id| !head.catalog().serves(set.shard, **id, set.form)));
        }
        missing.sort_unstable();
        missing.dedup();
        let records = head.whole_records(missing).await?;
        let bytes = entry.change_copy_sets(&self.drop, &self.make, &records, head.position())?;
        Ok(Committed { bytes, ..Committed::default() })
    }
}
