//! The transport between pods: each connection is one gRPC call that streams packets both ways.

use std::error::Error;

use futures::{StreamExt, TryStreamExt, stream, stream::BoxStream};
use shoal_cluster::rpc::{Incoming, Packet, RpcServer, Transport, TransportError};
use shoal_model::PodId;
use shoal_proto::{Address, peer_client::PeerClient, peer_server::Peer};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};

/// The caller's end.
pub struct GrpcTransport {
    pub shards: Vec<Address>,
}

impl Transport for GrpcTransport {
    fn connect(&self, pod: PodId, outgoing: mpsc::Receiver<Packet>) -> Incoming {
        let address = self.shards.get(pod.shard.index()).and_then(|shard| shard.of_replica(pod.replica));
        let open = async move {
            let address = address.ok_or_else(|| TransportError("it has no address in --peers".into()))?;
            let replies =
                PeerClient::at(&address).exchange(ReceiverStream::new(outgoing).map(to_proto)).await;
            Ok::<_, TransportError>(from_proto(replies.map_err(describe)?.into_inner()))
        };
        stream::once(open).try_flatten().boxed()
    }
}

/// The server's end.
pub(super) struct PeerService(pub RpcServer);

#[tonic::async_trait]
impl Peer for PeerService {
    type ExchangeStream = BoxStream<'static, Result<shoal_proto::Packet, Status>>;

    async fn exchange(
        &self,
        request: Request<Streaming<shoal_proto::Packet>>,
    ) -> Result<Response<Self::ExchangeStream>, Status> {
        let replies = self.0.accept(from_proto(request.into_inner()));
        Ok(Response::new(ReceiverStream::new(replies).map(to_proto).map(Ok).boxed()))
    }
}

fn to_proto(Packet { call, kind, body }: Packet) -> shoal_proto::Packet {
    shoal_proto::Packet { call, kind, body }
}

fn from_proto(packets: Streaming<shoal_proto::Packet>) -> Incoming {
    packets
        .map_ok(|shoal_proto::Packet { call, kind, body }| Packet { call, kind, body })
        .map_err(describe)
        .boxed()
}

fn describe(status: Status) -> TransportError {
    if status.code() == Code::Unimplemented {
        return TransportError("it runs a release with another protocol between pods".into());
    }
    let deepest = std::iter::successors(status.source(), |cause| (*cause).source()).last();
    TransportError(deepest.map_or_else(|| status.message().to_owned(), ToString::to_string))
}
