use std::fmt;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// A position in the log. The first entry is at 1.
pub type Position = u64;

/// An IRI or a blank node. The writer hands ids out in order and never reuses one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Id(pub u64);

impl Id {
    /// Occurs only as a quad's graph. It has no name and no record.
    pub const DEFAULT_GRAPH: Self = Self(0);
    /// The id of `rdf:type`, which a cluster's first entry defines.
    pub const RDF_TYPE: Self = Self(1);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ShardId(pub u16);

impl ShardId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard {}", self.0)
    }
}

/// One of the fixed hash partitions of the dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Slot(pub u16);

impl Slot {
    /// With this many slots, each stays in Redis's compact encoding up to some millions of names in all.
    const COUNT: u64 = 16_384;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u16).map(Self)
    }

    /// The slot of a name. The hash function is part of the stored format.
    pub fn of(name: &str) -> Self {
        Self((xxh3_64(name.as_bytes()) % Self::COUNT) as u16)
    }
}
