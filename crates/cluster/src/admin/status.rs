//! What `/status` and `/readyz` serve, and what the adaptation loop measures.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use shoal_api::status::{ClusterStatus, ShardStatus};
use shoal_log::PlanStore;
use shoal_model::{Catalog, ChainError, Membership, PodId, Position, Replicas};
use shoal_store::Snapshot;

use crate::{
    Failure, membership::Peers, read::LogHead, replica::Replica, rpc::Request, telemetry::Metrics,
    write::commands::pods_holding_back_log_format,
};

/// Long enough that the figures include a write that was just acknowledged.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(2);

/// Asks a pod for its status, after a short wait for this position.
#[derive(Serialize, Deserialize)]
pub(crate) struct GetPodStatus(Position);

impl Request for GetPodStatus {
    const NAME: &'static str = "status";
    type Reply = ShardStatus;
    type Handler = StatusReporter;

    async fn handle(self, reporter: &Arc<StatusReporter>) -> Result<ShardStatus, Failure> {
        reporter.of_pod(self.0).await
    }
}

pub struct StatusReporter {
    pub(crate) replica: Arc<Replica>,
    pub(crate) peers: Arc<Peers>,
    pub(crate) head: LogHead,
    pub(crate) plans: Arc<dyn PlanStore>,
    pub(crate) metrics: Arc<Metrics>,
}

/// One pod's status for the adaptation loop.
pub struct PodMeasurement {
    pub pod: PodId,
    pub status: ShardStatus,
    /// Each shard's numbers of pods. It is empty unless the pod knows that it has reached the log's head.
    pub replicas: Vec<Replicas>,
    pub awaits_restore: bool,
}

impl StatusReporter {
    pub fn check_ready(&self) -> Result<(), Failure> {
        self.replica.check_ready(&self.peers.view())
    }

    pub fn membership(&self) -> Membership {
        self.peers.view().membership
    }

    /// The reason that this pod's data is damaged, lost or of another history than the log, if it is.
    pub fn data_loss(&self) -> Option<String> {
        let other_history =
            || self.replica.log_fault().filter(ChainError::is_another_history).map(|fault| fault.to_string());
        self.replica.data_loss().or_else(other_history)
    }

    pub async fn measure(&self) -> Result<PodMeasurement, Failure> {
        let head = self.head.ask().await.ok();
        let status = self.of_pod(head.unwrap_or(0)).await?;
        let latest = self.replica.latest()?;
        let (catalog, mut replicas) = (latest.catalog(), Vec::new());
        // Pods are removed by these numbers, so old ones must not pass for current.
        if head.is_some_and(|head| status.position >= head) {
            replicas.extend(catalog.shards().map(|shard| catalog.replicas(shard)));
        }
        Ok(PodMeasurement {
            pod: self.replica.pod,
            status,
            replicas,
            awaits_restore: catalog.restoration().obstacle().is_some(),
        })
    }

    pub async fn of_cluster(&self) -> ClusterStatus {
        let head = self.head.ask().await;
        let adaptation = if head.is_ok() { self.plans.announcement().await.ok().flatten() } else { None };
        let (view, position) = (self.peers.view(), head.as_ref().copied().unwrap_or(0));
        let pods_of = |shard| join_all(view.pods(shard).iter().map(|pod| self.of_any_pod(pod.id, position)));
        let shards = join_all(view.serving_shards().map(pods_of)).await;
        let mut shards: Vec<_> = shards.into_iter().map(ShardStatus::of_pods).collect();
        if let (Err(failure), Some(own)) = (head, shards.get_mut(self.replica.pod.shard.index())) {
            own.problem.get_or_insert(failure.message);
        }
        let (view, latest) = (self.peers.view(), self.replica.latest().ok());
        let catalog = latest.as_ref().map(Snapshot::catalog);
        let restore = catalog.and_then(|catalog| catalog.restoration().obstacle()).map(str::to_owned);
        let awaited = catalog.into_iter().flat_map(|catalog| pods_holding_back_log_format(catalog, &view));
        ClusterStatus {
            log_format: catalog.map(Catalog::log_format),
            log_format_awaits: awaited.map(|pod| pod.to_string()).collect(),
            ready: restore.is_none() && shards.iter().all(|shard| shard.ready && shard.problem.is_none()),
            position: shards.iter().map(|shard| shard.position).max().unwrap_or(0),
            shards,
            adaptation,
            restore,
            scaling: (!view.membership.is_settled()).then(|| view.membership.to_string()),
        }
    }

    async fn of_any_pod(&self, pod: PodId, position: Position) -> ShardStatus {
        let status = if pod == self.replica.pod {
            self.of_pod(position).await
        } else {
            self.peers.rpc.call(pod, &GetPodStatus(position)).await
        };
        status.unwrap_or_else(|failure| ShardStatus {
            shard: pod.shard.0,
            problem: Some(failure.message),
            ..Default::default()
        })
    }

    /// The shard as this pod has it, after a short wait for `position`.
    pub(super) async fn of_pod(&self, position: Position) -> Result<ShardStatus, Failure> {
        let (store, pod) = (&self.replica.shard()?.store, self.replica.pod);
        let position =
            store.at_least(position, CATCH_UP_TIMEOUT).await.or_else(|_| store.latest())?.position();
        let size = store.size();
        self.metrics.set_shard_size(position, size);
        self.check_ready()?;
        let (recent, window) = self.metrics.recent();
        let is_full = || {
            self.peers.view().own.report().ok()?.capacity.check(pod, 1).err().map(|failure| failure.message)
        };
        Ok(ShardStatus {
            shard: pod.shard.0,
            ready: true,
            problem: self.replica.log_fault().map(|fault| fault.to_string()).or_else(is_full),
            position,
            vertices: size.vertices,
            record_bytes: size.record_bytes,
            quads: size.quads,
            copies: size.copies,
            copy_bytes: size.copy_bytes,
            total: self.metrics.total(),
            recent,
            recent_seconds: window.as_secs_f64(),
            pods: Vec::new(),
        })
    }
}
