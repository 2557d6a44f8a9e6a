//! What the writer can be asked to do, and what comes of it.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use shoal_model::{
    Batch, CopySet, GraphOutcome, Id, Membership, Position, ResolvedBatch, SetId, ShardId, Slot,
};
use shoal_sparql::ParseOptions;

#[derive(Debug, Serialize, Deserialize)]
pub enum Change {
    Write {
        request: ResolvedBatch,
        /// It shares its entry with no other write.
        alone: bool,
    },
    Rearrange(Rearrangement),
    /// A write that was worked out from what the store held. It has an entry to itself.
    Update {
        request: ResolvedBatch,
        derivation: Derivation,
    },
    Restore(shoal_model::restore::Request),
    /// A write that makes the graph at this URL, unless the URL's path has one. It has an entry to itself.
    WriteNewGraph {
        request: ResolvedBatch,
        url: String,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ForwardedChange {
    pub cluster: u64,
    pub request: u64,
    pub change: Change,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Committed {
    pub position: Position,
    /// The position that the entry was evaluated over.
    pub previous: Position,
    pub moved: Vec<Id>,
    /// Of the records that were moved or copied.
    pub bytes: u64,
    pub graphs: GraphOutcome,
}

/// A change of where records lie. None changes an answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Rearrangement {
    Move(Vec<VertexMove>),
    /// Hubs, each with a predicate.
    Split(Vec<(Id, Id)>),
    CopySets {
        drop: Vec<SetId>,
        make: Vec<Arc<CopySet>>,
    },
    /// A number that is absent stays as it is.
    Replicas {
        shard: ShardId,
        base: Option<u16>,
        extra: Option<u16>,
    },
    /// Vertices that have edges in retired graphs.
    Sweep(Vec<Id>),
    /// Names that were no graph, predicate or class any more.
    DropVocabulary(Vec<Id>),
    /// Asks for so many shards.
    Resize(u16),
    /// Does nothing unless the membership is still `from`.
    Membership {
        from: Membership,
        to: Membership,
    },
    Slots {
        slots: Vec<Slot>,
        from: ShardId,
        to: ShardId,
    },
    /// Raises the format of the entries that follow.
    LogFormat(u16),
    /// Vertices that had no edges.
    Forget(Vec<Id>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct VertexMove {
    pub id: Id,
    pub from: ShardId,
    pub to: ShardId,
}

/// All that it takes to evaluate an update, on any pod.
#[derive(Debug, Serialize, Deserialize)]
pub struct UpdateRequest {
    pub text: String,
    pub options: ParseOptions,
    pub blank_scope: String,
    pub time_limit: Duration,
    /// What each `LOAD` fetched, in order. `None` is a failure that was silent.
    pub loaded: Vec<Option<Batch>>,
}

/// Where a batch came from, if it holds only for the position at which it was made.
#[derive(Debug, Serialize, Deserialize)]
pub struct Derivation {
    pub request: Arc<UpdateRequest>,
    pub evaluated_at: Position,
}

impl Change {
    pub fn size(&self) -> usize {
        match self {
            Self::Write { request, .. } | Self::WriteNewGraph { request, .. } => request.batch.size(),
            Self::Update { request, derivation } => request.batch.size() + derivation.request.size(),
            Self::Rearrange(_) => 0,
            Self::Restore(request) => request.step.size(),
        }
    }

    pub fn write(&self) -> Option<&ResolvedBatch> {
        match self {
            Self::Write { request, .. }
            | Self::Update { request, .. }
            | Self::WriteNewGraph { request, .. } => Some(request),
            Self::Rearrange(_) | Self::Restore(_) => None,
        }
    }
}

impl UpdateRequest {
    pub fn size(&self) -> usize {
        self.text.len() + self.loaded.iter().flatten().map(Batch::size).sum::<usize>()
    }
}
