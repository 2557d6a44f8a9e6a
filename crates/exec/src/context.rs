//! The state and the limits of one query on one shard.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::Duration,
};

use futures::future::try_join_all;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_model::{Catalog, Form, Id, ShardId, Statistics, wire};
use shoal_runtime::block_in_place;
use tokio::time::Instant;

use crate::{
    MemoryCharge, ResolvedIris, ShardReply, ShardRequest, Source, memory::MemoryAccount,
    reading::RecordReader,
};

const ITEMS_BETWEEN_CLOCK_CHECKS: usize = 64;
/// Work that takes longer than this moves the thread's other tasks elsewhere.
const QUICK_WORK: Duration = Duration::from_millis(10);
/// A query that computes for this long at a stretch counts as heavy.
const HEAVY_WORK: Duration = Duration::from_secs(1);
const TRAIL_VERTICES: usize = 1024;
/// A trail is deduplicated only at the end, and a record is often read more than once.
const TRAIL_READS: usize = 4 * TRAIL_VERTICES;

#[derive(Clone, Debug, Default)]
pub struct QuerySettings {
    pub statistics: Arc<Statistics>,
    /// Whether the default graph is the union of all graphs.
    pub union_default_graph: bool,
    /// Whether to run the query and answer with what it did, instead of with its results.
    pub explain: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct QueryLimits {
    pub time: Duration,
    /// The limit on all that one query holds on one pod.
    pub memory_bytes: usize,
}

/// What a query has asked of other shards so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traffic {
    pub bytes: u64,
    pub requests: BTreeMap<ShardId, u64>,
}

/// One query's work on one shard.
pub struct QueryContext {
    pub(crate) source: Arc<dyn Source>,
    limits: QueryLimits,
    account: Arc<MemoryAccount>,
    pub(crate) reader: RecordReader,
    started: Instant,
    rounds: AtomicU32,
    /// The query's trail: the records read so far, each with the smallest form that would have been enough.
    /// `None` once no set of copies could have kept the query on one shard.
    trail: Mutex<Option<Vec<(Id, Form)>>>,
    /// Set only while a query is being explained.
    pub(crate) traffic: Mutex<Option<Traffic>>,
}

impl QueryContext {
    pub fn new(source: Arc<dyn Source>, limits: QueryLimits) -> Arc<Self> {
        let trail = Mutex::new((source.is_observed() && source.catalog().shard_count() > 1).then(Vec::new));
        let account = MemoryAccount::new(limits.memory_bytes, source.memory_pool().clone());
        Arc::new(Self {
            source,
            limits,
            account,
            reader: RecordReader::default(),
            started: Instant::now(),
            rounds: AtomicU32::new(0),
            trail,
            traffic: Mutex::default(),
        })
    }

    /// Counts `bytes` as the query's memory until the charge is dropped, or fails if there is no room.
    pub fn reserve(&self, bytes: usize) -> Result<MemoryCharge, QueryError> {
        let mut charge = self.charge();
        charge.resize(bytes).map(|()| charge)
    }

    /// A charge of zero bytes on the query's account.
    pub(crate) fn charge(&self) -> MemoryCharge {
        self.account.charge()
    }

    /// The number of rounds so far. A round is one wave of concurrent requests to other shards.
    pub fn rounds(&self) -> u32 {
        self.rounds.load(Ordering::Relaxed)
    }

    /// The vertices whose records the query needed, in ascending order and each with the form that it needed.
    /// `None` if there were many, or if the query also needed other shards' indexes or counters.
    pub fn take_trail(&self) -> Option<Vec<(Id, Form)>> {
        let mut trail = self.trail.lock().take()?;
        trail.sort_unstable_by_key(|(id, form)| (*id, Reverse(*form)));
        trail.dedup_by_key(|(id, _)| *id);
        if trail.len() <= TRAIL_VERTICES { Some(trail) } else { None }
    }

    pub(crate) fn extend_trail(&self, reads: impl Iterator<Item = (Id, Form)>) {
        let mut trail = self.trail.lock();
        if let Some(trail) = &mut *trail {
            trail.extend(reads.take(TRAIL_READS + 1 - trail.len()));
        }
        trail.take_if(|trail| trail.len() > TRAIL_READS);
    }

    pub(crate) fn abandon_trail(&self) {
        *self.trail.lock() = None;
    }

    pub(crate) fn serves(&self, id: Id, needed: Form) -> bool {
        self.catalog().serves(self.source.shard(), id, needed)
    }

    /// The shard to read a record from: this one if it holds the form that is needed, or else the owner.
    pub(crate) fn shard_to_read(&self, id: Id, needed: Form) -> Option<ShardId> {
        if self.serves(id, needed) { Some(self.source.shard()) } else { self.catalog().owner(id) }
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        self.source.catalog()
    }

    /// Whether this shard has the whole graph. A shard that is joining or leaving has none of it.
    pub(crate) fn is_only_shard(&self) -> bool {
        self.catalog().is_only_shard(self.source.shard())
    }

    pub(crate) fn limits_left(&self) -> QueryLimits {
        QueryLimits { time: self.limits.time.saturating_sub(self.started.elapsed()), ..self.limits }
    }

    pub(crate) fn check_time(&self) -> Result<(), QueryError> {
        let is_over = self.started.elapsed() > self.limits.time || self.source.is_cancelled();
        if is_over { Err(QueryError::TimedOut) } else { Ok(()) }
    }

    /// Collects items that take work to make, and checks the query's time and memory on the way. If the work
    /// turns out to be long, the thread's other tasks move elsewhere. Otherwise none of them could run, and
    /// notice that the client has left.
    pub(crate) fn collect_checked<T>(&self, items: impl Iterator<Item = T>) -> Result<Vec<T>, QueryError> {
        let (mut collected, mut items) = (Vec::with_capacity(items.size_hint().0), items.fuse());
        let mut take = |count: usize| {
            let wanted = collected.len() + count;
            collected.extend(items.by_ref().take(count));
            if collected.len() < wanted {
                Ok(false)
            } else {
                self.check_time().and(self.check_memory(0)).map(|()| true)
            }
        };
        // The stride grows only while the items prove quick.
        let (started, mut stride) = (Instant::now(), 2);
        while take(stride)? {
            if started.elapsed() > QUICK_WORK {
                block_in_place(|| {
                    while started.elapsed() < HEAVY_WORK {
                        if !take(stride)? {
                            return Ok(());
                        }
                    }
                    self.account.claim.count_as_heavy()?;
                    while take(stride)? {}
                    Ok::<_, QueryError>(())
                })?;
                break;
            }
            stride = (stride * 2).min(ITEMS_BETWEEN_CLOCK_CHECKS);
        }
        Ok(collected)
    }

    /// Fails unless there is room for `more` bytes on top of all that the query holds.
    #[inline]
    pub(crate) fn check_memory(&self, more: usize) -> Result<(), QueryError> {
        self.account.check(more)
    }

    pub(crate) fn memory_limit(&self) -> usize {
        self.limits.memory_bytes
    }

    pub(crate) fn release_unused_memory(&self) {
        self.account.release_unused();
    }

    /// Runs one round: at most one request for each shard, all at once. The replies are in the order of the
    /// requests.
    pub(crate) async fn round(
        &self,
        requests: Vec<(ShardId, ShardRequest)>,
    ) -> Result<Vec<ShardReply>, QueryError> {
        if !requests.is_empty() {
            self.rounds.fetch_add(1, Ordering::Relaxed);
        }
        let ask = async |(shard, request)| {
            self.note_traffic(shard, &request, 1);
            let mut reply = self.source.ask(shard, request).await?;
            self.note_traffic(shard, &reply, 0);
            // Each reply is charged as it arrives, so that one which is too large fails without waiting for
            // the others.
            if let ShardReply::PipelineOutput(output) = &mut reply {
                output.tables_mut().try_for_each(|table| table.receive(self))?;
            }
            Ok(reply)
        };
        try_join_all(requests.into_iter().map(ask)).await
    }

    fn note_traffic(&self, shard: ShardId, message: &impl Serialize, requests: u64) {
        if let Some(traffic) = &mut *self.traffic.lock() {
            traffic.bytes += wire::encode(message).map_or(0, |bytes| bytes.len() as u64);
            *traffic.requests.entry(shard).or_default() += requests;
        }
    }

    pub(crate) async fn look_up(&self, iris: &[String]) -> Result<Vec<Option<Id>>, QueryError> {
        let ResolvedIris { ids, took_round } = self.source.look_up(iris).await?;
        self.rounds.fetch_add(took_round.into(), Ordering::Relaxed);
        // A shard that held these records would have known their ids without a round.
        self.extend_trail(ids.iter().flatten().map(|id| (*id, Form::Full)));
        Ok(ids)
    }
}
