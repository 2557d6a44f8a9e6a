//! Gives up on clients that stop sending their request, or stop reading its reply.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::body::{Body, HttpBody};
use futures::StreamExt;
use shoal_cluster::FailureKind;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    time::{Instant, Sleep, sleep, timeout},
};

/// Less than this is no progress, or a byte now and then would hold a request open for ever.
const PROGRESS_BYTES: usize = 1024;

/// Fails once its reader has spent `limit` waiting for progress.
pub fn with_read_timeout(body: Body, limit: Duration) -> Body {
    if body.is_end_stream() {
        return body;
    }
    let start = (body.into_data_stream(), Duration::ZERO, 0);
    Body::from_stream(futures::stream::try_unfold(start, move |(mut chunks, waited, received)| async move {
        let began = Instant::now();
        let chunk = timeout(limit.saturating_sub(waited), chunks.next()).await.map_err(|_| {
            axum::Error::new(FailureKind::Stalled.because(format!(
                "less than {PROGRESS_BYTES} bytes of the request's body came in {limit:?} (--client-timeout)"
            )))
        })?;
        let Some(chunk) = chunk.transpose()? else { return Ok::<_, axum::Error>(None) };
        let state = match received + chunk.len() {
            PROGRESS_BYTES.. => (chunks, Duration::ZERO, 0),
            received => (chunks, waited + began.elapsed(), received),
        };
        Ok(Some((chunk, state)))
    }))
}

/// A connection on which a write fails once it has been blocked for too long.
pub struct WriteTimeout<T> {
    connection: T,
    limit: Duration,
    blocked: Option<Pin<Box<Sleep>>>,
}

impl<T: Unpin> WriteTimeout<T> {
    pub fn new(connection: T, limit: Duration) -> Self {
        Self { connection, limit, blocked: None }
    }

    fn write<R>(
        &mut self,
        context: &mut Context<'_>,
        attempt: impl FnOnce(Pin<&mut T>, &mut Context<'_>) -> Poll<io::Result<R>>,
    ) -> Poll<io::Result<R>> {
        let (outcome, limit) = (attempt(Pin::new(&mut self.connection), context), self.limit);
        if outcome.is_ready() {
            self.blocked = None;
            return outcome;
        }
        ready!(self.blocked.get_or_insert_with(|| Box::pin(sleep(limit))).as_mut().poll(context));
        tracing::warn!("broke a reply off: its client read nothing for {limit:?} (--client-timeout)");
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for WriteTimeout<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.connection).poll_read(context, buffer)
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for WriteTimeout<T> {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.get_mut().write(context, |connection, context| connection.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.get_mut().write(context, |connection, context| connection.poll_write_vectored(context, slices))
    }

    fn is_write_vectored(&self) -> bool {
        self.connection.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().write(context, AsyncWrite::poll_flush)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().write(context, AsyncWrite::poll_shutdown)
    }
}
