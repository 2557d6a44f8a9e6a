//! Refuses a write that the server has no memory to carry out.
//!
//! A write takes many times its size while it is under way, which the pods' heartbeats are too slow to show.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use shoal_memory::needed_by_write;
use shoal_model::ResolvedBatch;

use crate::{Failure, FailureKind, Host};

/// A smaller write is not worth a measurement, and must still be able to delete.
const SMALL_BYTES: usize = 64 << 10;

pub struct WriteMemory {
    host: Arc<dyn Host>,
    /// What the writes that are under way were estimated to need.
    reserved: AtomicU64,
}

/// Its bytes are given back when it is dropped.
pub struct Reservation<'a> {
    reserved: &'a AtomicU64,
    bytes: u64,
}

impl WriteMemory {
    pub fn new(host: Arc<dyn Host>) -> Self {
        Self { host, reserved: 0.into() }
    }

    pub fn reserve(&self, write: &ResolvedBatch) -> Result<Option<Reservation<'_>>, Failure> {
        if write.batch.size() <= SMALL_BYTES {
            return Ok(None);
        }
        let (bytes, names) = (write.batch.size() as u64, write.batch.names().len() as u64);
        let needed = needed_by_write(bytes, names, write.new_vocabulary() as u64);
        let spare = self.host.spare_for_writes(2 * (needed + self.reserved.load(Relaxed)));
        Reservation::take(&self.reserved, needed, spare).map(Some)
    }
}

impl<'a> Reservation<'a> {
    fn take(reserved: &'a AtomicU64, bytes: u64, spare: u64) -> Result<Self, Failure> {
        let (others, reservation) = (reserved.fetch_add(bytes, Relaxed), Self { reserved, bytes });
        if others + bytes <= spare {
            return Ok(reservation);
        }
        // Waiting helps only if other writes have the memory.
        let kind = if others > 0 { FailureKind::Unavailable } else { FailureKind::Full };
        Err(kind.because(format!(
            "the pod is near its memory limit: this write needs about {} MiB, and {} MiB are left; \
             send less at once, or give it more memory",
            bytes.div_ceil(1 << 20),
            spare.saturating_sub(others) >> 20
        )))
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.reserved.fetch_sub(self.bytes, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_count_together_and_only_one_that_others_keep_out_is_worth_sending_again() {
        let reserved = AtomicU64::new(0);
        let refusal = |needed| Reservation::take(&reserved, needed, 100).err().map(|failure| failure.kind);
        let first = Reservation::take(&reserved, 60, 100).unwrap();
        assert_eq!((refusal(41), refusal(40)), (Some(FailureKind::Unavailable), None));
        drop(first);
        assert_eq!((refusal(101), refusal(100)), (Some(FailureKind::Full), None));
    }
}
