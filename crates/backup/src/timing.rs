//! How long the storage is waited for, and how long leases last.

use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// A request to S3 that keeps failing is sent again for this long.
    pub retry_for: Duration,
    pub longest_retry_pause: Duration,
    /// A request to S3 has stalled when its reply makes no progress for this long.
    pub stall: Duration,
    /// While uploads are held up, one more part is read from the cluster this often.
    pub read_ahead_every: Duration,
    pub renew_lease_every: Duration,
    /// A lease in S3 has expired when it was last renewed this long ago.
    pub lease_lifetime: Duration,
    /// The longest time that is spent on removing leftover files.
    pub cleanup: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            retry_for: Duration::from_secs(300),
            longest_retry_pause: Duration::from_secs(5),
            stall: Duration::from_secs(20),
            read_ahead_every: Duration::from_secs(1),
            renew_lease_every: Duration::from_secs(60),
            lease_lifetime: Duration::from_secs(900),
            cleanup: Duration::from_secs(60),
        }
    }
}

impl Timing {
    /// How long after a renewal a lease's holder relies on it. That leaves time for one more request.
    pub fn lease_trusted_for(&self) -> Duration {
        self.lease_lifetime * 2 / 3
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::uploads::MAX_WAITING;

    #[test]
    fn by_default_an_outage_of_minutes_ends_neither_a_request_nor_the_clusters_reply_nor_a_lease() {
        let (timing, outage) = (Timing::default(), Duration::from_secs(180));
        assert!(timing.retry_for > outage + timing.stall);
        assert!(timing.read_ahead_every * MAX_WAITING as u32 > outage);
        assert!(timing.renew_lease_every + timing.retry_for < timing.lease_trusted_for());
        assert!(timing.lease_trusted_for() + timing.retry_for <= timing.lease_lifetime);
    }
}
