//! The log and a shard's records, in Redis.
//!
//! A [`Store`] applies the [`Log`]'s entries to one shard's Redis, and hands out [`Snapshot`]s of
//! it. Redis holds only the newest state. Older positions are served from a bounded history in
//! memory, and the indexes are rebuilt from the records at every start.

mod connection;
mod counts;
mod database;
mod error;
mod format1;
mod history;
mod index;
mod info;
mod inspection;
mod kept_frames;
mod layout;
mod log;
mod migration;
mod plans;
pub mod removal;
mod seed;
pub mod server;
mod snapshot;
mod store;
#[cfg(test)]
mod tests;
mod transaction;
mod transition;

pub use connection::RedisAddress;
pub use error::StoreError;
pub use index::Holdings;
pub use info::RedisInfo;
pub use inspection::Holding;
pub use kept_frames::KEPT_BYTES;
pub use log::{Appended, Head, Log, LogTail};
pub use plans::PlanStore;
pub use seed::{SeedPart, Seedling};
pub use snapshot::Snapshot;
pub use store::{Store, StoreOptions};
