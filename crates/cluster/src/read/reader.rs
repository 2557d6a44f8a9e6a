//! Chooses the position of a read, also while the log is away.

use std::{sync::Arc, time::Duration};

use shoal_exec::MemoryPool;
use shoal_model::Position;
use shoal_runtime::{Clock, Random};
use shoal_store::{Snapshot, StoreError};
use tokio::time::{Instant, sleep, timeout_at};

use super::{
    head::LogHead,
    view::{ReadPoint, ReadView},
};
use crate::{
    Failure, FailureKind, Federation, QueryConfig,
    membership::Peers,
    replica::{OpenShard, Replica},
    telemetry::Telemetry,
};

/// How long a request waits for this pod to reach the position that it needs.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a read waits for a log that may be restarting.
const LOG_TIMEOUT: Duration = Duration::from_secs(5);
/// The same for a read that accepts a stale answer.
const STALE_LOG_TIMEOUT: Duration = Duration::from_millis(500);
const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// How often a reader that waits for a position checks whether the log is still there.
const LOG_RECHECK: Duration = Duration::from_millis(500);

/// Whether a read may miss acknowledged writes, if the log cannot say where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Staleness {
    Allowed,
    /// The client could have asked for a stale answer, and a refusal says so.
    NotRequested,
    /// For dumps and backups, which are kept as if they held everything.
    Never,
}

pub struct Reader {
    pub(crate) replica: Arc<Replica>,
    pub(crate) head: LogHead,
    pub(crate) peers: Arc<Peers>,
    pub(crate) telemetry: Arc<Telemetry>,
    pub(crate) federation: Arc<dyn Federation>,
    pub(crate) memory_pool: Arc<MemoryPool>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) random: Random,
    pub(crate) config: QueryConfig,
}

impl Reader {
    /// For a client's read. It holds every write that was acknowledged before, unless it is marked stale.
    pub async fn begin(self: &Arc<Self>, staleness: Staleness) -> Result<Arc<ReadView>, Failure> {
        self.begin_after(self.head.ask(), staleness).await
    }

    /// The same, with a request for the log's head that is on its way already.
    pub(super) async fn begin_after(
        self: &Arc<Self>,
        asked: impl Future<Output = Result<Position, Failure>>,
        staleness: Staleness,
    ) -> Result<Arc<ReadView>, Failure> {
        let allows_stale = staleness == Staleness::Allowed;
        let give_up = Instant::now() + if allows_stale { STALE_LOG_TIMEOUT } else { self.log_timeout() };
        let mut head = if self.replica.log_is_unreachable() {
            timeout_at(give_up, asked).await.unwrap_or_else(|late| Err(Failure::log_unavailable(late)))
        } else {
            asked.await
        };
        if head.is_err() && !allows_stale {
            head = Box::pin(self.ask_again(head, give_up)).await;
        }
        let (shard, knows_head) = (self.replica.shard()?, head.is_ok());
        let time_left = give_up.saturating_duration_since(Instant::now());
        let (snapshot, stale) = match async { self.wait_for(&shard, head?, time_left).await }.await {
            Ok(snapshot) => (snapshot, false),
            Err(failure) if knows_head && !self.replica.log_is_unreachable() => return Err(failure),
            Err(failure) => {
                self.replica.check_not_foreign()?;
                match staleness {
                    Staleness::Allowed => (shard.store.latest()?, true),
                    Staleness::NotRequested => return Err(suggest_stale(&failure)),
                    Staleness::Never => return Err(failure),
                }
            }
        };
        ReadView::new(self, shard, snapshot, stale).for_clients()
    }

    /// A view that holds every write that was acknowledged before. It fails at once if the log is away.
    pub async fn at_head(self: &Arc<Self>) -> Result<Arc<ReadView>, Failure> {
        self.at_least(self.head.ask().await?).await
    }

    /// The newest view that this pod has, once that has reached `position`.
    pub async fn at_least(self: &Arc<Self>, position: Position) -> Result<Arc<ReadView>, Failure> {
        let shard = self.replica.shard()?;
        let snapshot = shard.store.at_least(position, CATCH_UP_TIMEOUT).await?;
        Ok(ReadView::new(self, shard, snapshot, false))
    }

    /// The view at exactly the position that another reader has pinned.
    pub async fn at(self: &Arc<Self>, pin: ReadPoint) -> Result<Arc<ReadView>, Failure> {
        self.replica.check_cluster(pin.cluster)?;
        let shard = self.replica.shard()?;
        if !pin.stale && self.replica.log_fault().is_none() {
            self.wait_for(&shard, pin.position, self.log_timeout()).await?;
        }
        let snapshot = shard.store.at(pin.position, Duration::ZERO).await?;
        Ok(ReadView::new(self, shard, snapshot, pin.stale))
    }

    /// It is well within a query's time limit, so that a refusal names the log and not that limit.
    fn log_timeout(&self) -> Duration {
        LOG_TIMEOUT.min(self.config.timeout / 2)
    }

    /// Asks until the log answers or the time is up. A pod without usable data has nothing to wait for.
    async fn ask_again(
        &self,
        mut head: Result<Position, Failure>,
        give_up: Instant,
    ) -> Result<Position, Failure> {
        let retries = async {
            while head.is_err() && self.replica.shard().is_ok() && self.replica.check_not_foreign().is_ok() {
                sleep(RETRY_PAUSE).await;
                head = self.head.ask().await;
            }
        };
        _ = timeout_at(give_up, retries).await;
        head
    }

    /// Waits until the shard has applied a position. While the log is unreachable, the wait ends after `log_timeout`.
    async fn wait_for(
        &self,
        shard: &OpenShard,
        position: Position,
        log_timeout: Duration,
    ) -> Result<Snapshot, Failure> {
        let began = Instant::now();
        loop {
            match shard.store.at_least(position, LOG_RECHECK).await {
                Err(behind @ StoreError::Behind { .. }) if self.replica.log_is_unreachable() => {
                    if began.elapsed() >= log_timeout {
                        return Err(Failure::log_unavailable(behind));
                    }
                }
                Err(StoreError::Behind { .. }) if began.elapsed() < CATCH_UP_TIMEOUT => {}
                outcome => return Ok(outcome?),
            }
        }
    }
}

/// The command line and the console recognise this refusal by `; stale=true`.
fn suggest_stale(failure: &Failure) -> Failure {
    FailureKind::Unavailable
        .because(format!("{failure}; stale=true asks for an answer that may miss recent writes"))
}
