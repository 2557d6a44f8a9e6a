//! Changes other than writes of quads. Each is a type that implements [`Command`], and is listed in `commands!` below.
//!
//! Every command is safe to repeat. None but [`RestoreStep`] changes an answer.

mod copy_sets;
mod garbage;
mod hubs;
mod log_format;
mod moves;
mod replicas;
mod restore;
mod shards;

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, Corrupt, EntryBuilder, Id, Record, ShardId, hash::HashMap};

pub(crate) use self::log_format::{common_log_format, pods_holding_back_log_format};
pub use self::{
    copy_sets::ChangeCopySets,
    garbage::{DropVocabulary, ForgetVertices, SweepVertices},
    hubs::SplitHubs,
    log_format::RaiseLogFormat,
    moves::{MoveSlots, MoveVertices, VertexMove},
    replicas::SetReplicas,
    restore::RestoreStep,
    shards::{RequestShards, SetMembership},
};
use super::{admission::ClusterCapacity, committed::Committed};
use crate::{Failure, FailureKind, read::ReadView};

/// The writer calls these methods in the order in which they are listed, with the catalog at the log's head.
#[async_trait]
pub trait Command: Send + Sync {
    /// Drops the parts that no longer apply, or never did.
    fn retain_applicable(&mut self, _: &Catalog) {}

    /// The shards whose pods have to report anew before [`Self::admit`] decides.
    fn shards_to_probe(&self, _: &Catalog) -> Vec<ShardId> {
        Vec::new()
    }

    /// Fails unless the cluster can take the command now.
    fn admit(&self, catalog: &Catalog, capacity: &ClusterCapacity) -> Result<(), Failure>;

    /// Reads what it needs at the log's head, and adds its changes to the entry. Nothing else is written meanwhile.
    async fn build<'a>(
        &'a self,
        head: &Arc<ReadView>,
        entry: &mut EntryBuilder<'a>,
    ) -> Result<Committed, Failure>;

    fn effect_on_names(&self) -> EffectOnNames {
        EffectOnNames::None
    }

    /// The bytes that it takes in the writer's queue, if they matter.
    fn size(&self) -> usize {
        0
    }
}

/// What a command does to the dictionary, whose newest names the writer remembers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EffectOnNames {
    None,
    Forgets,
    Creates,
}

macro_rules! commands {
    ($($command:ident),* $(,)?) => {
        /// The form in which a command travels to the writer.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub enum AnyCommand {
            $($command($command)),*
        }

        impl AnyCommand {
            pub(super) fn as_dyn(&self) -> &dyn Command {
                match self { $(Self::$command(command) => command),* }
            }

            pub(super) fn as_dyn_mut(&mut self) -> &mut dyn Command {
                match self { $(Self::$command(command) => command),* }
            }
        }

        $(impl From<$command> for AnyCommand {
            fn from(command: $command) -> Self {
                Self::$command(command)
            }
        })*
    };
}

// The order is part of the protocol between pods, so a new command goes last.
commands![
    MoveVertices,
    MoveSlots,
    ChangeCopySets,
    SplitHubs,
    SetReplicas,
    RequestShards,
    SetMembership,
    SweepVertices,
    ForgetVertices,
    DropVocabulary,
    RaiseLogFormat,
    RestoreStep,
];

/// Whether a shard may be given vertices, names or copies. One that is leaving may not.
fn is_active(shard: ShardId, catalog: &Catalog) -> bool {
    shard.0 < catalog.membership().active()
}

/// A restore relies on the owners that it has given out.
fn check_not_restoring(catalog: &Catalog) -> Result<(), Failure> {
    catalog
        .restoration()
        .obstacle()
        .map_or(Ok(()), |obstacle| Err(FailureKind::Unavailable.because(obstacle)))
}

fn fetched(records: &HashMap<Id, Record>, id: Id) -> Result<&Record, Corrupt> {
    records.get(&id).ok_or(Corrupt("reply from a shard"))
}
