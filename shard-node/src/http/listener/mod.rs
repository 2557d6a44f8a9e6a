//! Clients' connections, with or without TLS.

mod serving;
mod timeouts;

use std::time::Duration;

use axum::serve::Listener;
use futures::{
    StreamExt,
    stream::{BoxStream, SelectAll, select_all},
};
use shoal_auth::{Accepted, accept_tls_or_plain};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpListener,
};

use super::caller::Caller;
use crate::{Config, Credentials};

pub trait Connection: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Connection for T {}

pub struct Connections {
    accepted: SelectAll<BoxStream<'static, Accepted>>,
    max_connections: usize,
    client_timeout: Duration,
    /// Whether plain HTTP is served to callers that are not on loopback.
    takes_plain: bool,
    identifies_users: bool,
}

impl Connections {
    pub fn new(listeners: Vec<TcpListener>, config: &Config, credentials: &Credentials) -> Self {
        let connections = |listener: TcpListener| match credentials.certificate.clone() {
            Some(certificate) => {
                accept_tls_or_plain(listener, move || certificate.current().config.clone()).boxed()
            }
            None => futures::stream::unfold(listener, |mut listener| async {
                let (stream, _) = Listener::accept(&mut listener).await;
                _ = stream.set_nodelay(true);
                Some((Accepted::Plain(stream), listener))
            })
            .boxed(),
        };
        Self {
            accepted: select_all(listeners.into_iter().map(connections)),
            max_connections: config.max_connections as usize,
            client_timeout: config.client_timeout,
            takes_plain: credentials.certificate.is_none() || config.credentials.allow_plain_http,
            identifies_users: credentials.identifies_users(),
        }
    }

    async fn accept(&mut self) -> (Caller, Box<dyn Connection>) {
        let identifies_users = self.identifies_users;
        match self.accepted.next().await {
            Some(Accepted::Tls(stream)) => (Caller::at(stream.get_ref().0, true, identifies_users), stream),
            Some(Accepted::Plain(stream)) => (Caller::at(&stream, false, identifies_users), Box::new(stream)),
            None => std::future::pending().await,
        }
    }
}
