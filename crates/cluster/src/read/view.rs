//! The cluster at one position, as this pod reads it.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use serde::{Deserialize, Serialize};
use shoal_exec::{QueryContext, QueryLimits, QuerySettings, RecordProjection, fetch_records};
use shoal_model::{Catalog, Id, PodId, Position, Record, ShardId, hash::HashMap};
use shoal_store::Snapshot;

use super::{
    overlay::Overlay,
    reader::Reader,
    shard_read::{At, ShardRead},
};
use crate::{
    Failure, FailureKind,
    replica::OpenShard,
    rpc::{Encoded, MeasuredReply, Request},
    telemetry::Sent,
};

/// What another pod needs to read the same snapshot.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ReadPoint {
    pub cluster: u64,
    pub position: Position,
    /// The log did not answer, so writes may be missing.
    pub stale: bool,
}

pub struct ReadView {
    pub(super) reader: Arc<Reader>,
    pub(super) shard: Arc<OpenShard>,
    /// This pod's own shard.
    pub snapshot: Snapshot,
    stale: bool,
    /// What the earlier operations of an update wrote. Its queries see that, and nobody else does.
    pub(super) overlay: Option<Overlay>,
    /// Set once nobody waits for what is being read.
    pub(super) cancelled: Arc<AtomicBool>,
    pub(super) shipped_bytes: AtomicU64,
}

impl ReadView {
    pub(super) fn new(
        reader: &Arc<Reader>,
        shard: Arc<OpenShard>,
        snapshot: Snapshot,
        stale: bool,
    ) -> Arc<Self> {
        let (reader, cancelled) = (reader.clone(), Arc::default());
        Arc::new(Self { reader, shard, snapshot, stale, overlay: None, cancelled, shipped_bytes: 0.into() })
    }

    pub(crate) fn with_overlay(&self, overlay: Overlay) -> Arc<Self> {
        Arc::new(Self {
            reader: self.reader.clone(),
            shard: self.shard.clone(),
            snapshot: self.snapshot.clone(),
            stale: self.stale,
            overlay: Some(overlay),
            cancelled: self.cancelled.clone(),
            shipped_bytes: 0.into(),
        })
    }

    /// Fails while a backup is being restored, since clients must not see a part of it.
    pub(crate) fn for_clients(self: Arc<Self>) -> Result<Arc<Self>, Failure> {
        match self.catalog().restoration().obstacle() {
            Some(obstacle) => Err(FailureKind::Unavailable.because(obstacle)),
            None => Ok(self),
        }
    }

    pub fn catalog(&self) -> &Catalog {
        self.overlay.as_ref().map_or(self.snapshot.catalog(), |overlay| &overlay.catalog)
    }

    pub fn position(&self) -> Position {
        self.snapshot.position()
    }

    pub fn point(&self) -> ReadPoint {
        ReadPoint { cluster: self.snapshot.point().cluster, position: self.position(), stale: self.stale }
    }

    /// Sends the read to any pod of `shard`, at this view's position.
    pub(crate) async fn ask_shard<R: ShardRead>(&self, shard: ShardId, read: R) -> Result<R::Reply, Failure> {
        let request = Encoded::new(&At { point: self.point(), read })?;
        self.call_shard(shard, &request).await
    }

    pub(super) async fn call_shard<R: Request>(
        &self,
        shard: ShardId,
        request: &Encoded<R>,
    ) -> Result<R::Reply, Failure> {
        let MeasuredReply { reply, bytes } = self.reader.peers.call_shard(shard, request).await?;
        self.shipped_bytes.fetch_add(bytes, Relaxed);
        self.reader.telemetry.count_sent(shard, Sent { requests: 1, bytes, ..Sent::default() });
        Ok(reply)
    }

    /// Sends the read to `pod` alone, at this view's position.
    pub(crate) async fn ask_pod<R: ShardRead>(&self, pod: PodId, read: R) -> Result<R::Reply, Failure> {
        self.reader.peers.rpc.call(pod, &At { point: self.point(), read }).await
    }

    /// The bytes that went to other shards and came from them, since the last call.
    pub(super) fn take_shipped_bytes(&self) -> u64 {
        self.shipped_bytes.swap(0, Relaxed)
    }

    /// The context for one piece of work, with the time and the memory of a query.
    pub fn context(self: &Arc<Self>) -> Arc<QueryContext> {
        let config = &self.reader.config;
        QueryContext::new(
            self.clone(),
            QueryLimits { time: config.timeout, memory_bytes: config.memory_bytes },
        )
    }

    pub(crate) fn query_settings(&self) -> QuerySettings {
        let Reader { peers, config, .. } = &*self.reader;
        QuerySettings {
            statistics: peers.statistics.sum(),
            union_default_graph: config.union_default_graph,
            explain: false,
        }
    }

    /// The whole records of these vertices, from wherever they are.
    pub(crate) async fn whole_records(
        self: &Arc<Self>,
        ids: Vec<Id>,
    ) -> Result<HashMap<Id, Record>, Failure> {
        Ok(fetch_records(&self.context(), ids, &RecordProjection::Whole).await?.into_iter().collect())
    }
}
