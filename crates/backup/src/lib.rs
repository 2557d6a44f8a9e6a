//! Backups in a folder or in S3. Nothing here speaks to a cluster.
//!
//! ```text
//! /backup ─▶ Writer ─▶ ID-vertices-000001.zst …  ─▶ Backup ─▶ Spread ─▶ /restore
//!                      ID-quads-000001.zst …
//!                      manifest.json
//! ```
//!
//! The manifest is written last and deleted first, so a folder without one holds no backup.

mod disk;
mod error;
mod folder;
mod hold;
mod lease;
mod leftovers;
mod local_copy;
mod location;
mod manifest;
mod names;
mod part;
mod reader;
mod retention;
mod s3;
mod spread;
#[cfg(test)]
mod tests;
mod timing;
mod uploads;
mod writer;

pub use error::Error;
pub use folder::Folder;
pub use leftovers::{Unmarked, remove_leftovers};
pub use location::Location;
pub use manifest::{Labels, Manifest};
pub use reader::Backup;
pub use retention::{Pruned, prune};
pub use s3::{S3Access, WorkloadIdentity};
pub use spread::{Spread, Survey};
pub use writer::Writer;
