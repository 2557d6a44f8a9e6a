//! One attempt at a request to S3, and whether its failure is worth another.
//!
//! `object_store` does the retrying. On its own it would not repeat a stalled deletion, conditional upload or
//! listing, though all that Shoal sends is safe to repeat.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicI64, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use chrono::{DateTime, TimeDelta, Utc};
use futures::StreamExt;
use object_store::{
    ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpResponseBody,
        HttpService, ReqwestConnector,
    },
};
use tokio::time::timeout;

use crate::error::innermost;

/// The progress of an upload cannot be seen, so it gets the time that it would take at this rate.
const SLOWEST_BYTES_PER_SECOND: u64 = 32 << 10;
/// Few retries are made until the server first answers, since a wrong address is then more likely than an outage.
const RETRIES_BEFORE_FIRST_ANSWER: usize = 6;
/// More than the largest part of a backup.
const MAX_REPLY_BYTES: usize = 3 << 30;
const NOT_IMPLEMENTED: u16 = 501;
const BAD_REQUEST: u16 = 400;

/// The server's time, by which the age of its files is judged. This machine's clock may be wrong.
#[derive(Debug, Default)]
pub struct ServerClock {
    seconds_ahead: AtomicI64,
}

impl ServerClock {
    pub fn now(&self) -> DateTime<Utc> {
        Utc::now() + TimeDelta::seconds(self.seconds_ahead.load(Relaxed))
    }

    fn set_from(&self, reply: &HttpResponse) {
        let date = reply.headers().get("date").and_then(|date| date.to_str().ok());
        if let Some(date) = date.and_then(|date| DateTime::parse_from_rfc2822(date).ok()) {
            self.seconds_ahead.store(date.timestamp() - Utc::now().timestamp(), Relaxed);
        }
    }
}

#[derive(Debug)]
pub struct Connector {
    pub stall: Duration,
    pub clock: Arc<ServerClock>,
    /// Set if the user has named an `http://` STS, which `object_store` would refuse.
    pub allows_http: bool,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let options = if self.allows_http { options.clone().with_allow_http(true) } else { options.clone() };
        Ok(HttpClient::new(Transport {
            client: ReqwestConnector::default().connect(&options)?,
            stall: self.stall,
            clock: self.clock.clone(),
            has_answered: AtomicBool::new(false),
            failures: AtomicUsize::new(0),
        }))
    }
}

#[derive(Debug)]
struct Transport {
    client: HttpClient,
    stall: Duration,
    clock: Arc<ServerClock>,
    has_answered: AtomicBool,
    failures: AtomicUsize,
}

#[async_trait::async_trait]
impl HttpService for Transport {
    /// Reads the whole reply, so that a failure in its body is a failure of the request.
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let upload = Duration::from_secs(request.body().content_length() as u64 / SLOWEST_BYTES_PER_SECOND);
        let reply = self.within(self.stall + upload, self.client.execute(request)).await?;
        self.has_answered.store(true, Relaxed);
        self.clock.set_from(&reply);
        let (head, body) = reply.into_parts();
        let (mut chunks, mut body) = (body.bytes_stream(), Vec::new());
        while let Some(chunk) = self.within(self.stall, async { chunks.next().await.transpose() }).await? {
            if body.len() + chunk.len() > MAX_REPLY_BYTES {
                return Err(permanent("the reply is larger than any file of a backup".to_owned()));
            }
            body.extend_from_slice(&chunk);
        }
        match head.status.as_u16() {
            // `object_store` would retry it like any 5xx.
            NOT_IMPLEMENTED => Err(permanent(format!("{}: {}", head.status, String::from_utf8_lossy(&body)))),
            // This is how Amazon reports an upload that stalled.
            BAD_REQUEST if String::from_utf8_lossy(&body).contains("<Code>RequestTimeout</Code>") => {
                Err(transient("the server timed the request out".to_owned()))
            }
            _ => Ok(HttpResponse::from_parts(head, HttpResponseBody::from(body))),
        }
    }
}

impl Transport {
    async fn within<T>(
        &self,
        limit: Duration,
        step: impl Future<Output = Result<T, HttpError>>,
    ) -> Result<T, HttpError> {
        let cause = match timeout(limit, step).await {
            Ok(Ok(outcome)) => return Ok(outcome),
            Ok(Err(error)) => innermost(&error),
            Err(_) => format!("the server sent nothing for {limit:?}"),
        };
        if self.has_answered.load(Relaxed)
            || self.failures.fetch_add(1, Relaxed) < RETRIES_BEFORE_FIRST_ANSWER
        {
            Err(transient(cause))
        } else {
            Err(permanent(cause))
        }
    }
}

/// `object_store` retries this kind, whatever the request.
fn transient(cause: String) -> HttpError {
    HttpError::new(HttpErrorKind::Request, io::Error::other(cause))
}

fn permanent(cause: String) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, io::Error::other(cause))
}
