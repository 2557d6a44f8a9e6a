//! Retry schedules for `backon`.

use std::{
    iter,
    time::{Duration, Instant},
};

use backon::Backoff;

/// Retries after each `interval`, until `timeout` has passed from now.
///
/// The schedules of `backon` count only their own delays. This one also counts the time that the attempts take.
pub fn until_timeout(interval: Duration, timeout: Duration) -> impl Backoff {
    let deadline = Instant::now() + timeout;
    iter::repeat(interval).take_while(move |_| Instant::now() < deadline)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delay_is_constant_and_there_is_none_after_the_timeout() {
        let interval = Duration::from_millis(5);
        let delays: Vec<_> = until_timeout(interval, Duration::from_secs(3600)).take(3).collect();
        assert_eq!(delays, [interval; 3]);
        assert_eq!(until_timeout(interval, Duration::ZERO).next(), None);
    }
}
