//! A pod's machine: its wall clock, and a disk that can fill up.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use shoal_cluster::{DiskUsage, Host, MemoryUsage};
use shoal_memory::BackendUsage;
use shoal_model::PodId;
use shoal_runtime::Clock;

use super::{World, network::Network};

/// Every simulation begins on a Monday at noon, UTC.
const START: Duration = Duration::from_secs(1_799_064_000);
const DISK_BYTES: u64 = 1 << 40;

pub struct SimClock {
    pub network: Arc<Network>,
    /// How far this clock is ahead.
    pub skew: Duration,
}

impl Clock for SimClock {
    fn now(&self) -> SystemTime {
        UNIX_EPOCH + START + self.network.elapsed() + self.skew
    }
}

/// Its memory has no limit.
pub struct SimHost {
    pub world: Arc<World>,
    pub pod: PodId,
}

impl Host for SimHost {
    fn measure_memory(&self, storage: BackendUsage, _: u64) -> MemoryUsage {
        MemoryUsage { storage, storage_limit: None, headroom: None }
    }

    fn spare_for_writes(&self, _: u64) -> u64 {
        u64::MAX
    }

    fn resident_bytes(&self) -> Option<u64> {
        None
    }

    fn disk(&self) -> Option<DiskUsage> {
        Some(DiskUsage {
            total_bytes: DISK_BYTES,
            free_bytes: if self.world.disk_is_full(self.pod) { 0 } else { DISK_BYTES },
        })
    }
}
