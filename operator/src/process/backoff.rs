//! Delays before something that has failed is tried again.

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};
use parking_lot::Mutex;

pub const LONGEST_DELAY: Duration = Duration::from_secs(60);

/// One second, and then twice as long each time, up to [`LONGEST_DELAY`].
pub fn delays() -> ExponentialBackoff {
    ExponentialBuilder::new()
        .with_min_delay(Duration::from_secs(1))
        .with_max_delay(LONGEST_DELAY)
        .without_max_times()
        .build()
}

/// How long each failing cluster, by UID, waits for its next pass.
#[derive(Default)]
pub struct RetryDelays(Mutex<HashMap<String, ExponentialBackoff>>);

impl RetryDelays {
    pub fn after_failure(&self, uid: &str) -> Duration {
        self.0.lock().entry(uid.to_owned()).or_insert_with(delays).next().unwrap_or(LONGEST_DELAY)
    }

    pub fn reset(&self, uid: &str) {
        self.0.lock().remove(uid);
    }

    pub fn retain(&self, uids: &HashSet<String>) {
        self.0.lock().retain(|uid, _| uids.contains(uid));
    }
}

#[cfg(test)]
mod tests {
    use super::RetryDelays;

    #[test]
    fn the_delay_doubles_up_to_a_minute_for_the_failing_cluster_only() {
        let backoff = RetryDelays::default();
        let delays: Vec<_> = (0..8).map(|_| backoff.after_failure("a").as_secs()).collect();
        assert_eq!(delays, [1, 2, 4, 8, 16, 32, 60, 60]);
        assert_eq!(backoff.after_failure("b").as_secs(), 1);
        backoff.reset("a");
        assert_eq!(backoff.after_failure("a").as_secs(), 1);
    }
}
