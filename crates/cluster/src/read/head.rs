//! Asks the log where it ends, on behalf of many readers at once.

use std::sync::Arc;

use shoal_log::{Head, LogClient};
use shoal_model::{ChainError, Position};
use tokio::sync::{mpsc, oneshot};

use crate::{Failure, FailureKind, replica::Replica};

/// More than the requests that a pod admits.
const MAX_WAITERS: usize = 8192;

type HeadWaiter = oneshot::Sender<Result<Position, Failure>>;

#[derive(Clone)]
pub struct LogHead(mpsc::Sender<HeadWaiter>);

impl LogHead {
    /// Also returns the loop that answers the requests.
    pub fn start(log: LogClient, replica: Arc<Replica>) -> (Self, impl Future<Output = ()>) {
        let (requests, waiters) = mpsc::channel(MAX_WAITERS);
        (Self(requests), answer_waiters(log, replica, waiters))
    }

    /// A position that holds every write acknowledged before this call. The request is on its way before the future is awaited.
    pub fn ask(&self) -> impl Future<Output = Result<Position, Failure>> + use<> {
        let (waiter, reply) = oneshot::channel();
        _ = self.0.try_send(waiter);
        async {
            reply.await.unwrap_or_else(|_| {
                Err(FailureKind::Unavailable.because("too many requests wait for the log"))
            })
        }
    }
}

/// A reader that arrives while a request is in flight waits for the next one. The reply on its way may be older
/// than a write that the reader has seen acknowledged.
async fn answer_waiters(log: LogClient, replica: Arc<Replica>, mut requests: mpsc::Receiver<HeadWaiter>) {
    let mut waiters = Vec::new();
    while requests.recv_many(&mut waiters, MAX_WAITERS).await > 0 {
        let head = checked_head(&log, &replica)
            .await
            .and_then(|head| head.map_err(|fault| FailureKind::Unavailable.because(fault)));
        waiters.drain(..).for_each(|waiter| _ = waiter.send(head.clone().map(|head| head.committed)));
    }
}

/// The log's head, or the fault by which the log does not continue this replica's data.
pub(crate) async fn checked_head(
    log: &LogClient,
    replica: &Replica,
) -> Result<Result<Head, ChainError>, Failure> {
    let applied = replica.latest()?.point();
    let head = log.head().await.map_err(Failure::log_unavailable)?;
    Ok(applied.check_reaches(&head.tip).and(replica.log_fault().map_or(Ok(head), Err)))
}
