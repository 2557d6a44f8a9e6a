//! Starts a cluster on an empty log. If any pod has data, the log was lost, and an empty cluster must not take its place.

use std::{collections::BTreeMap, sync::Arc};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use shoal_log::LogClient;
use shoal_model::{CatalogChange, Corrupt, EntryBuilder, Frame, LogPoint, PodId, restore::Restoration, wire};
use shoal_runtime::Random;

use super::{Replica, state::ReplicaEvent};
use crate::{Failure, membership::Peers, rpc::Request};

/// The search for siblings ends with so many numbers in a row at which none answers.
const SIBLINGS_PER_WAVE: usize = 4;

/// Asks whether a pod has never been part of a cluster.
#[derive(Serialize, Deserialize)]
pub struct IsNew;

impl Request for IsNew {
    const NAME: &'static str = "is-new";
    type Reply = bool;
    type Handler = Replica;

    async fn handle(self, replica: &Arc<Replica>) -> Result<bool, Failure> {
        Ok(replica.is_new())
    }
}

/// The other pods of this shard that answer, and whether each is new. It needs no catalog.
pub(super) async fn find_siblings(peers: &Peers) -> Vec<(PodId, bool)> {
    let (own, mut found) = (peers.own, Vec::new());
    let numbers: Vec<_> =
        (0..peers.view().addressable.max_pods(own.shard)).filter(|replica| *replica != own.replica).collect();
    for wave in numbers.chunks(SIBLINGS_PER_WAVE) {
        let ask = |pod| async move { Some((pod, peers.rpc.call(pod, &IsNew).await.ok()?)) };
        let before = found.len();
        found.extend(
            join_all(wave.iter().map(|&replica| ask(PodId { replica, ..own }))).await.into_iter().flatten(),
        );
        if found.len() == before && wave.last() > Some(&own.replica) {
            break;
        }
    }
    found
}

/// The first entry of a new cluster.
#[derive(Clone, Copy, Debug)]
pub struct NewCluster {
    pub shards: u16,
    /// The cluster is closed to reads and writes until a backup has been restored into it.
    pub awaits_restore: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BootstrapOutcome {
    /// This pod sent a first entry. The log takes only one of those that the pods send.
    Proposed,
    Waiting,
}

pub struct Bootstrap {
    cluster: NewCluster,
    random: Random,
    /// Whether each sibling was new when it last answered. One with data still has it while it is away.
    siblings: BTreeMap<PodId, bool>,
}

impl Bootstrap {
    pub fn new(cluster: NewCluster, random: Random) -> Self {
        Self { cluster, random, siblings: BTreeMap::new() }
    }

    /// Siblings that were new before there was a cluster have data once there is one.
    pub(super) fn forget_siblings(&mut self) {
        self.siblings.clear();
    }

    /// Called while this pod and the log are both empty.
    pub(super) async fn attempt(
        &mut self,
        replica: &Replica,
        peers: &Peers,
        log: &LogClient,
    ) -> Result<BootstrapOutcome, Corrupt> {
        let (own, view) = (replica.pod, peers.view());
        // Each shard's first pod answers for its siblings.
        if own.replica == 0 {
            // The view lists siblings only if this pod has lost its data since it started.
            for sibling in view.pods(own.shard).iter().skip(1) {
                self.siblings.entry(sibling.id).or_insert(false);
            }
            self.siblings.extend(find_siblings(peers).await);
        }
        let is_new = self.siblings.values().all(|is_new| *is_new);
        replica.transition(ReplicaEvent::NoCluster { is_new });
        if own.replica > 0 || !is_new || own.shard.0 >= self.cluster.shards {
            return Ok(BootstrapOutcome::Waiting);
        }
        let others = view.shards().filter(|shard| *shard != own.shard);
        let replies = join_all(others.map(|shard| peers.rpc.call(PodId { shard, replica: 0 }, &IsNew))).await;
        if replies.iter().any(|is_new| *is_new != Ok(true)) {
            return Ok(BootstrapOutcome::Waiting);
        }
        let mut entry = EntryBuilder::found(self.cluster.shards)?;
        if self.cluster.awaits_restore {
            entry.catalog.push(CatalogChange::Restoration(Restoration::Awaited));
        }
        for frame in Frame::cut(
            &wire::encode(&entry)?,
            LogPoint { cluster: self.random.value(), ..LogPoint::default() },
        ) {
            log.append(&frame).await;
        }
        Ok(BootstrapOutcome::Proposed)
    }
}
