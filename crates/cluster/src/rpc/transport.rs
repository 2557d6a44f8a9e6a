//! The network between pods: gRPC in production, and queues in a simulation.

use bytes::Bytes;
use futures::stream::BoxStream;
use shoal_model::PodId;
use tokio::sync::mpsc;

/// The unit that a transport carries. Only the two ends know what the fields mean.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    pub call: u64,
    pub kind: u32,
    pub body: Bytes,
}

/// Why a connection could not be made, or broke.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TransportError(pub String);

pub type Incoming = BoxStream<'static, Result<Packet, TransportError>>;

pub trait Transport: Send + Sync {
    /// Opens a connection to the pod's [`RpcServer`](super::RpcServer), which lasts until `outgoing` ends or the
    /// result is dropped.
    ///
    /// Packets arrive in order and at most once. If the pod stays silent, the connection has to fail within seconds.
    fn connect(&self, pod: PodId, outgoing: mpsc::Receiver<Packet>) -> Incoming;
}
