//! The cluster at one position, as this shard reads it.

mod begin;
mod cancel;
mod dictionary;
mod lease;
mod overlay;
mod source;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    time::Duration,
};

use shoal_exec::{QueryContext, QueryLimits};
use shoal_model::{Position, ShardId};
use shoal_store::Snapshot;

pub use self::{
    begin::Staleness,
    dictionary::{Ask, Resolved},
    overlay::Overlay,
};
use crate::{
    failure::{Failure, Kind},
    insight::{self, timeline::Sent},
    messages::{Pin, ReadReply, ReadRequest},
    node::{CATCH_UP, Data, Node},
};

pub struct Reading {
    pub node: Arc<Node>,
    pub data: Arc<Data>,
    pub snapshot: Snapshot,
    pub stale: bool,
    /// What the earlier operations of an update wrote. Its queries see that, and nobody else.
    pub overlay: Option<Overlay>,
    /// Set once nobody waits for what is being read.
    pub cancelled: Arc<AtomicBool>,
    shipped: AtomicU64,
}

impl Reading {
    fn new(node: &Arc<Node>, data: Arc<Data>, snapshot: Snapshot, stale: bool) -> Arc<Self> {
        Arc::new(Self {
            node: node.clone(),
            data,
            snapshot,
            stale,
            overlay: None,
            cancelled: Arc::default(),
            shipped: 0.into(),
        })
    }

    /// Clients see no half-restored cluster.
    pub fn for_clients(self: Arc<Self>) -> Result<Arc<Self>, Failure> {
        if let Some(obstacle) = self.snapshot.catalog().restoration().obstacle() {
            return Err(Kind::Unavailable.because(obstacle));
        }
        Ok(self)
    }

    /// Writes never read stale.
    pub async fn for_write(node: &Arc<Node>) -> Result<Arc<Self>, Failure> {
        Self::at_head(node).await?.for_clients()
    }

    /// For work on whole records, such as moves.
    pub async fn at_head(node: &Arc<Node>) -> Result<Arc<Self>, Failure> {
        Self::at_least(node, node.head.ask().await?).await
    }

    pub async fn at_least(node: &Arc<Node>, position: Position) -> Result<Arc<Self>, Failure> {
        let data = node.data()?;
        let snapshot = data.store.at_least(position, CATCH_UP).await?;
        Ok(Self::new(node, data, snapshot, false))
    }

    /// The snapshot that another pod has pinned.
    pub async fn join(node: &Arc<Node>, pin: Pin) -> Result<Arc<Self>, Failure> {
        node.check_cluster(pin.cluster)?;
        let data = node.data()?;
        if !pin.stale && node.log_fault().is_none() {
            node.reach(&data, pin.position, node.log_patience()).await?;
        }
        let snapshot = data.store.at(pin.position, Duration::ZERO).await?;
        Ok(Self::new(node, data, snapshot, pin.stale))
    }

    pub fn under(&self, overlay: Overlay) -> Arc<Self> {
        let (node, data, snapshot) = (self.node.clone(), self.data.clone(), self.snapshot.clone());
        Arc::new(Self {
            node,
            data,
            snapshot,
            stale: self.stale,
            overlay: Some(overlay),
            cancelled: self.cancelled.clone(),
            shipped: 0.into(),
        })
    }

    pub fn pin(&self) -> Pin {
        Pin { cluster: self.snapshot.point().cluster, position: self.snapshot.position(), stale: self.stale }
    }

    /// Has another shard answer at the same position.
    pub async fn read(&self, shard: ShardId, request: &ReadRequest) -> Result<ReadReply, Failure> {
        let (reply, bytes) = self.node.peers.read(shard, self.pin(), request).await?;
        self.shipped.fetch_add(bytes, Ordering::Relaxed);
        if shard != self.node.shard() {
            let sent = Sent { requests: 1, bytes, ..Sent::default() };
            self.node.timeline.lock().count_sent(insight::now(), shard, sent);
        }
        Ok(reply)
    }

    /// The bytes that went to other shards and came from them, since the last call.
    pub fn take_shipped(&self) -> u64 {
        self.shipped.swap(0, Ordering::Relaxed)
    }

    pub fn context(self: &Arc<Self>) -> Arc<QueryContext> {
        let config = &self.node.config;
        QueryContext::new(
            self.clone(),
            QueryLimits { time: config.query_timeout, memory_bytes: config.query_memory_bytes as usize },
        )
    }
}
