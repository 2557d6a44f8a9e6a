use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use parking_lot::{Mutex, RwLock};
use quick_cache::{
    OptionsBuilder, Weighter,
    sync::{Cache, DefaultLifecycle},
};
use shoal_memory::BackendUsage;
use shoal_model::{Catalog, Entry, Id, LogPoint, Position, Record, ShardId, Statistics, hash::RandomState};
use shoal_runtime::block_in_place_if;
use tokio::sync::Notify;

use crate::{
    Snapshot, StoreError,
    counts::{CountChanges, Counts},
    format::{
        database::{Contents, Database, Fetched, slot_groups},
        layout::Digest,
        migration::Migration,
    },
    history::{History, ShardVersion},
    index::{Index, IndexChange, Indexer, ShardSize},
    storage::Storage,
    transition,
    transition::{ShardEntry, Transition},
};

/// The memory of a cached record beyond its bytes.
const CACHE_OVERHEAD: u64 = 128;
const IDS_PER_SCAN: u64 = 16_384;
/// More changes than this take long enough to hold up other tasks on the thread.
const INLINE_CHANGES: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct StoreOptions {
    pub shard: ShardId,
    pub cache_bytes: u64,
    pub history_bytes: usize,
    pub hub_threshold: usize,
    /// The number of threads that read at the same time.
    pub parallelism: usize,
}

#[derive(Clone)]
pub(crate) struct RecordWeight;

impl Weighter<Id, Record> for RecordWeight {
    fn weight(&self, _: &Id, record: &Record) -> u64 {
        record.size() as u64 + CACHE_OVERHEAD
    }
}

pub(crate) struct HistoryAndIndex {
    pub history: History,
    pub index: Index,
}

/// One shard's state, for as long as one connection to its storage lasts. After any failure it is
/// closed for good, and the shard opens another, which trusts nothing that this one knew.
pub struct Store {
    pub(crate) options: StoreOptions,
    pub(crate) database: Database,
    /// Holds only the newest version of each record. It is filled and changed only under a lock on `memory`.
    pub(crate) cache: Cache<Id, Record, RecordWeight, RandomState>,
    pub(crate) memory: RwLock<HistoryAndIndex>,
    /// The newest applied version, or `None` once the store is closed.
    applied: RwLock<Option<Arc<ShardVersion>>>,
    /// Wakes readers when `applied` changes. A `watch` channel would wake them in random order.
    applied_changed: Notify,
    reader_waits: Notify,
    /// The digest of the data at the applied position.
    digest: Mutex<Digest>,
}

impl Store {
    /// Migrates data of an earlier format, verifies all of it, and rebuilds the indexes from its records.
    pub async fn open(storage: &dyn Storage, options: StoreOptions) -> Result<Arc<Self>, StoreError> {
        Self::read(storage, options).await.map_err(|error| {
            let is_damage = error.is_damage() || matches!(error, StoreError::NotHeld(_));
            if is_damage { StoreError::Damaged(error.into()) } else { error }
        })
    }

    async fn read(storage: &dyn Storage, options: StoreOptions) -> Result<Arc<Self>, StoreError> {
        let database = Database::connect(storage).await?;
        if let Some(mut migration) = Migration::begin(&database, options.shard).await? {
            tracing::info!(shard = options.shard.0, "migrating the shard's data from format 1");
            while !migration.is_done() {
                migration.step().await?;
            }
        }
        let mut digest = Digest::default();
        let (point, catalog, expected_digest) = match database.contents(options.shard).await? {
            Contents::Nothing => (LogPoint::default(), Catalog::default(), digest),
            Contents::Current(state) => {
                (state.point, database.catalog(&state, &mut digest).await?, state.digest)
            }
            Contents::HalfSeeded(_) | Contents::Format1(_) => return Err(StoreError::HalfSeeded),
        };
        let cache = record_cache(&options)?;
        let (mut index, mut changes) = (Index::default(), Vec::new());
        let mut counted = CountChanges::default();
        for first in (0..catalog.placement().next_id().0).step_by(IDS_PER_SCAN as usize) {
            let ids = (first..first + IDS_PER_SCAN).map(Id);
            let held: Vec<_> = ids.filter(|id| catalog.form(options.shard, *id).is_some()).collect();
            let take = |id, record: Fetched| {
                let record = record?;
                let mut indexer = Indexer {
                    catalog: &catalog,
                    hub_threshold: options.hub_threshold,
                    changes: &mut changes,
                    counts: &mut counted,
                };
                if catalog.owner(id) == Some(options.shard) {
                    indexer.whole(id, &record, true);
                } else {
                    indexer.copy(None, Some(&record));
                }
                changes.drain(..).for_each(|change| index.apply(change));
                cache.insert(id, record);
                Ok(())
            };
            database.fetch_each(&held, &mut digest, take).await?;
        }
        if point.position > 0 {
            for slots in slot_groups(&catalog, options.shard) {
                database.names_in(&slots, &mut digest).await?;
            }
        }
        if digest != expected_digest {
            return Err(StoreError::Checksum("the shard as a whole".into()));
        }
        catalog.vocabulary().for_each(|id| index.apply(IndexChange::Vocabulary { id, present: true }));
        let mut counts = Counts::default();
        counts.apply(counted, catalog.graphs());
        let view = Arc::new(ShardVersion { point, catalog, counts });
        let memory = RwLock::new(HistoryAndIndex { history: History::starting_at(view.clone()), index });
        Ok(Arc::new(Self {
            options,
            database,
            cache,
            memory,
            applied: RwLock::new(Some(view)),
            applied_changed: Notify::new(),
            reader_waits: Notify::new(),
            digest: Mutex::new(digest),
        }))
    }

    pub fn close(&self) {
        *self.applied.write() = None;
        self.applied_changed.notify_waiters();
    }

    /// Logs the cause here, since the follower learns only that the store is closed.
    pub(crate) fn close_after(&self, cause: &StoreError) {
        if self.applied.write().take().is_some() {
            tracing::warn!(shard = self.options.shard.0, "a read of the shard's data failed: {cause}");
        }
        self.close();
    }

    pub fn is_closed(&self) -> bool {
        self.applied.read().is_none()
    }

    /// The newest applied position.
    pub fn latest(self: &Arc<Self>) -> Result<Snapshot, StoreError> {
        let view = self.applied.read().clone().ok_or(StoreError::Closed)?;
        Ok(Snapshot { store: self.clone(), view })
    }

    /// The newest applied position, once that is at least `position`.
    pub async fn at_least(
        self: &Arc<Self>,
        position: Position,
        timeout: Duration,
    ) -> Result<Snapshot, StoreError> {
        let mut latest = self.latest()?;
        if latest.position() < position {
            self.reader_waits.notify_one();
            let reached = async {
                loop {
                    let changed = self.applied_changed.notified();
                    if self.applied.read().as_ref().is_none_or(|view| view.point.position >= position) {
                        return;
                    }
                    changed.await;
                }
            };
            _ = tokio::time::timeout(timeout, reached).await;
            latest = self.latest()?;
        }
        if latest.position() < position {
            return Err(StoreError::Behind { wanted: position, applied: latest.position() });
        }
        Ok(latest)
    }

    /// Returns when a reader needs a later position, or at once if one has since the last call.
    pub async fn reader_waits(&self) {
        self.reader_waits.notified().await;
    }

    pub async fn at(self: &Arc<Self>, position: Position, timeout: Duration) -> Result<Snapshot, StoreError> {
        let latest = self.at_least(position, timeout).await?;
        if latest.position() == position {
            return Ok(latest);
        }
        Ok(Snapshot { store: self.clone(), view: self.memory.read().history.view_at(position)? })
    }

    /// Applies entries in one transaction, which also keeps the frames that they came in, and returns how many
    /// vertices moved here. Only one task calls this. A failure closes the store.
    pub async fn apply(
        self: &Arc<Self>,
        entries: Vec<(LogPoint, Entry)>,
        frames: &[(Position, Bytes)],
    ) -> Result<u64, StoreError> {
        self.try_apply(entries, frames).await.inspect_err(|_| self.close())
    }

    async fn try_apply(
        self: &Arc<Self>,
        entries: Vec<(LogPoint, Entry)>,
        frames: &[(Position, Bytes)],
    ) -> Result<u64, StoreError> {
        let StoreOptions { shard, hub_threshold, history_bytes, .. } = self.options;
        let parts = entries.into_iter().map(|(point, entry)| ShardEntry::of(shard, point, entry));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let heavy = parts.iter().map(ShardEntry::len).sum::<usize>() > INLINE_CHANGES;
        let before = self.latest()?;
        let needed = transition::records_needed(&parts);
        let current = needed.iter().copied().zip(before.records(&needed).await?);
        let digest = *self.digest.lock();
        let Transition { steps, mut transaction, records, index, vertices_received } =
            block_in_place_if(heavy, || {
                Transition::new(shard, &before.view, digest, parts, current, hub_threshold)
            })?;
        let Some(after) = steps.last().map(|step| step.view.clone()) else { return Ok(0) };

        // History gets the old versions first, since a reader that meets a new one in the storage must find them.
        block_in_place_if(heavy, || {
            let history = &mut self.memory.write().history;
            steps.into_iter().for_each(|step| history.push(step));
        });
        // Frames are kept for other shards, so a lone shard needs none.
        if after.catalog.membership().members > 1 {
            transaction.keep_frames(frames);
        }
        // History hides these changes from every reader until the position is published, so they can be made during
        // the commit.
        let remember = || {
            let mut memory = self.memory.write();
            for (id, record) in records {
                // An insert alone would leave the old version if the new one is too large to keep.
                if record.old.is_some() {
                    self.cache.remove(&id);
                }
                record.new.into_iter().for_each(|new| self.cache.insert(id, new));
            }
            memory.index.advance(index, after.point.position);
            memory.history.prune(0, before.position(), history_bytes);
        };
        let remembering = async { block_in_place_if(heavy, remember) };
        let digest = transaction.digest();
        tokio::join!(biased; self.database.commit(transaction), remembering).0?;
        *self.digest.lock() = digest;
        let replaced = self.applied.write().as_mut().map(|view| std::mem::replace(view, after));
        self.applied_changed.notify_waiters();
        drop(replaced);
        Ok(vertices_received)
    }

    /// The storage's memory use. This call also detects a lost connection while the store is idle.
    pub async fn storage_usage(&self) -> Result<BackendUsage, StoreError> {
        self.database.0.usage().await.map_err(StoreError::from).inspect_err(|error| self.close_after(error))
    }

    /// The applied frames that another shard may still lack. If the log is lost, they bring all shards to one position.
    pub async fn frames_after(&self, position: Position) -> Result<Vec<Bytes>, StoreError> {
        Ok(self.database.0.frames_after(position).await?)
    }

    pub async fn trim_frames(&self, applied_by_all: Position) -> Result<(), StoreError> {
        Ok(self.database.0.trim_frames(applied_by_all).await?)
    }

    /// The oldest position that a reader here holds, or that a new one would get.
    pub fn oldest_pin(&self) -> Position {
        self.memory.read().history.oldest_pin()
    }

    /// Forgets old versions that no reader can want, given the positions that readers on other pods hold. No
    /// reader there asks for a position before the first of them.
    pub fn release_history(&self, pinned_elsewhere: Vec<Position>) {
        let Some(applied) = self.applied.read().as_ref().map(|view| view.point.position) else { return };
        let needed_elsewhere = pinned_elsewhere.iter().copied().min().unwrap_or(0);
        let history = &mut self.memory.write().history;
        history.set_pinned_elsewhere(pinned_elsewhere);
        history.prune(history.oldest_pin().min(needed_elsewhere), applied, self.options.history_bytes);
    }

    /// Whether the history is over half full. Moves should then pause, so that they do not evict what long readers
    /// need.
    pub fn history_is_filling(&self) -> bool {
        self.memory.read().history.bytes() > self.options.history_bytes / 2
    }

    /// Whether the history is filling, and a reader here or with a lease is behind the newest position.
    pub fn readers_fill_history(&self) -> bool {
        let applied = self.applied.read().as_ref().map_or(0, |view| view.point.position);
        self.history_is_filling() && self.oldest_pin() < applied
    }

    pub fn size(&self) -> ShardSize {
        let quads = self.applied.read().as_ref().map_or(0, |view| view.counts.visible());
        self.memory.read().index.size(quads)
    }

    /// The memory that the indexes will allocate at once after a few more inserts.
    pub fn imminent_bytes(&self) -> u64 {
        self.memory.read().index.imminent_bytes()
    }

    pub fn statistics(&self) -> Statistics {
        self.memory.read().index.statistics()
    }

    /// Some of the vertices, each with a predicate, whose in-lists have passed the hub threshold.
    pub fn hubs_due(&self, limit: usize) -> Vec<(Id, Id)> {
        self.memory.read().index.hubs_due().take(limit).collect()
    }

    /// Some of the vertices that still have edges in retired graphs.
    pub fn sweep_due(&self, limit: usize) -> Vec<Id> {
        self.memory.read().index.sweep_due().take(limit).collect()
    }

    /// Some of the owned vertices that nothing mentions.
    pub fn unused(self: &Arc<Self>, limit: usize) -> Result<Vec<Id>, StoreError> {
        let latest = self.latest()?;
        Ok(self
            .memory
            .read()
            .index
            .isolated()
            .filter(|id| latest.catalog().may_forget(*id))
            .take(limit)
            .collect())
    }
}

fn record_cache(options: &StoreOptions) -> Result<Cache<Id, Record, RecordWeight, RandomState>, StoreError> {
    let mut sizes = OptionsBuilder::new();
    sizes
        .estimated_items_capacity(65_536)
        .weight_capacity(options.cache_bytes)
        .shards(4 * options.parallelism);
    let sizes = sizes.build().map_err(|_| shoal_model::Corrupt("size of the record cache"))?;
    Ok(Cache::with_options(sizes, RecordWeight, RandomState::default(), DefaultLifecycle::default()))
}
