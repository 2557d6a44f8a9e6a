//! Reads what a shard's storage holds, bypassing the cache, for `shoal check`.

use serde::{Deserialize, Serialize};
use shoal_model::{Direction, End, Id, Record};

use crate::{Snapshot, StoreError};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum StoredRecord {
    Nothing,
    Unreadable(String),
    Record { record: Record, is_indexed: bool },
}

impl StoredRecord {
    pub fn links_only(self) -> Self {
        match self {
            Self::Record { record, is_indexed } => Self::Record { record: record.links_only(), is_indexed },
            other => other,
        }
    }
}

impl Snapshot {
    /// Returns one result for each id, whether or not the catalog places it on this shard.
    pub async fn inspect(&self, ids: &[Id]) -> Result<Vec<StoredRecord>, StoreError> {
        let fetched = self.guarded(self.store.database.fetch(ids)).await?;
        let memory = self.store.memory.read();
        memory.history.check_readable(self.position())?;
        let is_indexed = |id: Id, record: &Record| {
            let out = record.edges().take_while(|edge| edge.direction == Direction::Out);
            // The split of a hub does not index the edges of retired graphs, which no reader sees.
            let out = out.filter(|edge| !self.catalog().graphs().is_retired(edge.graph));
            let mut keys = out.map(|edge| match edge.end {
                End::Vertex(far) if !self.catalog().is_indexed(edge.predicate, far) => (edge.predicate, None),
                end => (edge.predicate, Some(end.into())),
            });
            memory.index.vertex_with_name_hash(record.name()).is_some()
                && keys.all(|(predicate, object)| memory.index.finds(id, predicate, object))
        };
        let holding = |(id, fetched): (&Id, _)| match (memory.history.overwritten(*id, &self.view), fetched) {
            // The index knows only the newest position.
            (Some(Some(old)), _) => StoredRecord::Record { record: old.clone(), is_indexed: true },
            (Some(None), _) | (None, Err(StoreError::NotHeld(_))) => StoredRecord::Nothing,
            (None, Err(error)) => StoredRecord::Unreadable(error.to_string()),
            (None, Ok(record)) => {
                StoredRecord::Record { is_indexed: !self.owns(*id) || is_indexed(*id, &record), record }
            }
        };
        Ok(ids.iter().zip(fetched).map(holding).collect())
    }

    /// Closes the store. Opening the next one verifies all of the data, and the shard is seeded if that is damaged.
    pub fn reopen_store(&self) {
        self.store.close();
    }

    /// The shard's quads in the graphs that readers see, according to its counters.
    pub fn quads(&self) -> u64 {
        self.view.counts.visible()
    }
}
