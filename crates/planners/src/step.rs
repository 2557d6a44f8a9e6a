//! What a plan is made of. The log's Redis stores these, so a variant is only ever added at the end.

use serde::{Deserialize, Serialize};

use crate::{ShardId, VertexId, copy_sets::SetId};

/// One step of a plan, which becomes one log entry. It is safe to repeat, and holds what is needed to undo it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PlanStep {
    Move(Vec<Move>),
    CopySets { drop: Vec<CopySet>, make: Vec<CopySet> },
    ExtraReplicas { shard: ShardId, from: u16, to: u16 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Move {
    pub vertex: VertexId,
    pub from: ShardId,
    pub to: ShardId,
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CopySet {
    pub id: SetId,
    pub shard: ShardId,
    /// The planner that made the set.
    pub origin: String,
    pub form: CopyForm,
    pub vertices: Vec<VertexId>,
    /// Queries from these vertices are routed to `shard`.
    pub starts: Vec<VertexId>,
}

/// How much of each record a set has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CopyForm {
    #[default]
    Full,
    /// Records without names and literals, which serve only queries that pass through.
    IdsOnly,
}

impl PlanStep {
    pub fn inverse(&self) -> Self {
        match self {
            Self::Move(moves) => {
                Self::Move(moves.iter().map(|step| Move { from: step.to, to: step.from, ..*step }).collect())
            }
            Self::CopySets { drop, make } => Self::CopySets { drop: make.clone(), make: drop.clone() },
            &Self::ExtraReplicas { shard, from, to } => Self::ExtraReplicas { shard, from: to, to: from },
        }
    }
}
