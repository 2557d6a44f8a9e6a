//! Where a shard's state lies in its Redis. This is the stored format.
//!
//! | key           | holds                                                                    |
//! |---------------|--------------------------------------------------------------------------|
//! | `format`      | the format version                                                       |
//! | `state`       | the shard's number, its place in the log, the next id and the digest     |
//! | `seeding`     | the same, in place of `state`, until a seeding is complete               |
//! | `migration`   | how far the data has been brought from an earlier format, until all has  |
//! | `r:BUCKET`    | a hash of record heads, by id                                            |
//! | `p:ID:NUMBER` | a page of a large record                                                 |
//! | `d:SLOT`      | a hash from name to id                                                   |
//! | `placement`   | a hash of the placement table's pages                                    |
//! | `catalog`     | a hash from a `CatalogKey` to the change that sets that part             |
//! | `frames`      | a stream of the log's frames that some shard may still lack              |
//!
//! Frames have their own hashes. Every other value but the format ends in a checksum of its bytes and of its
//! [`Place`], which is verified at each read. The *digest* is the sum of the checksums of all records, names
//! and parts of the catalog. It is verified when the store opens, and shows what no single value can: that
//! one is missing, or is an earlier version.

use std::fmt;

use redis::{RedisWrite, ToRedisArgs};
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, Id, LogPoint, ShardId, Slot};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::StoreError;

pub const FORMAT: &str = "format";
pub const PLACEMENT: Key = Key::Named("placement");
pub const CATALOG: Key = Key::Named("catalog");
pub const PLANS: Key = Key::Named("plans");
pub const PLAN_STEPS: Key = Key::Named("plan-steps");
/// A top-level key costs Redis about 80 bytes, so records share them.
const RECORDS_PER_BUCKET: u64 = 64;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct State {
    pub shard: ShardId,
    pub point: LogPoint,
    pub founding_shards: u16,
    pub next_id: Id,
    pub digest: Digest,
}

impl State {
    pub fn new(shard: ShardId, point: LogPoint, catalog: &Catalog, digest: Digest) -> Self {
        let (founding_shards, next_id) = (catalog.founding_shards(), catalog.placement().next_id());
        Self { shard, point, founding_shards, next_id, digest }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    pub fn add(&mut self, checksum: Checksum) {
        self.0 = self.0.wrapping_add(checksum.0);
    }

    pub fn remove(&mut self, checksum: Checksum) {
        self.0 = self.0.wrapping_sub(checksum.0);
    }
}

#[derive(Clone, Copy)]
pub struct Checksum(u64);

impl Checksum {
    /// The part of it that is stored with a value.
    pub fn suffix(self) -> [u8; 4] {
        (self.0 as u32).to_le_bytes()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Named(&'static str),
    Bucket(u64),
    Page(Id, u64),
    Slot(Slot),
}

impl ToRedisArgs for Key {
    fn write_redis_args<W: ?Sized + RedisWrite>(&self, out: &mut W) {
        match self {
            Self::Named(name) => out.write_arg(name.as_bytes()),
            Self::Bucket(bucket) => out.write_arg_fmt(format_args!("r:{bucket}")),
            Self::Page(id, number) => out.write_arg_fmt(format_args!("p:{}:{number}", id.0)),
            Self::Slot(slot) => out.write_arg_fmt(format_args!("d:{}", slot.0)),
        }
    }
}

pub enum Field<'a> {
    Number(u64),
    Bytes(&'a [u8]),
}

impl ToRedisArgs for Field<'_> {
    fn write_redis_args<W: ?Sized + RedisWrite>(&self, out: &mut W) {
        match self {
            Self::Number(number) => number.write_redis_args(out),
            Self::Bytes(bytes) => out.write_arg(bytes),
        }
    }
}

/// What one stored value is.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    State,
    Seeding,
    Migration,
    Head(Id),
    Page(Id, u64),
    Name(&'a str),
    Placement(u64),
    /// With the encoded `CatalogKey`.
    Catalog(&'a [u8]),
    // These are in the log's Redis.
    LogHead,
    Plan(&'a str),
    PlanSteps(&'a str),
}

impl<'a> Place<'a> {
    pub fn key(self) -> Key {
        match self {
            Self::State => Key::Named("state"),
            Self::Seeding => Key::Named("seeding"),
            Self::Migration => Key::Named("migration"),
            Self::Head(id) => Key::Bucket(id.0 / RECORDS_PER_BUCKET),
            Self::Page(id, number) => Key::Page(id, number),
            Self::Name(name) => Key::Slot(Slot::of(name)),
            Self::Placement(_) => PLACEMENT,
            Self::Catalog(_) => CATALOG,
            Self::LogHead => Key::Named("head"),
            Self::Plan(_) => PLANS,
            Self::PlanSteps(_) => PLAN_STEPS,
        }
    }

    /// Its field, if its key is a hash.
    pub fn field(self) -> Option<Field<'a>> {
        match self {
            Self::State | Self::Seeding | Self::Migration | Self::Page(..) | Self::LogHead => None,
            Self::Head(id) => Some(Field::Number(id.0 % RECORDS_PER_BUCKET)),
            Self::Placement(number) => Some(Field::Number(number)),
            Self::Name(name) | Self::Plan(name) | Self::PlanSteps(name) => {
                Some(Field::Bytes(name.as_bytes()))
            }
            Self::Catalog(key) => Some(Field::Bytes(key)),
        }
    }

    /// It covers the place too, so that a sound value in another's place does not pass.
    pub fn checksum(self, value: &[u8]) -> Checksum {
        let seed = match self {
            Self::State => 1,
            Self::Seeding => 2,
            Self::Migration => 3,
            Self::Head(id) => xxh3_64_with_seed(&id.0.to_le_bytes(), 4),
            Self::Page(id, number) => {
                xxh3_64_with_seed([id.0, number].map(u64::to_le_bytes).as_flattened(), 5)
            }
            Self::Name(name) => xxh3_64_with_seed(name.as_bytes(), 6),
            Self::Placement(number) => xxh3_64_with_seed(&number.to_le_bytes(), 7),
            Self::Catalog(key) => xxh3_64_with_seed(key, 8),
            Self::LogHead => 9,
            Self::Plan(name) => xxh3_64_with_seed(name.as_bytes(), 10),
            Self::PlanSteps(name) => xxh3_64_with_seed(name.as_bytes(), 11),
        };
        Checksum(xxh3_64_with_seed(value, seed))
    }

    /// The value as it is stored.
    pub fn with_checksum(self, value: &[u8]) -> Vec<u8> {
        [value, &self.checksum(value).suffix()].concat()
    }

    /// Takes the checksum off a stored value, and adds it to `digest`.
    pub fn verify(self, mut stored: Vec<u8>, digest: &mut Digest) -> Result<Vec<u8>, StoreError> {
        let mismatch = || StoreError::Checksum(self.to_string());
        let (value, suffix) = stored.split_last_chunk().ok_or_else(mismatch)?;
        let checksum = self.checksum(value);
        if checksum.suffix() != *suffix {
            return Err(mismatch());
        }
        digest.add(checksum);
        stored.truncate(value.len());
        Ok(stored)
    }
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::State | Self::Seeding | Self::Migration => write!(f, "the state of the shard"),
            Self::Head(id) | Self::Page(id, _) => write!(f, "the record of vertex {}", id.0),
            Self::Name(_) => write!(f, "an entry of the dictionary"),
            Self::Placement(number) => write!(f, "page {number} of the placement table"),
            Self::Catalog(_) => write!(f, "a part of the catalog"),
            Self::LogHead => write!(f, "the head of the log"),
            Self::Plan(name) | Self::PlanSteps(name) => write!(f, "the plan {name:?}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_passes_only_unchanged_and_in_its_own_place() {
        let place = Place::Head(Id(7));
        let stored = place.with_checksum(b"record");
        let passes =
            |place: Place<'_>, stored: &[u8]| place.verify(stored.to_vec(), &mut Digest::default()).ok();
        assert_eq!(passes(place, &stored), Some(b"record".to_vec()));
        for at in 0..stored.len() {
            let mut changed = stored.clone();
            changed[at] ^= 1;
            assert_eq!((passes(place, &changed), passes(place, &stored[..at])), (None, None));
        }
        for other in [Place::Head(Id(8)), Place::Page(Id(7), 0), Place::Placement(7)] {
            assert_eq!(passes(other, &stored), None);
        }
    }
}
