//! Calls between pods.
//!
//! A request is a type that implements [`Request`] or [`StreamingRequest`], which names its reply and its handler.
//! `pod.rs` lists them all. Each pod keeps one connection to each other pod, over which many calls run at once.

mod client;
mod multiplexer;
mod packet;
mod responder;
mod router;
mod server;
#[cfg(test)]
mod tests;
mod transport;

use std::{sync::Arc, time::Duration};

use futures::stream::BoxStream;
use serde::{Serialize, de::DeserializeOwned};

pub use self::{
    client::{Encoded, MeasuredReply, RpcClient},
    multiplexer::CallError,
    router::Router,
    server::RpcServer,
    transport::{Incoming, Packet, Transport, TransportError},
};
use crate::Failure;

/// Two pods talk only if they have the same version. Raise it whenever the encoding of a packet, a request or a reply
/// changes. A new kind of request needs no new version, since a pod refuses one that it does not know.
pub const PROTOCOL_VERSION: u16 = 2;

/// The time limit of a request that a healthy pod answers from memory.
pub const SHORT_TIMEOUT: Duration = Duration::from_secs(4);

/// A request with one reply.
pub trait Request: Serialize + DeserializeOwned + Send + Sync + 'static {
    /// Identifies the request on the wire.
    const NAME: &'static str;
    /// With `None`, the caller bounds its own wait.
    const TIMEOUT: Option<Duration> = Some(SHORT_TIMEOUT);

    type Reply: Serialize + DeserializeOwned + Send;
    /// The part of the receiving pod that answers.
    type Handler: Send + Sync + 'static;

    /// The future is dropped if the caller stops waiting.
    fn handle(
        self,
        handler: &Arc<Self::Handler>,
    ) -> impl Future<Output = Result<Self::Reply, Failure>> + Send;
}

/// A request whose reply is a stream, which is sent only as fast as the caller takes it.
pub trait StreamingRequest: Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &'static str;

    type Item: Serialize + DeserializeOwned + Send + 'static;
    type Handler: Send + Sync + 'static;

    fn handle(
        self,
        handler: &Arc<Self::Handler>,
    ) -> impl Future<Output = Result<ReplyStream<Self::Item>, Failure>> + Send;
}

/// Each item comes with whether it is the last. A stream that ends without a last item is incomplete.
pub type ReplyStream<T> = BoxStream<'static, Result<(T, bool), Failure>>;
