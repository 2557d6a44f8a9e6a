//! A running cluster as its clients see it, be it real or simulated.

use std::sync::Arc;

use shoal_api::{
    health::Check,
    status::{Activity, ClusterStatus},
};
use shoal_model::{PodId, ShardId};
use shoal_proto::Address;
use shoal_runtime::Clock;

use crate::{Pod, eventually};

#[derive(Clone, Copy, Debug)]
pub enum Process {
    Log,
    /// The server of a shard's first pod, and its Redis.
    Shard(usize),
    Redis(usize),
    /// The server of a shard's other pod, and its Redis.
    Replica(usize, usize),
    ReplicaRedis(usize, usize),
}

/// `settings` are further fields of the manifest's `spec`, in YAML's flow style.
pub fn manifest(shards: usize, settings: &str) -> String {
    format!(
        "apiVersion: shoalgraph.io/v1alpha1\nkind: GraphCluster\nmetadata: {{name: test}}\n\
         spec: {{shards: {shards}, {settings}}}\n"
    )
}

pub struct ClusterClient {
    /// The first pod of each shard.
    pub pods: Vec<Pod>,
    pub find_grpc: Box<dyn Fn() -> Vec<Address> + Send + Sync>,
    pub clock: Arc<dyn Clock>,
}

impl ClusterClient {
    /// Each address stands for all pods of its shard, and by itself reaches the first.
    pub fn grpc(&self) -> Vec<Address> {
        (self.find_grpc)()
    }

    pub fn every_process(&self) -> impl Iterator<Item = Process> + use<> {
        (0..self.pods.len()).flat_map(|i| [Process::Shard(i), Process::Redis(i)]).chain([Process::Log])
    }

    pub async fn status(&self) -> ClusterStatus {
        eventually("every shard reports", async || self.pods[0].status().await.filter(|status| status.ready))
            .await
    }

    /// The sum of every shard's counters.
    pub async fn activity(&self) -> Activity {
        self.status().await.shards.iter().map(|shard| shard.total).sum()
    }

    /// The largest shard's owned bytes over the mean.
    pub async fn imbalance(&self) -> f64 {
        let bytes: Vec<_> =
            self.status().await.shards.iter().map(|shard| shard.record_bytes as f64).collect();
        bytes.iter().copied().fold(0.0, f64::max) * bytes.len() as f64 / bytes.iter().sum::<f64>()
    }

    /// What `shoal check` finds.
    pub async fn check(&self) -> Check {
        let reply = eventually("the check runs", async || self.pods[0].get("/check").await.ok()).await;
        serde_json::from_str(&reply).unwrap()
    }

    pub async fn ready(&self) {
        eventually("the cluster is ready", async || self.is_ready().await.then_some(())).await;
    }

    pub async fn is_ready(&self) -> bool {
        for pod in &self.pods {
            if !pod.status().await.is_some_and(|status| status.ready) {
                return false;
            }
        }
        true
    }
}

pub fn pod_id(shard: usize, replica: usize) -> PodId {
    PodId { shard: ShardId(shard as u16), replica: replica as u16 }
}

/// Waits until `list` gives so many pods, and all of them are ready.
pub async fn ready_pods(count: usize, list: impl Fn() -> Vec<Pod>) -> Vec<Pod> {
    eventually(&format!("the shard has {count} pods, all ready"), async || {
        let pods = list();
        for pod in &pods {
            pod.get("/readyz").await.ok()?;
        }
        (pods.len() == count).then_some(pods)
    })
    .await
}
