//! Drops the part of the log that no pod needs any more.

use std::{sync::Arc, time::Duration};

use shoal_model::Position;

use crate::{failure::Failure, node::Node, peers::Progress};

const PERIOD: Duration = Duration::from_millis(500);
/// Enough for a restart, which should not cost a seeding.
const ABSENCE: Duration = Duration::from_secs(300);

/// The position after which a shard needs the log. A pod can be left behind only if a sibling is
/// there to seed it, and is so when it has long been away or the log is `crowded`.
/// Any pod can seed those of a shard that `is_empty`.
fn needed_after(pods: &[Progress], crowded: bool, is_empty: bool) -> Position {
    let can_seed = is_empty || pods.iter().any(|pod| pod.is_current);
    let awaited =
        pods.iter().filter(|pod| pod.is_current || !can_seed || (!crowded && pod.silence < ABSENCE));
    awaited
        .map(|pod| pod.applied)
        .chain(pods.iter().filter_map(|pod| pod.seeding))
        .min()
        .unwrap_or(if is_empty { Position::MAX } else { 0 })
}

pub async fn trim_log(node: Arc<Node>) {
    let mut trimmed = 0;
    loop {
        tokio::time::sleep(PERIOD).await;
        match trim(&node, trimmed).await {
            Ok(position) => trimmed = position,
            Err(failure) => tracing::debug!("could not trim the log: {failure}"),
        }
    }
}

async fn trim(node: &Node, trimmed: Position) -> Result<Position, Failure> {
    let applied = node.data()?.store.latest()?.point();
    // After a fault the log is evidence, and may not even be ours.
    if applied.position <= trimmed || node.peers.fault().is_some() {
        return Ok(trimmed);
    }
    node.head.ask().await?;
    let log = node.log.redis_info().await?;
    let crowded = log.used_bytes > node.config.backlog_limit(&log) / 2;
    let membership = node.peers.membership();
    let needs = node.peers.shards().map(|shard| {
        let pods: Vec<_> = node.peers.pods(shard).iter().map(|pod| pod.progress(applied.cluster)).collect();
        needed_after(&pods, crowded, !membership.serves(shard))
    });
    let position = needs.min().unwrap_or(0).min(applied.position);
    if position > trimmed {
        node.log.trim(position).await?;
    }
    Ok(position.max(trimmed))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CURRENT: Progress =
        Progress { applied: 90, is_current: true, silence: Duration::ZERO, seeding: None };
    const LAGGING: Progress = Progress { applied: 40, is_current: false, ..CURRENT };
    const GONE: Progress = Progress { applied: 10, silence: ABSENCE, ..LAGGING };

    #[test]
    fn a_lagging_pod_is_awaited_until_the_log_is_crowded_and_one_that_is_gone_is_not() {
        assert_eq!(needed_after(&[CURRENT, LAGGING, GONE], false, false), 40);
        assert_eq!(needed_after(&[CURRENT, LAGGING, GONE], true, false), 90);
    }

    #[test]
    fn no_pod_is_left_behind_without_a_sibling_to_seed_it() {
        assert_eq!(needed_after(&[LAGGING, GONE], true, false), 10);
    }

    #[test]
    fn a_joining_shard_that_never_comes_does_not_hold_the_log() {
        assert_eq!(needed_after(&[GONE], false, true), Position::MAX);
    }

    #[test]
    fn a_seeding_is_always_awaited() {
        assert_eq!(needed_after(&[Progress { seeding: Some(25), ..CURRENT }, GONE], true, false), 25);
    }
}
