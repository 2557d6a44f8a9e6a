//! Backups in a folder or in S3. Nothing here talks to a cluster.
//!
//! ```text
//! /backup ─▶ Writer ─▶ ID-vertices-000001.zst …  ─▶ Backup ─▶ NewOwners ─▶ /restore
//!                      ID-quads-000001.zst …
//!                      manifest.json
//! ```
//!
//! The manifest is written last and deleted first, so a folder without one holds no backup.

mod cleanup;
mod disk;
mod error;
mod folder;
mod local_copy;
mod location;
mod manifest;
mod names;
mod part;
mod reader;
mod resharding;
mod s3;
#[cfg(test)]
mod tests;
mod timing;
mod uploads;
mod writer;

pub use cleanup::{
    leftovers::{Unmarked, remove_leftovers},
    retention::{Pruned, prune},
};
pub use error::Error;
pub use folder::Folder;
pub use location::Location;
pub use manifest::{Labels, Manifest};
pub use reader::Backup;
pub use resharding::{GroupFinder, NewOwners};
pub use s3::{S3Access, WorkloadIdentity};
pub use writer::Writer;
