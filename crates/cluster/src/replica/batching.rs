//! Decides when the follower waits for more entries, so that many share one transaction and one sync to disk.

use std::time::Duration;

/// The longest wait. A reader that needs the entries ends it sooner.
pub(super) const BATCH_WINDOW: Duration = Duration::from_millis(10);
/// So many small reads in quick succession are a stream of writes.
const STREAM_READS: usize = 16;
/// More than this is worth a transaction of its own.
const SMALL_BYTES: usize = 64 << 10;

#[derive(Default)]
pub(super) struct WriteStreamDetector {
    quick_reads: usize,
}

impl WriteStreamDetector {
    /// Notes a read of the log that took so long and gave so many bytes.
    pub fn record_read(&mut self, waited: Duration, bytes: usize) {
        let is_quick = waited < BATCH_WINDOW && bytes < SMALL_BYTES;
        self.quick_reads = if is_quick { self.quick_reads.saturating_add(1) } else { 0 };
    }

    pub fn is_stream(&self) -> bool {
        self.quick_reads >= STREAM_READS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_stream_of_small_writes_is_batched() {
        for (waited, bytes) in [(BATCH_WINDOW, 100), (Duration::ZERO, SMALL_BYTES)] {
            let mut detector = WriteStreamDetector::default();
            let mut is_stream_after = |waited, bytes| {
                detector.record_read(waited, bytes);
                detector.is_stream()
            };
            assert_eq!((1..100).find(|_| is_stream_after(Duration::ZERO, 100)), Some(STREAM_READS));
            assert!(!is_stream_after(waited, bytes));
            assert!(!is_stream_after(Duration::ZERO, 100));
        }
    }
}
