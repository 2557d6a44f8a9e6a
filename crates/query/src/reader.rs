//! Reads a shard's records a few at a time, since nothing tells their size beforehand.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use shoal_model::{Id, Record};

use crate::{QueryError, Source};

/// Records are handed on once they have reached this size together.
const READ_BYTES: usize = 2 << 20;
const FIRST_FETCH: usize = 16;
const LARGEST_FETCH: usize = 512;
const GROWTH: usize = 4;

/// Sizes each fetch by the records of the one before.
pub struct RecordReader {
    next_fetch: AtomicUsize,
}

impl Default for RecordReader {
    fn default() -> Self {
        Self { next_fetch: FIRST_FETCH.into() }
    }
}

impl RecordReader {
    /// The records of the leading ids: of at least one, and of all unless they are large.
    pub async fn leading(&self, source: &dyn Source, ids: &[Id]) -> Result<Vec<Record>, QueryError> {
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

    /// Hands over each record in turn, and keeps none.
    pub async fn each(
        &self,
        source: &dyn Source,
        mut ids: &[Id],
        mut visit: impl FnMut(Id, Record) -> Result<(), QueryError>,
    ) -> Result<(), QueryError> {
        while !ids.is_empty() {
            let records = self.leading(source, ids).await?;
            let (read, rest) = ids.split_at(records.len());
            read.iter().zip(records).try_for_each(|(id, record)| visit(*id, record))?;
            ids = rest;
        }
        Ok(())
    }
}

/// How many records to fetch after so many, of this size together. A few small ones prove little.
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
