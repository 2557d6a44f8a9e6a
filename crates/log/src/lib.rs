//! The ordered log that every change to a cluster goes through, and the plans that are kept beside it.
//!
//! [`Log`] and [`PlanStore`] are what a backend provides: `shoal-redis` in production, and [`MemoryLog`] in a
//! simulation. A pod uses the log through a [`LogClient`].

mod client;
mod memory;
mod plans;

use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
pub use client::{Appended, LogClient};
pub use memory::MemoryLog;
pub use plans::{PlanStore, PlanUpdate};
use shoal_memory::BackendUsage;
use shoal_model::{Frame, LogPoint, PodId, Position};

/// A read of the tail that returns fewer frames has reached the end of the log.
pub const FRAMES_PER_READ: usize = 32;
/// How long a read of the tail waits for a new frame.
pub const TAIL_WAIT: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LogError {
    #[error("{0}")]
    Unreachable(String),
    #[error("{0}")]
    Damaged(String),
}

/// Where the log ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Head {
    /// The last frame, which may belong to an entry whose other frames have yet to come.
    pub tip: LogPoint,
    /// The position of the last whole entry.
    pub committed: Position,
}

/// The outcome of sending a frame to the log once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AppendAttempt {
    /// The frame is in the log, from this attempt or from an earlier one.
    Appended,
    /// Another frame has its position.
    Conflict,
    /// The log does not end at the frame's predecessor, and has no frame at its position.
    Absent,
    NotSent(LogError),
    NoReply(LogError),
}

#[async_trait]
pub trait Log: Send + Sync {
    async fn head(&self) -> Result<Head, LogError>;

    /// Appends the frame if the log ends at its predecessor. It is durable before the reply, and safe to repeat.
    async fn try_append(&self, frame: &Frame) -> AppendAttempt;

    async fn tail(&self) -> Result<Box<dyn LogTail>, LogError>;

    /// Drops the frames up to and including this position.
    async fn trim(&self, applied: Position) -> Result<(), LogError>;

    /// Whether every frame has been trimmed.
    async fn is_empty(&self) -> Result<bool, LogError>;

    /// If the log still ends at `tip`, replaces its frames with `frames`, which lead to `end`.
    async fn rebuild(&self, tip: LogPoint, end: LogPoint, frames: &[Bytes]) -> Result<Rebuilt, LogError>;

    /// Takes or renews the writer's lease unless another pod holds it, and returns the holder.
    async fn claim_lease(&self, pod: PodId, term: Duration) -> Result<PodId, LogError>;

    /// Gives up the writer's lease, if this pod holds it.
    async fn release_lease(&self, pod: PodId) -> Result<(), LogError>;

    /// The memory in use is nearly all frames that are not yet trimmed.
    async fn usage(&self) -> Result<BackendUsage, LogError>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rebuilt {
    Yes,
    /// The log no longer ended at the expected tip, and was left as it is.
    TipMoved,
}

#[async_trait]
pub trait LogTail: Send {
    /// Up to [`FRAMES_PER_READ`] frames after this position, or none if none came within [`TAIL_WAIT`].
    /// Trimmed frames are skipped silently, so the caller has to check the hash chain.
    async fn read_after(&mut self, position: Position) -> Result<Vec<Bytes>, LogError>;
}
