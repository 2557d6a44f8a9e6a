//! A pod's settings. The help of `shoal shard` describes each.

use std::time::Duration;

use shoal_memory::{Allotment, BackendUsage, Layout};
use shoal_model::PodId;
use shoal_store::StoreOptions;

use crate::{membership::AddressablePods, replica::NewCluster};

#[derive(Clone, Debug)]
pub struct PodConfig {
    pub pod: PodId,
    pub addressable: AddressablePods,
    pub new_cluster: NewCluster,
    pub store: StoreOptions,
    pub queries: QueryConfig,
    pub writes: WriteLimits,
    pub backlog: BacklogLimit,
    pub staging_timeout: Duration,
}

#[derive(Clone, Copy, Debug)]
pub struct QueryConfig {
    pub timeout: Duration,
    /// The memory of one query on one pod.
    pub memory_bytes: usize,
    /// The memory of all queries on this pod.
    pub total_memory_bytes: usize,
    /// The most tasks that one query runs at the same time.
    pub parallelism: usize,
    pub union_default_graph: bool,
    /// Whether queries are sampled for the adaptation loop.
    pub sampling: bool,
    pub slow_threshold: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
pub struct WriteLimits {
    pub request_bytes: u64,
    pub literal_bytes: u64,
}

/// How much the log may hold that some shard has not applied.
#[derive(Clone, Copy, Debug)]
pub struct BacklogLimit {
    pub bytes: u64,
    /// Set if the limit is to be lowered to fit the log's memory.
    pub fit_to: Option<Layout>,
}

impl BacklogLimit {
    /// The size of the log at which writes wait for the shards.
    pub fn limit(&self, log: &BackendUsage) -> u64 {
        self.log_memory(log).map_or(self.bytes, |memory| Allotment::backlog(memory).min(self.bytes))
    }

    /// The size that no insert may take the log past.
    pub fn capacity(&self, log: &BackendUsage) -> Option<u64> {
        self.log_memory(log).map(Allotment::log_capacity)
    }

    fn log_memory(&self, log: &BackendUsage) -> Option<u64> {
        Allotment::of_log(log.limit_bytes, log.machine_bytes, self.fit_to?)
    }
}
