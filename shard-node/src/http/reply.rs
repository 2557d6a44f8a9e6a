//! Replies. One that cannot be finished breaks its connection, and so never looks whole. For HTTP/1.0
//! that takes [`spool`](super::middleware::spool).

use axum::{
    body::Body,
    http::{
        HeaderName, HeaderValue, StatusCode,
        header::{CONTENT_TYPE, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS},
    },
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use futures::StreamExt;
use shoal_cluster::{
    Failure, FailureKind,
    read::{ByteChunks, QueryResponse, ReadPoint},
    write::{InsertCounts, Written},
};

const POSITION: HeaderName = HeaderName::from_static("shoal-position");
const ROUNDS: HeaderName = HeaderName::from_static("shoal-rounds");
const STORED: HeaderName = HeaderName::from_static("shoal-stored");
const PRESENT: HeaderName = HeaderName::from_static("shoal-present");
pub const STALE: HeaderName = HeaderName::from_static("shoal-stale");

pub type HttpResult = Result<Response, HttpError>;

/// A failure, as a client gets it.
#[derive(Debug)]
pub struct HttpError(pub Failure);

impl<E: Into<Failure>> From<E> for HttpError {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let Self(failure) = self;
        let status = match failure.kind {
            FailureKind::BadRequest => StatusCode::BAD_REQUEST,
            FailureKind::Forbidden => StatusCode::FORBIDDEN,
            FailureKind::NotFound => StatusCode::NOT_FOUND,
            FailureKind::Stalled => StatusCode::REQUEST_TIMEOUT,
            FailureKind::Conflict => StatusCode::CONFLICT,
            FailureKind::NotAcceptable => StatusCode::NOT_ACCEPTABLE,
            FailureKind::UnsupportedMediaType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            FailureKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            FailureKind::Limit => StatusCode::UNPROCESSABLE_ENTITY,
            FailureKind::Full => StatusCode::INSUFFICIENT_STORAGE,
            FailureKind::Unavailable | FailureKind::SnapshotTooOld => StatusCode::SERVICE_UNAVAILABLE,
            FailureKind::TimedOut => StatusCode::GATEWAY_TIMEOUT,
            FailureKind::OutcomeUnknown => StatusCode::BAD_GATEWAY,
            FailureKind::Internal | FailureKind::CannotEvaluate => StatusCode::INTERNAL_SERVER_ERROR,
        };
        if failure.kind == FailureKind::Internal {
            tracing::error!("{failure}");
        }
        let retry = (status == StatusCode::SERVICE_UNAVAILABLE).then_some([(RETRY_AFTER, "1")]);
        (status, retry, [(X_CONTENT_TYPE_OPTIONS, "nosniff")], failure.message + "\n").into_response()
    }
}

pub fn written(Written { position, counts, .. }: Written) -> Response {
    let counts = counts.map(|InsertCounts { stored, present }| {
        [(STORED, HeaderValue::from(stored)), (PRESENT, present.into())]
    });
    (StatusCode::NO_CONTENT, [(POSITION, HeaderValue::from(position))], counts, ()).into_response()
}

pub async fn answer(point: ReadPoint, media_type: &'static str, answer: QueryResponse) -> HttpResult {
    let mut response = read(point, media_type, answer.chunks).await?;
    response.headers_mut().insert(ROUNDS, answer.rounds.into());
    Ok(response)
}

/// Waits for the first chunk, so that an early failure still gets its status.
pub async fn read(point: ReadPoint, media_type: &'static str, mut chunks: ByteChunks) -> HttpResult {
    let (first, last) = next(&mut chunks).await?;
    let body = if last {
        Body::from(first)
    } else {
        let rest = futures::stream::try_unfold((chunks, false), async |(mut chunks, done)| {
            if done {
                return Ok(None);
            }
            tokio::task::yield_now().await;
            let broken_off = |failure: &Failure| tracing::warn!("broke a reply off: {failure}");
            let (chunk, last) = next(&mut chunks).await.inspect_err(broken_off)?;
            Ok::<_, Failure>(Some((chunk, (chunks, last))))
        });
        Body::from_stream(futures::stream::iter([Ok(first)]).chain(rest))
    };
    let headers = [(CONTENT_TYPE, HeaderValue::from_static(media_type)), (POSITION, point.position.into())];
    Ok((headers, point.stale.then_some([(STALE, "true")]), body).into_response())
}

async fn next(chunks: &mut ByteChunks) -> Result<(Bytes, bool), Failure> {
    chunks
        .next()
        .await
        .unwrap_or_else(|| Err(FailureKind::Unavailable.because("a shard broke off its reply")))
}
