//! How a pod measures itself, and learns of the others.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use shoal_model::{Position, ShardId};

use crate::{
    failure::{Failure, Kind},
    memory::Measurement,
    node::Node,
    peers::{HeartbeatReply, Pod, Report, Room},
};

const PROBE_TIME: Duration = Duration::from_secs(1);

/// Brings what is known of a pod up to date, be it this one or another.
pub async fn refresh(node: &Node, pod: &Pod) {
    if pod.id == node.pod() { node.peers.note(pod, measure(node).await) } else { node.peers.poll(pod).await }
}

/// A pod that does not answer soon counts as down, until its next heartbeat.
pub async fn refresh_shard(node: &Node, shard: ShardId) {
    let refresh = async |pod: Arc<Pod>| {
        if tokio::time::timeout(PROBE_TIME, refresh(node, &pod)).await.is_err() {
            node.peers.note(&pod, Err(Kind::Unavailable.because(format!("{} does not answer", pod.id))));
        }
    };
    join_all(node.peers.pods(shard).into_iter().map(refresh)).await;
}

/// What a pod says in place of a report.
fn excuse(node: &Node) -> Option<HeartbeatReply> {
    let condition = node.condition.read();
    let seeding = condition.seeded_at.filter(|_| condition.data.is_err()).map(HeartbeatReply::Seeding);
    seeding.or_else(|| condition.log_fault.clone().map(HeartbeatReply::from))
}

async fn measure(node: &Node) -> Result<HeartbeatReply, Failure> {
    if let Some(reply) = excuse(node) {
        return Ok(reply);
    }
    let store = &node.data()?.store;
    let free_disk = node.config.data_dir.as_ref().and_then(|path| rustix::fs::statvfs(path).ok());
    let free_disk = free_disk.map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize));
    let memory =
        Measurement::take(&node.config, &node.memory_pool, store.redis_info().await?, store.imminent_bytes());
    let room = Room::new(memory.redis.used_bytes, memory.headroom, free_disk);
    *node.metrics.memory.lock() = Some(memory);
    let applied = store.latest()?.point();
    node.metrics.set_holdings(applied.position, store.holdings());
    let outdated = node.peers.statistics_of(node.shard()).0 != applied.position;
    let statistics = outdated.then(|| (applied.position, Arc::new(store.statistics())));
    let seeded_at = node.condition.read().seeded_at;
    let report = Report {
        applied,
        oldest_pin: store.oldest_pin(),
        history_is_filling: store.history_is_filling(),
        room,
        is_current: node.is_current(),
        load: node.peers.own_load(),
        // Read after `applied`, so that a seeding which is missing here starts from there or later.
        seeding: node.seeds.lock().iter().copied().chain(seeded_at.map(|_| applied.position)).min(),
    };
    Ok(HeartbeatReply::Report(report, statistics))
}

/// The reply to another pod's heartbeat: the last measurement, since a new one might have to
/// wait for a large transaction.
pub async fn report(node: &Node, known_statistics: Option<Position>) -> Result<HeartbeatReply, Failure> {
    if let Some(reply) = excuse(node) {
        return Ok(reply);
    }
    node.data()?;
    let own = node.peers.own();
    if own.report().is_err() {
        refresh(node, own).await;
    }
    let statistics = Some(node.peers.statistics_of(node.shard()))
        .filter(|(position, _)| known_statistics.is_some_and(|known| known != *position));
    let report = Report { is_current: node.is_current(), load: node.peers.own_load(), ..own.report()? };
    Ok(HeartbeatReply::Report(report, statistics))
}
