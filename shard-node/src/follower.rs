//! Keeps the shard's store open and applies the log to it.

use std::{
    convert::Infallible,
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use shoal_model::{ChainError, FrameReader, LogPoint, Position};
use shoal_store::{KEPT_BYTES, LogTail, Store, StoreError, StoreOptions};

use crate::{
    ServeError,
    failure::Failure,
    founding::Founder,
    name_cache,
    node::{Data, Node},
    pace::{GATHERING, Pace},
    seeding::Offer,
};

const RETRY_PAUSE: Duration = Duration::from_millis(100);
const SEEDING_PAUSE: Duration = Duration::from_millis(400);

#[derive(Debug, thiserror::Error)]
enum Interruption {
    #[error("the log does not answer ({0})")]
    Log(StoreError),
    #[error("{0}")]
    Store(#[from] StoreError),
    #[error("{0}")]
    Chain(#[from] ChainError),
    #[error("the log is empty, and not every shard is known to be")]
    Unfounded,
    #[error(transparent)]
    Fatal(#[from] ServeError),
}

/// Ends only with a fault that waiting cannot mend.
pub async fn follow(node: Arc<Node>) -> ServeError {
    let mut follower =
        Follower { node, data: None, founder: Founder::default(), last_complaint: String::new() };
    loop {
        let Err(interruption) = follower.run().await;
        let complaint = interruption.to_string();
        let is_damaged = matches!(interruption, Interruption::Store(StoreError::Damaged(_)));
        let needs_seed = matches!(
            interruption,
            Interruption::Chain(ChainError::Gap { .. })
                | Interruption::Store(StoreError::HalfSeeded | StoreError::Damaged(_))
        );
        follower.node.condition.write().log_is_silent = matches!(interruption, Interruption::Log(_));
        match interruption {
            Interruption::Fatal(error) => return error,
            Interruption::Store(error @ (StoreError::UnknownFormat(_) | StoreError::WrongShard { .. })) => {
                return ServeError::Data(error);
            }
            Interruption::Store(_) => follower.close(complaint.clone()),
            Interruption::Chain(fault) => follower.node.condition.write().log_fault = Some(fault),
            Interruption::Log(_) | Interruption::Unfounded => {}
        }
        if !needs_seed {
            follower.complain(complaint);
            tokio::time::sleep(RETRY_PAUSE).await;
        } else if let Err(failure) = follower.seed(&complaint, is_damaged).await {
            follower.complain(format!("{complaint}; it cannot be seeded: {failure}"));
            tokio::time::sleep(SEEDING_PAUSE).await;
        }
    }
}

/// The frames to keep with the entries that end at `end`. Those of an entry that is too large are let go.
fn take_up_to(frames: &mut Vec<(Position, Bytes)>, end: Position) -> Vec<(Position, Bytes)> {
    let taken = frames.drain(..frames.partition_point(|(position, _)| *position <= end)).collect();
    if frames.iter().map(|(_, frame)| frame.len()).sum::<usize>() > KEPT_BYTES {
        frames.clear();
    }
    taken
}

struct Follower {
    node: Arc<Node>,
    data: Option<Arc<Data>>,
    founder: Founder,
    last_complaint: String,
}

impl Follower {
    /// Says each thing once. Waiting for a Redis at the start is nothing to warn of.
    fn complain(&mut self, complaint: String) {
        if complaint == self.last_complaint {
            return;
        }
        let shard = self.node.config.shard;
        if self.node.log_fault().is_some() || self.node.metrics.has_served() {
            tracing::warn!(shard, "{complaint}");
        } else {
            tracing::info!(shard, "{complaint}");
        }
        self.last_complaint = complaint;
    }

    fn close(&mut self, why: String) {
        self.data.take().inspect(|data| data.store.close());
        let mut condition = self.node.condition.write();
        (condition.data, condition.at_head, condition.seeded_at) = (Err(why), None, None);
        condition.is_new = false;
    }

    async fn seed(&mut self, complaint: &str, is_damaged: bool) -> Result<(), Failure> {
        self.node.condition.write().seeded_at = None;
        let offer = Offer::find(&self.node).await;
        let lost = offer.as_ref().err().map(|failure| format!("{complaint}; it cannot be seeded: {failure}"));
        self.node.condition.write().lost_data = lost;
        let offer = offer?;
        let (node, position) = (self.node.clone(), offer.point.position);
        if is_damaged {
            tracing::warn!(shard = node.config.shard, position, "being seeded, since {complaint}");
        } else {
            tracing::info!(shard = node.config.shard, position, "being seeded");
        }
        self.close("it is being seeded by another replica".into());
        node.condition.write().seeded_at = Some(position);
        node.condition.write().log_fault = None;
        offer.take(&node).await.inspect_err(|failure| self.close(format!("its seeding failed: {failure}")))
    }

    async fn run(&mut self) -> Result<Infallible, Interruption> {
        let data = match &self.data {
            // During a fault of the log, nothing else would notice that Redis has gone.
            Some(data) => data.store.redis_info().await.map(|_| data.clone())?,
            None => self.open().await?,
        };
        let (node, store) = (self.node.clone(), &data.store);
        let mut reader = FrameReader::after(store.latest()?.point());
        let mut tail = node.log.tail().await.map_err(Interruption::Log)?;
        let (mut idle, mut unapplied, mut pace) = (true, Vec::new(), Pace::default());
        loop {
            if idle {
                let is_at_head = self.check_head(reader.last()).await?;
                self.note_progress(is_at_head);
            }
            let asked = Instant::now();
            let frames = tail.read_after(reader.last().position).await.map_err(Interruption::Log)?;
            let waited = asked.elapsed();
            idle = frames.is_empty();
            let mut entries = Vec::new();
            let read = frames.iter().try_for_each(|frame| {
                entries.extend(reader.push(frame)?.map(|entry| (reader.last(), entry)));
                unapplied.push((reader.last().position, frame.clone()));
                Ok::<_, ChainError>(())
            });
            let kept = take_up_to(&mut unapplied, entries.last().map_or(0, |(point, _)| point.position));
            node.metrics.vertices_moved.inc_by(store.apply(entries, &kept).await?);
            read?;
            self.publish(&data, true)?;
            let has_caught_up = !idle && frames.len() < LogTail::FRAMES_PER_READ;
            self.note_progress(has_caught_up);
            if pace.calls_for_gathering(waited, frames.iter().map(Bytes::len).sum()) && has_caught_up {
                node.condition.write().gathered_at = Some(Instant::now());
                _ = tokio::time::timeout(GATHERING, store.awaited()).await;
            }
        }
    }

    fn note_progress(&self, is_at_head: bool) {
        let mut condition = self.node.condition.write();
        condition.log_is_silent = false;
        if is_at_head {
            (condition.at_head, condition.seeded_at) = (Some(Instant::now()), None);
        }
    }

    async fn open(&mut self) -> Result<Arc<Data>, Interruption> {
        let config = &self.node.config;
        let options = StoreOptions {
            shard: self.node.shard(),
            cache_bytes: config.cache_bytes,
            history_bytes: config.history_bytes as usize,
            hub_threshold: config.hub_threshold as usize,
        };
        let data =
            Arc::new(Data { store: Store::open(&config.redis, options).await?, names: name_cache::empty() });
        if data.store.latest()?.position() == 0 {
            let why = "it is empty and waits for the log; a new cluster starts only when every shard is there and empty too";
            self.node.condition.write().data = Err(why.into());
        }
        self.node.condition.write().log_fault = None;
        self.node.condition.write().lost_data = None;
        self.publish(&data, false)?;
        Ok(self.data.insert(data).clone())
    }

    /// Lets requests at the data, once it belongs to a cluster.
    fn publish(&mut self, data: &Arc<Data>, log_is_sound: bool) -> Result<(), Interruption> {
        let latest = data.store.latest()?;
        let (shards, peers) = (latest.catalog().membership().members, self.node.peers.addresses());
        if shards == 0 {
            return Ok(());
        }
        if usize::from(shards) > peers {
            return Err(ServeError::ShardCount { shards, peers }.into());
        }
        self.node.peers.follow(latest.catalog());
        // Siblings that were new before there was a cluster have data by now.
        self.founder = Founder::default();
        let mut condition = self.node.condition.write();
        condition.is_new = false;
        if std::mem::replace(&mut condition.data, Ok(data.clone())).is_err() {
            tracing::info!(shard = self.node.config.shard, "serving");
        }
        if log_is_sound {
            if condition.log_fault.is_some() {
                self.node.log.forget_what_was_seen();
            }
            (condition.log_fault, condition.lost_data) = (None, None);
            self.last_complaint.clear();
        }
        Ok(())
    }

    /// Tells whether the log ends at `read`. One that is too short, or trimmed past this shard, gives
    /// no frame to find fault with.
    async fn check_head(&mut self, read: LogPoint) -> Result<bool, Interruption> {
        let log = &self.node.log;
        let head = log.head().await.map_err(Interruption::Log)?;
        read.check_reaches(&head.tip)?;
        if head.tip.position == 0 {
            let founded = self.founder.try_to_found(&self.node).await?;
            return if founded { Ok(false) } else { Err(Interruption::Unfounded) };
        }
        if head.tip.position > read.position && log.is_empty().await.map_err(Interruption::Log)? {
            return Err(ChainError::Gap { needed: read.position + 1, found: head.tip.position + 1 }.into());
        }
        Ok(head.tip.position == read.position)
    }
}
