//! Counts what one query holds on one pod.
//!
//! Whatever grows with the data owns a [`Charge`], which adds to its query's [`Account`] until it is
//! dropped. Each check compares the whole account with the query's limit and the pod's pool.

use std::{
    fmt,
    sync::{
        Arc, Weak,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use parking_lot::Mutex;
use shoal_model::hash::HashMap;

use crate::{QueryError, pool::Claim};

/// A text of this length is shared with the buffer that it lies in. A shorter one is copied out of it.
const LONG_TEXT: usize = 512;
/// What a long text costs besides its bytes.
const LONG_TEXT_OVERHEAD: usize = 192;

pub struct Account {
    limit: usize,
    held: AtomicUsize,
    pub claim: Claim,
    /// By address, so that a text counts once however many rows have it.
    long_texts: Mutex<HashMap<Address, Weak<LongText>>>,
}

impl Account {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, held: 0.into(), claim: Claim::new(), long_texts: Mutex::default() })
    }

    /// Fails unless there is room for so many bytes on top of what is held.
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

    /// Gives back to the pod's pool what the query does not hold any more.
    pub fn release_unused(&self) {
        self.claim.shrink(self.held.load(Relaxed));
    }

    pub fn charge(self: &Arc<Self>) -> Charge {
        Charge { account: Some(self.clone()), bytes: 0 }
    }
}

/// Bytes that count against a query's limit until this is dropped. The default counts against nothing.
#[derive(Default)]
pub struct Charge {
    account: Option<Arc<Account>>,
    bytes: usize,
}

impl Charge {
    pub(crate) fn is_counted(&self) -> bool {
        self.account.is_some()
    }

    /// A charge of nothing on the same account.
    pub(crate) fn empty(&self) -> Self {
        Self { account: self.account.clone(), bytes: 0 }
    }

    /// For memory that is taken already. The next check fails if that was too much.
    #[inline]
    pub(crate) fn set(&mut self, bytes: usize) {
        if let Some(account) = self.account.as_ref().filter(|_| bytes != self.bytes) {
            // The sum wraps round, which subtracts when the charge shrinks.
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

    /// Takes nothing if there is no room.
    #[inline]
    pub(crate) fn resize(&mut self, bytes: usize) -> Result<(), QueryError> {
        self.check(bytes.saturating_sub(self.bytes)).map(|()| self.set(bytes))
    }

    pub(crate) fn grow(&mut self, bytes: usize) -> Result<(), QueryError> {
        self.resize(self.bytes.saturating_add(bytes))
    }

    /// Another charge on the same account.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<Self, QueryError> {
        let mut charge = self.empty();
        charge.resize(bytes).map(|()| charge)
    }

    /// The same texts, in buffers that count on this account until their last clone is dropped.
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

/// A copy of something counts as much again.
impl Clone for Charge {
    fn clone(&self) -> Self {
        let mut charge = self.empty();
        charge.set(self.bytes);
        charge
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.set(0);
    }
}

impl fmt::Debug for Charge {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} bytes", self.bytes)
    }
}

/// What a hash map or set of this capacity takes, given the type of its entries.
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
    _charge: Charge,
}

impl AsRef<[u8]> for ShortTexts {
    fn as_ref(&self) -> &[u8] {
        &self.packed
    }
}

struct LongText {
    text: Bytes,
    charge: Charge,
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

    #[test]
    fn charges_count_together_until_they_are_dropped() {
        let none = Account::new(100).charge();
        let first = none.reserve(40).unwrap();
        let copy = first.clone();
        assert!(none.reserve(21).unwrap_err().to_string().contains("--query-memory-bytes"));
        assert!(none.check(20).is_ok(), "a refusal takes nothing");
        drop((first, copy));
        assert!(none.check(100).is_ok());
    }

    #[test]
    fn a_text_counts_once_and_for_as_long_as_any_clone_of_it_lives() {
        let account = Account::new(10_000);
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
