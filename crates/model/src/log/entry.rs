use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{CatalogChange, Corrupt, EdgeList, Id, Record, ShardId, wire};

/// One atomic change to the cluster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The requests that this entry carries out.
    pub requests: Vec<u64>,
    pub catalog: Vec<CatalogChange>,
    /// Each shard's record changes, encoded separately so that a shard can skip those of the others.
    pub(crate) parts: Vec<(ShardId, Bytes)>,
}

/// What one shard does to its records and its dictionary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RecordChange {
    /// A new vertex: an empty record and a dictionary entry.
    Create {
        id: Id,
        name: String,
    },
    /// Edits a record. The two lists share no edge. Adding an edge that is there, or removing one that is not, does
    /// nothing.
    Edit {
        id: Id,
        removed: EdgeList,
        added: EdgeList,
    },
    Adopt {
        id: Id,
        record: Record,
    },
    Release {
        id: Id,
    },
    /// Drops a hub's in-list. The same entry has an `IndexHub` for each owner of its subjects.
    DropInList {
        hub: Id,
        predicate: Id,
    },
    IndexHub {
        hub: Id,
        predicate: Id,
        subjects: Vec<Id>,
    },
    /// `Copy` stores a copy of a record that another shard owns, and `Discard` removes it.
    Copy {
        id: Id,
        record: Record,
    },
    Discard {
        id: Id,
    },
    /// In a move, `Promote` makes this shard the owner of its copy, and `Demote` leaves it a copy of what it owned.
    Promote {
        id: Id,
    },
    Demote {
        id: Id,
    },
    /// Removes the edges of retired graphs.
    Sweep {
        id: Id,
    },
    /// Turns a full copy into an ids-only one. The reverse takes a `Discard` and a `Copy`.
    Strip {
        id: Id,
    },
    /// `LearnNames` adds the names of slots that move to this shard, and `ForgetNames` removes those of slots that
    /// leave.
    LearnNames(Vec<(String, Id)>),
    ForgetNames(Vec<(String, Id)>),
    /// Removes the names of forgotten vertices.
    DropNames(Vec<(String, Id)>),
}

impl RecordChange {
    /// Whether the shard has no record of the vertex before this.
    pub fn brings_record(&self) -> bool {
        matches!(self, Self::Create { .. } | Self::Adopt { .. } | Self::Copy { .. })
    }

    /// The change as it applies to an ids-only copy of the record, or `None` if it does not affect one.
    pub(crate) fn links_only(&self) -> Option<Self> {
        let Self::Edit { id, removed, added } = self else { return Some(self.clone()) };
        let (removed, added) = (removed.links_only(), added.links_only());
        (!removed.0.is_empty() || !added.0.is_empty()).then_some(Self::Edit { id: *id, removed, added })
    }

    /// The vertex whose record this changes.
    pub fn vertex(&self) -> Option<Id> {
        match self {
            Self::Create { id, .. }
            | Self::Edit { id, .. }
            | Self::Adopt { id, .. }
            | Self::Release { id }
            | Self::Copy { id, .. }
            | Self::Discard { id }
            | Self::Promote { id }
            | Self::Demote { id }
            | Self::Sweep { id }
            | Self::Strip { id }
            | Self::DropInList { hub: id, .. } => Some(*id),
            Self::IndexHub { .. } | Self::LearnNames(_) | Self::ForgetNames(_) | Self::DropNames(_) => None,
        }
    }
}

impl Entry {
    pub fn is_empty(&self) -> bool {
        self.catalog.is_empty() && self.parts.is_empty()
    }

    /// The entry without the parts of the other shards.
    pub fn only_for(&self, shard: ShardId) -> Self {
        let parts = self.parts.iter().filter(|(owner, _)| *owner == shard).cloned().collect();
        Self { requests: Vec::new(), catalog: self.catalog.clone(), parts }
    }

    pub fn changes_for(&self, shard: ShardId) -> Result<Vec<RecordChange>, Corrupt> {
        match self.parts.iter().find(|(owner, _)| *owner == shard) {
            Some((_, part)) => wire::decode(part, "log entry"),
            None => Ok(Vec::new()),
        }
    }
}
