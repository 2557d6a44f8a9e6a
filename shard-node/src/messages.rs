//! What one pod asks of another, apart from changes, whole queries and heartbeats.

use serde::{Deserialize, Serialize};
use shoal_model::{EdgeList, Entry, Id, LogPoint, Position, ShardId, Slot};
use shoal_store::{Holding, SeedPart};

/// What another pod needs to read the same snapshot.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Pin {
    pub cluster: u64,
    pub position: Position,
    /// The log did not answer, so writes may be missing.
    pub stale: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum ReadRequest {
    LookUp(Vec<String>),
    Query(shoal_exec::ShardRequest),
    CountPresent(Vec<(Id, EdgeList)>),
    /// The pod is to verify all of its data again, and be seeded if it is damaged.
    Reopen,
    /// To be answered as if this entry came next in the log.
    Overlaid(Entry, shoal_exec::ShardRequest),
    Names(Vec<Slot>),
    Inspect {
        ids: Vec<Id>,
        links_only: bool,
    },
    Quads,
    /// In a stream of writes, the shard may answer as of an earlier position.
    LookUpAtOnce(Vec<String>),
    UnusedAsVocabulary(Vec<Id>),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum ReadReply {
    Ids(Vec<Option<Id>>),
    /// With the bytes that the shard exchanged with others to make it.
    Query(shoal_exec::ShardReply, u64),
    Count(u64),
    Unused(Vec<Id>),
    Names(Vec<(String, Id)>),
    Holdings(Vec<Holding>),
    IdsAsOf(Position, Vec<Option<Id>>),
    Done,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SeedRequest {
    pub cluster: u64,
    pub shard: ShardId,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Seed {
    Begin(LogPoint),
    Part(SeedPart),
    End,
}
