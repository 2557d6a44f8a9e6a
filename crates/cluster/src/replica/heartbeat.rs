//! How a pod measures itself, and learns the state of the others.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use serde::{Deserialize, Serialize};
use shoal_model::{PodId, Position, ShardId};
use shoal_runtime::ticker;
use tokio::{
    task::JoinSet,
    time::{Instant, timeout},
};

use super::{Replica, seeding::SnapshotSource, state::ReplicaState};
use crate::{
    Failure, FailureKind, Host,
    membership::{FreeCapacity, HeartbeatReply, Peers, Report},
    rpc::Request,
    telemetry::Metrics,
};

const HEARTBEAT_PERIOD: Duration = Duration::from_millis(500);
const PROBE_TIMEOUT: Duration = Duration::from_secs(1);

/// Asks a pod for its report.
#[derive(Serialize, Deserialize)]
pub struct Heartbeat {
    /// The position of the statistics that the caller has, if it wants newer ones from this pod.
    known_statistics: Option<Position>,
}

impl Request for Heartbeat {
    const NAME: &'static str = "heartbeat";
    type Reply = HeartbeatReply;
    type Handler = Heartbeats;

    /// Answers from the last measurement, since a new one might have to wait for a large transaction.
    async fn handle(self, heartbeats: &Arc<Heartbeats>) -> Result<HeartbeatReply, Failure> {
        let Heartbeats { replica, peers, .. } = &**heartbeats;
        if let Some(reply) = heartbeats.reply_without_report() {
            return Ok(reply);
        }
        replica.shard()?;
        if peers.view().own.report().is_err() {
            heartbeats.refresh(replica.pod).await;
        }
        let statistics = peers.statistics.of_shard(replica.pod.shard);
        let is_wanted = self.known_statistics.is_some_and(|known| known != statistics.0);
        let report =
            Report { is_current: replica.is_current(), load: peers.own_load(), ..peers.view().own.report()? };
        Ok(HeartbeatReply::Report(report, is_wanted.then_some(statistics)))
    }
}

pub struct Heartbeats {
    pub replica: Arc<Replica>,
    pub peers: Arc<Peers>,
    pub snapshots: Arc<SnapshotSource>,
    pub host: Arc<dyn Host>,
    pub metrics: Arc<Metrics>,
}

impl Heartbeats {
    /// Measures this pod twice a second, and lets go of the history that no pod's readers need.
    pub async fn measure_periodically(self: Arc<Self>) {
        let mut ticks = ticker(HEARTBEAT_PERIOD);
        loop {
            ticks.tick().await;
            self.metrics.take_sample();
            self.refresh(self.replica.pod).await;
            let view = self.peers.view();
            self.peers.statistics.update_sum(view.shards());
            if let Ok(shard) = self.replica.shard() {
                shard.store.release_history(view.pins(Instant::now()));
            }
        }
    }

    /// Polls each other pod from a task of its own, so that one silent pod delays no other.
    pub async fn poll_others(self: Arc<Self>) {
        loop {
            let mut polls = JoinSet::new();
            for pod in self.peers.view().other_pods().map(|pod| pod.id) {
                let heartbeats = self.clone();
                polls.spawn(async move {
                    let mut ticks = ticker(HEARTBEAT_PERIOD);
                    loop {
                        ticks.tick().await;
                        heartbeats.refresh(pod).await;
                    }
                });
            }
            self.peers.pods_changed().await;
        }
    }

    /// Brings the view of a pod up to date, be it this one or another.
    pub async fn refresh(&self, pod: PodId) {
        let reply = if pod == self.replica.pod { self.measure().await } else { self.poll(pod).await };
        self.peers.record_heartbeat(pod, reply);
    }

    /// Refreshes all pods of a shard. One that does not answer soon counts as down, until its next heartbeat.
    pub async fn probe_shard(&self, shard: ShardId) {
        let probe = |pod: PodId| async move {
            if timeout(PROBE_TIMEOUT, self.refresh(pod)).await.is_err() {
                self.peers.record_heartbeat(
                    pod,
                    Err(FailureKind::Unavailable.because(format!("{pod} does not answer"))),
                );
            }
        };
        join_all(self.peers.view().pods(shard).iter().map(|pod| probe(pod.id))).await;
    }

    /// A shard's statistics come from only its healthiest pod.
    async fn poll(&self, pod: PodId) -> Result<HeartbeatReply, Failure> {
        let source =
            self.peers.view().pods(pod.shard).iter().min_by_key(|pod| pod.health()).map(|pod| pod.id);
        let wants_statistics = pod.shard != self.replica.pod.shard && source == Some(pod);
        let known_statistics = wants_statistics.then(|| self.peers.statistics.of_shard(pod.shard).0);
        self.peers.rpc.call(pod, &Heartbeat { known_statistics }).await
    }

    fn reply_without_report(&self) -> Option<HeartbeatReply> {
        match &*self.replica.state.read() {
            ReplicaState::Seeding { position } => Some(HeartbeatReply::Seeding(*position)),
            state => state.log_fault().map(|fault| HeartbeatReply::LogFault(fault.into())),
        }
    }

    async fn measure(&self) -> Result<HeartbeatReply, Failure> {
        if let Some(reply) = self.reply_without_report() {
            return Ok(reply);
        }
        let store = &self.replica.shard()?.store;
        let memory = self.host.measure_memory(store.storage_usage().await?, store.imminent_bytes());
        let free_disk = self.host.disk().map(|disk| disk.free_bytes);
        *self.metrics.memory.lock() = Some(memory);
        let applied = store.latest()?.point();
        self.metrics.set_shard_size(applied.position, store.size());
        let statistics_are_outdated =
            self.peers.statistics.of_shard(self.replica.pod.shard).0 != applied.position;
        let statistics = statistics_are_outdated.then(|| (applied.position, Arc::new(store.statistics())));
        let own_seeding =
            self.replica.state.read().is_catching_up_after_seeding().then_some(applied.position);
        let report = Report {
            applied,
            oldest_pin: store.oldest_pin(),
            history_is_filling: store.history_is_filling(),
            capacity: FreeCapacity::new(memory.storage.used_bytes, memory.headroom, free_disk),
            is_current: self.replica.is_current(),
            load: self.peers.own_load(),
            // This is read after `applied`, so a seeding that is missing here starts from there or later.
            seeding: self.snapshots.oldest_position().into_iter().chain(own_seeding).min(),
        };
        Ok(HeartbeatReply::Report(report, statistics))
    }
}
