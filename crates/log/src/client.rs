//! One process's access to the log.

use std::{
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use shoal_model::{Frame, Position};
use tokio::time::{Instant, sleep};

use crate::{AppendAttempt, Head, Log, LogError};

/// For this long, a frame whose reply was lost is sent again, to learn what became of it.
const RESEND_TIME: Duration = Duration::from_secs(10);
const RESEND_PAUSE: Duration = Duration::from_millis(50);

#[derive(Debug, PartialEq, Eq)]
pub enum Appended {
    Yes,
    /// Another frame has that position.
    Conflict,
    /// The frame never left this process.
    NotSent(LogError),
    /// The frame may or may not be in the log.
    Unknown(LogError),
}

/// A [`Log`] that resends appends, and remembers how far it has seen the log go. Clones share that memory.
#[derive(Clone)]
pub struct LogClient {
    log: Arc<dyn Log>,
    last_seen: Arc<AtomicU64>,
}

impl LogClient {
    pub fn new(log: Arc<dyn Log>) -> Self {
        Self { log, last_seen: Arc::default() }
    }

    pub async fn head(&self) -> Result<Head, LogError> {
        let head = self.log.head().await?;
        self.last_seen.fetch_max(head.committed, Relaxed);
        Ok(head)
    }

    /// Appends the frame if the log ends at the frame's predecessor.
    pub async fn append(&self, frame: &Frame) -> Appended {
        let give_up = Instant::now() + RESEND_TIME;
        let mut lost_reply = None;
        loop {
            match (self.log.try_append(frame).await, lost_reply) {
                (AppendAttempt::Appended, _) => {
                    self.last_seen.fetch_max(frame.committed, Relaxed);
                    return Appended::Yes;
                }
                // The frame may have been appended, applied and trimmed since the first attempt.
                (AppendAttempt::Absent, Some(error)) => return Appended::Unknown(error),
                (AppendAttempt::Absent | AppendAttempt::Conflict, _) => return Appended::Conflict,
                (AppendAttempt::NotSent(error), None) => return Appended::NotSent(error),
                (AppendAttempt::NotSent(error) | AppendAttempt::NoReply(error), _) => {
                    if Instant::now() > give_up {
                        return Appended::Unknown(error);
                    }
                    lost_reply = Some(error);
                }
            }
            sleep(RESEND_PAUSE).await;
        }
    }

    /// The position of the furthest entry that this process has known the log to hold.
    pub fn last_seen(&self) -> Position {
        self.last_seen.load(Relaxed)
    }

    /// Called when a rebuilt log has replaced the one that was seen.
    pub fn reset_last_seen(&self) {
        self.last_seen.store(0, Relaxed);
    }
}

impl Deref for LogClient {
    type Target = dyn Log;

    fn deref(&self) -> &Self::Target {
        &*self.log
    }
}
