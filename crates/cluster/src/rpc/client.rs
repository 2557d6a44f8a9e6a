//! Makes typed calls to other pods.

use std::{marker::PhantomData, sync::Arc};

use bytes::Bytes;
use futures::{StreamExt, stream};
use parking_lot::Mutex;
use shoal_model::{Corrupt, PodId, hash::HashMap, wire};
use tokio::time::timeout;

use super::{
    ReplyStream, Request, StreamingRequest,
    multiplexer::{Call, CallError, Multiplexer, no_answer},
    transport::Transport,
};
use crate::Failure;

/// A request that can be sent to several pods in turn, without being encoded again.
pub struct Encoded<R> {
    bytes: Bytes,
    request: PhantomData<fn() -> R>,
}

impl<R: Request> Encoded<R> {
    pub fn new(request: &R) -> Result<Self, Corrupt> {
        Ok(Self { bytes: wire::encode(&(R::NAME, request))?, request: PhantomData })
    }
}

pub struct MeasuredReply<T> {
    pub reply: T,
    /// The size of the request and the reply together.
    pub bytes: u64,
}

/// Connects to a pod when it is first called, and again after a failure.
pub struct RpcClient {
    transport: Arc<dyn Transport>,
    connections: Mutex<HashMap<PodId, Arc<Multiplexer>>>,
}

impl RpcClient {
    pub fn new(transport: Arc<dyn Transport>) -> Self {
        Self { transport, connections: Mutex::default() }
    }

    pub async fn call<R: Request>(&self, pod: PodId, request: &R) -> Result<R::Reply, Failure> {
        Ok(self.call_encoded(pod, &Encoded::new(request)?).await?.reply)
    }

    pub async fn call_encoded<R: Request>(
        &self,
        pod: PodId,
        request: &Encoded<R>,
    ) -> Result<MeasuredReply<R::Reply>, Failure> {
        Ok(exchange(pod, self.connection(pod), request).await?)
    }

    /// For a request that must not be carried out twice. It waits for the handshake before it sends, so that a
    /// pod which is down gives [`CallError::NotSent`].
    pub async fn call_once<R: Request>(&self, pod: PodId, request: &R) -> Result<R::Reply, CallError> {
        let connection = self.connection(pod);
        connection.established().await.map_err(CallError::NotSent)?;
        let request = Encoded::new(request).map_err(|corrupt| CallError::Failed(corrupt.into()))?;
        Ok(exchange(pod, connection, &request).await?.reply)
    }

    /// The caller bounds its own wait for each item.
    pub async fn stream<R: StreamingRequest>(
        &self,
        pod: PodId,
        request: &R,
    ) -> Result<ReplyStream<R::Item>, Failure> {
        let call = self.connection(pod).call(wire::encode(&(R::NAME, request))?).await?;
        let next_item = |call: Option<Call>| async move {
            let Some(mut call) = call else { return Ok(None) };
            let (item, is_last) = call.next_message().await?;
            Ok(Some(((wire::decode(&item, "reply from a shard")?, is_last), (!is_last).then_some(call))))
        };
        Ok(stream::try_unfold(Some(call), next_item).boxed())
    }

    fn connection(&self, pod: PodId) -> Arc<Multiplexer> {
        let mut connections = self.connections.lock();
        if let Some(open) = connections.get(&pod).filter(|connection| !connection.is_closed()) {
            return open.clone();
        }
        let connection = Multiplexer::connect(&*self.transport, pod);
        connections.insert(pod, connection.clone());
        connection
    }
}

async fn exchange<R: Request>(
    pod: PodId,
    connection: Arc<Multiplexer>,
    request: &Encoded<R>,
) -> Result<MeasuredReply<R::Reply>, CallError> {
    let reply = async { connection.call(request.bytes.clone()).await?.next_message().await };
    let (reply, _) = match R::TIMEOUT {
        Some(limit) => {
            timeout(limit, reply).await.map_err(|_| CallError::NoReply(no_answer(pod, "no reply in time")))?
        }
        None => reply.await,
    }?;
    let bytes = (request.bytes.len() + reply.len()) as u64;
    let reply =
        wire::decode(&reply, "reply from a shard").map_err(|corrupt| CallError::NoReply(corrupt.into()))?;
    Ok(MeasuredReply { reply, bytes })
}
