//! Copies a shard, as it is at one position, into the storage of another replica.

use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, CatalogChange, Id, LogPoint, Record, ShardId};
use tokio::sync::mpsc;

use crate::{
    Snapshot, StoreError,
    format::{
        database::{Database, slot_groups},
        layout::{Digest, Item, ShardHeader},
        transaction::Transaction,
    },
    storage::Storage,
};

/// A part is about this large, unless one record or one copy set is larger.
const PART_BYTES: usize = 1 << 20;
const MAX_RECORDS_PER_FETCH: usize = 2048;

#[derive(Debug, Serialize, Deserialize)]
pub enum SnapshotPart {
    Catalog(Vec<CatalogChange>),
    Names(Vec<(String, Id)>),
    Records(Vec<(Id, Record)>),
}

impl Snapshot {
    /// Sends everything that the shard has at this position. It fails if writes fill the history in the meantime, or
    /// if the receiver is dropped. `shard` may also be a new shard that holds nothing, which then gets only the
    /// catalog.
    pub async fn send_parts(
        &self,
        shard: ShardId,
        parts: mpsc::Sender<SnapshotPart>,
    ) -> Result<(), StoreError> {
        let send = async |part| parts.send(part).await.map_err(|_| StoreError::Closed);
        let catalog = self.catalog();
        // Records come first, since only they depend on the history.
        let ids = (0..catalog.placement().next_id().0).map(Id);
        let (mut held, mut per_fetch) = (ids.filter(|id| catalog.form(shard, *id).is_some()), 1);
        loop {
            let ids: Vec<_> = held.by_ref().take(per_fetch).collect();
            let records = self.records(&ids).await?;
            let Some(mean) = records.iter().map(Record::size).sum::<usize>().checked_div(ids.len()) else {
                break;
            };
            // The fetch size grows slowly and shrinks at once, so that a run of large records is not fetched all
            // together.
            per_fetch = (PART_BYTES / mean.max(1)).clamp(1, MAX_RECORDS_PER_FETCH.min(2 * per_fetch));
            let mut records = ids.into_iter().zip(records);
            while let Some(part) = take_part(&mut records, record_bytes) {
                send(SnapshotPart::Records(part)).await?;
            }
        }

        for slots in slot_groups(catalog, shard) {
            let mut names = self.names_in(&slots).await?.into_iter();
            while let Some(part) = take_part(&mut names, name_bytes) {
                send(SnapshotPart::Names(part)).await?;
            }
        }

        let mut changes = catalog.changes();
        while let Some(part) = take_part(&mut changes, change_bytes) {
            send(SnapshotPart::Catalog(part)).await?;
        }
        Ok(())
    }
}

fn take_part<T>(items: &mut impl Iterator<Item = T>, size: fn(&T) -> usize) -> Option<Vec<T>> {
    let (mut part, mut bytes) = (Vec::new(), 0);
    while bytes < PART_BYTES
        && let Some(item) = items.next()
    {
        bytes += size_of::<T>() + size(&item);
        part.push(item);
    }
    (!part.is_empty()).then_some(part)
}

fn record_bytes((_, record): &(Id, Record)) -> usize {
    record.size()
}

fn name_bytes((name, _): &(String, Id)) -> usize {
    name.len()
}

fn change_bytes(change: &CatalogChange) -> usize {
    match change {
        CatalogChange::NewVertices(owners) => size_of_val(&owners[..]),
        CatalogChange::Vocabulary { name, .. } => name.len(),
        CatalogChange::MakeCopySet { set, .. } => {
            size_of_val(&set.vertices[..]) + size_of_val(&set.starts[..])
        }
        _ => 0,
    }
}

/// Writes another replica's snapshot into a storage. No store opens on that storage until [`Self::finish`].
pub struct SnapshotInstaller {
    database: Database,
    shard: ShardId,
    point: LogPoint,
    catalog: Catalog,
    digest: Digest,
}

impl SnapshotInstaller {
    /// Drops what the storage has of this shard, and refuses the data of another shard or cluster.
    pub async fn begin(storage: &dyn Storage, shard: ShardId, point: LogPoint) -> Result<Self, StoreError> {
        let database = Database::connect(storage).await?;
        let mut transaction = Transaction::new(Digest::default());
        match database.contents(shard).await.map(|contents| contents.state().map(|state| state.point.cluster))
        {
            Ok(None) => {}
            Ok(Some(found)) if found != point.cluster => {
                return Err(StoreError::WrongCluster { expected: point.cluster, found });
            }
            Err(error) if !error.is_damage() => return Err(error),
            Ok(Some(_)) | Err(_) => transaction.delete_all(),
        }
        let installer =
            Self { database, shard, point, catalog: Catalog::default(), digest: Digest::default() };
        transaction.set_format();
        transaction.set_metadata(Item::Seeding, &installer.state())?;
        installer.database.commit(transaction).await?;
        Ok(installer)
    }

    pub async fn add(&mut self, part: SnapshotPart) -> Result<(), StoreError> {
        let mut transaction = Transaction::new(self.digest);
        match part {
            SnapshotPart::Catalog(changes) => {
                let before = self.catalog.clone();
                changes.iter().for_each(|change| self.catalog.apply(change));
                transaction.replace_catalog(&before, &self.catalog, changes)?;
            }
            SnapshotPart::Names(names) => transaction.add_names(names)?,
            SnapshotPart::Records(records) => transaction.add_records(records),
        }
        self.digest = transaction.digest();
        self.database.commit(transaction).await
    }

    pub async fn finish(self) -> Result<(), StoreError> {
        let mut transaction = Transaction::new(self.digest);
        transaction.delete_key(Item::Seeding.key());
        transaction.set_metadata(Item::State, &self.state())?;
        self.database.commit(transaction).await
    }

    fn state(&self) -> ShardHeader {
        ShardHeader::new(self.shard, self.point, &self.catalog, self.digest)
    }
}
