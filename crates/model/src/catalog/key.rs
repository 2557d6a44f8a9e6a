//! The catalog is stored in parts. Each part is stored as the one change that would set it.

use serde::{Deserialize, Serialize};

use crate::{CatalogChange, GraphChange, Id, SetId, ShardId, Slot};

/// Names one part of the catalog, apart from the placement table. Its encoding is part of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CatalogKey {
    Membership,
    LogFormat,
    Restoration,
    NextStorageId,
    /// A graph, by its storage id.
    Graph(Id),
    Slot(Slot),
    Vocabulary(Id),
    Split {
        hub: Id,
        predicate: Id,
    },
    CopySet(SetId),
    Replicas(ShardId),
}

impl CatalogChange {
    /// The parts of the catalog that this change sets or removes.
    pub fn keys(&self) -> Vec<CatalogKey> {
        let key = match self {
            Self::NewVertices(_) | Self::Move { .. } | Self::Forget(_) => return Vec::new(),
            Self::MoveSlots { slots, .. } => return slots.iter().copied().map(CatalogKey::Slot).collect(),
            Self::DropVocabulary(ids) => return ids.iter().copied().map(CatalogKey::Vocabulary).collect(),
            Self::Found { .. } | Self::SetMembership(_) => CatalogKey::Membership,
            Self::Vocabulary { id, .. } => CatalogKey::Vocabulary(*id),
            Self::Split { hub, predicate } => CatalogKey::Split { hub: *hub, predicate: *predicate },
            Self::MakeCopySet { set, .. } => CatalogKey::CopySet(set.id),
            Self::DropCopySet(id) => CatalogKey::CopySet(*id),
            Self::SetReplicas { shard, .. } => CatalogKey::Replicas(*shard),
            Self::Graph(GraphChange::Reserve(_)) => CatalogKey::NextStorageId,
            Self::Graph(
                GraphChange::Bind { storage, .. }
                | GraphChange::Stage { storage, .. }
                | GraphChange::Retire(storage),
            ) => CatalogKey::Graph(*storage),
            Self::Restoration(_) => CatalogKey::Restoration,
            Self::SetLogFormat(_) => CatalogKey::LogFormat,
        };
        vec![key]
    }
}
