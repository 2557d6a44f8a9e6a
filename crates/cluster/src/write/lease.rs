//! The lease that makes one pod the writer.
//!
//! The lease only saves work. If two pods write at once, the log takes one's entry, and the other evaluates its
//! changes again.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use parking_lot::Mutex;
use shoal_log::LogClient;
use shoal_model::PodId;
use tokio::time::{Instant, sleep};

use crate::Failure;

const LEASE_TERM: Duration = Duration::from_secs(2);
/// How long a pod trusts what the log last said of the holder. Asking again also renews the lease.
pub(crate) const LEASE_RECHECK: Duration = Duration::from_millis(500);

pub struct WriterLease {
    log: LogClient,
    own: PodId,
    /// The holder, and when the log named it.
    last_known: Mutex<Option<(PodId, Instant)>>,
    /// The pod is about to stop, and appends its own changes without the lease.
    is_released: AtomicBool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeaseRelease {
    Released,
    /// The pod was not the writer, or the log did not answer.
    NothingReleased,
}

impl WriterLease {
    pub fn new(log: LogClient, own: PodId) -> Self {
        Self { log, own, last_known: Mutex::default(), is_released: false.into() }
    }

    /// The pod that is to append changes. This pod takes the lease if nobody has it.
    pub async fn holder(&self) -> Result<PodId, Failure> {
        if self.is_released.load(Relaxed) {
            return Ok(self.own);
        }
        if let Some((holder, asked)) = *self.last_known.lock()
            && asked.elapsed() < LEASE_RECHECK
        {
            return Ok(holder);
        }
        let holder = self.log.claim_lease(self.own, LEASE_TERM).await.map_err(Failure::log_unavailable)?;
        *self.last_known.lock() = Some((holder, Instant::now()));
        Ok(holder)
    }

    /// Renews the lease until that fails.
    pub async fn keep(&self) -> Failure {
        loop {
            sleep(LEASE_RECHECK).await;
            if let Err(failure) = self.holder().await {
                return failure;
            }
        }
    }

    pub async fn release(&self) -> LeaseRelease {
        self.is_released.store(true, Relaxed);
        let may_hold = |(holder, asked): (PodId, Instant)| {
            holder == self.own && asked.elapsed() < LEASE_TERM + LEASE_RECHECK
        };
        let was_writer = self.last_known.lock().is_some_and(may_hold);
        if was_writer && self.log.release_lease(self.own).await.is_ok() {
            return LeaseRelease::Released;
        }
        LeaseRelease::NothingReleased
    }
}
