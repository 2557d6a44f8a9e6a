//! Deleting old backups and leftover files, and the leases and holds that protect files in use.

pub mod hold;
pub mod lease;
pub mod leftovers;
pub mod retention;
