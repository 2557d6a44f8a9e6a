use std::{
    io,
    task::{Context, Poll},
};

use hyper_util::rt::TokioIo;
use shoal_auth::Identity;
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use tonic::{
    codegen::{BoxFuture, Service},
    transport::Uri,
};

/// Makes each connection with the identity's certificate of that moment. Tonic's own TLS keeps the first.
pub struct Connector(pub Identity);

impl Service<Uri> for Connector {
    type Response = TokioIo<TlsStream<TcpStream>>;
    type Error = io::Error;
    type Future = BoxFuture<Self::Response, io::Error>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, uri: Uri) -> Self::Future {
        let identity = self.0.clone();
        Box::pin(async move {
            let (host, port) = uri.host().zip(uri.port_u16()).ok_or(io::ErrorKind::InvalidInput)?;
            identity.connect(host.trim_matches(['[', ']']), port).await.map(TokioIo::new)
        })
    }
}
