//! Everything outside a pod. `shard-node` provides the real things, and `tests/sim` simulated ones.

use std::sync::Arc;

use async_trait::async_trait;
use shoal_exec::{MemoryPool, ServiceRow};
use shoal_log::{Log, PlanStore};
use shoal_memory::{BackendUsage, Headroom};
use shoal_runtime::{Clock, Random};
use shoal_store::storage::Storage;

use crate::{Failure, rpc::Transport};

pub struct Environment {
    pub log: Arc<dyn Log>,
    pub plans: Arc<dyn PlanStore>,
    pub storage: Arc<dyn Storage>,
    pub transport: Arc<dyn Transport>,
    pub clock: Arc<dyn Clock>,
    pub random: Random,
    pub host: Arc<dyn Host>,
    pub federation: Arc<dyn Federation>,
    pub memory_pool: Arc<MemoryPool>,
}

/// The memory and the disk of the machine or container that a pod runs in.
pub trait Host: Send + Sync {
    /// `imminent_bytes` is what the shard's indexes will take at once after a few more inserts.
    fn measure_memory(&self, storage: BackendUsage, imminent_bytes: u64) -> MemoryUsage;

    /// The memory that writes may take while they are under way. If that is less than `wanted`, the host may first free some.
    fn spare_for_writes(&self, wanted: u64) -> u64;

    fn resident_bytes(&self) -> Option<u64>;

    /// The volume of the shard's storage, if it is known.
    fn disk(&self) -> Option<DiskUsage>;
}

#[derive(Clone, Copy, Debug)]
pub struct MemoryUsage {
    pub storage: BackendUsage,
    pub storage_limit: Option<u64>,
    /// `None` if no limit is known.
    pub headroom: Option<Headroom>,
}

#[derive(Clone, Copy, Debug)]
pub struct DiskUsage {
    pub total_bytes: u64,
    pub free_bytes: u64,
}

/// Other SPARQL servers, for `SERVICE`.
#[async_trait]
pub trait Federation: Send + Sync {
    async fn select(&self, endpoint: &str, query: &str) -> Result<Vec<ServiceRow>, Failure>;
}
