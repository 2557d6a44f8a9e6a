//! The gRPC server: one service for the other shards, three for the adaptation loop.

mod control;
mod line;
mod observation;
mod peer;
mod plans;
mod topology;

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use futures::{FutureExt, StreamExt, future::BoxFuture};
use shoal_auth::accept_tls;
use shoal_proto::{
    Address, MAX_MESSAGE_BYTES, control_server::ControlServer, peer_server::PeerServer,
    plans_server::PlansServer, topology_server::TopologyServer,
};
use tokio::{
    net::{UnixListener, UnixStream},
    sync::watch,
};
use tokio_stream::wrappers::UnixListenerStream;
use tonic::transport::{Error, Server, server::TcpIncoming};

use self::{peer::PeerService, topology::TopologyService};
use crate::{node::Node, sockets, topology::Coarsenings};

const WINDOW_BYTES: u32 = 4 << 20;
/// A caller that vanishes leaves its connection open, and its streams would hold their snapshots for good.
const PING_INTERVAL: Duration = Duration::from_secs(5);
const PING_TIMEOUT: Duration = Duration::from_secs(60);

struct Service(Arc<Node>);

/// Binds the address, and gives the future that serves it until `stop` and the calls then in flight.
pub async fn listen(
    node: &Arc<Node>,
    address: &Address,
    stop: impl Future<Output = ()> + Send + 'static,
) -> io::Result<BoxFuture<'static, Result<(), Error>>> {
    let topology = TopologyService(node.clone(), Coarsenings::default());
    // Lines never end by themselves, so they have to be told.
    let (is_stopping, stopping) = watch::channel(false);
    let stop = stop.map(move |()| _ = is_stopping.send(true));
    let peer = PeerService(node.clone(), stopping);
    let router = Server::builder()
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(4 * WINDOW_BYTES)
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        // A query that a client abandons cancels its calls, which is no attack.
        .http2_max_pending_accept_reset_streams(Some(4096))
        .add_service(PeerServer::new(peer).max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(PlansServer::new(Service(node.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(TopologyServer::new(topology).max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(ControlServer::new(Service(node.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES));
    let Some(path) = address.socket_path() else {
        let address: SocketAddr = address.to_string().parse().map_err(io::Error::other)?;
        let listener = sockets::listen(address)?;
        if let Some(identity) = node.credentials.identity.clone() {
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
