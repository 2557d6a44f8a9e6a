//! Brings a shard from format 1 to the current one, in place.
//!
//! Format 1 has no checksums. Its ids in the dictionary are decimal, and its catalog is spread over the keys in
//! [`CHANGES`], [`VOCABULARY`] and [`SPLITS`]. The first step converts the state and the catalog, and later ones
//! the records and the names. Each is one transaction that also stores how far it got, so after a crash the
//! migration goes on from there.

use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, CatalogChange, Corrupt, Id, Placement, ShardId, Slot, wire};

use crate::{
    StoreError,
    format::{
        database::{Contents, Database, number, numbered, record, slots_per_fetch},
        format1::{CHANGES, SPLITS, VOCABULARY},
        layout::{Digest, Item, PLACEMENT, ShardHeader},
        transaction::Transaction,
    },
    storage::Key,
};

const IDS_PER_STEP: u64 = 4096;
/// A step ends with the record that takes it past this size.
const STEP_BYTES: usize = 8 << 20;

/// The first record, or else the first slot of the dictionary, that is still in format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum NextStep {
    Records(Id),
    Names(Slot),
}

pub struct Migration<'a> {
    database: &'a Database,
    state: ShardHeader,
    catalog: Catalog,
    progress: Option<NextStep>,
}

impl<'a> Migration<'a> {
    /// Takes the first step if the data is in format 1. `None` if there is nothing to migrate.
    pub async fn begin(database: &'a Database, shard: ShardId) -> Result<Option<Self>, StoreError> {
        match database.contents(shard).await? {
            Contents::Nothing | Contents::HalfSeeded(_) => Ok(None),
            Contents::Current(state) => {
                let Some(progress) = database.get(Item::Migration).await? else { return Ok(None) };
                let catalog = database.catalog(&state, &mut Digest::default()).await?;
                Ok(Some(Self { database, state, catalog, progress: Some(progress) }))
            }
            Contents::Format1(state) => {
                let catalog = catalog(database, &state).await?;
                let mut transaction = Transaction::new(state.digest);
                transaction.set_format();
                CHANGES
                    .into_iter()
                    .chain([VOCABULARY, SPLITS])
                    .for_each(|key| transaction.delete_key(Key::Named(key)));
                transaction.replace_catalog(&Catalog::default(), &catalog, catalog.changes())?;
                let mut migration = Self { database, state, catalog, progress: None };
                migration.commit(transaction, Some(NextStep::Records(Id(0)))).await?;
                Ok(Some(migration))
            }
        }
    }

    pub fn is_done(&self) -> bool {
        self.progress.is_none()
    }

    pub async fn step(&mut self) -> Result<(), StoreError> {
        let mut transaction = Transaction::new(self.state.digest);
        let progress = match self.progress {
            Some(NextStep::Records(first)) => Some(self.convert_records(first, &mut transaction).await?),
            Some(NextStep::Names(first)) => self.convert_names(first, &mut transaction).await?,
            None => return Ok(()),
        };
        self.commit(transaction, progress).await
    }

    async fn commit(
        &mut self,
        mut transaction: Transaction,
        progress: Option<NextStep>,
    ) -> Result<(), StoreError> {
        (self.state.digest, self.progress) = (transaction.digest(), progress);
        transaction.set_metadata(Item::State, &self.state)?;
        match progress {
            Some(progress) => transaction.set_metadata(Item::Migration, &progress)?,
            None => transaction.delete_key(Item::Migration.key()),
        }
        self.database.commit(transaction).await
    }

    async fn convert_records(
        &self,
        first: Id,
        transaction: &mut Transaction,
    ) -> Result<NextStep, StoreError> {
        let mut end = Id(first.0 + IDS_PER_STEP);
        let is_held = |id: &Id| self.catalog.form(self.state.shard, *id).is_some();
        let ids: Vec<_> = (first.0..end.0).map(Id).filter(is_held).collect();
        let (mut records, mut bytes) = (Vec::new(), 0);
        for (&id, head) in ids.iter().zip(self.database.raw_heads(&ids).await?) {
            if bytes >= STEP_BYTES {
                end = id;
                break;
            }
            let head = head.ok_or(StoreError::NotHeld(id))?;
            let pages = self.database.raw_pages(id, &head).await?;
            let record = record(head, pages)?;
            bytes += record.size();
            records.push((id, record));
        }
        transaction.add_records(records);
        Ok(if end < self.state.next_id { NextStep::Records(end) } else { NextStep::Names(Slot(0)) })
    }

    async fn convert_names(
        &self,
        first: Slot,
        transaction: &mut Transaction,
    ) -> Result<Option<NextStep>, StoreError> {
        let mut rest = Slot::all().skip_while(|slot| *slot < first);
        let slots: Vec<_> = rest.by_ref().take(slots_per_fetch(&self.catalog)).collect();
        let mut names = Vec::new();
        for (slot, entries) in slots.iter().zip(self.database.raw_slots(&slots).await?) {
            if !entries.is_empty() {
                transaction.delete_key(Key::Slot(*slot));
            }
            for (name, id) in entries {
                let name = String::from_utf8(name).ok().filter(|name| Slot::of(name) == *slot);
                names.push((name.ok_or(Corrupt("entry of the dictionary"))?, Id(number(&id)?)));
            }
        }
        // No look-up finds any other name, so the digest must not count one.
        names.retain(|(name, id)| {
            self.catalog.home(name) == self.state.shard && self.catalog.owner(*id).is_some()
        });
        transaction.add_names(names)?;
        Ok(rest.next().map(NextStep::Names))
    }
}

async fn catalog(database: &Database, state: &ShardHeader) -> Result<Catalog, StoreError> {
    let [pages, vocabulary] = database.hashes([PLACEMENT, Key::Named(VOCABULARY)]).await?;
    let splits = database.0.set_members(Key::Named(SPLITS)).await?;
    let placement = Placement::from_pages(state.next_id, &Vec::from_iter(numbered(pages)?.into_values()))?;
    let mut catalog = Catalog::restore(state.founding_shards, placement);
    for (id, name) in numbered(vocabulary)? {
        let name = str::from_utf8(&name).map_err(|_| Corrupt("vocabulary"))?;
        catalog.apply(&CatalogChange::Vocabulary { id: Id(id), name: name.into() });
    }
    for split in splits {
        let colon = split.iter().position(|byte| *byte == b':').ok_or(Corrupt("list of split hubs"))?;
        let (hub, predicate) = (Id(number(&split[..colon])?), Id(number(&split[colon + 1..])?));
        catalog.apply(&CatalogChange::Split { hub, predicate });
    }
    for (_, change) in database.hashes(CHANGES.map(Key::Named)).await?.iter().flatten() {
        catalog.apply(&wire::decode(change, "part of the catalog")?);
    }
    Ok(catalog)
}
