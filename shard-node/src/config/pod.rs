//! The flags, in the form that the cluster's core takes.

use shoal_cluster::{
    PodConfig, QueryConfig, WriteLimits,
    membership::AddressablePods,
    replica::{FatalError, NewCluster},
};
use shoal_exec::PoolLimits;
use shoal_model::{Membership, PodId, Replicas, ShardId};
use shoal_proto::Address;
use shoal_store::StoreOptions;

use crate::{Config, ServeError};

impl Config {
    /// The address of every shard that there can be.
    pub(crate) fn shard_addresses(&self) -> Vec<Address> {
        let all = self.peers.iter().flat_map(|peer| peer.of_shards(Membership::MAX_SHARDS));
        all.take(Membership::MAX_SHARDS.into()).collect()
    }

    pub(crate) fn initial_shards(&self) -> u16 {
        self.initial_shards.unwrap_or(self.peers.len().min(Membership::MAX_SHARDS.into()) as u16)
    }

    pub fn pool_limits(&self) -> PoolLimits {
        PoolLimits {
            memory_bytes: self.total_query_memory_bytes as usize,
            heavy_queries: self.max_heavy_queries as usize,
            process: None,
        }
    }

    pub(crate) fn for_pod(&self) -> Result<PodConfig, ServeError> {
        let max_pods = |shard: &Address| if shard.of_replica(1).is_some() { Replicas::MAX_PODS } else { 1 };
        let addressable = AddressablePods(self.shard_addresses().iter().map(max_pods).collect());
        let pod = PodId { shard: ShardId(self.shard), replica: self.replica };
        let (shards, peers) = (self.initial_shards(), addressable.max_shards());
        if usize::from(self.shard) >= peers {
            return Err(ServeError::NotAPeer { shard: self.shard, peers });
        } else if usize::from(shards) > peers {
            return Err(FatalError::ShardCount { shards, peers }.into());
        } else if !addressable.contains(pod) {
            return Err(ServeError::NotAReplica(pod.replica));
        }
        let parallelism =
            self.parallelism.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
        Ok(PodConfig {
            pod,
            addressable,
            new_cluster: NewCluster { shards, awaits_restore: self.for_restore },
            store: StoreOptions {
                shard: pod.shard,
                cache_bytes: self.cache_bytes,
                history_bytes: self.history_bytes as usize,
                hub_threshold: self.hub_threshold as usize,
                parallelism,
            },
            queries: QueryConfig {
                timeout: self.query_timeout,
                memory_bytes: self.query_memory_bytes as usize,
                total_memory_bytes: self.total_query_memory_bytes as usize,
                parallelism,
                union_default_graph: self.union_default_graph,
                sampling: !self.no_sampling,
                slow_threshold: self.slow_query,
            },
            writes: WriteLimits {
                request_bytes: self.max_request_bytes,
                literal_bytes: self.max_literal_bytes,
            },
            backlog: self.backlog_limit(),
            staging_timeout: self.staging_timeout,
        })
    }
}
