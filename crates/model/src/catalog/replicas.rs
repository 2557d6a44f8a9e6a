//! The pods of a shard.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::ShardId;

/// One replica of one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PodId {
    pub shard: ShardId,
    pub replica: u16,
}

impl fmt::Display for PodId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.replica {
            0 => self.shard.fmt(f),
            replica => write!(f, "{} replica {replica}", self.shard),
        }
    }
}

/// How many pods a shard has. They are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Replicas {
    /// The pods that the cluster's spec asks for.
    pub base: u16,
    /// The pods that the adaptation loop has added.
    pub extra: u16,
}

impl Replicas {
    /// The limit on each of `base` and `extra`.
    pub const MAX: u16 = 16;
    pub const MAX_PODS: u16 = 2 * Self::MAX;

    pub fn with(self, base: Option<u16>, extra: Option<u16>) -> Self {
        Self { base: base.unwrap_or(self.base), extra: extra.unwrap_or(self.extra) }
    }

    pub fn pods(self) -> u16 {
        self.base.saturating_add(self.extra)
    }
}

impl Default for Replicas {
    fn default() -> Self {
        Self { base: 1, extra: 0 }
    }
}
