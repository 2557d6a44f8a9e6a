//! Reads this shard's records a few at a time, because their sizes are not known beforehand.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use shoal_algebra::QueryError;
use shoal_model::{Id, Record};

use crate::Source;

/// A read stops once its records have reached this size together.
const READ_BYTES: usize = 2 << 20;
const FIRST_FETCH: usize = 16;
const LARGEST_FETCH: usize = 512;
const GROWTH: usize = 4;

/// Chooses the number of records in each fetch from the sizes of those in the previous one.
pub struct RecordReader {
    next_fetch: AtomicUsize,
}

impl Default for RecordReader {
    fn default() -> Self {
        Self { next_fetch: FIRST_FETCH.into() }
    }
}

impl RecordReader {
    /// Reads the records of a prefix of `ids`: at least one, and all of them unless they are large.
    pub async fn read_prefix(&self, source: &dyn Source, ids: &[Id]) -> Result<Vec<Record>, QueryError> {
        let (mut records, mut total_bytes) = (Vec::new(), 0);
        while records.len() < ids.len() && total_bytes < READ_BYTES {
            let (rest, planned) = (&ids[records.len()..], self.next_fetch.load(Relaxed));
            // Repeats of an id share one record.
            let runs = || rest.chunk_by(Id::eq).take(planned).map(<[Id]>::len);
            let fetched = source.records(&rest[..runs().sum()]).await?;
            let (mut start, mut count, mut bytes) = (0, 0, 0);
            for length in runs() {
                bytes += fetched.get(start).map_or(0, Record::size);
                (start, count) = (start + length, count + 1);
            }
            self.next_fetch.store(next_fetch(planned, count, bytes), Relaxed);
            total_bytes += bytes;
            if records.is_empty() { records = fetched } else { records.extend(fetched) }
        }
        Ok(records)
    }

    /// Calls `visit` with each record in turn, without holding them all in memory.
    pub async fn each(
        &self,
        source: &dyn Source,
        mut ids: &[Id],
        mut visit: impl FnMut(Id, Record) -> Result<(), QueryError>,
    ) -> Result<(), QueryError> {
        while !ids.is_empty() {
            let records = self.read_prefix(source, ids).await?;
            let (read, rest) = ids.split_at(records.len());
            read.iter().zip(records).try_for_each(|(id, record)| visit(*id, record))?;
            ids = rest;
        }
        Ok(())
    }
}

/// The size of the next fetch, after one that gave `count` records of `bytes` together. It grows slowly,
/// because a few small records say little about the rest.
fn next_fetch(planned: usize, count: usize, bytes: usize) -> usize {
    let fitting = count * READ_BYTES / bytes.max(1);
    fitting.min(planned.max(count * GROWTH)).clamp(1, LARGEST_FETCH)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fetches_grow_while_records_are_small_and_shrink_at_once_when_they_are_large() {
        assert_eq!(next_fetch(16, 16, 1600), 64);
        assert_eq!(next_fetch(16, 1, 100), 16);
        assert_eq!(next_fetch(256, 256, 25_600), LARGEST_FETCH);
        assert_eq!(next_fetch(16, 16, 16 << 20), 2);
        assert_eq!(next_fetch(2, 2, 200 << 20), 1);
    }
}
