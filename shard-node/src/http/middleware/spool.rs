//! Replies to HTTP/1.0, which some proxies speak.
//!
//! That version has no chunks. A body of unknown length ends when its connection does, so one that is cut
//! looks whole. Such a body is therefore kept until it has ended, and then sent with its length.

use std::{
    io::{self, Read, Seek, Write},
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use axum::{
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{Method, StatusCode, Version, header::CONTENT_LENGTH},
    middleware::Next,
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use futures::StreamExt;
use prometheus::IntCounterVec;
use shoal_cluster::{Failure, FailureKind, telemetry::Metrics};
use shoal_runtime::block_in_place;
use tempfile::SpooledTempFile;

use crate::{
    Config,
    http::{reply::HttpError, request},
};

/// A smaller reply needs no file.
const IN_MEMORY_BYTES: usize = 256 << 10;
const PIECE_BYTES: u64 = 128 << 10;
const REMEDY: &str =
    "over HTTP/1.0 a reply is kept until it is whole, so use HTTP/1.1 (in nginx: proxy_http_version 1.1)";

pub struct Spool {
    folder: PathBuf,
    limit: u64,
    held: AtomicU64,
    failed_requests: IntCounterVec,
}

/// A reply in a file that has no name, so that nothing is left of it if the process dies.
struct Spooled {
    spool: Arc<Spool>,
    file: SpooledTempFile,
    length: u64,
}

#[derive(Debug)]
enum Refusal {
    /// The same request would fail again over HTTP/1.0.
    NeedsChunks(String),
    Failed(Failure),
}

impl Spool {
    pub fn new(config: &Config, metrics: &Metrics) -> Arc<Self> {
        let folder = config.spool_dir.as_ref().or(config.data_dir.as_ref());
        Arc::new(Self {
            folder: folder.cloned().unwrap_or_else(std::env::temp_dir),
            limit: config.spool_bytes,
            held: AtomicU64::new(0),
            failed_requests: metrics.failed_requests.clone(),
        })
    }

    fn unusable(&self, error: io::Error) -> Refusal {
        Refusal::NeedsChunks(format!(
            "the reply cannot be kept in {} (--spool-dir): {error}",
            self.folder.display()
        ))
    }
}

pub async fn complete(State(spool): State<Arc<Spool>>, request: Request, next: Next) -> Response {
    let is_close_delimited = request.version() < Version::HTTP_11 && request.method() != Method::HEAD;
    let response = next.run(request).await;
    if !is_close_delimited || response.body().size_hint().exact().is_some() {
        return response;
    }
    let (mut head, body) = response.into_parts();
    let refusal = match Box::pin(Spooled::fill(&spool, body)).await {
        Ok(spooled) => {
            head.headers.insert(CONTENT_LENGTH, spooled.length.into());
            return Response::from_parts(head, spooled.into_body());
        }
        Err(Refusal::Failed(failure)) => HttpError(failure).into_response(),
        Err(Refusal::NeedsChunks(why)) => {
            (StatusCode::HTTP_VERSION_NOT_SUPPORTED, format!("{why}: {REMEDY}\n")).into_response()
        }
    };
    spool.failed_requests.with_label_values(&[refusal.status().as_str()]).inc();
    refusal
}

impl Spooled {
    async fn fill(spool: &Arc<Spool>, body: Body) -> Result<Self, Refusal> {
        let file = SpooledTempFile::new_in(IN_MEMORY_BYTES, &spool.folder);
        let (mut spooled, mut chunks) =
            (Self { spool: spool.clone(), file, length: 0 }, body.into_data_stream());
        while let Some(chunk) = chunks.next().await {
            let failure =
                |error| request::failure_in(&error).unwrap_or_else(|| FailureKind::Internal.because(error));
            spooled.push(&chunk.map_err(failure).map_err(Refusal::Failed)?)?;
        }
        spooled.file.rewind().map_err(|error| spool.unusable(error))?;
        Ok(spooled)
    }

    fn push(&mut self, chunk: &[u8]) -> Result<(), Refusal> {
        let (spool, bytes) = (&self.spool, chunk.len() as u64);
        self.length += bytes;
        let held = spool.held.fetch_add(bytes, Relaxed) + bytes;
        if self.length <= IN_MEMORY_BYTES as u64 {
            return self.file.write_all(chunk).map_err(|error| spool.unusable(error));
        }
        block_in_place(|| {
            let disk = rustix::fs::statvfs(&spool.folder).map_err(|error| spool.unusable(error.into()))?;
            check_space(self.length, held, spool.limit, disk.f_bavail.saturating_mul(disk.f_frsize))?;
            self.file.write_all(chunk).map_err(|error| spool.unusable(error))
        })
    }

    fn into_body(mut self) -> Body {
        Body::from_stream(futures::stream::iter(std::iter::from_fn(move || self.next_piece().transpose())))
    }

    fn next_piece(&mut self) -> io::Result<Option<Bytes>> {
        let (is_on_disk, mut piece) = (self.file.is_rolled(), Vec::new());
        let mut read = || (&mut self.file).take(PIECE_BYTES).read_to_end(&mut piece);
        let length = if is_on_disk { block_in_place(read) } else { read() }?;
        Ok((length > 0).then(|| piece.into()))
    }
}

impl Drop for Spooled {
    fn drop(&mut self) {
        self.spool.held.fetch_sub(self.length, Relaxed);
    }
}

/// Fails past the spool's limit, or past half of the free disk, which Redis may share. `own` is this reply's bytes, and
/// `held` those of all replies.
fn check_space(own: u64, held: u64, limit: u64, free: u64) -> Result<(), Refusal> {
    if own > limit {
        Err(Refusal::NeedsChunks(format!("the reply passed the limit of {limit} bytes (--spool-bytes)")))
    } else if own > free.saturating_add(held - own) {
        Err(Refusal::NeedsChunks(
            "the reply would take over half of the disk's free space (--spool-dir)".into(),
        ))
    } else if held > limit.min(free) {
        let why = format!("other replies take up the room for this one (--spool-bytes): {REMEDY}");
        Err(Refusal::Failed(FailureKind::Unavailable.because(why)))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_reply_that_would_fit_alone_is_told_to_try_again() {
        assert!(matches!(check_space(5, 10, 10, 10), Ok(())));
        for (own, held, limit, free) in [(11, 11, 10, 99), (11, 11, 99, 10)] {
            assert!(matches!(check_space(own, held, limit, free), Err(Refusal::NeedsChunks(_))));
        }
        for (own, held, limit, free) in [(5, 11, 10, 99), (5, 11, 99, 10)] {
            assert!(matches!(check_space(own, held, limit, free), Err(Refusal::Failed(_))));
        }
    }
}
