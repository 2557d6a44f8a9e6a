//! The way of a change to the one pod that appends them to the log.
//!
//! The lease only saves work. If two pods write at once, the log takes one entry and the other
//! pod evaluates its changes again.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use bytes::Bytes;
use shoal_model::{PodId, wire};

use crate::{
    change::{Change, Committed, ForwardedChange},
    failure::Failure,
    node::Node,
    peers::ForwardError,
};

const LEASE: Duration = Duration::from_secs(2);
pub const LEASE_RECHECK: Duration = Duration::from_millis(500);
/// Long enough for a dead writer's lease to run out.
const FIND_WRITER: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// Hands a change to the lease's holder, which is this pod if nobody else has it.
pub async fn submit(node: &Arc<Node>, change: Change) -> Result<Committed, Failure> {
    let cluster = node.data()?.store.latest()?.point().cluster;
    let reserve = |write| node.write_memory.reserve(write, node.config.server_memory_bytes);
    let _memory = change.write().map(reserve).transpose()?;
    let change = ForwardedChange { cluster, request: rand::random(), change };
    let started = Instant::now();
    loop {
        let holder = node.peers.pod(lease_holder(node).await?);
        let Some(holder) = holder.filter(|holder| holder.id != node.pod()) else {
            return node.writer.enqueue(change).await;
        };
        match holder.forward_change(&change).await {
            Ok(committed) => return Ok(committed),
            Err(ForwardError::NotSent(_)) if started.elapsed() < FIND_WRITER => {
                tokio::time::sleep(RETRY_PAUSE).await
            }
            Err(ForwardError::NotSent(failure) | ForwardError::Failed(failure)) => return Err(failure),
        }
    }
}

/// Takes a change from another pod, and so renews the lease.
pub async fn accept(node: &Node, encoded: Bytes) -> Result<Committed, Failure> {
    let change: ForwardedChange = wire::decode(&encoded, "forwarded change")?;
    // The queue counts a change once, and it may wait there for long.
    drop(encoded);
    node.check_cluster(change.cluster)?;
    lease_holder(node).await?;
    node.writer.enqueue(change).await
}

/// Gives up the lease and waits until the others have noticed, so that a replica can leave without
/// a write on its way to it.
pub async fn resign(node: &Node) {
    node.writer.has_resigned.store(true, Relaxed);
    let last_known = *node.writer.lease_holder.lock();
    let was_writer =
        last_known.is_some_and(|(at, holder)| holder == node.pod() && at.elapsed() < LEASE + LEASE_RECHECK);
    let is_dispensable = node.config.replica > 0
        || node.peers.pods(node.shard()).len() > 1
        || !node.peers.membership().serves(node.shard());
    if was_writer && node.log.release(node.pod()).await.is_ok() && is_dispensable {
        tokio::time::sleep(2 * LEASE_RECHECK).await;
    }
}

pub async fn lease_holder(node: &Node) -> Result<PodId, Failure> {
    if node.writer.has_resigned.load(Relaxed) {
        return Ok(node.pod());
    }
    if let Some((_, holder)) =
        node.writer.lease_holder.lock().filter(|(asked, _)| asked.elapsed() < LEASE_RECHECK)
    {
        return Ok(holder);
    }
    let holder = node.log.claim(node.pod(), LEASE).await.map_err(Failure::log_unavailable)?;
    *node.writer.lease_holder.lock() = Some((Instant::now(), holder));
    Ok(holder)
}
