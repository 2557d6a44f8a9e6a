//! The server's side of TLS handshakes.

use std::{io, sync::Arc, time::Duration};

use futures::{Stream, StreamExt};
use rustls::ServerConfig;
use tokio::{
    net::{TcpListener, TcpStream},
    time::{sleep, timeout},
};
use tokio_rustls::{TlsAcceptor, server::TlsStream};

const MAX_CONCURRENT_HANDSHAKES: usize = 1024;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// The delay after `accept` fails, which mostly means that there are no file descriptors left.
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(50);
/// The first byte of every TLS connection.
const HANDSHAKE_RECORD: u8 = 22;

pub enum Accepted {
    Tls(Box<TlsStream<TcpStream>>),
    /// The client did not begin with a TLS handshake. None of its bytes has been consumed.
    Plain(TcpStream),
}

/// The connections that complete a handshake. All others are closed.
pub fn accept_tls(
    listener: TcpListener,
    config: impl Fn() -> Arc<ServerConfig> + Send + 'static,
) -> impl Stream<Item = TlsStream<TcpStream>> + Send + 'static {
    accept_tls_or_plain(listener, config).filter_map(|accepted| {
        std::future::ready(match accepted {
            Accepted::Tls(stream) => Some(*stream),
            Accepted::Plain(_) => None,
        })
    })
}

/// Calls `config` for each connection, so that a renewed certificate takes effect. A slow client holds up no other.
pub fn accept_tls_or_plain(
    listener: TcpListener,
    config: impl Fn() -> Arc<ServerConfig> + Send + 'static,
) -> impl Stream<Item = Accepted> + Send + 'static {
    futures::stream::unfold(listener, |listener| async { Some((accept(&listener).await, listener)) })
        .map(move |stream| tokio::spawn(timeout(HANDSHAKE_TIMEOUT, handshake(stream, config()))))
        .buffer_unordered(MAX_CONCURRENT_HANDSHAKES)
        .filter_map(|outcome| {
            let outcome = outcome.ok().and_then(Result::ok);
            let refused = |error: &io::Error| tracing::debug!(%error, "a TLS handshake failed");
            std::future::ready(outcome.and_then(|outcome| outcome.inspect_err(refused).ok()))
        })
}

async fn accept(listener: &TcpListener) -> TcpStream {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return stream,
            Err(_) => sleep(ACCEPT_RETRY_DELAY).await,
        }
    }
}

async fn handshake(stream: TcpStream, config: Arc<ServerConfig>) -> io::Result<Accepted> {
    stream.set_nodelay(true)?;
    let mut first = [0];
    if stream.peek(&mut first).await? == 1 && first != [HANDSHAKE_RECORD] {
        return Ok(Accepted::Plain(stream));
    }
    Ok(Accepted::Tls(Box::new(TlsAcceptor::from(config).accept(stream).await?)))
}
