//! Seeding: a pod gets its shard from another replica, when the log no longer has what the pod lacks.
//!
//! The source streams one snapshot while it goes on serving. Both pods name its position in their heartbeats, so
//! that the log after it is kept until the new replica has caught up.

use std::{sync::Arc, time::Duration};

use futures::{StreamExt, TryStreamExt};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use shoal_log::LogClient;
use shoal_model::{Corrupt, LogPoint, PodId, Position, ShardId};
use shoal_runtime::Random;
use shoal_store::{Snapshot, SnapshotInstaller, SnapshotPart, storage::Storage};
use tokio::{
    sync::mpsc,
    time::{sleep, timeout},
};
use tokio_stream::wrappers::ReceiverStream;

use super::{Replica, bootstrap::find_siblings};
use crate::{
    Failure, FailureKind,
    membership::Peers,
    rpc::{ReplyStream, StreamingRequest},
};

/// How long either end waits for the other to get through one part.
const PART_TIMEOUT: Duration = Duration::from_secs(120);
/// The source holds the log for a few heartbeats more, until all pods have heard from the new replica.
const HANDOVER: Duration = Duration::from_secs(2);
const MAX_SEEDINGS_AT_ONCE: usize = 8;

/// Asks a pod for a snapshot of a shard.
#[derive(Serialize, Deserialize)]
pub struct GetSnapshot {
    cluster: u64,
    shard: ShardId,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum SnapshotMessage {
    Begin(LogPoint),
    Part(SnapshotPart),
    End,
}

impl StreamingRequest for GetSnapshot {
    const NAME: &'static str = "snapshot";
    type Item = SnapshotMessage;
    type Handler = SnapshotSource;

    async fn handle(self, source: &Arc<SnapshotSource>) -> Result<ReplyStream<SnapshotMessage>, Failure> {
        let (snapshot, source) = (source.hold(&self)?, source.clone());
        let (out, messages) = mpsc::channel(1);
        // A task of its own, so that the snapshot is released even if the receiver stops reading.
        tokio::spawn(async move {
            let position = snapshot.position();
            if let Err(failure) = send_snapshot(snapshot, self.shard, &out).await {
                _ = out.send_timeout(Err(failure), HANDOVER).await;
            }
            drop(out);
            sleep(HANDOVER).await;
            source.release(position);
        });
        let with_end = |message| {
            let is_last = matches!(message, SnapshotMessage::End);
            (message, is_last)
        };
        Ok(ReceiverStream::new(messages).map_ok(with_end).boxed())
    }
}

/// The side that sends.
pub struct SnapshotSource {
    replica: Arc<Replica>,
    /// The positions of the snapshots that are being sent.
    positions: Mutex<Vec<Position>>,
}

impl SnapshotSource {
    pub fn new(replica: Arc<Replica>) -> Self {
        Self { replica, positions: Mutex::default() }
    }

    pub(super) fn oldest_position(&self) -> Option<Position> {
        self.positions.lock().iter().copied().min()
    }

    fn hold(&self, request: &GetSnapshot) -> Result<Snapshot, Failure> {
        let replica = &self.replica;
        let refusal =
            |reason: &str| Err(FailureKind::Unavailable.because(format!("{} {reason}", replica.pod)));
        replica.check_cluster(request.cluster)?;
        if !replica.is_current() || replica.log_fault().is_some() {
            return refusal("has not caught up itself");
        }
        let mut positions = self.positions.lock();
        if positions.len() >= MAX_SEEDINGS_AT_ONCE {
            return refusal("is busy seeding others");
        }
        let snapshot = replica.latest()?;
        // A shard that does not serve has only the catalog, which every pod has.
        if request.shard != replica.pod.shard && snapshot.catalog().membership().serves(request.shard) {
            return refusal(&format!("does not have the data of {}", request.shard));
        }
        positions.push(snapshot.position());
        Ok(snapshot)
    }

    fn release(&self, position: Position) {
        let mut positions = self.positions.lock();
        if let Some(index) = positions.iter().position(|held| *held == position) {
            positions.swap_remove(index);
        }
    }
}

async fn send_snapshot(
    snapshot: Snapshot,
    shard: ShardId,
    out: &mpsc::Sender<Result<SnapshotMessage, Failure>>,
) -> Result<(), Failure> {
    let send = |message| async {
        let sent = out.send_timeout(Ok(message), PART_TIMEOUT).await;
        sent.map_err(|_| FailureKind::Unavailable.because("the seed was not taken in time"))
    };
    send(SnapshotMessage::Begin(snapshot.point())).await?;
    let (parts, mut read) = mpsc::channel(1);
    let relay = async {
        while let Some(part) = read.recv().await {
            send(SnapshotMessage::Part(part)).await?;
        }
        Ok::<_, Failure>(())
    };
    tokio::try_join!(async { Ok(snapshot.send_parts(shard, parts).await?) }, relay)?;
    send(SnapshotMessage::End).await
}

/// A snapshot that another pod has begun to send.
pub(super) struct SnapshotStream {
    pub point: LogPoint,
    messages: ReplyStream<SnapshotMessage>,
}

impl SnapshotStream {
    /// From any sibling that has caught up with the log or, for a shard that is joining, from the first shard.
    pub async fn find(peers: &Peers, log: &LogClient, random: &Random) -> Result<Self, Failure> {
        let (shard, head) = (peers.own.shard, log.head().await.map_err(Failure::log_unavailable)?);
        let request = GetSnapshot { cluster: head.tip.cluster, shard };
        let mut sources: Vec<_> = find_siblings(peers).await.into_iter().map(|(pod, _)| pod).collect();
        random.shuffle(&mut sources);
        sources.extend(peers.ranked(ShardId(0)).into_iter().filter(|pod| pod.shard != shard));
        let mut last_failure = FailureKind::Unavailable.because("no other replica answers");
        for source in sources {
            match Self::request(peers, source, &request).await {
                Ok(stream) => return Ok(stream),
                Err(failure) if source.shard == shard => last_failure = failure,
                Err(_) => {}
            }
        }
        Err(last_failure)
    }

    async fn request(peers: &Peers, source: PodId, request: &GetSnapshot) -> Result<Self, Failure> {
        let mut messages = peers.rpc.stream(source, request).await?;
        match next_message(&mut messages).await? {
            SnapshotMessage::Begin(point) => Ok(Self { point, messages }),
            _ => Err(Corrupt("seed").into()),
        }
    }

    /// Replaces what the storage holds. No store may be open on it.
    pub async fn install(mut self, storage: &dyn Storage, shard: ShardId) -> Result<(), Failure> {
        let mut installer = SnapshotInstaller::begin(storage, shard, self.point).await?;
        loop {
            match next_message(&mut self.messages).await? {
                SnapshotMessage::Part(part) => installer.add(part).await?,
                SnapshotMessage::End => return Ok(installer.finish().await?),
                SnapshotMessage::Begin(_) => return Err(Corrupt("seed").into()),
            }
        }
    }
}

async fn next_message(messages: &mut ReplyStream<SnapshotMessage>) -> Result<SnapshotMessage, Failure> {
    match timeout(PART_TIMEOUT, messages.next()).await {
        Ok(Some(message)) => Ok(message?.0),
        Ok(None) | Err(_) => Err(FailureKind::Unavailable.because("the other replica broke off")),
    }
}
