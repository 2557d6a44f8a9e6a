//! The size of each of this shard's copy sets. Measuring one reads its records, so sizes are kept.

use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use shoal_model::{CopySet, Form, Id, Position, Record, SetId, hash::HashMap};
use shoal_store::{Snapshot, StoreError};

/// Bounds what one listing spends on sizes that the log has outdated.
const REMEASURED_VERTICES: usize = 32_768;
const RECORDS_PER_FETCH: usize = 2048;

#[derive(Default)]
pub struct CopySetSizes(Mutex<HashMap<SetId, Measured>>);

struct Measured {
    /// An id can be given to another set.
    set: Weak<CopySet>,
    size: DatedSize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct DatedSize {
    position: Position,
    bytes: u64,
}

impl CopySetSizes {
    /// New sets are measured at once. If the others are large, they take turns over several calls.
    pub async fn list(&self, snapshot: &Snapshot) -> Result<Vec<(Arc<CopySet>, u64)>, StoreError> {
        let (mut sizes, mut allowance, position) = (Vec::new(), REMEASURED_VERTICES, snapshot.position());
        for (known, set) in self.oldest_first(snapshot) {
            let bytes = match known {
                Some(size) if size.position >= position || allowance == 0 => size.bytes,
                _ => {
                    allowance = allowance.saturating_sub(set.vertices.len());
                    let bytes = measure(&set, snapshot).await?;
                    self.0.lock().insert(
                        set.id,
                        Measured { set: Arc::downgrade(&set), size: DatedSize { position, bytes } },
                    );
                    bytes
                }
            };
            sizes.push((set, bytes));
        }
        sizes.sort_unstable_by_key(|(set, _)| set.id);
        Ok(sizes)
    }

    /// The shard's sets, each with its last measurement. Those of other sets are forgotten.
    fn oldest_first(&self, snapshot: &Snapshot) -> Vec<(Option<DatedSize>, Arc<CopySet>)> {
        let (copies, mut known) = (snapshot.catalog().copies(), self.0.lock());
        known.retain(|id, measured| {
            copies.set(*id).is_some_and(|set| Arc::as_ptr(set) == measured.set.as_ptr())
        });
        let last = |set: &CopySet| known.get(&set.id).map(|measured| measured.size);
        let own = copies.sets().filter(|set| set.shard == snapshot.shard());
        let mut sets: Vec<_> = own.map(|set| (last(set), set.clone())).collect();
        sets.sort_unstable_by_key(|(last, _)| *last);
        sets
    }
}

/// What the set would take if it were the shard's only one.
async fn measure(set: &CopySet, snapshot: &Snapshot) -> Result<u64, StoreError> {
    let size = |(id, record): (&Id, Record)| {
        let is_fuller = set.form == Form::IdsOnly && snapshot.catalog().holds(set.shard, *id);
        if is_fuller { record.links_only().size() } else { record.size() }
    };
    let mut bytes = 0;
    for vertices in set.vertices.chunks(RECORDS_PER_FETCH) {
        let copied: Vec<_> = vertices.iter().copied().filter(|id| !snapshot.owns(*id)).collect();
        bytes += copied.iter().zip(snapshot.records(&copied).await?).map(size).sum::<usize>() as u64;
        // Cached records are read without a wait.
        tokio::task::consume_budget().await;
    }
    Ok(bytes)
}
