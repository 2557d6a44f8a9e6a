//! Where a shard's state lies in its storage. This is the stored format.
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
//! [`Item`], which is verified at each read. The *digest* is the sum of the checksums of all records, names
//! and parts of the catalog. It is verified when the store opens, and shows what no single value can: that
//! one is missing, or is an earlier version.

use std::fmt;

use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, Id, LogPoint, ShardId, Slot};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::{
    StoreError,
    storage::{Cell, Field, Key},
};

pub const FORMAT: Key = Key::Named("format");
pub const PLACEMENT: Key = Key::Named("placement");
pub const CATALOG: Key = Key::Named("catalog");
/// A top-level key costs Redis about 80 bytes, so records share them.
const RECORDS_PER_BUCKET: u64 = 64;

/// What the key `state` holds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct ShardHeader {
    pub shard: ShardId,
    pub point: LogPoint,
    pub founding_shards: u16,
    pub next_id: Id,
    pub digest: Digest,
}

impl ShardHeader {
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
    /// The part of the checksum that is stored with a value.
    pub fn suffix(self) -> [u8; 4] {
        (self.0 as u32).to_le_bytes()
    }
}

/// The identity of one stored value.
#[derive(Clone, Copy)]
pub enum Item<'a> {
    State,
    Seeding,
    Migration,
    Head(Id),
    Page(Id, u64),
    Name(&'a str),
    Placement(u64),
    /// A part of the catalog, by its encoded `CatalogKey`.
    Catalog(&'a [u8]),
    // The remaining items are in the log's Redis.
    LogHead,
    Plan(&'a str),
    PlanSteps(&'a str),
}

impl Item<'_> {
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
            Self::Plan(_) => Key::Named("plans"),
            Self::PlanSteps(_) => Key::Named("plan-steps"),
        }
    }

    pub fn cell(self) -> Cell {
        Cell { key: self.key(), field: self.field() }
    }

    /// The item's field, if its key is a hash.
    fn field(self) -> Option<Field> {
        match self {
            Self::State | Self::Seeding | Self::Migration | Self::Page(..) | Self::LogHead => None,
            Self::Head(id) => Some(Field::Number(id.0 % RECORDS_PER_BUCKET)),
            Self::Placement(number) => Some(Field::Number(number)),
            Self::Name(name) | Self::Plan(name) | Self::PlanSteps(name) => Some(Field::Bytes(name.into())),
            Self::Catalog(key) => Some(Field::Bytes(key.into())),
        }
    }

    /// The checksum covers the item's identity too, so that a valid value under another key does not pass.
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

    /// Appends the checksum, which gives the value's stored form.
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

impl fmt::Display for Item<'_> {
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
    fn a_value_passes_only_unchanged_and_in_its_own_cell() {
        let item = Item::Head(Id(7));
        let stored = item.with_checksum(b"record");
        let passes =
            |item: Item<'_>, stored: &[u8]| item.verify(stored.to_vec(), &mut Digest::default()).ok();
        assert_eq!(passes(item, &stored), Some(b"record".to_vec()));
        for at in 0..stored.len() {
            let mut changed = stored.clone();
            changed[at] ^= 1;
            assert_eq!((passes(item, &changed), passes(item, &stored[..at])), (None, None));
        }
        for other in [Item::Head(Id(8)), Item::Page(Id(7), 0), Item::Placement(7)] {
            assert_eq!(passes(other, &stored), None);
        }
    }
}
