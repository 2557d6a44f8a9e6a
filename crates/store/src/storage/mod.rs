//! The durable key-value storage under a shard: Redis in production, and [`MemoryStorage`] in a simulation.

mod memory;

use std::fmt;

use async_trait::async_trait;
use bytes::Bytes;
pub use memory::MemoryStorage;
use shoal_memory::BackendUsage;
use shoal_model::{Id, Position, Slot};

/// The most that a shard keeps of the log's frames. A shard that falls further behind needs the log to catch up.
pub const KEPT_FRAME_BYTES: usize = 64 << 20;

/// The storage could not be reached, or the connection broke. A commit may or may not have happened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct StorageError(pub String);

#[async_trait]
pub trait Storage: Send + Sync {
    /// Closes all other connections first, so that none of their commits lands after this one's first read.
    async fn connect_exclusively(&self) -> Result<Box<dyn Connection>, StorageError>;

    /// Connects for a brief read, without closing other connections.
    async fn connect_shared(&self) -> Result<Box<dyn Connection>, StorageError>;
}

/// A connection to the storage. It never reconnects: after a failure its owner has to find out what was stored.
#[async_trait]
pub trait Connection: Send + Sync {
    /// One value for each cell. Consecutive cells without a field, or of one hash, are read atomically.
    async fn get(&self, cells: Vec<Cell>) -> Result<Vec<Option<Vec<u8>>>, StorageError>;

    /// The whole hash under each key.
    async fn hashes(&self, keys: Vec<Key>) -> Result<Vec<RawHash>, StorageError>;

    /// The members of a set. Only format 1 has one.
    async fn set_members(&self, key: Key) -> Result<Vec<Vec<u8>>, StorageError>;

    /// Applies all the writes or none. They are durable before the reply.
    async fn commit(&self, writes: Vec<Write>) -> Result<(), StorageError>;

    /// The frames from [`Write::KeepFrame`] that come after this position.
    async fn frames_after(&self, position: Position) -> Result<Vec<Bytes>, StorageError>;

    /// Drops the kept frames up to this position, and the older half of the rest if they pass [`KEPT_FRAME_BYTES`].
    async fn trim_frames(&self, applied_by_all: Position) -> Result<(), StorageError>;

    async fn usage(&self) -> Result<BackendUsage, StorageError>;
}

/// The fields of a hash with their values, neither yet verified.
pub type RawHash = Vec<(Vec<u8>, Vec<u8>)>;

/// A top-level key. Its `Display` form is the stored name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Named(&'static str),
    Bucket(u64),
    Page(Id, u64),
    Slot(Slot),
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => f.write_str(name),
            Self::Bucket(bucket) => write!(f, "r:{bucket}"),
            Self::Page(id, number) => write!(f, "p:{}:{number}", id.0),
            Self::Slot(slot) => write!(f, "d:{}", slot.0),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Field {
    /// A number, which is stored in decimal digits.
    Number(u64),
    Bytes(Vec<u8>),
}

/// The address of one value: a key, and a field if the key is a hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub key: Key,
    pub field: Option<Field>,
}

impl From<Key> for Cell {
    fn from(key: Key) -> Self {
        Self { key, field: None }
    }
}

#[derive(Clone, Debug)]
pub enum Write {
    Put(Cell, Vec<u8>),
    /// Deletes one field or, for a cell without a field, the whole key.
    Delete(Cell),
    DeleteAll,
    /// Keeps a frame of the log, so that a lost log can be rebuilt. Positions have to ascend.
    KeepFrame(Position, Bytes),
}
