//! Counts the memory that one query holds on one pod.
//!
//! Whatever grows with the data owns a [`MemoryCharge`], which counts in its query's [`MemoryAccount`] until
//! it is dropped. Each check compares the whole account with the query's limit and the pod's pool.

use std::{
    fmt,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use parking_lot::Mutex;
use shoal_algebra::QueryError;
use shoal_model::hash::HashMap;

use crate::{MemoryPool, PoolClaim};

/// A text of at least this length shares the buffer that it lies in. A shorter one is copied out.
const LONG_TEXT: usize = 512;
/// The memory that a long text takes besides its bytes.
const LONG_TEXT_OVERHEAD: usize = 192;

pub struct MemoryAccount {
    limit: usize,
    held: AtomicUsize,
    pub claim: PoolClaim,
    /// Long texts by their address, so that each counts once however many rows have it.
    long_texts: Mutex<HashMap<Address, Weak<LongText>>>,
}

impl MemoryAccount {
    pub fn new(limit: usize, pool: Arc<MemoryPool>) -> Arc<Self> {
        Arc::new(Self { limit, held: 0.into(), claim: PoolClaim::new(pool), long_texts: Mutex::default() })
    }

    /// Fails unless there is room for `more` bytes on top of what the query holds.
    #[inline]
    pub fn check(&self, more: usize) -> Result<(), QueryError> {
        let (bytes, limit) = (self.held.load(Relaxed).saturating_add(more), self.limit);
        if bytes <= limit {
            return self.claim.cover(bytes);
        }
        Err(QueryError::Limit(format!(
            "the query's memory passed the limit of {limit} bytes (--query-memory-bytes)"
        )))
    }

    /// Returns to the pod's pool the memory that the query no longer holds.
    pub fn release_unused(&self) {
        self.claim.shrink(self.held.load(Relaxed));
    }

    pub fn charge(self: &Arc<Self>) -> MemoryCharge {
        MemoryCharge { account: Some(self.clone()), bytes: 0 }
    }
}

/// Bytes that count against a query's limit until this is dropped. The default counts against nothing.
#[derive(Default)]
pub struct MemoryCharge {
    account: Option<Arc<MemoryAccount>>,
    bytes: usize,
}

impl MemoryCharge {
    pub(crate) fn is_counted(&self) -> bool {
        self.account.is_some()
    }

    /// A charge of zero bytes on the same account.
    pub(crate) fn empty(&self) -> Self {
        Self { account: self.account.clone(), bytes: 0 }
    }

    /// Records memory that is already allocated. If that was too much, the next check fails.
    #[inline]
    pub(crate) fn set(&mut self, bytes: usize) {
        if let Some(account) = self.account.as_ref().filter(|_| bytes != self.bytes) {
            // The addition wraps around, and so subtracts when the charge shrinks.
            account.held.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
        }
        self.bytes = bytes;
    }

    #[inline]
    pub(crate) fn add(&mut self, bytes: usize) {
        self.set(self.bytes + bytes);
    }

    #[inline]
    pub(crate) fn check(&self, more: usize) -> Result<(), QueryError> {
        self.account.as_ref().map_or(Ok(()), |account| account.check(more))
    }

    /// Fails, and leaves the charge as it was, if there is no room.
    #[inline]
    pub(crate) fn resize(&mut self, bytes: usize) -> Result<(), QueryError> {
        self.check(bytes.saturating_sub(self.bytes)).map(|()| self.set(bytes))
    }

    pub(crate) fn grow(&mut self, bytes: usize) -> Result<(), QueryError> {
        self.resize(self.bytes.saturating_add(bytes))
    }

    /// Makes another charge on the same account, or fails if there is no room.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<Self, QueryError> {
        let mut charge = self.empty();
        charge.resize(bytes).map(|()| charge)
    }

    /// Returns the same texts, in buffers that count on this account until their last clone is dropped.
    pub(crate) fn count_texts(&self, texts: &[&Bytes]) -> Result<Vec<Bytes>, QueryError> {
        let short = || texts.iter().filter(|text| text.len() < LONG_TEXT);
        let length = short().map(|text| text.len()).sum();
        let charge = self.reserve(length)?;
        let mut packed = Vec::with_capacity(length);
        short().for_each(|text| packed.extend_from_slice(text));
        let mut packed = Bytes::from_owner(ShortTexts { packed, _charge: charge });
        let counted = |text: &&Bytes| match text.len() {
            length @ ..LONG_TEXT => Ok(packed.split_to(length)),
            _ => self.count_long_text(text),
        };
        texts.iter().map(counted).collect()
    }

    fn count_long_text(&self, text: &Bytes) -> Result<Bytes, QueryError> {
        let Some(account) = &self.account else { return Ok(text.clone()) };
        let known = account.long_texts.lock().get(&address(text)).and_then(Weak::upgrade);
        if let Some(known) = known {
            return Ok(Bytes::from_owner(SharedText(known)));
        }
        let charge = self.reserve(text.len() + LONG_TEXT_OVERHEAD)?;
        let new = Arc::new(LongText { text: text.clone(), charge });
        account.long_texts.lock().insert(address(text), Arc::downgrade(&new));
        Ok(Bytes::from_owner(SharedText(new)))
    }
}

/// Cloning a charge counts its bytes again, because its owner is being copied too.
impl Clone for MemoryCharge {
    fn clone(&self) -> Self {
        let mut charge = self.empty();
        charge.set(self.bytes);
        charge
    }
}

impl Drop for MemoryCharge {
    fn drop(&mut self) {
        self.set(0);
    }
}

impl fmt::Debug for MemoryCharge {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} bytes", self.bytes)
    }
}

/// The memory of a hash map or set with this capacity and type of entry.
pub fn hash_table_bytes<Entry>(capacity: usize) -> usize {
    capacity.saturating_mul(size_of::<Entry>() + 1) / 7 * 8
}

/// Where a text starts, and its length.
pub type Address = (usize, usize);

pub fn address(text: &[u8]) -> Address {
    (text.as_ptr().addr(), text.len())
}

struct ShortTexts {
    packed: Vec<u8>,
    _charge: MemoryCharge,
}

impl AsRef<[u8]> for ShortTexts {
    fn as_ref(&self) -> &[u8] {
        &self.packed
    }
}

struct LongText {
    text: Bytes,
    charge: MemoryCharge,
}

impl Drop for LongText {
    fn drop(&mut self) {
        if let Some(account) = &self.charge.account {
            account.long_texts.lock().remove(&address(&self.text));
        }
    }
}

struct SharedText(Arc<LongText>);

impl AsRef<[u8]> for SharedText {
    fn as_ref(&self) -> &[u8] {
        &self.0.text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PoolLimits;

    fn account(limit: usize) -> Arc<MemoryAccount> {
        let limits = PoolLimits { memory_bytes: usize::MAX, heavy_queries: usize::MAX, process: None };
        MemoryAccount::new(limit, MemoryPool::new(limits))
    }

    #[test]
    fn charges_count_together_until_they_are_dropped() {
        let none = account(100).charge();
        let first = none.reserve(40).unwrap();
        let copy = first.clone();
        assert!(none.reserve(21).unwrap_err().to_string().contains("--query-memory-bytes"));
        assert!(none.check(20).is_ok(), "a refusal takes nothing");
        drop((first, copy));
        assert!(none.check(100).is_ok());
    }

    #[test]
    fn a_text_counts_once_and_for_as_long_as_any_clone_of_it_lives() {
        let account = account(10_000);
        let (short, long) = (Bytes::from("abc"), Bytes::from(vec![7; 5000]));
        let first = account.charge().count_texts(&[&short, &long, &short]).unwrap();
        assert_eq!(first, [short.clone(), long.clone(), short]);
        let again = account.charge().count_texts(&[&long, &first[1]]).unwrap();
        assert_eq!(account.held.load(Relaxed), 6 + 5000 + LONG_TEXT_OVERHEAD);
        drop(first);
        assert_eq!(account.held.load(Relaxed), 5000 + LONG_TEXT_OVERHEAD);
        drop(again);
        assert_eq!((account.held.load(Relaxed), account.long_texts.lock().len()), (0, 0));
    }
}
