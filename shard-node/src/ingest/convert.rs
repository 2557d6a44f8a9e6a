//! Turns RDF/XML, JSON-LD and tables into N-Quads, with the readers of `shoal load` and so with their
//! guards against documents that expand or nest without bound. Those readers block, and get a thread.

use std::{
    io::{self, Read},
    sync::{Arc, OnceLock},
};

use bytes::{Buf, Bytes};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::NamedNode;
use shoal_import::{Declared, Dropped, Error, Format};
use tokio::sync::{Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;

use super::Content;
use crate::failure::{Failure, Kind};

/// Far fewer than the runtime's threads for blocking work, which queries need too.
const MAX_THREADS: usize = 64;
static THREADS: Semaphore = Semaphore::const_new(MAX_THREADS);

/// `dropped` is set before the stream ends.
pub fn to_n_quads(
    format: Option<Format>,
    base: Option<NamedNode>,
    declared: Declared,
    mut content: Content<'_>,
    statement_limit: u64,
    dropped: Arc<OnceLock<Dropped>>,
) -> Result<Content<'_>, Failure> {
    let thread = THREADS.try_acquire().map_err(|_| {
        Kind::Unavailable.because(format!(
            "this pod is reading {MAX_THREADS} tables or documents in RDF/XML or JSON-LD, its limit"
        ))
    })?;
    let ((input, chunks), (output, quads)) = (mpsc::channel(1), mpsc::channel(1));
    let reader = tokio::task::spawn_blocking(move || {
        let _thread = thread;
        let send = |text: Vec<u8>| output.blocking_send(Ok(text.into())).map_err(Error::new);
        shoal_import::convert(
            Pipe { chunks, rest: Bytes::new() },
            format,
            base,
            declared,
            statement_limit,
            send,
        )
    });
    let fed = async move {
        while let Some(bytes) = content.try_next().await?
            && input.send(bytes).await.is_ok()
        {}
        Ok(Bytes::new())
    };
    let ended = async move {
        let outcome = reader.await.map_err(|error| Kind::Internal.because(error))?;
        _ = dropped.set(outcome.map_err(refusal)?);
        Ok(Bytes::new())
    };
    Ok(stream::select(stream::once(fed), ReceiverStream::new(quads).chain(stream::once(ended))).boxed())
}

fn refusal(error: Error) -> Failure {
    let message = format!("syntax error: {error}");
    let hint = if message.contains(" --") { " (the flags are those of `shoal load`)" } else { "" };
    Kind::BadRequest.because(message + hint)
}

struct Pipe {
    chunks: mpsc::Receiver<Bytes>,
    rest: Bytes,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.rest.is_empty()
            && let Some(chunk) = self.chunks.blocking_recv()
        {
            self.rest = chunk;
        }
        (&mut self.rest).reader().read(buffer)
    }
}
