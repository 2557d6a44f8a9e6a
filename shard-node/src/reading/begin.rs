//! The position at which a client's read begins, also while the log is away.

use std::{sync::Arc, time::Duration};

use shoal_model::Position;
use shoal_store::{Snapshot, StoreError};
use tokio::time::{Instant, sleep, timeout_at};

use super::Reading;
use crate::{
    failure::{Failure, Kind},
    node::{CATCH_UP, Data, Node},
};

/// How long a read waits for a log that may be restarting.
const LOG_PATIENCE: Duration = Duration::from_secs(5);
/// The same for a read that a stale answer will do for.
const STALE_PATIENCE: Duration = Duration::from_millis(500);
const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// How often a reader that waits for a position looks whether the log is still there.
const LOG_RECHECK: Duration = Duration::from_millis(500);

/// Whether a read may miss acknowledged writes, if the log cannot say where it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Staleness {
    Allowed,
    /// The client could have asked for a stale answer, and a refusal says so.
    Refused,
    /// For dumps and backups, which are kept as if they held everything.
    Never,
}

impl Reading {
    pub async fn begin(node: &Arc<Node>, staleness: Staleness) -> Result<Arc<Self>, Failure> {
        Self::begin_after(node, node.head.ask(), staleness).await
    }

    /// `asked` is a request for the head that is on its way already.
    pub async fn begin_after(
        node: &Arc<Node>,
        asked: impl Future<Output = Result<Position, Failure>>,
        staleness: Staleness,
    ) -> Result<Arc<Self>, Failure> {
        let allows_stale = staleness == Staleness::Allowed;
        let give_up = Instant::now() + if allows_stale { STALE_PATIENCE } else { node.log_patience() };
        let mut head = if node.log_is_silent() {
            timeout_at(give_up, asked).await.unwrap_or_else(|late| Err(Failure::log_unavailable(late)))
        } else {
            asked.await
        };
        if head.is_err() && !allows_stale {
            head = Box::pin(ask_again(node, head, give_up)).await;
        }
        let (data, knows_head) = (node.data()?, head.is_ok());
        let patience = give_up.saturating_duration_since(Instant::now());
        let (snapshot, stale) = match async { node.reach(&data, head?, patience).await }.await {
            Ok(snapshot) => (snapshot, false),
            Err(failure) if knows_head && !node.log_is_silent() => return Err(failure),
            Err(failure) => {
                node.check_belongs()?;
                match staleness {
                    Staleness::Allowed => (data.store.latest()?, true),
                    Staleness::Refused => return Err(with_way_out(&failure)),
                    Staleness::Never => return Err(failure),
                }
            }
        };
        Self::new(node, data, snapshot, stale).for_clients()
    }
}

/// Asks until the log answers or the time is up. A pod without usable data has nothing to wait for.
async fn ask_again(
    node: &Node,
    mut head: Result<Position, Failure>,
    give_up: Instant,
) -> Result<Position, Failure> {
    let retries = async {
        while head.is_err() && node.data().is_ok() && node.check_belongs().is_ok() {
            sleep(RETRY_PAUSE).await;
            head = node.head.ask().await;
        }
    };
    _ = timeout_at(give_up, retries).await;
    head
}

/// The command line and the console know this refusal by `; stale=true`.
fn with_way_out(failure: &Failure) -> Failure {
    Kind::Unavailable.because(format!("{failure}; stale=true asks for an answer that may miss recent writes"))
}

impl Node {
    /// Well within a query's time limit, so that the refusal names the log and not the limit.
    pub(super) fn log_patience(&self) -> Duration {
        LOG_PATIENCE.min(self.config.query_timeout / 2)
    }

    /// Waits for a position. While the log is not there to bring it, the wait ends after `patience`.
    pub(super) async fn reach(
        &self,
        data: &Data,
        position: Position,
        patience: Duration,
    ) -> Result<Snapshot, Failure> {
        let began = Instant::now();
        loop {
            match data.store.at_least(position, LOG_RECHECK).await {
                Err(behind @ StoreError::Behind { .. }) if self.log_is_silent() => {
                    if began.elapsed() >= patience {
                        return Err(Failure::log_unavailable(behind));
                    }
                }
                Err(StoreError::Behind { .. }) if began.elapsed() < CATCH_UP => {}
                outcome => return Ok(outcome?),
            }
        }
    }
}
