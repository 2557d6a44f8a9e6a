//! The memory that all the queries on a pod share.
//!
//! A query claims what it holds, and returns what it has dropped each time that an operator ends. A query
//! that cannot have more fails at once: if it waited, it would hold what the others wait for.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use parking_lot::Mutex;
use shoal_algebra::QueryError;

/// Claims grow by this much at a time. The first increment is free, so most queries never lock the pool.
const INCREMENT_BYTES: usize = 64 << 10;
/// A query that needs more memory than this is heavy.
const SMALL_BYTES: usize = 1 << 20;

/// The limits on all the queries of a pod together.
#[derive(Clone, Copy, Debug)]
pub struct PoolLimits {
    pub memory_bytes: usize,
    pub heavy_queries: usize,
    pub process: Option<ProcessLimit>,
}

/// A limit on the measured memory of the process. Claims alone are not enough: they are estimates, and the
/// allocator keeps some of what is freed.
#[derive(Clone, Copy, Debug)]
pub struct ProcessLimit {
    pub bytes: usize,
    pub resident_bytes: fn() -> usize,
}

impl ProcessLimit {
    /// Keeps a margin for what running queries allocate between two claims.
    fn has_room(self, bytes: usize, is_heavy: bool) -> bool {
        (self.resident_bytes)() + bytes <= self.bytes / 8 * if is_heavy { 6 } else { 7 }
    }
}

/// A pod's memory for queries.
pub struct MemoryPool {
    state: Mutex<PoolState>,
}

impl MemoryPool {
    pub fn new(limits: PoolLimits) -> Arc<Self> {
        Arc::new(Self { state: Mutex::new(PoolState { limits, usage: PoolUsage::NONE }) })
    }

    pub fn usage(&self) -> PoolUsage {
        self.state.lock().usage
    }

    /// Claims memory for work beside a query, such as parsing. The claim never counts as a heavy query.
    pub fn claim(self: &Arc<Self>, bytes: usize) -> Result<PoolClaim, QueryError> {
        let claim = PoolClaim::new(self.clone());
        if bytes > INCREMENT_BYTES {
            claim.grow(bytes, false)?;
        }
        Ok(claim)
    }
}

/// What queries have claimed from a pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PoolUsage {
    small_bytes: usize,
    heavy_bytes: usize,
    pub heavy_queries: usize,
}

impl PoolUsage {
    const NONE: Self = Self { small_bytes: 0, heavy_bytes: 0, heavy_queries: 0 };

    pub fn bytes(self) -> usize {
        self.small_bytes + self.heavy_bytes
    }

    fn of(bytes: usize, is_heavy: bool) -> Self {
        match is_heavy {
            true => Self { heavy_bytes: bytes, heavy_queries: 1, ..Self::NONE },
            false => Self { small_bytes: bytes, ..Self::NONE },
        }
    }

    /// The total after one query's share has changed from `old` to `new`.
    fn with(self, old: Self, new: Self) -> Self {
        Self {
            small_bytes: self.small_bytes - old.small_bytes + new.small_bytes,
            heavy_bytes: self.heavy_bytes - old.heavy_bytes + new.heavy_bytes,
            heavy_queries: self.heavy_queries - old.heavy_queries + new.heavy_queries,
        }
    }
}

struct PoolState {
    limits: PoolLimits,
    usage: PoolUsage,
}

impl PoolState {
    /// Heavy queries leave an eighth of the pool to small ones. A single heavy query is bound only by its own
    /// limit, so a refusal here always means that a later attempt can succeed.
    fn grow(&mut self, old: PoolUsage, new: PoolUsage) -> Result<(), QueryError> {
        let PoolLimits { memory_bytes, heavy_queries, process } = self.limits;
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

/// One query's share of the pool, which is returned when this is dropped.
pub struct PoolClaim {
    pool: Arc<MemoryPool>,
    share: Mutex<PoolUsage>,
    /// The bytes that the query may hold without growing `share`. Checks read this without a lock.
    covered: AtomicUsize,
}

impl PoolClaim {
    pub(crate) fn new(pool: Arc<MemoryPool>) -> Self {
        Self { pool, share: Mutex::new(PoolUsage::NONE), covered: INCREMENT_BYTES.into() }
    }

    #[inline]
    pub(crate) fn cover(&self, bytes: usize) -> Result<(), QueryError> {
        if bytes <= self.covered.load(Relaxed) { Ok(()) } else { self.grow(bytes, bytes > SMALL_BYTES) }
    }

    /// Counts a query that computes for a long time as heavy, however little memory it needs.
    pub(crate) fn count_as_heavy(&self) -> Result<(), QueryError> {
        self.grow(INCREMENT_BYTES, true)
    }

    /// Reduces the share to cover `bytes`. A query that has been heavy stays heavy.
    pub(crate) fn shrink(&self, bytes: usize) {
        if self.covered.load(Relaxed) <= bytes.saturating_add(INCREMENT_BYTES) {
            return;
        }
        let mut share = self.share.lock();
        let bytes = bytes.max(1).next_multiple_of(INCREMENT_BYTES).min(share.bytes());
        let (shrunk, mut pool) = (PoolUsage::of(bytes, share.heavy_queries > 0), self.pool.state.lock());
        pool.usage = pool.usage.with(*share, shrunk);
        *share = shrunk;
        self.covered.store(bytes, Relaxed);
    }

    fn grow(&self, bytes: usize, is_heavy: bool) -> Result<(), QueryError> {
        let mut share = self.share.lock();
        let bytes = bytes.next_multiple_of(INCREMENT_BYTES).max(share.bytes());
        let grown = PoolUsage::of(bytes, is_heavy || share.heavy_queries > 0);
        if grown != *share {
            self.pool.state.lock().grow(*share, grown)?;
            *share = grown;
            self.covered.store(bytes, Relaxed);
        }
        Ok(())
    }
}

impl Drop for PoolClaim {
    fn drop(&mut self) {
        let share = *self.share.get_mut();
        if share != PoolUsage::NONE {
            let mut pool = self.pool.state.lock();
            pool.usage = pool.usage.with(share, PoolUsage::NONE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pool() -> PoolState {
        PoolState {
            limits: PoolLimits { memory_bytes: 80, heavy_queries: 3, process: None },
            usage: PoolUsage::NONE,
        }
    }

    fn admit(pool: &mut PoolState, bytes: usize, is_heavy: bool) -> Result<(), String> {
        pool.grow(PoolUsage::NONE, PoolUsage::of(bytes, is_heavy)).map_err(|error| error.to_string())
    }

    #[test]
    fn a_claim_counts_only_in_its_own_pool_and_until_it_is_dropped() {
        let limits = PoolLimits { memory_bytes: 4 << 20, heavy_queries: 1, process: None };
        let (first, second) = (MemoryPool::new(limits), MemoryPool::new(limits));
        let claim = first.claim(3 << 20).unwrap();
        assert_eq!((first.usage().bytes(), first.usage().heavy_queries), (3 << 20, 0));
        assert!(first.claim(2 << 20).is_err() && second.claim(2 << 20).is_ok());
        drop(claim);
        assert_eq!(first.usage(), PoolUsage::NONE);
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
        pool.grow(PoolUsage::of(1, true), PoolUsage::of(2, true)).unwrap();
        admit(&mut pool, 1, false).unwrap();
    }
}
