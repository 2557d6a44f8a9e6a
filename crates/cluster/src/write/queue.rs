//! The changes that wait for this pod's writer.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    time::timeout,
};

use super::{change::Change, committed::Committed};
use crate::{Failure, FailureKind};

const MAX_CHANGES: usize = 4096;
const MAX_BYTES: u32 = 256 << 20;
const MAX_WAIT: Duration = Duration::from_secs(60);

pub struct QueuedChange {
    pub id: u64,
    pub change: Change,
    pub reply: oneshot::Sender<Result<Committed, Failure>>,
    _bytes: OwnedSemaphorePermit,
}

pub struct WriteQueue {
    changes: mpsc::Sender<QueuedChange>,
    bytes: Arc<Semaphore>,
}

impl WriteQueue {
    pub fn new() -> (Self, mpsc::Receiver<QueuedChange>) {
        let (changes, queued) = mpsc::channel(MAX_CHANGES);
        (Self { changes, bytes: Arc::new(Semaphore::new(MAX_BYTES as usize)) }, queued)
    }

    /// Returns when the writer has committed or refused the change.
    pub async fn commit(&self, id: u64, change: Change) -> Result<Committed, Failure> {
        let full = || FailureKind::Unavailable.because("the writer's queue is full");
        let size = u32::try_from(change.size()).unwrap_or(u32::MAX).min(MAX_BYTES);
        let _bytes = timeout(MAX_WAIT, self.bytes.clone().acquire_many_owned(size))
            .await
            .map_err(|_| full())?
            .map_err(|_| full())?;
        let (reply, outcome) = oneshot::channel();
        self.changes.try_send(QueuedChange { id, change, reply, _bytes }).map_err(|_| full())?;
        outcome.await.unwrap_or_else(|_| Err(Failure::outcome_unknown("the writer stopped")))
    }
}
