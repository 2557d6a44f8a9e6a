//! Measures the memory and the disk of the machine or container that this process runs in.

mod allocator;

use std::sync::Arc;

use shoal_cluster::{DiskUsage, Host, MemoryUsage};
use shoal_exec::MemoryPool;
use shoal_memory::{BackendUsage, Headroom, System, Usage};

use crate::Config;

/// In a pod that is fuller than this, memory that is freed must not pass for memory in use.
const RELEASE_FROM_FILL: f64 = 0.5;

pub struct SystemHost {
    pub config: Arc<Config>,
    pub memory_pool: Arc<MemoryPool>,
}

impl SystemHost {
    fn read_memory(&self, storage: BackendUsage, imminent: u64) -> MemoryUsage {
        let usage = Usage {
            redis: storage.used_bytes,
            redis_limit: [self.config.memory_limit, storage.limit_bytes].into_iter().flatten().min(),
            server: System::held_by_process().unwrap_or(0),
            server_limit: self.config.server_memory_bytes,
            queries: self.memory_pool.usage().bytes() as u64,
            imminent,
            cache_size: self.config.cache_bytes,
        };
        let headroom = Headroom::of(&usage, &System::read(), self.config.layout());
        MemoryUsage { storage, storage_limit: usage.redis_limit, headroom }
    }
}

impl Host for SystemHost {
    fn measure_memory(&self, storage: BackendUsage, imminent_bytes: u64) -> MemoryUsage {
        let first = self.read_memory(storage, imminent_bytes);
        if first.headroom.is_none_or(|headroom| headroom.fill < RELEASE_FROM_FILL) {
            return first;
        }
        allocator::release_freed();
        self.read_memory(storage, imminent_bytes)
    }

    fn spare_for_writes(&self, wanted: u64) -> u64 {
        let measure = || {
            let held = System::held_by_process().unwrap_or(0);
            shoal_memory::spare_for_writes(held, self.config.server_memory_bytes, &System::read())
                .unwrap_or(u64::MAX)
        };
        let spare = measure();
        if spare >= wanted {
            return spare;
        }
        allocator::release_freed();
        measure()
    }

    fn resident_bytes(&self) -> Option<u64> {
        resident_bytes()
    }

    fn disk(&self) -> Option<DiskUsage> {
        let disk = rustix::fs::statvfs(self.config.data_dir.as_ref()?).ok()?;
        let bytes = |blocks: u64| blocks.saturating_mul(disk.f_frsize);
        Some(DiskUsage { total_bytes: bytes(disk.f_blocks), free_bytes: bytes(disk.f_bavail) })
    }
}

pub fn resident_bytes() -> Option<u64> {
    resident_in(&std::fs::read_to_string("/proc/self/status").ok()?)
}

fn resident_in(process_status: &str) -> Option<u64> {
    let line = process_status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.strip_suffix("kB")?.trim().parse::<u64>().ok()?.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use super::resident_in;

    #[test]
    fn resident_memory_is_read_from_the_kernels_account_if_there_is_one() {
        assert_eq!(resident_in("VmHWM:\t  900 kB\nVmRSS:\t   12 kB\nThreads:\t3\n"), Some(12 * 1024));
        assert_eq!(resident_in(""), None);
    }
}
