//! Puts the spec's number of replicas into the log, and reports how many pods the log asks for and
//! which have lost their data.

use std::time::Duration;

use tokio::sync::watch;

use crate::{Report, client::shards::ClusterClient};

/// This is much shorter than the loop's interval, which may be an hour, because pods start and stop by what is
/// reported here.
const PAUSE: Duration = Duration::from_millis(500);

/// Runs until the loop stops. Each shard's base is set only once, so that it does not fight a successor with another
/// `base`.
pub(crate) async fn keep_base(shards: ClusterClient, base: u16, report: watch::Sender<Report>) {
    let mut pending: Vec<_> = (0..shards.count()).collect();
    for shard in (0..shards.count()).cycle() {
        // Any one shard knows the replica counts of all.
        if shards.measure_one(shard).await.is_ok() {
            pending = set_base(&shards, pending, base).await;
        }
        let pods: Vec<_> = shards.replicas().into_iter().map(|replicas| replicas.pods()).collect();
        report.send_if_modified(|report| std::mem::replace(&mut report.pods, pods) != report.pods);
        let lost = shards.lost_data();
        report.send_if_modified(|report| std::mem::replace(&mut report.lost_data, lost) != report.lost_data);
        tokio::time::sleep(PAUSE).await;
    }
}

/// Returns the shards whose base is not yet known to be `base`.
async fn set_base(shards: &ClusterClient, mut pending: Vec<usize>, base: u16) -> Vec<usize> {
    let replicas = shards.replicas();
    pending.retain(|shard| replicas.get(*shard).is_none_or(|replicas| replicas.base != base));
    for shard in pending.iter().filter(|_| !replicas.is_empty()) {
        if let Err(error) = shards.set_base_replicas(*shard, base).await {
            tracing::debug!(%error, "cannot set the number of replicas");
        }
    }
    pending
}

/// Takes away the extra replicas that a lowered `extraReplicas` no longer allows, and ends.
pub(crate) async fn limit_extra(shards: ClusterClient, most: u16) {
    loop {
        tokio::time::sleep(PAUSE).await;
        let replicas = shards.replicas();
        let total: u32 = replicas.iter().map(|replicas| u32::from(replicas.extra)).sum();
        let Some((shard, most_extra)) =
            replicas.iter().enumerate().max_by_key(|(_, replicas)| replicas.extra)
        else {
            continue;
        };
        if total <= most.into() {
            return;
        } else if let Err(error) = shards.set_extra_replicas(shard, most_extra.extra - 1).await {
            tracing::debug!(%error, "cannot remove an extra replica");
        }
    }
}
