//! Keeps the shard's store open, and applies the log to it.

use std::{convert::Infallible, sync::Arc, time::Duration};

use bytes::Bytes;
use shoal_log::{FRAMES_PER_READ, LogClient, LogError};
use shoal_model::{ChainError, FrameReader, LogPoint, Position};
use shoal_runtime::{Random, mark};
use shoal_store::{
    Store, StoreError, StoreOptions,
    storage::{KEPT_FRAME_BYTES, Storage},
};
use tokio::time::{Instant, sleep, timeout};

use super::{
    OpenShard, Replica,
    batching::{BATCH_WINDOW, WriteStreamDetector},
    bootstrap::{Bootstrap, BootstrapOutcome},
    name_cache::NameCache,
    seeding::SnapshotStream,
    state::{ReplicaEvent, ReplicaState},
};
use crate::{Failure, membership::Peers, telemetry::Metrics};

const RETRY_PAUSE: Duration = Duration::from_millis(100);
const SEEDING_PAUSE: Duration = Duration::from_millis(400);

/// A fault that no waiting can mend, and that ends the pod.
#[derive(Debug, thiserror::Error)]
pub enum FatalError {
    #[error("the cluster has {shards} shards, but --peers lists {peers}")]
    ShardCount { shards: u16, peers: usize },
    #[error(transparent)]
    Data(StoreError),
    #[error("a part of the server stopped: {0}")]
    Stopped(String),
}

#[derive(Debug, thiserror::Error)]
enum Interruption {
    #[error("the log does not answer ({0})")]
    Log(#[from] LogError),
    #[error("{0}")]
    Store(#[from] StoreError),
    #[error("{0}")]
    Chain(#[from] ChainError),
    #[error("the log is empty, and not every shard is known to be")]
    NoCluster,
    #[error(transparent)]
    Fatal(#[from] FatalError),
}

pub struct Follower {
    pub replica: Arc<Replica>,
    pub peers: Arc<Peers>,
    pub log: LogClient,
    pub storage: Arc<dyn Storage>,
    pub store_options: StoreOptions,
    pub bootstrap: Bootstrap,
    pub metrics: Arc<Metrics>,
    pub random: Random,
}

impl Follower {
    pub async fn run(mut self) -> FatalError {
        let (mut shard, mut last_logged) = (None, String::new());
        loop {
            let Err(interruption) = self.follow(&mut shard, &mut last_logged).await;
            let mut problem = interruption.to_string();
            let is_damaged = matches!(interruption, Interruption::Store(StoreError::Damaged(_)));
            let needs_seeding = is_damaged
                || matches!(
                    interruption,
                    Interruption::Chain(ChainError::Gap { .. }) | Interruption::Store(StoreError::HalfSeeded)
                );
            match interruption {
                Interruption::Fatal(error) => return error,
                Interruption::Store(
                    error @ (StoreError::UnknownFormat(_) | StoreError::WrongShard { .. }),
                ) => {
                    return FatalError::Data(error);
                }
                Interruption::Store(_) => self.close(&mut shard, ReplicaEvent::StoreFailed(problem.clone())),
                Interruption::Chain(fault) => self.replica.transition(ReplicaEvent::LogFault(fault)),
                Interruption::Log(_) => self.replica.transition(ReplicaEvent::LogUnreachable),
                Interruption::NoCluster => {}
            }
            if needs_seeding {
                let Err(failure) = self.seed(&mut shard, &problem, is_damaged).await else { continue };
                problem = cannot_seed(&problem, &failure);
            }
            if problem != last_logged {
                self.log_problem(&problem);
                last_logged = problem;
            }
            sleep(if needs_seeding { SEEDING_PAUSE } else { RETRY_PAUSE }).await;
        }
    }

    /// Opens the store unless it is open, and applies the log until something fails.
    async fn follow(
        &mut self,
        open: &mut Option<Arc<OpenShard>>,
        last_logged: &mut String,
    ) -> Result<Infallible, Interruption> {
        let shard = match open {
            // During a fault of the log, nothing else would notice that the storage has gone.
            Some(shard) => shard.store.storage_usage().await.map(|_| shard.clone())?,
            None => open.insert(self.open().await?).clone(),
        };
        let store = &shard.store;
        let (mut reader, mut tail) = (FrameReader::after(store.latest()?.point()), self.log.tail().await?);
        let (mut is_idle, mut unapplied, mut detector) = (true, Vec::new(), WriteStreamDetector::default());
        loop {
            if is_idle {
                self.check_head(reader.last()).await?;
            }
            let asked = Instant::now();
            let frames = tail.read_after(reader.last().position).await?;
            detector.record_read(asked.elapsed(), frames.iter().map(Bytes::len).sum());
            is_idle = frames.is_empty();

            // The entries before a bad frame are still applied.
            let mut entries = Vec::new();
            let chain = frames.iter().try_for_each(|frame| {
                entries.extend(reader.push(frame)?.map(|entry| (reader.last(), entry)));
                unapplied.push((reader.last().position, frame.clone()));
                Ok::<_, ChainError>(())
            });
            let kept = take_frames(&mut unapplied, entries.last().map_or(0, |(point, _)| point.position));
            self.metrics.vertices_moved.inc_by(store.apply(entries, &kept).await?);
            chain?;
            if store.latest()?.position() > 0 {
                if self.replica.log_fault().is_some() {
                    self.log.reset_last_seen();
                }
                self.publish(&shard, ReplicaEvent::Applied)?;
                last_logged.clear();
            }

            if !is_idle && frames.len() < FRAMES_PER_READ {
                self.replica.transition(ReplicaEvent::ReachedHead(Instant::now()));
                if detector.is_stream() {
                    self.replica.transition(ReplicaEvent::BeganBatch(Instant::now()));
                    _ = timeout(BATCH_WINDOW, store.reader_waits()).await;
                }
            }
        }
    }

    async fn open(&mut self) -> Result<Arc<OpenShard>, Interruption> {
        let store = Store::open(&*self.storage, self.store_options).await?;
        let shard = Arc::new(OpenShard { store, names: NameCache::default() });
        if shard.store.latest()?.position() == 0 {
            self.replica.transition(ReplicaEvent::OpenedEmpty);
        } else {
            self.publish(&shard, ReplicaEvent::Opened)?;
        }
        Ok(shard)
    }

    fn close(&self, open: &mut Option<Arc<OpenShard>>, event: ReplicaEvent) {
        if let Some(shard) = open.take() {
            shard.store.close();
        }
        self.replica.transition(event);
    }

    /// Lets requests read a shard that belongs to a cluster, and has the view list that cluster's pods.
    fn publish(
        &mut self,
        shard: &Arc<OpenShard>,
        event: fn(Arc<OpenShard>) -> ReplicaEvent,
    ) -> Result<(), Interruption> {
        let latest = shard.store.latest()?;
        let (shards, peers) =
            (latest.catalog().membership().members, self.peers.view().addressable.max_shards());
        if usize::from(shards) > peers {
            return Err(FatalError::ShardCount { shards, peers }.into());
        }
        self.peers.follow(latest.catalog());
        self.bootstrap.forget_siblings();
        if !matches!(*self.replica.state.read(), ReplicaState::Open { .. }) {
            tracing::info!(shard = self.replica.pod.shard.0, "serving");
        }
        self.replica.transition(event(shard.clone()));
        Ok(())
    }

    /// Compares the log's head with the last frame read. A log that is too short, or is trimmed past this shard,
    /// gives no frame in which to find the fault.
    async fn check_head(&mut self, read: LogPoint) -> Result<(), Interruption> {
        let tip = self.log.head().await?.tip;
        read.check_reaches(&tip)?;
        if tip.position == 0 {
            return match self
                .bootstrap
                .attempt(&self.replica, &self.peers, &self.log)
                .await
                .map_err(StoreError::from)?
            {
                BootstrapOutcome::Proposed => Ok(()),
                BootstrapOutcome::Waiting => Err(Interruption::NoCluster),
            };
        }
        if tip.position > read.position && self.log.is_empty().await? {
            return Err(ChainError::Gap { needed: read.position + 1, found: tip.position + 1 }.into());
        }
        self.replica.transition(ReplicaEvent::LogAnswered);
        if tip.position == read.position {
            self.replica.transition(ReplicaEvent::ReachedHead(Instant::now()));
        }
        Ok(())
    }

    async fn seed(
        &self,
        open: &mut Option<Arc<OpenShard>>,
        problem: &str,
        is_damaged: bool,
    ) -> Result<(), Failure> {
        let source = SnapshotStream::find(&self.peers, &self.log, &self.random).await;
        let source = source.inspect_err(|failure| {
            self.replica.transition(ReplicaEvent::NoSeedSource(cannot_seed(problem, failure)))
        })?;
        let (shard, position) = (self.replica.pod.shard, source.point.position);
        if is_damaged {
            tracing::warn!(shard = shard.0, position, "being seeded, since {problem}");
        } else {
            tracing::info!(shard = shard.0, position, "being seeded");
        }
        self.close(open, ReplicaEvent::SeedingBegan(position));
        mark!("a replica was seeded");
        source.install(&*self.storage, shard).await.inspect_err(|failure| {
            mark!("a seeding broke off");
            self.replica.transition(ReplicaEvent::StoreFailed(format!("its seeding failed: {failure}")));
        })
    }

    /// Waiting for the storage or the log at the start is nothing to warn of.
    fn log_problem(&self, problem: &str) {
        let shard = self.replica.pod.shard.0;
        if self.replica.log_fault().is_some() || self.metrics.has_served() {
            tracing::warn!(shard, "{problem}");
        } else {
            tracing::info!(shard, "{problem}");
        }
    }
}

fn cannot_seed(problem: &str, failure: &Failure) -> String {
    format!("{problem}; it cannot be seeded: {failure}")
}

/// Takes the frames up to `end`, to be stored with their entries. The frames of an entry too large to keep are dropped.
fn take_frames(frames: &mut Vec<(Position, Bytes)>, end: Position) -> Vec<(Position, Bytes)> {
    let taken = frames.drain(..frames.partition_point(|(position, _)| *position <= end)).collect();
    if frames.iter().map(|(_, frame)| frame.len()).sum::<usize>() > KEPT_FRAME_BYTES {
        frames.clear();
    }
    taken
}
