//! How a pod stops without failing a request.
//!
//! It turns not ready, gives up the writer's lease, and tells the other pods, which then pass it over. It serves
//! them until its own requests, and those that they had begun by then, have ended.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use futures::future::join_all;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use shoal_model::PodId;
use tokio::time::{Instant, sleep};

use crate::{
    Failure,
    membership::Peers,
    replica::Replica,
    rpc::Request,
    write::{LEASE_RECHECK, LeaseRelease, WriterLease},
};

/// The time that requests get when a pod stops at once, and beyond a query's time limit when it stops gracefully.
pub const DRAIN_TIME: Duration = Duration::from_secs(5);
/// A request is lost if its connection closes as it is sent. So each reply first closes its own connection, until
/// no request has come for this long.
const QUIET_TIME: Duration = Duration::from_millis(500);
const MAX_CLIENT_DRAIN: Duration = Duration::from_secs(2);
const POLL_PAUSE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopMode {
    /// The cluster goes on, so every query that needs this pod gets its full time.
    Graceful,
    Immediate,
}

impl StopMode {
    pub fn time_limit(self, query_timeout: Duration) -> Duration {
        match self {
            Self::Graceful => query_timeout.saturating_add(DRAIN_TIME),
            Self::Immediate => DRAIN_TIME,
        }
    }
}

/// Tells a pod that the caller is stopping. The reply says whether the pod still needs the caller, for a client's
/// request that began before the first announcement.
#[derive(Serialize, Deserialize)]
pub(crate) struct AnnounceShutdown {
    pod: PodId,
    since_first_announcement: Duration,
}

impl Request for AnnounceShutdown {
    const NAME: &'static str = "announce-shutdown";
    type Reply = bool;
    type Handler = Shutdown;

    async fn handle(self, shutdown: &Arc<Shutdown>) -> Result<bool, Failure> {
        shutdown.peers.record_shutdown(self.pod);
        Ok(shutdown.has_request_as_old_as(self.since_first_announcement))
    }
}

pub struct Shutdown {
    replica: Arc<Replica>,
    peers: Arc<Peers>,
    lease: Arc<WriterLease>,
    requests: Arc<Mutex<ClientRequests>>,
}

#[derive(Default)]
struct ClientRequests {
    /// When each open request began, in that order.
    open: BTreeMap<u64, Instant>,
    count: u64,
    latest: Option<Instant>,
}

/// Counts a client's request as open until it is dropped.
pub struct OpenRequest(Arc<Mutex<ClientRequests>>, u64);

impl Drop for OpenRequest {
    fn drop(&mut self) {
        self.0.lock().open.remove(&self.1);
    }
}

impl Shutdown {
    pub(crate) fn new(replica: Arc<Replica>, peers: Arc<Peers>, lease: Arc<WriterLease>) -> Self {
        Self { replica, peers, lease, requests: Arc::default() }
    }

    pub fn has_begun(&self) -> bool {
        self.replica.is_stopping()
    }

    pub fn open_request(&self) -> OpenRequest {
        let (requests, now) = (&mut *self.requests.lock(), Instant::now());
        (requests.count, requests.latest) = (requests.count + 1, Some(now));
        requests.open.insert(requests.count, now);
        OpenRequest(self.requests.clone(), requests.count)
    }

    /// Returns when the pod may refuse its clients' new requests.
    pub async fn drain_clients(&self, mode: StopMode) {
        self.replica.begin_shutdown();
        let began = Instant::now();
        let is_quiet = || self.requests.lock().latest.is_none_or(|latest| latest.elapsed() > QUIET_TIME);
        while mode == StopMode::Graceful && !is_quiet() && began.elapsed() < MAX_CLIENT_DRAIN {
            sleep(POLL_PAUSE).await;
        }
    }

    /// Returns when the pod may refuse the calls of other pods.
    pub async fn drain_peers(&self, mode: StopMode) {
        self.replica.begin_shutdown();
        self.peers.record_shutdown(self.replica.pod);
        let requests_have_ended = async {
            if mode == StopMode::Graceful {
                tracing::info!(
                    shard = self.replica.pod.shard.0,
                    "stopping once the queries in flight have ended"
                );
                tokio::join!(self.wait_until_unneeded(), self.drain_clients(mode));
            }
        };
        tokio::join!(self.hand_over_lease(), requests_have_ended);
    }

    /// If writes can go on without this pod, waits until the others have noticed that it is no longer the writer.
    async fn hand_over_lease(&self) {
        let (view, own) = (self.peers.view(), self.replica.pod);
        let is_dispensable =
            own.replica > 0 || view.pods(own.shard).len() > 1 || !view.membership.serves(own.shard);
        if self.lease.release().await == LeaseRelease::Released && is_dispensable {
            sleep(2 * LEASE_RECHECK).await;
        }
    }

    async fn wait_until_unneeded(&self) {
        if !self.is_needed(Duration::ZERO).await {
            return;
        }
        let announced = Instant::now();
        loop {
            sleep(POLL_PAUSE).await;
            if !self.is_needed(announced.elapsed()).await {
                return;
            }
        }
    }

    /// A pod that does not answer needs nothing.
    async fn is_needed(&self, since_first_announcement: Duration) -> bool {
        let (view, request) =
            (self.peers.view(), AnnounceShutdown { pod: self.replica.pod, since_first_announcement });
        let replies = join_all(view.other_pods().map(|pod| self.peers.rpc.call(pod.id, &request))).await;
        replies.contains(&Ok(true)) || self.has_request_as_old_as(Duration::ZERO)
    }

    fn has_request_as_old_as(&self, age: Duration) -> bool {
        self.requests.lock().open.first_key_value().is_some_and(|(_, began)| began.elapsed() >= age)
    }
}
