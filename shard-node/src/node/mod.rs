//! What every task and request of one pod shares. It holds state, and starts no work.

mod bodies;
mod head_requests;
mod open_requests;
mod write_memory;
mod write_queue;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::{Mutex, RwLock};
use shoal_model::{ChainError, PodId, Position, ShardId};
use shoal_query::{PlanCache, syntax::Prefixes};
use shoal_store::{Log, Store};
use tokio::sync::Semaphore;

pub use self::{
    bodies::BodyRoom,
    head_requests::{HeadRequests, Waiter},
    open_requests::Departure,
    write_memory::WriteMemory,
    write_queue::{Pending, Writer},
};
use crate::{
    Config,
    credentials::Credentials,
    failure::{Failure, Kind},
    ingest::ReaderThreads,
    insight::{timeline::Timeline, workload::Tally},
    metrics::Metrics,
    name_cache::NameCache,
    outbound::Outbound,
    pace,
    peers::Peers,
    sampling::{EdgeSample, TrailSample},
    set_sizes::SetSizes,
};

/// How long a request waits for a shard to reach the position that it needs.
pub const CATCH_UP: Duration = Duration::from_secs(30);
/// A pod that has not seen the end of the log for this long is passed over.
const BEHIND: Duration = Duration::from_secs(2);

pub struct Node {
    pub config: Config,
    pub credentials: Credentials,
    /// Tells the counters of this process from those of an earlier one.
    pub process: u64,
    pub log: Log,
    pub head: HeadRequests,
    pub peers: Peers,
    pub outbound: Outbound,
    pub prefixes: Arc<Prefixes>,
    pub plan_cache: PlanCache,
    pub writer: Writer,
    pub metrics: Metrics,
    pub timeline: Mutex<Timeline>,
    pub workload: Mutex<Tally>,
    pub sample: EdgeSample,
    pub trails: TrailSample,
    pub set_sizes: SetSizes,
    /// The positions of the snapshots that this pod is sending.
    pub seeds: Mutex<Vec<Position>>,
    pub departure: Departure,
    pub requests_in_flight: Arc<Semaphore>,
    pub body_room: Arc<BodyRoom>,
    pub write_memory: WriteMemory,
    pub reader_threads: ReaderThreads,
    /// Set by the follower.
    pub condition: RwLock<Condition>,
}

pub struct Condition {
    /// Or why there is none.
    pub data: Result<Arc<Data>, String>,
    /// The pod's Redis is open and has never applied an entry. For a first replica, nor has that of
    /// any sibling that answers.
    pub is_new: bool,
    /// Set while the log does not continue this shard's data.
    pub log_fault: Option<ChainError>,
    /// Why its data is of no use, while no other pod will seed it.
    pub lost_data: Option<String>,
    /// When it last had applied the whole log, if ever since the data was opened.
    pub at_head: Option<Instant>,
    pub log_is_silent: bool,
    /// When it last began to let entries gather.
    pub gathered_at: Option<Instant>,
    /// The position that it is being seeded at, until it has caught up from there.
    pub seeded_at: Option<Position>,
    /// Why the last step of scaling failed, on the pod that takes them.
    pub scaling_obstacle: Option<String>,
}

/// The store, and what is forgotten with it when its Redis is lost.
pub struct Data {
    pub store: Arc<Store>,
    pub names: NameCache,
}

impl Node {
    pub fn shard(&self) -> ShardId {
        ShardId(self.config.shard)
    }

    pub fn pod(&self) -> PodId {
        PodId { shard: self.shard(), replica: self.config.replica }
    }

    /// A pod that is stopping says no, so that it is passed over.
    pub fn is_current(&self) -> bool {
        !self.departure.has_begun() && self.condition.read().at_head.is_some_and(|at| at.elapsed() < BEHIND)
    }

    /// Whether small entries follow each other closely, and this pod keeps up with them.
    pub fn is_in_stream_of_writes(&self) -> bool {
        self.condition.read().gathered_at.is_some_and(|at| at.elapsed() < 2 * pace::GATHERING)
    }

    pub fn log_is_silent(&self) -> bool {
        self.condition.read().log_is_silent
    }

    /// Whether clients should be sent here. Without a log to catch up with, it is enough to be level
    /// with the other pods.
    pub fn check_ready(&self) -> Result<(), Failure> {
        self.check_belongs()?;
        let latest = self.data()?.store.latest()?;
        let (pods, membership) =
            (latest.catalog().replicas(self.shard()).pods(), latest.catalog().membership());
        let condition = self.condition.read();
        let has_caught_up = condition.at_head.is_some()
            || condition.log_fault.is_some()
            || condition.log_is_silent && self.peers.are_no_further_than(latest.position());
        let why = if self.departure.has_begun() {
            "it is stopping".into()
        } else if !has_caught_up {
            "it is catching up with the log".into()
        } else if !membership.serves(self.shard()) {
            format!("it holds no part of the graph ({membership})")
        } else if self.config.replica >= pods {
            format!("the log says that its shard's last replica is {}", pods.saturating_sub(1))
        } else {
            return Ok(());
        };
        Err(Kind::Unavailable.because(format!("{} is not ready: {why}", self.pod())))
    }

    /// Another cluster's data is no stale answer, but a wrong one.
    pub fn check_belongs(&self) -> Result<(), Failure> {
        match &self.condition.read().log_fault {
            Some(fault @ ChainError::Foreign { .. }) => {
                Err(Kind::Unavailable.because(format!("{} is not ready: {fault}", self.pod())))
            }
            _ => Ok(()),
        }
    }

    /// The shard's data, if it may be read.
    pub fn data(&self) -> Result<Arc<Data>, Failure> {
        let condition = self.condition.read();
        let unavailable = |why: &dyn std::fmt::Display| {
            Kind::Unavailable.because(format!("{} is not ready: {why}", self.pod()))
        };
        if let Some(why) = &condition.lost_data {
            return Err(unavailable(why));
        }
        match (&condition.data, &condition.log_fault) {
            // The log has changes that this shard cannot apply, so its data is known to be wrong.
            (
                _,
                Some(
                    fault @ (ChainError::Gap { .. }
                    | ChainError::Corrupt { .. }
                    | ChainError::UnknownFormat(_)),
                ),
            ) => Err(unavailable(fault)),
            (Ok(data), _) if data.store.is_closed() => {
                Err(unavailable(&"it lost its Redis, or found damage in it"))
            }
            (Ok(data), _) => Ok(data.clone()),
            (Err(why), _) => Err(unavailable(why)),
        }
    }

    pub fn check_cluster(&self, cluster: u64) -> Result<(), Failure> {
        let own = self.data()?.store.latest()?.point().cluster;
        if own == cluster {
            return Ok(());
        }
        Err(Kind::Unavailable
            .because(format!("{} holds the data of cluster {own:016x}, not of {cluster:016x}", self.pod())))
    }

    pub fn log_fault(&self) -> Option<ChainError> {
        self.condition.read().log_fault.clone()
    }
}
