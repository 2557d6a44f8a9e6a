use shoal_model::{Corrupt, Id, Position, ShardId, UnknownFormat};

use crate::storage::StorageError;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Storage(#[from] StorageError),
    #[error("the shard lost its Redis or found damage, and is reading its data again")]
    Closed,
    #[error("snapshot too old: position {wanted} was asked for, and the next one kept is {oldest}")]
    TooOld { wanted: Position, oldest: Position },
    #[error("position {wanted} was asked for, and the shard has reached only {applied}")]
    Behind { wanted: Position, applied: Position },
    #[error("the shard holds no record of vertex {}", .0.0)]
    NotHeld(Id),
    #[error("this Redis holds the data of {found}, not of {expected}")]
    WrongShard { expected: ShardId, found: ShardId },
    #[error("its Redis holds only a part of the shard, and waits for another replica to seed it")]
    HalfSeeded,
    #[error("{0} does not match its checksum")]
    Checksum(String),
    #[error("its data is damaged ({0})")]
    Damaged(Box<StoreError>),
    #[error("this Redis holds the data of cluster {found:016x}, not of {expected:016x}")]
    WrongCluster { expected: u64, found: u64 },
    #[error(transparent)]
    UnknownFormat(#[from] UnknownFormat),
    #[error(transparent)]
    Corrupt(#[from] Corrupt),
}

impl StoreError {
    /// Whether stored bytes differ from what was written, which no retry can fix.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Checksum(_) | Self::Corrupt(_))
    }
}
