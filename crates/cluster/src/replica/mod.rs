//! This pod's copy of its shard: how it follows the log, how it is seeded, and what it reports.

mod batching;
mod bootstrap;
mod follower;
mod heartbeat;
mod name_cache;
mod seeding;
mod state;

use std::{
    fmt::Display,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use parking_lot::RwLock;
use shoal_model::{ChainError, PodId};
use shoal_store::{Snapshot, Store};

use self::{
    batching::BATCH_WINDOW,
    name_cache::NameCache,
    state::{ReplicaEvent, ReplicaState},
};
pub use self::{
    bootstrap::{Bootstrap, IsNew, NewCluster},
    follower::{FatalError, Follower},
    heartbeat::{Heartbeat, Heartbeats},
    seeding::{GetSnapshot, SnapshotSource},
};
use crate::{Failure, FailureKind, membership::ClusterView};

/// A pod that has not seen the end of the log for this long is passed over.
const MAX_LAG: Duration = Duration::from_secs(2);

/// The open store, and the state that is dropped when it closes.
pub struct OpenShard {
    pub store: Arc<Store>,
    pub names: NameCache,
}

/// The state of this pod's replica. The [`Follower`] changes it, and everything else reads it.
pub struct Replica {
    pub pod: PodId,
    state: RwLock<ReplicaState>,
    is_stopping: AtomicBool,
}

impl Replica {
    pub fn new(pod: PodId) -> Self {
        let state = ReplicaState::Closed { reason: "it is reading its records".into() };
        Self { pod, state: RwLock::new(state), is_stopping: false.into() }
    }

    fn transition(&self, event: ReplicaEvent) {
        let mut state = self.state.write();
        *state = state.after(event);
    }

    pub fn begin_shutdown(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(Relaxed)
    }

    /// The open shard, or the reason that it may not be read.
    pub fn shard(&self) -> Result<Arc<OpenShard>, Failure> {
        self.state.read().readable_shard().map_err(|reason| self.not_ready(reason))
    }

    /// The newest position that this pod has applied.
    pub fn latest(&self) -> Result<Snapshot, Failure> {
        Ok(self.shard()?.store.latest()?)
    }

    /// Whether the pod has just been at the log's head. One that is stopping says no, so that it is passed over.
    pub fn is_current(&self) -> bool {
        !self.is_stopping() && self.state.read().last_at_head().is_some_and(|at| at.elapsed() < MAX_LAG)
    }

    /// Whether small entries follow each other closely, and this pod keeps up with them.
    pub fn is_in_stream_of_writes(&self) -> bool {
        self.state.read().last_batched().is_some_and(|at| at.elapsed() < 2 * BATCH_WINDOW)
    }

    pub fn log_is_unreachable(&self) -> bool {
        self.state.read().log_is_unreachable()
    }

    pub fn log_fault(&self) -> Option<ChainError> {
        self.state.read().log_fault().cloned()
    }

    /// Whether the pod has never been part of a cluster. For a first replica, the same holds for its siblings.
    pub fn is_new(&self) -> bool {
        matches!(*self.state.read(), ReplicaState::Empty { is_new: true, .. })
    }

    /// The reason that the pod's data is of no use, while no other pod will seed it.
    pub fn data_loss(&self) -> Option<String> {
        match &*self.state.read() {
            ReplicaState::Lost { reason, .. } => Some(reason.clone()),
            _ => None,
        }
    }

    /// Whether clients should be sent here. Without a log to catch up with, it is enough to be level with the other pods.
    pub fn check_ready(&self, view: &ClusterView) -> Result<(), Failure> {
        self.check_not_foreign()?;
        let (latest, shard) = (self.latest()?, self.pod.shard);
        let (pods, membership) = (latest.catalog().replicas(shard).pods(), latest.catalog().membership());
        let state = self.state.read();
        let has_caught_up = state.last_at_head().is_some()
            || state.log_fault().is_some()
            || state.log_is_unreachable() && view.others_are_no_further_than(latest.position());
        Err(self.not_ready(if self.is_stopping() {
            "it is stopping".into()
        } else if !has_caught_up {
            "it is catching up with the log".into()
        } else if !membership.serves(shard) {
            format!("it holds no part of the graph ({membership})")
        } else if self.pod.replica >= pods {
            format!("the log says that its shard's last replica is {}", pods.saturating_sub(1))
        } else {
            return Ok(());
        }))
    }

    /// Fails if the log is another cluster's. The pod's data would then give wrong answers, and not merely stale ones.
    pub fn check_not_foreign(&self) -> Result<(), Failure> {
        match self.state.read().log_fault() {
            Some(fault @ ChainError::Foreign { .. }) => Err(self.not_ready(fault)),
            _ => Ok(()),
        }
    }

    /// Fails unless the pod holds the data of the caller's cluster.
    pub fn check_cluster(&self, cluster: u64) -> Result<(), Failure> {
        let own = self.latest()?.point().cluster;
        if own == cluster {
            return Ok(());
        }
        Err(FailureKind::Unavailable
            .because(format!("{} holds the data of cluster {own:016x}, not of {cluster:016x}", self.pod)))
    }

    fn not_ready(&self, reason: impl Display) -> Failure {
        FailureKind::Unavailable.because(format!("{} is not ready: {reason}", self.pod))
    }
}
