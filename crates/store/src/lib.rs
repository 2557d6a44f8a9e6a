//! One shard: its records, its indexes, and snapshots of both.
//!
//! A [`Store`] applies the log's entries to a [`Storage`](storage::Storage), and hands out [`Snapshot`]s. The
//! storage holds only the newest state. Older positions are served from a bounded history in memory, and the
//! indexes are rebuilt from the records at every start.

mod counts;
mod error;
pub mod format;
mod history;
mod index;
mod inspection;
pub mod removal;
mod snapshot;
pub mod storage;
mod store;
mod transfer;
mod transition;

pub use error::StoreError;
pub use index::ShardSize;
pub use inspection::StoredRecord;
pub use snapshot::Snapshot;
pub use store::{Store, StoreOptions};
pub use transfer::{SnapshotInstaller, SnapshotPart};
