//! How many records a walk over the whole graph fetches at a time.

use shoal_model::{Id, Record};

const MAX_VERTICES: u64 = 1024;
const BYTES: u64 = 8 << 20;

/// Grows slowly and shrinks at once, so that a run of large literals is not fetched all together.
pub(crate) fn next_fetch_size(last: u64, fetched: &[(Id, Record)]) -> u64 {
    let largest = fetched.iter().map(|(_, record)| record.size() as u64).max().unwrap_or(1).max(1);
    (BYTES / largest).clamp(1, MAX_VERTICES.min(2 * last))
}
