//! How entries lie in the log: as frames in a hash chain.
//!
//! ```text
//! frame = version:u16 flags:u8 cluster:u64 position:u64 previous:u64 payload hash:u64
//! ```
//!
//! An entry larger than a frame is staged over several, and counts only once its last is in the
//! log. A writer that dies half-way leaves frames which the next first frame abandons.

use bytes::{Buf, BufMut, Bytes};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Corrupt, Entry, Position, UnknownFormat, wire};

/// The format of a log whose catalog names none.
pub const FIRST_LOG_FORMAT: u16 = 1;
/// This release reads every format up to this one, and writes the one that its cluster's catalog names.
pub const NEWEST_LOG_FORMAT: u16 = 2;

/// Redis serves nobody else while it appends, so appends stay small.
const PAYLOAD_BYTES: usize = 1 << 20;
const FIRST: u8 = 1;
const LAST: u8 = 2;

/// One point in one cluster's log. Its hash covers everything before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogPoint {
    pub cluster: u64,
    pub position: Position,
    pub hash: u64,
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub previous: LogPoint,
    pub point: LogPoint,
    /// The position of the last whole entry, once this frame is in the log.
    pub committed: Position,
    pub format: u16,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ChainError {
    #[error(transparent)]
    UnknownFormat(#[from] UnknownFormat),
    #[error("the log has a {corrupt} after position {after}")]
    Corrupt { after: Position, corrupt: Corrupt },
    #[error("the log belongs to cluster {log:016x}, but this shard's data to cluster {shard:016x}")]
    Foreign { log: u64, shard: u64 },
    #[error(
        "the log goes on at position {found}, but this shard needs {needed}: its volume is old or was lost"
    )]
    Gap { needed: Position, found: Position },
    #[error("the log has forked: what it holds up to position {0} is not what this shard applied")]
    Forked(Position),
    #[error(
        "the log ends at position {log}, but this shard has applied {shard}: the log was lost or rolled back, and `shoal recover` makes a new one"
    )]
    RolledBack { log: Position, shard: Position },
}

impl ChainError {
    /// Whether the log is consistent in itself, but is not the one that led to the shard's data.
    pub fn is_another_history(&self) -> bool {
        matches!(self, Self::Foreign { .. } | Self::Forked(_) | Self::RolledBack { .. })
    }
}

impl LogPoint {
    /// Checks that a log whose last frame is `tip` can be the one that led to this point.
    pub fn check_reaches(&self, tip: &LogPoint) -> Result<(), ChainError> {
        if self.position == 0 {
            Ok(())
        } else if tip.position > 0 && tip.cluster != self.cluster {
            Err(ChainError::Foreign { log: tip.cluster, shard: self.cluster })
        } else if tip.position < self.position {
            Err(ChainError::RolledBack { log: tip.position, shard: self.position })
        } else if tip.position == self.position && tip.hash != self.hash {
            Err(ChainError::Forked(self.position))
        } else {
            Ok(())
        }
    }
}

impl Frame {
    /// The frames that put an encoded entry after the entry that ends at `previous`, in the newest format.
    pub fn cut(entry: &[u8], previous: LogPoint) -> impl Iterator<Item = Frame> {
        Self::cut_in(NEWEST_LOG_FORMAT, entry, previous, previous.position)
    }

    /// As [`Self::cut`], but in `format`, or the nearest format that this release knows. `previous` may be any frame,
    /// and the last whole entry ends at `committed`.
    pub fn cut_in(
        format: u16,
        entry: &[u8],
        mut previous: LogPoint,
        committed: Position,
    ) -> impl Iterator<Item = Frame> {
        let format = format.clamp(FIRST_LOG_FORMAT, NEWEST_LOG_FORMAT);
        let count = entry.len().div_ceil(PAYLOAD_BYTES);
        entry.chunks(PAYLOAD_BYTES).enumerate().map(move |(index, payload)| {
            let commits = index + 1 == count;
            let position = previous.position + 1;
            let mut bytes = Vec::with_capacity(payload.len() + 40);
            bytes.put_u16_le(format);
            bytes.put_u8(if index == 0 { FIRST } else { 0 } | if commits { LAST } else { 0 });
            bytes.put_u64_le(previous.cluster);
            bytes.put_u64_le(position);
            bytes.put_u64_le(previous.hash);
            bytes.put_slice(payload);
            let point = LogPoint { cluster: previous.cluster, position, hash: xxh3_64(&bytes) };
            bytes.put_u64_le(point.hash);
            let committed = if commits { position } else { committed };
            Frame { previous: std::mem::replace(&mut previous, point), point, committed, format, bytes }
        })
    }

    /// Whether this frame completes its entry.
    pub fn commits(&self) -> bool {
        self.committed == self.point.position
    }
}

/// Checks the chain and puts entries back together.
#[derive(Debug)]
pub struct FrameReader {
    last: LogPoint,
    staged: Vec<u8>,
}

impl FrameReader {
    /// Reads on from the end of an entry, or from the start for the default point.
    pub fn after(last: LogPoint) -> Self {
        Self { last, staged: Vec::new() }
    }

    pub fn last(&self) -> LogPoint {
        self.last
    }

    /// Takes the next frame, and returns the entry that it completes, if any.
    pub fn push(&mut self, frame: &Bytes) -> Result<Option<Entry>, ChainError> {
        let after = self.last.position;
        let corrupt = |corrupt| ChainError::Corrupt { after, corrupt };
        if let Some(version) = frame.first_chunk().map(|bytes| u16::from_le_bytes(*bytes))
            && !(FIRST_LOG_FORMAT..=NEWEST_LOG_FORMAT).contains(&version)
        {
            let what = format!("the log entry after position {after}");
            return Err(UnknownFormat { what, found: version.to_string() }.into());
        }
        let (flags, point, previous_hash, payload) = parse(frame).ok_or(corrupt(Corrupt("frame")))?;
        if after > 0 && point.cluster != self.last.cluster {
            return Err(ChainError::Foreign { log: point.cluster, shard: self.last.cluster });
        }
        if point.position != after + 1 {
            return Err(ChainError::Gap { needed: after + 1, found: point.position });
        }
        if previous_hash != self.last.hash {
            return Err(ChainError::Forked(after));
        }
        self.last = point;
        if flags & FIRST != 0 {
            self.staged.clear();
        }
        self.staged.extend_from_slice(payload);
        if flags & LAST == 0 {
            return Ok(None);
        }
        wire::decode(&std::mem::take(&mut self.staged), "entry").map(Some).map_err(corrupt)
    }
}

fn parse(frame: &[u8]) -> Option<(u8, LogPoint, u64, &[u8])> {
    let (mut body, hash) = frame.split_last_chunk()?;
    let hash = Some(u64::from_le_bytes(*hash)).filter(|hash| *hash == xxh3_64(body))?;
    let _version = body.try_get_u16_le().ok()?;
    let flags = body.try_get_u8().ok()?;
    let point =
        LogPoint { cluster: body.try_get_u64_le().ok()?, position: body.try_get_u64_le().ok()?, hash };
    Some((flags, point, body.try_get_u64_le().ok()?, body))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ShardId;

    const START: LogPoint = LogPoint { cluster: 9, position: 0, hash: 0 };

    fn entry(request: u64, size: usize) -> Entry {
        Entry {
            requests: vec![request],
            catalog: Vec::new(),
            parts: vec![(ShardId(0), vec![1; size].into())],
        }
    }

    fn frames(entry: &Entry, previous: LogPoint) -> Vec<Frame> {
        Frame::cut(&wire::encode(entry).unwrap(), previous).collect()
    }

    fn push(reader: &mut FrameReader, frame: &Frame) -> Result<Option<Entry>, ChainError> {
        reader.push(&frame.bytes.clone().into())
    }

    #[test]
    fn a_staged_entry_appears_with_its_last_frame_and_an_abandoned_one_never() {
        let (abandoned, whole) = (entry(1, 3 << 20), entry(2, 2 << 20));
        let mut log = frames(&abandoned, START)[..2].to_vec();
        log.extend(frames(&whole, log[1].point));
        let mut reader = FrameReader::after(LogPoint::default());
        let read: Vec<_> = log.iter().map(|frame| push(&mut reader, frame).unwrap()).collect();
        assert_eq!(read, [None, None, None, None, Some(whole)]);
    }

    #[test]
    fn each_break_in_the_chain_is_named() {
        let applied = frames(&entry(1, 1), START)[0].point;
        let after = |point| frames(&entry(2, 1), point).remove(0);
        let error = |frame: Frame| push(&mut FrameReader::after(applied), &frame).unwrap_err();
        assert_eq!(
            error(after(LogPoint { cluster: 8, ..applied })),
            ChainError::Foreign { log: 8, shard: 9 }
        );
        assert_eq!(
            error(after(LogPoint { position: 4, ..applied })),
            ChainError::Gap { needed: 2, found: 5 }
        );
        assert_eq!(error(after(LogPoint { hash: 3, ..applied })), ChainError::Forked(1));

        let mut flipped = after(applied);
        flipped.bytes[30] ^= 1;
        assert!(matches!(error(flipped), ChainError::Corrupt { after: 1, .. }));
        let mut newer = after(applied);
        newer.bytes[0] = 77;
        assert!(error(newer).to_string().contains("format version 77"));
    }

    #[test]
    fn a_log_that_ends_too_early_is_not_ours() {
        let applied = LogPoint { cluster: 9, position: 5, hash: 1 };
        assert_eq!(
            applied.check_reaches(&LogPoint::default()),
            Err(ChainError::RolledBack { log: 0, shard: 5 })
        );
        assert_eq!(applied.check_reaches(&LogPoint { hash: 2, ..applied }), Err(ChainError::Forked(5)));
        assert_eq!(applied.check_reaches(&LogPoint { position: 6, hash: 2, ..applied }), Ok(()));
    }
}
