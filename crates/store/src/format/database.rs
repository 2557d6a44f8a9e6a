//! Reads a shard's storage, and verifies what it reads.

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use shoal_model::{
    Catalog, CatalogKey, Corrupt, FORMAT_VERSION, Id, LogPoint, Membership, Page, Placement, Record, ShardId,
    Slot, UnknownFormat, wire,
};

use crate::{
    StoreError,
    format::{
        format1,
        layout::{CATALOG, Digest, FORMAT, Item, PLACEMENT, ShardHeader},
        transaction::Transaction,
    },
    storage::{Cell, Connection, Field, Key, RawHash, Storage},
};

/// A shard's dictionary is read in requests of about this many names.
const NAMES_PER_FETCH: u64 = 8192;
const MAX_SLOTS_PER_FETCH: u64 = 1024;
const WRONG_COUNT: Corrupt = Corrupt("reply from the storage");

/// A record as the storage had it. It can be absent or torn if it changed during the fetch.
pub type Fetched = Result<Record, StoreError>;

/// What a storage holds of a shard.
pub enum Contents {
    Nothing,
    HalfSeeded(ShardHeader),
    Format1(ShardHeader),
    Current(ShardHeader),
}

pub struct Database(pub(crate) Box<dyn Connection>);

impl Database {
    pub async fn connect(storage: &dyn Storage) -> Result<Self, StoreError> {
        Ok(Self(storage.connect_exclusively().await?))
    }

    /// The log position and the membership that a complete shard has stored. It does not disturb an open store.
    pub async fn peek(
        storage: &dyn Storage,
        shard: ShardId,
    ) -> Result<Option<(LogPoint, Membership)>, StoreError> {
        let database = Self(storage.connect_shared().await?);
        let (state, change) = match database.contents(shard).await? {
            Contents::Nothing | Contents::HalfSeeded(_) => return Ok(None),
            Contents::Format1(state) => {
                let [key, field] = format1::MEMBERSHIP;
                let [change] = database
                    .values([Cell { key: Key::Named(key), field: Some(Field::Bytes(field.into())) }])
                    .await?;
                (state, change.map(|change| wire::decode(&change, "list of shards")).transpose()?)
            }
            Contents::Current(state) => {
                (state, database.get(Item::Catalog(&wire::encode(&CatalogKey::Membership)?)).await?)
            }
        };
        let mut catalog = Catalog::restore(state.founding_shards, Placement::default());
        if let Some(change) = change {
            catalog.apply(&change);
        }
        Ok(Some((state.point, catalog.membership())))
    }

    pub async fn contents(&self, shard: ShardId) -> Result<Contents, StoreError> {
        let [format, whole, partial] =
            self.values([FORMAT.into(), Item::State.cell(), Item::Seeding.cell()]).await?;
        let format = format.map(|format| String::from_utf8_lossy(&format).escape_debug().to_string());
        let is_current = format == Some(FORMAT_VERSION.to_string());
        let contents = match (format.as_deref(), whole, partial) {
            (None, None, None) => return Ok(Contents::Nothing),
            (_, Some(state), _) if is_current => Contents::Current(decode(Item::State, state)?),
            (_, _, Some(state)) if is_current => Contents::HalfSeeded(decode(Item::Seeding, state)?),
            (Some(format1::WHOLE), Some(state), _) => Contents::Format1(format1::state(&state)?),
            (Some(format1::WHOLE | format1::BEGUN), None, Some(state)) => {
                Contents::HalfSeeded(format1::state(&state)?)
            }
            (Some(found), ..) if !is_current => {
                return Err(
                    UnknownFormat { what: format!("the data of {shard}"), found: found.into() }.into()
                );
            }
            _ => return Err(Corrupt("state of the shard").into()),
        };
        match contents.state() {
            Some(state) if state.shard != shard => {
                Err(StoreError::WrongShard { expected: shard, found: state.shard })
            }
            _ => Ok(contents),
        }
    }

    pub async fn get<T: DeserializeOwned>(&self, item: Item<'_>) -> Result<Option<T>, StoreError> {
        let [stored] = self.values([item.cell()]).await?;
        stored.map(|stored| decode(item, stored)).transpose()
    }

    pub async fn catalog(&self, state: &ShardHeader, digest: &mut Digest) -> Result<Catalog, StoreError> {
        let [pages, parts] = self.hashes([PLACEMENT, CATALOG]).await?;
        let pages =
            numbered(pages)?.into_iter().map(|(number, page)| Item::Placement(number).verify(page, digest));
        let placement = Placement::from_pages(state.next_id, &pages.collect::<Result<Vec<_>, _>>()?)?;
        let mut catalog = Catalog::restore(state.founding_shards, placement);
        for (key, part) in parts {
            catalog.apply(&wire::decode(&Item::Catalog(&key).verify(part, digest)?, "part of the catalog")?);
        }
        Ok(catalog)
    }

    /// One result for each id, in order. Sorted ids take the fewest commands.
    pub async fn fetch(&self, ids: &[Id]) -> Result<Vec<Fetched>, StoreError> {
        let mut records = Vec::with_capacity(ids.len());
        let take = |_, record| {
            records.push(record);
            Ok(())
        };
        self.fetch_each(ids, &mut Digest::default(), take).await?;
        Ok(records)
    }

    /// Passes each record to `take`. Only one large record's pages are in memory at a time.
    pub async fn fetch_each(
        &self,
        ids: &[Id],
        digest: &mut Digest,
        mut take: impl FnMut(Id, Fetched) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        for (&id, head) in ids.iter().zip(self.raw_heads(ids).await?) {
            let record = match head
                .ok_or(StoreError::NotHeld(id))
                .and_then(|head| Item::Head(id).verify(head, digest))
            {
                Ok(head) => {
                    let pages = self.raw_pages(id, &head).await?.into_iter();
                    let verified =
                        pages.map(|(number, run)| Ok((number, Item::Page(id, number).verify(run, digest)?)));
                    verified.collect::<Result<_, StoreError>>().and_then(|pages| Ok(record(head, pages)?))
                }
                Err(error) => Err(error),
            };
            take(id, record)?;
        }
        Ok(())
    }

    pub async fn raw_heads(&self, ids: &[Id]) -> Result<Vec<Option<Vec<u8>>>, StoreError> {
        self.read(ids.iter().map(|id| Item::Head(*id).cell()).collect()).await
    }

    /// Fetches the pages that the head lists, each with its number. Missing pages are left out.
    pub async fn raw_pages(&self, id: Id, head: &[u8]) -> Result<Vec<(u64, Vec<u8>)>, StoreError> {
        let numbers = Record::page_numbers(head).unwrap_or_default();
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let runs = self.read(numbers.iter().map(|number| Item::Page(id, *number).cell()).collect()).await?;
        Ok(numbers.into_iter().zip(runs).filter_map(|(number, run)| Some((number, run?))).collect())
    }

    pub async fn look_up(&self, names: &[impl AsRef<str>]) -> Result<Vec<Option<Id>>, StoreError> {
        let items = || names.iter().map(|name| Item::Name(name.as_ref()));
        let ids = self.read(items().map(Item::cell).collect()).await?;
        items().zip(ids).map(|(item, id)| id.map(|id| decode(item, id)).transpose()).collect()
    }

    /// Every name in these slots.
    pub async fn names_in(
        &self,
        slots: &[Slot],
        digest: &mut Digest,
    ) -> Result<Vec<(String, Id)>, StoreError> {
        let verify = |(name, id): (Vec<u8>, Vec<u8>)| {
            let name = String::from_utf8(name).map_err(|_| Corrupt("entry of the dictionary"))?;
            let id = wire::decode(&Item::Name(&name).verify(id, digest)?, "entry of the dictionary")?;
            Ok((name, id))
        };
        self.raw_slots(slots).await?.into_iter().flatten().map(verify).collect()
    }

    pub async fn raw_slots(&self, slots: &[Slot]) -> Result<Vec<RawHash>, StoreError> {
        Ok(self.0.hashes(slots.iter().copied().map(Key::Slot).collect()).await?)
    }

    pub(crate) async fn commit(&self, transaction: Transaction) -> Result<(), StoreError> {
        Ok(self.0.commit(transaction.into_writes()).await?)
    }

    pub(crate) async fn hashes<const N: usize>(&self, keys: [Key; N]) -> Result<[RawHash; N], StoreError> {
        Ok(self.0.hashes(keys.into()).await?.try_into().map_err(|_| WRONG_COUNT)?)
    }

    async fn values<const N: usize>(&self, cells: [Cell; N]) -> Result<[Option<Vec<u8>>; N], StoreError> {
        Ok(self.0.get(cells.into()).await?.try_into().map_err(|_| WRONG_COUNT)?)
    }

    async fn read(&self, cells: Vec<Cell>) -> Result<Vec<Option<Vec<u8>>>, StoreError> {
        let count = cells.len();
        let values = self.0.get(cells).await?;
        if values.len() == count { Ok(values) } else { Err(WRONG_COUNT.into()) }
    }
}

impl Contents {
    pub fn state(&self) -> Option<&ShardHeader> {
        match self {
            Self::Nothing => None,
            Self::HalfSeeded(state) | Self::Format1(state) | Self::Current(state) => Some(state),
        }
    }
}

/// The slots of a shard's dictionary, in groups that can be read at once.
pub fn slot_groups(catalog: &Catalog, shard: ShardId) -> Vec<Vec<Slot>> {
    let slots: Vec<_> = Slot::all().filter(|slot| catalog.home_of_slot(*slot) == shard).collect();
    slots.chunks(slots_per_fetch(catalog)).map(<[_]>::to_vec).collect()
}

pub fn slots_per_fetch(catalog: &Catalog) -> usize {
    (NAMES_PER_FETCH / catalog.names_per_slot()).clamp(1, MAX_SLOTS_PER_FETCH) as usize
}

pub fn record(head: Vec<u8>, pages: Vec<(u64, Vec<u8>)>) -> Result<Record, Corrupt> {
    Record::from_parts(
        head.into(),
        pages.into_iter().map(|(number, run)| Page { number, run: run.into() }).collect(),
    )
}

pub fn number(digits: &[u8]) -> Result<u64, Corrupt> {
    str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).ok_or(Corrupt("number"))
}

pub fn numbered(hash: RawHash) -> Result<BTreeMap<u64, Vec<u8>>, Corrupt> {
    hash.into_iter().map(|(field, value)| Ok((number(&field)?, value))).collect()
}

fn decode<T: DeserializeOwned>(item: Item<'_>, stored: Vec<u8>) -> Result<T, StoreError> {
    Ok(wire::decode(&item.verify(stored, &mut Digest::default())?, "stored value")?)
}
