//! What a pod tells the others about itself.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use shoal_api::status::ShardStatus;
use shoal_memory::Headroom;
use shoal_model::{ChainError, LogPoint, PodId, Position, Statistics};

use crate::{
    failure::{Failure, Kind},
    insight::{timeline::Timeline, workload::ShapeCost},
    messages::Pin,
};

#[derive(Debug, Serialize, Deserialize)]
pub enum HeartbeatRequest {
    /// With the position of the statistics that the caller already has, if it wants them from this pod.
    Report(Option<Position>),
    /// With a position to wait for.
    Status(Position),
    IsNew,
    /// The caller is stopping, and first said that so long ago.
    Leaving(PodId, Duration),
    NewestFormat,
    Stand,
    FramesAfter(Position),
    Timeline,
    Workload,
    /// To keep a position readable for a few seconds.
    Lease(Pin),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum HeartbeatReply {
    Report(Report, Option<DatedStatistics>),
    Status(ShardStatus),
    /// The log does not continue this shard's data.
    Fault(String),
    IsNew(bool),
    /// The log is trimmed past this pod's data. Another replica can mend that.
    Outrun(String),
    /// It is being seeded, and will need the log after this position.
    Seeding(Position),
    /// Whether a request is still open that began before the caller said that it is stopping.
    StillNeeded(bool),
    /// Of the log, that this pod reads.
    NewestFormat(u16),
    Stand(Stand),
    Frames(Vec<Bytes>),
    Timeline(Timeline),
    Workload(Vec<ShapeCost>),
    Leased,
}

impl From<ChainError> for HeartbeatReply {
    fn from(fault: ChainError) -> Self {
        match fault {
            ChainError::Gap { .. } => Self::Outrun(fault.to_string()),
            _ => Self::Fault(fault.to_string()),
        }
    }
}

/// Where one pod stands without the log.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stand {
    /// The default if it has no data.
    pub applied: LogPoint,
    pub last_seen: Position,
}

pub type DatedStatistics = (Position, Arc<Statistics>);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Report {
    pub applied: LogPoint,
    /// No query that this pod runs will ask for an earlier position.
    pub oldest_pin: Position,
    pub history_is_filling: bool,
    pub room: Room,
    /// It had applied the whole log a moment ago, and is not stopping.
    pub is_current: bool,
    /// The queries that it ran lately.
    pub load: f64,
    /// A seeding from this pod, or of it, needs the log after this position.
    pub seeding: Option<Position>,
}

/// How many bytes a shard can still grow by.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Room {
    /// By its Redis, now.
    pub used: u64,
    memory: u64,
    disk: u64,
}

impl Room {
    const DISK_RESERVE: u64 = 32 << 20;

    /// Rewriting its file makes Redis write a second copy of its data to the disk.
    pub fn new(redis_bytes: u64, headroom: Option<Headroom>, free_disk: Option<u64>) -> Self {
        Self {
            used: redis_bytes,
            memory: headroom.map_or(u64::MAX, |headroom| headroom.growth),
            disk: free_disk
                .map_or(u64::MAX, |free| free.saturating_sub(redis_bytes + Self::DISK_RESERVE) / 2),
        }
    }

    pub fn refusal(&self, pod: PodId, growth: u64) -> Option<Failure> {
        let lacks = match (growth > self.memory, growth > self.disk) {
            (true, _) => "is near its memory limit (--memory-limit, or that of its container or machine)",
            (_, true) => "has nearly filled its disk",
            _ => return None,
        };
        Some(Kind::Full.because(format!("{pod} {lacks}, and refuses to grow; deletes still work")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_stops_at_the_headroom_and_while_there_is_still_room_to_rewrite() {
        let pod = PodId { shard: shoal_model::ShardId(0), replica: 0 };
        let refused = |room: Room, growth| room.refusal(pod, growth).map(|failure| failure.message);
        let headroom = Some(Headroom { growth: 100, fill: 0.8 });
        assert_eq!(refused(Room::new(500, headroom, None), 100), None);
        assert!(refused(Room::new(500, headroom, None), 101).unwrap().contains("memory"));
        assert!(refused(Room::new(1 << 30, None, Some(1 << 30)), 1).unwrap().contains("disk"));
    }
}
