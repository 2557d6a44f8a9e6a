//! What the writer can be asked to do.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shoal_model::{Position, ResolvedBatch};

use super::{commands::AnyCommand, update::request::UpdateRequest};

#[derive(Debug, Serialize, Deserialize)]
pub enum Change {
    Write(PreparedWrite),
    /// A command has an entry to itself.
    Command(AnyCommand),
}

/// A batch whose names have been looked up.
#[derive(Debug, Serialize, Deserialize)]
pub struct PreparedWrite {
    pub batch: ResolvedBatch,
    pub kind: WriteKind,
}

/// Only a plain write shares its entry with others.
#[derive(Debug, Serialize, Deserialize)]
pub enum WriteKind {
    Plain,
    /// Its sender counts what it stored, by comparing the positions before and after its entry.
    Counted,
    /// It makes the graph at this URL, and fails if another graph has the URL's path.
    NewGraph {
        url: String,
    },
    /// It was worked out from what the store held, and is valid only if that has not changed since.
    Update {
        request: Arc<UpdateRequest>,
        evaluated_at: Position,
    },
}

impl Change {
    pub fn size(&self) -> usize {
        match self {
            Self::Write(PreparedWrite { batch, kind: WriteKind::Update { request, .. } }) => {
                batch.batch.size() + request.size()
            }
            Self::Write(write) => write.batch.batch.size(),
            Self::Command(command) => command.as_dyn().size(),
        }
    }

    pub fn batch(&self) -> Option<&ResolvedBatch> {
        match self {
            Self::Write(write) => Some(&write.batch),
            Self::Command(_) => None,
        }
    }
}
