//! Clients' connections, with or without TLS.

mod patience;
mod serving;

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
use crate::credentials::Credentials;

pub trait Connection: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Connection for T {}

pub struct Connections(SelectAll<BoxStream<'static, Accepted>>);

impl Connections {
    pub fn new(listeners: Vec<TcpListener>, credentials: &Credentials) -> Self {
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
        Self(select_all(listeners.into_iter().map(connections)))
    }

    async fn accept(&mut self, identifies_users: bool) -> (Caller, Box<dyn Connection>) {
        match self.0.next().await {
            Some(Accepted::Tls(stream)) => (Caller::at(stream.get_ref().0, true, identifies_users), stream),
            Some(Accepted::Plain(stream)) => (Caller::at(&stream, false, identifies_users), Box::new(stream)),
            None => std::future::pending().await,
        }
    }
}
