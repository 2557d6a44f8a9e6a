//! Replies. One that cannot be finished breaks its connection, and so never looks whole. For HTTP/1.0
//! that takes [`spool`](super::spool).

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
use tokio::sync::OwnedSemaphorePermit;

use crate::{
    failure::{Failure, Kind},
    messages::Pin,
    question::{Answered, Chunks},
    writes::{Tally, Written},
};

const POSITION: HeaderName = HeaderName::from_static("shoal-position");
const ROUNDS: HeaderName = HeaderName::from_static("shoal-rounds");
const STORED: HeaderName = HeaderName::from_static("shoal-stored");
const PRESENT: HeaderName = HeaderName::from_static("shoal-present");
pub const STALE: HeaderName = HeaderName::from_static("shoal-stale");

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let status = match self.kind {
            Kind::BadRequest => StatusCode::BAD_REQUEST,
            Kind::Forbidden => StatusCode::FORBIDDEN,
            Kind::NotFound => StatusCode::NOT_FOUND,
            Kind::Stalled => StatusCode::REQUEST_TIMEOUT,
            Kind::Conflict => StatusCode::CONFLICT,
            Kind::NotAcceptable => StatusCode::NOT_ACCEPTABLE,
            Kind::UnsupportedMediaType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Kind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Kind::Limit => StatusCode::UNPROCESSABLE_ENTITY,
            Kind::Full => StatusCode::INSUFFICIENT_STORAGE,
            Kind::Unavailable | Kind::SnapshotTooOld => StatusCode::SERVICE_UNAVAILABLE,
            Kind::TimedOut => StatusCode::GATEWAY_TIMEOUT,
            Kind::OutcomeUnknown => StatusCode::BAD_GATEWAY,
            Kind::Internal | Kind::Refused => StatusCode::INTERNAL_SERVER_ERROR,
        };
        if self.kind == Kind::Internal {
            tracing::error!("{self}");
        }
        let retry = (status == StatusCode::SERVICE_UNAVAILABLE).then_some([(RETRY_AFTER, "1")]);
        (status, retry, [(X_CONTENT_TYPE_OPTIONS, "nosniff")], self.message + "\n").into_response()
    }
}

pub fn written(Written { position, tally, .. }: Written) -> Response {
    let tally = tally
        .map(|Tally { stored, present }| [(STORED, HeaderValue::from(stored)), (PRESENT, present.into())]);
    (StatusCode::NO_CONTENT, [(POSITION, HeaderValue::from(position))], tally, ()).into_response()
}

pub async fn answer(
    pin: Pin,
    media_type: &'static str,
    answered: Answered,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let mut response = read(pin, media_type, answered.chunks, permit).await?;
    response.headers_mut().insert(ROUNDS, answered.rounds.into());
    Ok(response)
}

/// Waits for the first chunk, so that an early failure still gets its status.
pub async fn read(
    pin: Pin,
    media_type: &'static str,
    mut chunks: Chunks,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let (first, last) = next(&mut chunks).await?;
    let body = if last {
        Body::from(first)
    } else {
        let rest =
            futures::stream::try_unfold((chunks, false, permit), async |(mut chunks, done, permit)| {
                if done {
                    return Ok(None);
                }
                tokio::task::yield_now().await;
                let broken_off = |failure: &Failure| tracing::warn!("broke a reply off: {failure}");
                let (chunk, last) = next(&mut chunks).await.inspect_err(broken_off)?;
                Ok::<_, Failure>(Some((chunk, (chunks, last, permit))))
            });
        Body::from_stream(futures::stream::iter([Ok(first)]).chain(rest))
    };
    let headers = [(CONTENT_TYPE, HeaderValue::from_static(media_type)), (POSITION, pin.position.into())];
    Ok((headers, pin.stale.then_some([(STALE, "true")]), body).into_response())
}

async fn next(chunks: &mut Chunks) -> Result<(Bytes, bool), Failure> {
    chunks.next().await.unwrap_or_else(|| Err(Kind::Unavailable.because("a shard broke off its reply")))
}
