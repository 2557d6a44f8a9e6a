//! What a pod tells the others about itself.

use serde::{Deserialize, Serialize};
use shoal_memory::Headroom;
use shoal_model::{ChainError, LogPoint, PodId, Position};

use super::statistics::DatedStatistics;
use crate::{Failure, FailureKind};

#[derive(Debug, Serialize, Deserialize)]
pub enum HeartbeatReply {
    /// With the shard's statistics, if the caller wants them and they have changed.
    Report(Report, Option<DatedStatistics>),
    /// The pod is being seeded, and will need the log after this position.
    Seeding(Position),
    /// The log does not continue the pod's data.
    LogFault(LogFault),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LogFault {
    pub message: String,
    /// The log is only trimmed past the pod's data, which a seeding from another replica mends.
    pub is_trimmed: bool,
}

impl From<&ChainError> for LogFault {
    fn from(fault: &ChainError) -> Self {
        Self { message: fault.to_string(), is_trimmed: matches!(fault, ChainError::Gap { .. }) }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Report {
    pub applied: LogPoint,
    /// No query that the pod runs will ask for an earlier position.
    pub oldest_pin: Position,
    pub history_is_filling: bool,
    pub capacity: FreeCapacity,
    /// The pod had applied the whole log a moment ago, and is not stopping.
    pub is_current: bool,
    /// A decaying count of the queries that the pod has run.
    pub load: f64,
    /// A seeding from this pod, or of it, needs the log after this position.
    pub seeding: Option<Position>,
}

/// How many bytes a shard can still grow by.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FreeCapacity {
    /// The memory that the shard's storage uses now.
    pub used: u64,
    memory: u64,
    disk: u64,
}

impl FreeCapacity {
    const DISK_RESERVE: u64 = 32 << 20;

    /// Rewriting its file makes Redis write a second copy of its data to the disk.
    pub fn new(storage_bytes: u64, headroom: Option<Headroom>, free_disk: Option<u64>) -> Self {
        Self {
            used: storage_bytes,
            memory: headroom.map_or(u64::MAX, |headroom| headroom.growth),
            disk: free_disk
                .map_or(u64::MAX, |free| free.saturating_sub(storage_bytes + Self::DISK_RESERVE) / 2),
        }
    }

    /// Fails unless the pod can grow by so many bytes.
    pub fn check(&self, pod: PodId, growth: u64) -> Result<(), Failure> {
        let lacks = match (growth > self.memory, growth > self.disk) {
            (true, _) => "is near its memory limit (--memory-limit, or that of its container or machine)",
            (_, true) => "has nearly filled its disk",
            _ => return Ok(()),
        };
        Err(FailureKind::Full.because(format!("{pod} {lacks}, and refuses to grow; deletes still work")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_stops_at_the_headroom_and_while_there_is_still_room_to_rewrite() {
        let pod = PodId { shard: shoal_model::ShardId(0), replica: 0 };
        let refused =
            |capacity: FreeCapacity, growth| capacity.check(pod, growth).err().map(|failure| failure.message);
        let headroom = Some(Headroom { growth: 100, fill: 0.8 });
        assert_eq!(refused(FreeCapacity::new(500, headroom, None), 100), None);
        assert!(refused(FreeCapacity::new(500, headroom, None), 101).unwrap().contains("memory"));
        assert!(refused(FreeCapacity::new(1 << 30, None, Some(1 << 30)), 1).unwrap().contains("disk"));
    }
}
