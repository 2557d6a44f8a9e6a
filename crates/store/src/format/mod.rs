//! The stored format of a shard: where each value lies, and how it is verified, read, written and migrated.

pub mod database;
mod format1;
pub mod layout;
pub mod migration;
pub(crate) mod transaction;
