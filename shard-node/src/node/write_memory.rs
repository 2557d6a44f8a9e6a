//! Refuses a write that the server has no memory to carry out.
//!
//! A write takes many times its size while it is under way, which the pods' heartbeats are too slow to show.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use shoal_memory::{System, needed_by_write, spare_for_writes};
use shoal_model::ResolvedBatch;

use crate::{
    allocator,
    failure::{Failure, Kind},
};

/// A smaller write is not worth a measurement, and must still be able to delete.
const SMALL_BYTES: usize = 64 << 10;

/// What the writes that are under way were estimated to need.
#[derive(Default)]
pub struct WriteMemory(AtomicU64);

/// Goes back when it is dropped.
pub struct Reservation<'a>(&'a WriteMemory, u64);

impl WriteMemory {
    /// `limit` is that of the server's own memory.
    pub fn reserve(
        &self,
        write: &ResolvedBatch,
        limit: Option<u64>,
    ) -> Result<Option<Reservation<'_>>, Failure> {
        if write.batch.size() <= SMALL_BYTES {
            return Ok(None);
        }
        let (bytes, names) = (write.batch.size() as u64, write.batch.names().len() as u64);
        let needed = needed_by_write(bytes, names, write.new_vocabulary() as u64);
        let measure = || {
            spare_for_writes(System::held_by_process().unwrap_or(0), limit, &System::read())
                .unwrap_or(u64::MAX)
        };
        let mut spare = measure();
        if spare < 2 * (needed + self.0.load(Relaxed)) {
            allocator::release_freed();
            spare = measure();
        }
        self.take(needed, spare).map(Some)
    }

    fn take(&self, needed: u64, spare: u64) -> Result<Reservation<'_>, Failure> {
        let (others, reservation) = (self.0.fetch_add(needed, Relaxed), Reservation(self, needed));
        if others + needed <= spare {
            return Ok(reservation);
        }
        // Waiting helps only if other writes have the memory.
        let kind = if others > 0 { Kind::Unavailable } else { Kind::Full };
        Err(kind.because(format!(
            "the pod is near its memory limit: this write needs about {} MiB, and {} MiB are left; \
             send less at once, or give it more memory",
            needed.div_ceil(1 << 20),
            spare.saturating_sub(others) >> 20
        )))
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(self.1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_count_together_and_only_a_crowded_one_is_worth_sending_again() {
        let memory = WriteMemory::default();
        let refusal = |needed| memory.take(needed, 100).err().map(|failure| failure.kind);
        let first = memory.take(60, 100).unwrap();
        assert_eq!((refusal(41), refusal(40)), (Some(Kind::Unavailable), None));
        drop(first);
        assert_eq!((refusal(101), refusal(100)), (Some(Kind::Full), None));
    }
}
