//! Moves vertices, or slots of the dictionary, from one shard to another.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, EntryBuilder, Id, ShardId, Slot, hash::HashSet};

use super::{Command, check_not_restoring, fetched, is_active};
use crate::{
    Failure,
    read::{ListNames, ReadView},
    write::{admission::ClusterCapacity, committed::Committed},
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct VertexMove {
    pub id: Id,
    pub from: ShardId,
    pub to: ShardId,
}

/// A move is skipped unless `from` still owns the vertex.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MoveVertices(pub Vec<VertexMove>);

#[async_trait]
impl Command for MoveVertices {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        let mut seen = HashSet::default();
        self.0.retain(|&VertexMove { id, from, to }| {
            catalog.owner(id) == Some(from) && from != to && is_active(to, catalog) && seen.insert(id)
        });
    }

    fn admit(&self, catalog: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        check_not_restoring(catalog)?;
        capacity.check_background_work(self.0.iter().map(|vertex| vertex.to))
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        let moved: Vec<_> = self.0.iter().map(|vertex| vertex.id).collect();
        let (records, mut bytes) = (head.whole_records(moved.clone()).await?, 0);
        for &VertexMove { id, to, .. } in &self.0 {
            let record = fetched(&records, id)?;
            bytes += record.size() as u64;
            entry.move_vertex(id, record.clone(), to);
        }
        Ok(Committed { moved, bytes, ..Committed::default() })
    }
}

/// Gives slots of the dictionary, with their names, to another shard.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MoveSlots {
    pub slots: Vec<Slot>,
    pub from: ShardId,
    pub to: ShardId,
}

#[async_trait]
impl Command for MoveSlots {
    fn retain_applicable(&mut self, catalog: &Catalog) {
        let Self { slots, from, to } = self;
        slots.retain(|slot| catalog.home_of_slot(*slot) == *from && from != to && is_active(*to, catalog));
    }

    fn admit(&self, _: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure> {
        capacity.check_background_work([self.to])
    }

    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure> {
        let names = head.ask_shard(self.from, ListNames(self.slots.clone())).await?;
        let bytes = names.iter().map(|(name, id)| (name.len() + size_of_val(id)) as u64).sum();
        entry.move_slots(self.slots.clone(), names, self.from, self.to);
        Ok(Committed { bytes, ..Committed::default() })
    }
}
