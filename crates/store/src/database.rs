//! Reads a shard's Redis, and verifies what it reads.

use std::{collections::BTreeMap, time::Duration};

use redis::{Pipeline, RedisError, Value, aio::MultiplexedConnection};
use serde::de::DeserializeOwned;
use shoal_model::{
    Catalog, CatalogKey, Corrupt, FORMAT_VERSION, Id, LogPoint, Membership, Page, Placement, Record, ShardId,
    Slot, UnknownFormat, wire,
};

use crate::{
    RedisAddress, StoreError, format1,
    layout::{CATALOG, Digest, FORMAT, Key, PLACEMENT, Place, State},
    transaction::Transaction,
};

/// Long enough for the largest transaction.
const REPLY_TIMEOUT: Duration = Duration::from_secs(120);
/// Whoever only looks can come back later, and has other things to see to.
const PEEK_TIMEOUT: Duration = Duration::from_secs(2);
/// A shard's dictionary is read in steps that have about this many names.
const NAMES_PER_FETCH: u64 = 8192;
const MAX_SLOTS_PER_FETCH: u64 = 1024;

/// A record as Redis had it. It can be absent or torn if it changed during the fetch.
pub type Fetched = Result<Record, StoreError>;
/// The fields of a hash with their values, neither yet verified.
pub type RawHash = Vec<(Vec<u8>, Vec<u8>)>;

/// What a Redis holds of a shard.
pub enum Contents {
    Nothing,
    HalfSeeded(State),
    Format1(State),
    Current(State),
}

pub struct Database(MultiplexedConnection);

impl Database {
    pub async fn connect(address: &RedisAddress) -> Result<Self, StoreError> {
        let mut connection = address.connect(REPLY_TIMEOUT).await?;
        // A transaction still on its way over an earlier connection must not land after the read below.
        redis::cmd("CLIENT").arg(&["KILL", "TYPE", "normal"]).exec_async(&mut connection).await?;
        Ok(Self(connection))
    }

    /// Where whole data stands, if there is any. It leaves other connections alone.
    pub async fn peek(
        address: &RedisAddress,
        shard: ShardId,
    ) -> Result<Option<(LogPoint, Membership)>, StoreError> {
        let database = Self(address.connect(PEEK_TIMEOUT).await?);
        let (state, change) = match database.contents(shard).await? {
            Contents::Nothing | Contents::HalfSeeded(_) => return Ok(None),
            Contents::Format1(state) => {
                let [change]: [Option<Vec<u8>>; 1] =
                    database.query(redis::pipe().cmd("HGET").arg(&format1::MEMBERSHIP)).await?;
                (state, change.map(|change| wire::decode(&change, "list of shards")).transpose()?)
            }
            Contents::Current(state) => {
                (state, database.get(Place::Catalog(&wire::encode(&CatalogKey::Membership)?)).await?)
            }
        };
        let mut catalog = Catalog::restore(state.founding_shards, Placement::default());
        if let Some(change) = change {
            catalog.apply(&change);
        }
        Ok(Some((state.point, catalog.membership())))
    }

    pub async fn contents(&self, shard: ShardId) -> Result<Contents, StoreError> {
        let mut reads = redis::pipe();
        reads.atomic().get(FORMAT).cmd("GET").arg(Place::State.key()).cmd("GET").arg(Place::Seeding.key());
        let [format, whole, partial]: [Option<Vec<u8>>; 3] = self.query(&reads).await?;
        let format = format.map(|format| String::from_utf8_lossy(&format).escape_debug().to_string());
        let is_current = format == Some(FORMAT_VERSION.to_string());
        let contents = match (format.as_deref(), whole, partial) {
            (None, None, None) => return Ok(Contents::Nothing),
            (_, Some(state), _) if is_current => Contents::Current(decode(Place::State, state)?),
            (_, _, Some(state)) if is_current => Contents::HalfSeeded(decode(Place::Seeding, state)?),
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

    pub async fn get<T: DeserializeOwned>(&self, place: Place<'_>) -> Result<Option<T>, StoreError> {
        let [stored] = self.query::<[Option<Vec<u8>>; 1]>(&reads([place])).await?;
        stored.map(|stored| decode(place, stored)).transpose()
    }

    pub async fn catalog(&self, state: &State, digest: &mut Digest) -> Result<Catalog, StoreError> {
        let [pages, parts]: [RawHash; 2] =
            self.query(redis::pipe().cmd("HGETALL").arg(PLACEMENT).cmd("HGETALL").arg(CATALOG)).await?;
        let pages =
            numbered(pages)?.into_iter().map(|(number, page)| Place::Placement(number).verify(page, digest));
        let placement = Placement::from_pages(state.next_id, &pages.collect::<Result<Vec<_>, _>>()?)?;
        let mut catalog = Catalog::restore(state.founding_shards, placement);
        for (key, part) in parts {
            catalog.apply(&wire::decode(&Place::Catalog(&key).verify(part, digest)?, "part of the catalog")?);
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

    /// Holds the pages of only one large record at a time.
    pub async fn fetch_each(
        &self,
        ids: &[Id],
        digest: &mut Digest,
        mut take: impl FnMut(Id, Fetched) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        for (&id, head) in ids.iter().zip(self.raw_heads(ids).await?) {
            let record = match head
                .ok_or(StoreError::NotHeld(id))
                .and_then(|head| Place::Head(id).verify(head, digest))
            {
                Ok(head) => {
                    let pages = self.raw_pages(id, &head).await?.into_iter();
                    let verified =
                        pages.map(|(number, run)| Ok((number, Place::Page(id, number).verify(run, digest)?)));
                    verified.collect::<Result<_, StoreError>>().and_then(|pages| Ok(record(head, pages)?))
                }
                Err(error) => Err(error),
            };
            take(id, record)?;
        }
        Ok(())
    }

    pub async fn raw_heads(&self, ids: &[Id]) -> Result<Vec<Option<Vec<u8>>>, StoreError> {
        let mut reads = redis::pipe();
        for neighbours in ids.chunk_by(|a, b| Place::Head(*a).key() == Place::Head(*b).key()) {
            reads.cmd("HMGET").arg(Place::Head(neighbours[0]).key());
            neighbours.iter().for_each(|id| _ = reads.arg(Place::Head(*id).field()));
        }
        let heads: Vec<Vec<Option<Vec<u8>>>> = self.query(&reads).await?;
        if heads.iter().map(Vec::len).sum::<usize>() != ids.len() {
            return Err(Corrupt("reply to HMGET").into());
        }
        Ok(heads.into_iter().flatten().collect())
    }

    /// Those of the head's pages that are there, each with its number.
    pub async fn raw_pages(&self, id: Id, head: &[u8]) -> Result<Vec<(u64, Vec<u8>)>, StoreError> {
        let numbers = Record::page_numbers(head).unwrap_or_default();
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let runs: Vec<Option<Vec<u8>>> =
            self.query(&reads(numbers.iter().map(|number| Place::Page(id, *number)))).await?;
        Ok(numbers.into_iter().zip(runs).filter_map(|(number, run)| Some((number, run?))).collect())
    }

    pub async fn look_up(&self, names: &[impl AsRef<str>]) -> Result<Vec<Option<Id>>, StoreError> {
        let places = || names.iter().map(|name| Place::Name(name.as_ref()));
        let ids: Vec<Option<Vec<u8>>> = self.query(&reads(places())).await?;
        places().zip(ids).map(|(place, id)| id.map(|id| decode(place, id)).transpose()).collect()
    }

    /// Every name in these slots.
    pub async fn names_in(
        &self,
        slots: &[Slot],
        digest: &mut Digest,
    ) -> Result<Vec<(String, Id)>, StoreError> {
        let verify = |(name, id): (Vec<u8>, Vec<u8>)| {
            let name = String::from_utf8(name).map_err(|_| Corrupt("entry of the dictionary"))?;
            let id = wire::decode(&Place::Name(&name).verify(id, digest)?, "entry of the dictionary")?;
            Ok((name, id))
        };
        self.raw_slots(slots).await?.into_iter().flatten().map(verify).collect()
    }

    pub async fn raw_slots(&self, slots: &[Slot]) -> Result<Vec<RawHash>, StoreError> {
        let mut reads = Pipeline::with_capacity(slots.len());
        slots.iter().for_each(|slot| _ = reads.cmd("HGETALL").arg(Key::Slot(*slot)));
        self.query(&reads).await
    }

    pub async fn commit(&self, transaction: &Transaction) -> Result<(), StoreError> {
        self.query(transaction.commands()).await
    }

    pub async fn query<T: redis::FromRedisValue>(&self, pipeline: &Pipeline) -> Result<T, StoreError> {
        // The client calls this an error, which would look like a lost connection.
        if pipeline.is_empty() {
            return Ok(T::from_redis_value(Value::Array(Vec::new())).map_err(RedisError::from)?);
        }
        Ok(pipeline.query_async(&mut self.0.clone()).await?)
    }
}

impl Contents {
    pub fn state(&self) -> Option<&State> {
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

fn reads<'a>(places: impl IntoIterator<Item = Place<'a>>) -> Pipeline {
    let mut reads = redis::pipe();
    for place in places {
        let field = place.field();
        reads.cmd(if field.is_some() { "HGET" } else { "GET" }).arg(place.key()).arg(field);
    }
    reads
}

fn decode<T: DeserializeOwned>(place: Place<'_>, stored: Vec<u8>) -> Result<T, StoreError> {
    Ok(wire::decode(&place.verify(stored, &mut Digest::default())?, "stored value")?)
}
