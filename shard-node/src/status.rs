//! What `/status` serves.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use shoal_api::status::{ClusterStatus, ShardStatus};
use shoal_model::Position;
use shoal_store::PlanStore;

use crate::{failure::Failure, log_format, node::Node, peers::Pod};

/// Long enough that the figures include a write that was just acknowledged.
const PATIENCE: Duration = Duration::from_secs(2);

pub async fn of_cluster(node: &Node) -> ClusterStatus {
    let head = node.head.ask().await;
    let adaptation =
        if head.is_ok() { PlanStore(&node.log).announcement().await.ok().flatten() } else { None };
    let position = head.as_ref().copied().unwrap_or(0);
    let of = |pod: Arc<Pod>| async move {
        let status =
            if pod.id == node.pod() { of_pod(node, position).await } else { pod.status(position).await };
        status.unwrap_or_else(|failure| ShardStatus {
            shard: pod.id.shard.0,
            problem: Some(failure.message),
            ..Default::default()
        })
    };
    let shards =
        node.peers.serving_shards().map(|shard| join_all(node.peers.pods(shard).into_iter().map(of)));
    let mut shards: Vec<_> = join_all(shards).await.into_iter().map(ShardStatus::of_pods).collect();
    if let (Err(failure), Some(own)) = (head, shards.get_mut(node.shard().index())) {
        own.problem.get_or_insert(failure.message);
    }
    let latest = node.data().ok().and_then(|data| data.store.latest().ok());
    let restore = latest.and_then(|latest| latest.catalog().restoration().obstacle()).map(str::to_owned);
    let latest = node.data().ok().and_then(|data| data.store.latest().ok());
    let awaited = latest.iter().flat_map(|latest| log_format::awaited(node, latest.catalog()));
    ClusterStatus {
        log_format: latest.as_ref().map(|latest| latest.catalog().log_format()),
        log_format_awaits: awaited.map(|pod| pod.to_string()).collect(),
        ready: restore.is_none() && shards.iter().all(|shard| shard.ready && shard.problem.is_none()),
        position: shards.iter().map(|shard| shard.position).max().unwrap_or(0),
        shards,
        adaptation,
        restore,
        scaling: Some(node.peers.membership()).filter(|now| !now.is_settled()).map(|now| now.to_string()),
    }
}

/// The shard as this pod has it. Waits a little for it to reach `position`.
pub async fn of_pod(node: &Node, position: Position) -> Result<ShardStatus, Failure> {
    let store = &node.data()?.store;
    let position = store.at_least(position, PATIENCE).await.or_else(|_| store.latest())?.position();
    let holdings = store.holdings();
    node.metrics.set_holdings(position, holdings);
    node.check_ready()?;
    let (recent, window) = node.metrics.recent();
    let full = || node.peers.own().report().ok()?.room.refusal(node.pod(), 1).map(|failure| failure.message);
    Ok(ShardStatus {
        shard: node.config.shard,
        ready: true,
        problem: node.log_fault().map(|fault| fault.to_string()).or_else(full),
        position,
        vertices: holdings.vertices,
        record_bytes: holdings.record_bytes,
        quads: holdings.quads,
        copies: holdings.copies,
        copy_bytes: holdings.copy_bytes,
        total: node.metrics.total(),
        recent,
        recent_seconds: window.as_secs_f64(),
        pods: Vec::new(),
    })
}
