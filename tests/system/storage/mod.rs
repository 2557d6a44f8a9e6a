//! What is kept in Redis and on disk, and what becomes of it when it is damaged.

mod checksums;
mod damage;
mod directory;
mod fixtures;
mod forgetting;
mod replacing;
pub mod volumes;
