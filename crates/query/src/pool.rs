//! The memory that all the queries of a process share.
//!
//! A query claims what it holds, and gives back what it has dropped each time that an operator ends.
//! One that cannot have more fails at once: if it waited, it would hold what the others wait for.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::QueryError;

/// Claims grow in steps of this size. The first is free, so most queries never touch the pool.
const STEP_BYTES: usize = 64 << 10;
/// A query that needs more is heavy.
const SMALL_BYTES: usize = 1 << 20;

static POOL: Mutex<Pool> = Mutex::new(Pool::new(SharedLimits {
    memory_bytes: usize::MAX,
    heavy_queries: usize::MAX,
    process: None,
}));

/// For all the queries of this process together.
#[derive(Clone, Copy, Debug)]
pub struct SharedLimits {
    pub memory_bytes: usize,
    pub heavy_queries: usize,
    pub process: Option<ProcessLimit>,
}

/// Claims are estimates, and the allocator keeps some of what is freed. This goes by what is measured.
#[derive(Clone, Copy, Debug)]
pub struct ProcessLimit {
    pub bytes: usize,
    pub resident_bytes: fn() -> usize,
}

impl ProcessLimit {
    /// What is left is for the work that running queries do between two claims.
    fn has_room(self, bytes: usize, is_heavy: bool) -> bool {
        (self.resident_bytes)() + bytes <= self.bytes / 8 * if is_heavy { 6 } else { 7 }
    }
}

impl SharedLimits {
    pub fn enforce(self) {
        POOL.lock().limits = self;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    small_bytes: usize,
    heavy_bytes: usize,
    pub heavy_queries: usize,
}

impl Usage {
    const NONE: Self = Self { small_bytes: 0, heavy_bytes: 0, heavy_queries: 0 };

    pub fn now() -> Self {
        POOL.lock().usage
    }

    pub fn bytes(self) -> usize {
        self.small_bytes + self.heavy_bytes
    }

    fn of(bytes: usize, is_heavy: bool) -> Self {
        match is_heavy {
            true => Self { heavy_bytes: bytes, heavy_queries: 1, ..Self::NONE },
            false => Self { small_bytes: bytes, ..Self::NONE },
        }
    }

    /// After one query's share has changed.
    fn with(self, old: Self, new: Self) -> Self {
        Self {
            small_bytes: self.small_bytes - old.small_bytes + new.small_bytes,
            heavy_bytes: self.heavy_bytes - old.heavy_bytes + new.heavy_bytes,
            heavy_queries: self.heavy_queries - old.heavy_queries + new.heavy_queries,
        }
    }
}

struct Pool {
    limits: SharedLimits,
    usage: Usage,
}

impl Pool {
    const fn new(limits: SharedLimits) -> Self {
        Self { limits, usage: Usage::NONE }
    }

    /// Heavy queries leave an eighth to small ones. A single heavy query is bound by its own limit
    /// only, so a refusal here always means that a later try can work.
    fn grow(&mut self, old: Usage, new: Usage) -> Result<(), QueryError> {
        let SharedLimits { memory_bytes, heavy_queries, process } = self.limits;
        let (usage, for_heavy) = (self.usage.with(old, new), memory_bytes - memory_bytes / 8);
        let fits = match new.heavy_queries {
            0 => usage.small_bytes + usage.heavy_bytes.min(for_heavy) <= memory_bytes,
            _ => usage.heavy_queries == 1 || usage.heavy_bytes <= for_heavy && usage.bytes() <= memory_bytes,
        };
        let why = if usage.heavy_queries > heavy_queries {
            format!("a pod has reached its limit of {heavy_queries} heavy queries (--max-heavy-queries)")
        } else if !fits {
            format!(
                "the queries on a pod have reached their limit of {memory_bytes} bytes together \
                 (--total-query-memory-bytes)"
            )
        } else if let Some(process) = process
            && usage.heavy_queries > new.heavy_queries
            && !process.has_room(new.bytes() - old.bytes(), new.heavy_queries > 0)
        {
            format!("a pod is near its limit of {} bytes of memory (--server-memory-bytes)", process.bytes)
        } else {
            self.usage = usage;
            return Ok(());
        };
        Err(QueryError::Unavailable(why))
    }
}

/// One query's share of the pool, which goes back when this is dropped.
pub struct Claim {
    share: Mutex<Usage>,
    /// What `share` is good for, to be read without a lock.
    covered: AtomicUsize,
}

impl Claim {
    pub(crate) fn new() -> Self {
        Self { share: Mutex::new(Usage::NONE), covered: STEP_BYTES.into() }
    }

    #[inline]
    pub(crate) fn cover(&self, bytes: usize) -> Result<(), QueryError> {
        if bytes <= self.covered.load(Relaxed) { Ok(()) } else { self.grow(bytes, bytes > SMALL_BYTES) }
    }

    /// For memory that is held beside a query, which should not count as a second heavy one.
    pub(crate) fn cover_as_small(&self, bytes: usize) -> Result<(), QueryError> {
        if bytes <= self.covered.load(Relaxed) { Ok(()) } else { self.grow(bytes, false) }
    }

    /// For a query that computes at length, in however little memory.
    pub(crate) fn count_as_heavy(&self) -> Result<(), QueryError> {
        self.grow(STEP_BYTES, true)
    }

    /// A query that has been heavy stays so.
    pub(crate) fn shrink(&self, bytes: usize) {
        if self.covered.load(Relaxed) <= bytes.saturating_add(STEP_BYTES) {
            return;
        }
        let mut share = self.share.lock();
        let bytes = bytes.max(1).next_multiple_of(STEP_BYTES).min(share.bytes());
        let (shrunk, mut pool) = (Usage::of(bytes, share.heavy_queries > 0), POOL.lock());
        pool.usage = pool.usage.with(*share, shrunk);
        *share = shrunk;
        self.covered.store(bytes, Relaxed);
    }

    fn grow(&self, bytes: usize, is_heavy: bool) -> Result<(), QueryError> {
        let mut share = self.share.lock();
        let bytes = bytes.next_multiple_of(STEP_BYTES).max(share.bytes());
        let grown = Usage::of(bytes, is_heavy || share.heavy_queries > 0);
        if grown != *share {
            POOL.lock().grow(*share, grown)?;
            *share = grown;
            self.covered.store(bytes, Relaxed);
        }
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let share = *self.share.get_mut();
        if share != Usage::NONE {
            let mut pool = POOL.lock();
            pool.usage = pool.usage.with(share, Usage::NONE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pool() -> Pool {
        Pool::new(SharedLimits { memory_bytes: 80, heavy_queries: 3, process: None })
    }

    fn admit(pool: &mut Pool, bytes: usize, is_heavy: bool) -> Result<(), String> {
        pool.grow(Usage::NONE, Usage::of(bytes, is_heavy)).map_err(|error| error.to_string())
    }

    #[test]
    fn heavy_queries_leave_room_for_small_ones() {
        let mut pool = pool();
        admit(&mut pool, 60, true).unwrap();
        assert!(admit(&mut pool, 11, true).unwrap_err().contains("--total-query-memory-bytes"));
        admit(&mut pool, 10, true).unwrap();
        admit(&mut pool, 10, false).unwrap();
        assert!(admit(&mut pool, 1, false).is_err());
        assert_eq!(pool.usage.bytes(), 80, "a refusal takes nothing");
    }

    #[test]
    fn a_single_heavy_query_may_pass_the_total_and_small_ones_still_run() {
        let mut pool = pool();
        admit(&mut pool, 500, true).unwrap();
        admit(&mut pool, 10, false).unwrap();
        assert!(admit(&mut pool, 1, true).is_err());
    }

    #[test]
    fn near_the_limit_of_the_process_only_one_heavy_query_runs_and_small_ones_get_the_rest() {
        let mut pool = pool();
        pool.limits.process = Some(ProcessLimit { bytes: 80, resident_bytes: || 60 });
        admit(&mut pool, 30, true).unwrap();
        assert!(admit(&mut pool, 1, true).unwrap_err().contains("--server-memory-bytes"));
        admit(&mut pool, 10, false).unwrap();
        assert!(admit(&mut pool, 11, false).is_err());
    }

    #[test]
    fn heavy_queries_are_counted_once_each_and_apart_from_small_ones() {
        let mut pool = pool();
        (0..3).for_each(|_| admit(&mut pool, 1, true).unwrap());
        assert!(admit(&mut pool, 1, true).unwrap_err().contains("--max-heavy-queries"));
        pool.grow(Usage::of(1, true), Usage::of(2, true)).unwrap();
        admit(&mut pool, 1, false).unwrap();
    }
}
