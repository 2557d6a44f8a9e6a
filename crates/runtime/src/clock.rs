//! The date and time of day.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A wall clock. It can jump and differs between machines, so no protocol may rely on it.
pub trait Clock: Send + Sync {
    fn now(&self) -> SystemTime;

    fn since_epoch(&self) -> Duration {
        self.now().duration_since(UNIX_EPOCH).unwrap_or_default()
    }
}

pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> SystemTime {
        SystemTime::now()
    }
}
