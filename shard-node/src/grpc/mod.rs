//! The gRPC server: one service for the other pods, and three for the adaptation loop.

mod control;
mod observation;
mod peer;
mod plans;
mod topology;

use std::{io, net::SocketAddr, time::Duration};

use futures::{FutureExt, StreamExt, future::BoxFuture};
use shoal_auth::{Identity, accept_tls};
use shoal_cluster::{
    Failure, FailureKind, Pod,
    admin::{Coarsener, CopySetSizes},
    rpc::RpcServer,
};
use shoal_proto::{
    Address, MAX_MESSAGE_BYTES, control_server::ControlServer, peer_server::PeerServer,
    plans_server::PlansServer, topology_server::TopologyServer,
};
use shoal_runtime::Random;
use tokio::net::{UnixListener, UnixStream};
use tokio_stream::wrappers::UnixListenerStream;
use tonic::{Status, service::Routes, transport::server::TcpIncoming};

pub use self::peer::GrpcTransport;
use self::{control::ControlService, peer::PeerService, plans::PlansService, topology::TopologyService};
use crate::sockets;

const WINDOW_BYTES: u32 = 4 << 20;
/// A caller that vanishes leaves its connection open, and its streams would hold their snapshots for good.
const PING_INTERVAL: Duration = Duration::from_secs(5);
const PING_TIMEOUT: Duration = Duration::from_secs(60);

/// The services for the adaptation loop.
pub fn routes(pod: &Pod, random: Random) -> Routes {
    let control = ControlService {
        status: pod.status.clone(),
        reader: pod.reader.clone(),
        submitter: pod.submitter.clone(),
        scaler: pod.scaler.clone(),
        telemetry: pod.telemetry.clone(),
        set_sizes: CopySetSizes::default(),
        process: random.value(),
    };
    let topology =
        TopologyService { reader: pod.reader.clone(), coarsener: Coarsener::new(pod.reader.clone(), random) };
    Routes::new(ControlServer::new(control).max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(
            PlansServer::new(PlansService(pod.plans.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES),
        )
        .add_service(TopologyServer::new(topology).max_decoding_message_size(MAX_MESSAGE_BYTES))
}

/// Binds the address, and returns the future that serves it until `stop`, and then until the calls in flight have ended.
pub async fn listen(
    routes: Routes,
    rpc: RpcServer,
    address: &Address,
    identity: Option<Identity>,
    stop: impl Future<Output = ()> + Send + 'static,
) -> io::Result<BoxFuture<'static, Result<(), tonic::transport::Error>>> {
    let routes = routes.add_service(PeerServer::new(PeerService(rpc.clone())));
    // Connections between pods never end by themselves.
    let stop = stop.map(move |()| rpc.stop());
    let router = tonic::transport::Server::builder()
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(4 * WINDOW_BYTES)
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .add_routes(routes);
    let Some(path) = address.socket_path() else {
        let address: SocketAddr = address.to_string().parse().map_err(io::Error::other)?;
        let listener = sockets::listen(address)?;
        if let Some(identity) = identity {
            let members = accept_tls(listener, move || identity.server_config());
            return Ok(Box::pin(router.serve_with_incoming_shutdown(members.map(io::Result::Ok), stop)));
        }
        return Ok(Box::pin(
            router.serve_with_incoming_shutdown(TcpIncoming::from(listener).with_nodelay(Some(true)), stop),
        ));
    };
    // A killed process leaves its socket behind.
    if UnixStream::connect(path).await.is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused) {
        std::fs::remove_file(path)?;
    }
    Ok(Box::pin(
        router.serve_with_incoming_shutdown(UnixListenerStream::new(UnixListener::bind(path)?), stop),
    ))
}

fn to_status(failure: impl Into<Failure>) -> Status {
    let Failure { kind, message } = failure.into();
    match kind {
        FailureKind::Unavailable | FailureKind::SnapshotTooOld => Status::unavailable(message),
        FailureKind::OutcomeUnknown => Status::unknown(message),
        FailureKind::BadRequest => Status::invalid_argument(message),
        FailureKind::NotFound => Status::not_found(message),
        FailureKind::Conflict => Status::failed_precondition(message),
        FailureKind::Full => Status::resource_exhausted(message),
        _ => Status::internal(message),
    }
}
