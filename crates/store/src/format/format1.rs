//! The keys of format 1 that differ from those of the current format.

use shoal_model::{Corrupt, Id, LogPoint, ShardId, wire};

use crate::format::layout::{Digest, ShardHeader};

/// What the key `format` holds in a shard of format 1, and in one whose seeding has only begun.
pub const WHOLE: &str = "1.1";
pub const BEGUN: &str = "1";
/// Hashes whose values are encoded changes of the catalog.
pub const CHANGES: [&str; 5] = ["copy-sets", "replicas", "graphs", "shards", "restore"];
/// A hash from id to name.
pub const VOCABULARY: &str = "vocabulary";
/// A set of `HUB:PREDICATE`.
pub const SPLITS: &str = "splits";
/// The hash and the field of the change that set the shards, unless they are as the cluster was founded.
pub const MEMBERSHIP: [&str; 2] = ["shards", "members"];

pub fn state(stored: &[u8]) -> Result<ShardHeader, Corrupt> {
    let (shard, point, founding_shards, next_id): (ShardId, LogPoint, u16, Id) =
        wire::decode(stored, "state of the shard")?;
    Ok(ShardHeader { shard, point, founding_shards, next_id, digest: Digest::default() })
}
