//! Drops the frames that no pod needs any more, from the log and from each pod's own copy of its end.

use std::{sync::Arc, time::Duration};

use shoal_log::LogClient;
use shoal_model::Position;
use tokio::time::{Instant, sleep};

use super::{PERIOD, log_failure};
use crate::{
    BacklogLimit, Failure,
    membership::{Peers, ReplicaProgress},
    read::LogHead,
    replica::Replica,
};

/// Enough for a restart, which should not cost a seeding.
const MAX_ABSENCE: Duration = Duration::from_secs(300);

/// The oldest position that a shard still needs. A lagging pod is ignored if it can be seeded, and has long been silent
/// or the log is filling. Seeding needs a sibling that is current, unless the shard is empty.
fn needed_after(pods: &[ReplicaProgress], log_is_filling: bool, is_empty: bool) -> Position {
    let can_seed = is_empty || pods.iter().any(|pod| pod.is_current);
    let awaited = pods
        .iter()
        .filter(|pod| pod.is_current || !can_seed || (!log_is_filling && pod.silence < MAX_ABSENCE));
    awaited
        .map(|pod| pod.applied)
        .chain(pods.iter().filter_map(|pod| pod.seeding))
        .min()
        .unwrap_or(if is_empty { Position::MAX } else { 0 })
}

pub(crate) struct LogTrimmer {
    pub replica: Arc<Replica>,
    pub peers: Arc<Peers>,
    pub head: LogHead,
    pub log: LogClient,
    pub backlog: BacklogLimit,
}

impl LogTrimmer {
    pub async fn run(self) {
        let mut trimmed = 0;
        loop {
            sleep(PERIOD).await;
            log_failure("trim the log", self.trim(trimmed).await.map(|position| trimmed = position));
        }
    }

    /// Takes and returns the position up to which the log is known to be trimmed.
    async fn trim(&self, trimmed: Position) -> Result<Position, Failure> {
        let applied = self.replica.latest()?.point();
        // After a fault the log is evidence, and may not even be this cluster's.
        if applied.position <= trimmed || self.peers.view().log_fault().is_some() {
            return Ok(trimmed);
        }
        self.head.ask().await?;
        let usage = self.log.usage().await?;
        let log_is_filling = usage.used_bytes > self.backlog.limit(&usage) / 2;
        let (view, now) = (self.peers.view(), Instant::now());
        let needs = view.shards().map(|shard| {
            let pods: Vec<_> =
                view.pods(shard).iter().map(|pod| pod.progress(applied.cluster, now)).collect();
            needed_after(&pods, log_is_filling, !view.membership.serves(shard))
        });
        let position = needs.min().unwrap_or(0).min(applied.position);
        if position > trimmed {
            self.log.trim(position).await?;
        }
        Ok(position.max(trimmed))
    }
}

/// Keeps this pod's copy of the log's end as short as the recovery of a lost log allows.
pub(crate) async fn trim_kept_frames(replica: Arc<Replica>, peers: Arc<Peers>) {
    let mut last_trim = None;
    loop {
        sleep(PERIOD).await;
        let Ok(shard) = replica.shard() else { continue };
        let Ok(own) = shard.store.latest().map(|latest| latest.point()) else { continue };
        let (view, now) = (peers.view(), Instant::now());
        let applied = |shard| view.pods(shard).iter().map(|pod| pod.progress(own.cluster, now).applied).max();
        let by_all = view.serving_shards().filter_map(applied).min().unwrap_or(0);
        if last_trim != Some((own, by_all)) && shard.store.trim_frames(by_all).await.is_ok() {
            last_trim = Some((own, by_all));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CURRENT: ReplicaProgress =
        ReplicaProgress { applied: 90, is_current: true, silence: Duration::ZERO, seeding: None };
    const LAGGING: ReplicaProgress = ReplicaProgress { applied: 40, is_current: false, ..CURRENT };
    const GONE: ReplicaProgress = ReplicaProgress { applied: 10, silence: MAX_ABSENCE, ..LAGGING };

    #[test]
    fn a_lagging_pod_is_awaited_until_the_log_is_filling_and_one_that_is_gone_is_not() {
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
        assert_eq!(needed_after(&[ReplicaProgress { seeding: Some(25), ..CURRENT }, GONE], true, false), 25);
    }
}
