//! Sends one file's batches, and tracks how much of the file is stored.

use std::{cell::Cell, fmt::Display, mem, time::Duration};

use anyhow::{Context, Result, anyhow};
use backon::Retryable;
use bytes::Bytes;
use oxrdf::NamedNode;
use reqwest::{RequestBuilder, Response, StatusCode, header::CONTENT_TYPE};
use shoal_client::{Client, RequestError, retry};
use shoal_formats::{Batch, BlankScope, LineFormat, Reject};

use super::counts::LoadCounts;

/// A batch is sent again for this long while the cluster is busy. Storing one twice changes nothing.
const BUSY_TIMEOUT: Duration = Duration::from_secs(20);
const BUSY_INTERVAL: Duration = Duration::from_millis(500);
/// The server needs many times a batch's size in memory to store it, so batches stay far below its request limit.
const BATCHES_PER_LARGEST_REQUEST: u64 = 32;

/// The largest batch that suits the cluster. If asking fails, this is `None`, and sending the first batch
/// reports the cause.
pub async fn largest_batch(client: &Client) -> Option<u32> {
    let reply = client.send(client.get("healthz")).await.ok()?;
    let largest_request = header_number(&reply, "Shoal-Max-Request-Bytes").ok()?;
    (largest_request / BATCHES_PER_LARGEST_REQUEST).max(1).try_into().ok()
}

pub struct BatchSender<'a> {
    client: &'a Client,
    graph: Option<&'a NamedNode>,
    /// The number of the staged graph that receives the batches, under `--replace`.
    staging: Option<u64>,
    pub scope: Option<BlankScope>,
    pub counts: LoadCounts,
    /// The part of the file that the cluster has acknowledged.
    stored: Option<FilePrefix>,
    /// The part of the file that is stored if the last batch took effect, when its outcome is unknown.
    perhaps_stored: Cell<Option<FilePrefix>>,
}

/// How much of the file a batch and those before it hold.
#[derive(Clone, Copy)]
struct FilePrefix {
    last_line: u64,
    goes_beyond: bool,
    has_blanks: bool,
}

impl<'a> BatchSender<'a> {
    pub fn new(client: &'a Client, graph: Option<&'a NamedNode>, staging: Option<u64>) -> Self {
        Self {
            client,
            graph,
            staging,
            scope: None,
            counts: LoadCounts::default(),
            stored: None,
            perhaps_stored: Cell::new(None),
        }
    }

    /// Returns the statements that a `lenient` load left out because their literals are too large.
    pub async fn store(&mut self, mut batch: Batch, lenient: bool) -> Result<Vec<Reject>> {
        let body = Bytes::from(mem::take(&mut batch.body));
        let Err(error) = self.send(&batch, body.clone()).await else { return Ok(Vec::new()) };
        batch.body = body.into();
        let rejects = literal_limit(&error).map(|limit| batch.remove_literals_above(limit));
        let mut rejects = rejects.unwrap_or_default();
        if rejects.is_empty() {
            return Err(error);
        }
        if !lenient {
            return Err(rejects.swap_remove(0).error.into());
        }
        let rest = Bytes::from(mem::take(&mut batch.body));
        if !rest.is_empty() {
            self.send(&batch, rest).await?;
        }
        Ok(rejects)
    }

    async fn send(&mut self, batch: &Batch, body: Bytes) -> Result<()> {
        let Batch { format, verbatim_after, last_line, goes_beyond, .. } = *batch;
        let prefix = FilePrefix { last_line, goes_beyond, has_blanks: self.scope.is_some() };
        let attempt = || async {
            // Set before sending, since Ctrl-C can drop this future while the request is in flight.
            let earlier = self.perhaps_stored.replace(Some(prefix));
            let reply = self.client.send(self.request(format).body(body.clone())).await;
            if reply.as_ref().is_err_and(certainly_stored_nothing) {
                self.perhaps_stored.set(earlier);
            }
            reply
        };
        let error = match retry_while_busy(attempt).await {
            Ok(reply) => {
                self.stored = Some(prefix);
                self.perhaps_stored.set(None);
                self.counts.stored += header_number(&reply, "Shoal-Stored")?;
                self.counts.present += header_number(&reply, "Shoal-Present")?;
                return Ok(());
            }
            Err(error) => error,
        };
        Err(match error.status() {
            Some(StatusCode::BAD_REQUEST) => {
                let bad_line = verbatim_after.and_then(|lines| format.find_bad_line(&body, lines));
                bad_line.map_or_else(|| error.into(), Into::into)
            }
            Some(StatusCode::PAYLOAD_TOO_LARGE) if !error.to_string().contains("literal") => {
                anyhow!("{error}. Make those smaller with --batch-bytes")
            }
            _ => error.into(),
        })
    }

    fn request(&self, format: LineFormat) -> RequestBuilder {
        let target =
            (format == LineFormat::NTriples || self.staging.is_some()).then(|| graph_parameter(self.graph));
        let scope = self.scope.as_ref().map(|blanks| ("scope", blanks.scope.as_str()));
        let parameters: Vec<_> = [Some(("count", "")), target, scope].into_iter().flatten().collect();
        self.client
            .post("store")
            .query(&parameters)
            .query(&[("staging", self.staging)])
            .header(CONTENT_TYPE, format.media_type())
    }

    /// The load id, if blank nodes may have been stored under it.
    pub fn load_id_in_use(&self) -> Option<&str> {
        self.perhaps_stored.get().or(self.stored).filter(|prefix| prefix.has_blanks)?;
        self.scope.as_ref().map(|blanks| blanks.load_id.as_str())
    }

    pub fn describe_stored(&self, file: &impl Display) -> String {
        let certain = match self.stored {
            None => format!("Nothing from {file} was stored"),
            Some(FilePrefix { last_line: 0, .. }) => format!("The first statements of {file} were stored"),
            Some(prefix) => format!("The last line stored from {file} is {}", prefix.describe()),
        };
        match self.perhaps_stored.get() {
            None => format!("{certain}."),
            Some(FilePrefix { last_line: 0, .. }) => {
                format!("{certain}, unless the last request took effect.")
            }
            Some(prefix) => {
                format!("{certain}, or all up to {} if the last request took effect.", prefix.describe())
            }
        }
    }
}

impl FilePrefix {
    fn describe(self) -> String {
        format!(
            "line {}{}",
            self.last_line,
            if self.goes_beyond { " (with some statements after it)" } else { "" }
        )
    }
}

pub fn graph_parameter(graph: Option<&NamedNode>) -> (&str, &str) {
    graph.map_or(("default", ""), |graph| ("graph", graph.as_str()))
}

/// Repeats a request while the cluster is busy, for up to [`BUSY_TIMEOUT`].
pub async fn retry_while_busy<Attempt>(attempt: impl FnMut() -> Attempt) -> Result<Response, RequestError>
where
    Attempt: Future<Output = Result<Response, RequestError>>,
{
    attempt.retry(retry::until_timeout(BUSY_INTERVAL, BUSY_TIMEOUT)).when(is_busy).await
}

/// The cluster's limit on a literal, if `error` is its refusal of a larger one.
fn literal_limit(error: &anyhow::Error) -> Option<usize> {
    let message = error.downcast_ref::<RequestError>()?.to_string();
    message.split_once(" (--max-literal-bytes)")?.0.rsplit(' ').next()?.parse().ok()
}

fn is_busy(error: &RequestError) -> bool {
    matches!(error.status(), Some(StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS))
}

pub fn header_number(reply: &Response, header: &str) -> Result<u64> {
    let number = reply.headers().get(header).and_then(|value| value.to_str().ok()?.parse().ok());
    number.with_context(|| format!("the reply has no {header}"))
}

pub fn certainly_stored_nothing(error: &RequestError) -> bool {
    match error {
        RequestError::Unreachable { .. } => true,
        RequestError::NoReply { .. } => false,
        RequestError::Refused { status, .. } => {
            !status.is_server_error()
                || matches!(*status, StatusCode::NOT_IMPLEMENTED | StatusCode::INSUFFICIENT_STORAGE)
        }
    }
}
