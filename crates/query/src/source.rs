//! What the executor needs from the pod that it runs on.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::{Duration, Instant},
};

use futures::future::{BoxFuture, try_join_all};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use shoal_model::{Catalog, End, Form, Id, Record, ShardId, wire};

use crate::{Charge, QueryError, Reply, Request, memory::Account, reader::RecordReader};

const ITEMS_BETWEEN_CLOCK_CHECKS: usize = 64;
const QUICK_WORK: Duration = Duration::from_millis(10);
/// A query that computes for this long at a stretch counts as heavy.
const HEAVY_WORK: Duration = Duration::from_secs(1);
const TRAIL_VERTICES: usize = 1024;
/// A record is often read more than once.
const TRAIL_READS: usize = 4 * TRAIL_VERTICES;

/// The cluster at one position, as seen from one shard.
pub trait Source: Send + Sync {
    fn shard(&self) -> ShardId;

    fn catalog(&self) -> &Catalog;

    /// One record for each id, in the form that this shard has it in. It has to have them all.
    fn records<'a>(&'a self, ids: &'a [Id]) -> BoxFuture<'a, Result<Vec<Record>, QueryError>>;

    /// Owned vertices, among which are all the subjects of quads with this predicate and this
    /// object. An object has to be a literal, a class or a split hub.
    fn candidates(&self, predicate: Option<Id>, object: Option<End<'_>>) -> Result<Vec<Id>, QueryError>;

    /// Has another shard answer with [`Request::answer`], at the same position.
    fn ask(&self, shard: ShardId, request: Request) -> BoxFuture<'_, Result<Reply, QueryError>>;

    fn look_up<'a>(&'a self, iris: &'a [String]) -> BoxFuture<'a, Result<LookedUp, QueryError>>;

    /// How many quads this shard owns in a graph, perhaps only those with a predicate, or of a class.
    /// `None` if it would have to read them.
    fn count(&self, graph: Id, predicate: Option<Id>, class: Option<Id>) -> Result<Option<u64>, QueryError>;

    /// Has another SPARQL service answer a `SELECT`.
    fn call_service<'a>(
        &'a self,
        endpoint: &'a str,
        query: String,
    ) -> BoxFuture<'a, Result<Vec<ServiceRow>, QueryError>>;

    /// Whether nobody waits for the answer any more.
    fn is_cancelled(&self) -> bool;

    /// Whether anybody wants to know which edges and records queries read.
    fn is_observed(&self) -> bool {
        true
    }

    fn observe(&self, traversals: Traversals);
}

/// The id of each IRI, and whether another shard had to be asked.
pub type LookedUp = (Vec<Option<Id>>, bool);

/// Variables by name, with their values.
pub type ServiceRow = Vec<(String, oxrdf::Term)>;

/// What a query has asked of other shards so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traffic {
    pub bytes: u64,
    pub requests: BTreeMap<ShardId, u64>,
}

/// The edges between vertices that some work followed.
#[derive(Debug, Default)]
pub struct Traversals {
    pub cut: u64,
    pub uncut: u64,
    /// The first few, so that one large query cannot crowd out many small ones.
    pub sample: Vec<(Id, Id)>,
    /// How many had each of the first few predicates.
    pub predicates: Vec<(Id, u64)>,
}

impl Traversals {
    const SAMPLE: usize = 512;
    const PREDICATES: usize = 64;

    #[inline]
    pub(crate) fn add(&mut self, near: Id, predicate: Id, far: Id, cut: bool) {
        *if cut { &mut self.cut } else { &mut self.uncut } += 1;
        if self.sample.len() < Self::SAMPLE {
            self.sample.push((near, far));
        }
        self.count(predicate, 1);
    }

    /// The predicate that was counted last is kept last, where the next edge finds it at once.
    #[inline]
    fn count(&mut self, predicate: Id, edges: u64) {
        let known = self.predicates.len();
        match self.predicates.iter().rposition(|(other, _)| *other == predicate) {
            Some(index) => {
                self.predicates[index].1 += edges;
                self.predicates.swap(index, known - 1);
            }
            None if known < Self::PREDICATES => self.predicates.push((predicate, edges)),
            None => {}
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.cut += other.cut;
        self.uncut += other.uncut;
        other.predicates.into_iter().for_each(|(predicate, edges)| self.count(predicate, edges));
        self.sample.extend(other.sample.into_iter().take(Self::SAMPLE - self.sample.len()));
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limits {
    pub time: Duration,
    /// For all that one query holds on one pod.
    pub memory_bytes: usize,
}

/// One query's work on one shard.
pub struct Context {
    pub(crate) source: Arc<dyn Source>,
    limits: Limits,
    account: Arc<Account>,
    pub(crate) reader: RecordReader,
    started: Instant,
    rounds: AtomicU32,
    /// The records read so far, each with the form that would have done. `None` once no set of copies
    /// could have kept the query on one shard.
    trail: Mutex<Option<Vec<(Id, Form)>>>,
    /// Kept only for a query that is being explained.
    pub(crate) traffic: Mutex<Option<Traffic>>,
}

impl Context {
    pub fn new(source: Arc<dyn Source>, limits: Limits) -> Arc<Self> {
        let trail = Mutex::new((source.is_observed() && source.catalog().shard_count() > 1).then(Vec::new));
        Arc::new(Self {
            source,
            limits,
            account: Account::new(limits.memory_bytes),
            reader: RecordReader::default(),
            started: Instant::now(),
            rounds: AtomicU32::new(0),
            trail,
            traffic: Mutex::default(),
        })
    }

    /// Counts so many bytes as the query's until the charge is dropped.
    pub fn reserve(&self, bytes: usize) -> Result<Charge, QueryError> {
        let mut charge = self.charge();
        charge.resize(bytes).map(|()| charge)
    }

    /// A charge of nothing yet.
    pub(crate) fn charge(&self) -> Charge {
        self.account.charge()
    }

    /// How many waves of requests have gone to other shards.
    pub fn rounds(&self) -> u32 {
        self.rounds.load(Ordering::Relaxed)
    }

    /// The vertices whose records the query needed, and in which form, in ascending order. `None`
    /// unless they were few and it needed nothing else.
    pub fn take_trail(&self) -> Option<Vec<(Id, Form)>> {
        let mut trail = self.trail.lock().take()?;
        trail.sort_unstable_by_key(|(id, form)| (*id, Reverse(*form)));
        trail.dedup_by_key(|(id, _)| *id);
        Some(trail).filter(|trail| trail.len() <= TRAIL_VERTICES)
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

    /// Where to read a record: here if enough of it is here, or else at its owner.
    pub(crate) fn supplier(&self, id: Id, needed: Form) -> Option<ShardId> {
        if self.serves(id, needed) { Some(self.source.shard()) } else { self.catalog().owner(id) }
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        self.source.catalog()
    }

    /// Whether this shard has the whole graph. One that is joining or leaving has none of it.
    pub(crate) fn is_alone(&self) -> bool {
        self.catalog().is_only_shard(self.source.shard())
    }

    pub(crate) fn limits_left(&self) -> Limits {
        Limits { time: self.limits.time.saturating_sub(self.started.elapsed()), ..self.limits }
    }

    pub(crate) fn check_time(&self) -> Result<(), QueryError> {
        let is_over = self.started.elapsed() > self.limits.time || self.source.is_cancelled();
        if is_over { Err(QueryError::TimedOut) } else { Ok(()) }
    }

    /// Collects items that take work to make, for as long as the query has time and memory. Work that
    /// turns out to be long moves aside, or this thread would not notice that the client has left.
    pub(crate) fn gather<T>(&self, items: impl Iterator<Item = T>) -> Result<Vec<T>, QueryError> {
        let (mut gathered, mut items) = (Vec::with_capacity(items.size_hint().0), items.fuse());
        let mut take = |count: usize| {
            let wanted = gathered.len() + count;
            gathered.extend(items.by_ref().take(count));
            if gathered.len() < wanted {
                Ok(false)
            } else {
                self.check_time().and(self.check_memory(0)).map(|()| true)
            }
        };
        // The stride grows only while the items prove quick.
        let (started, mut stride) = (Instant::now(), 2);
        while take(stride)? {
            if started.elapsed() > QUICK_WORK {
                tokio::task::block_in_place(|| {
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
        Ok(gathered)
    }

    /// Fails unless there is room for so many bytes on top of all that the query holds.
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

    /// One round: at most one request for each shard, all at once. Replies are in the same order.
    pub(crate) async fn round(&self, requests: Vec<(ShardId, Request)>) -> Result<Vec<Reply>, QueryError> {
        if !requests.is_empty() {
            self.rounds.fetch_add(1, Ordering::Relaxed);
        }
        let ask = async |(shard, request)| {
            self.note_traffic(shard, &request, 1);
            let mut reply = self.source.ask(shard, request).await?;
            self.note_traffic(shard, &reply, 0);
            // A reply that is too large must not wait here for the others.
            if let Reply::Progress(progress) = &mut reply {
                progress.tables_mut().try_for_each(|table| table.receive(self))?;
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
        let (ids, asked_others) = self.source.look_up(iris).await?;
        self.rounds.fetch_add(asked_others.into(), Ordering::Relaxed);
        // A shard that holds these records knows their names.
        self.extend_trail(ids.iter().flatten().map(|id| (*id, Form::Full)));
        Ok(ids)
    }
}

/// Runs work on many rows without holding up the other tasks of this thread.
pub(crate) fn compute<T>(rows: usize, work: impl FnOnce() -> T) -> T {
    const QUICK_ROWS: usize = 8192;
    if rows > QUICK_ROWS { tokio::task::block_in_place(work) } else { work() }
}
