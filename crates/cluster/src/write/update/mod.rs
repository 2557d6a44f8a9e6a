//! The way of a SPARQL update: all of its operations become one batch, and so one entry.
//!
//! The pod that gets an update evaluates it at the head, and holds nobody up. If the store has changed by the time
//! that the batch reaches the writer, the writer evaluates the update again while other writes wait. So updates are
//! serializable, and none is evaluated more than twice.

mod evaluate;

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use shoal_model::{Batch, ResolvedBatch};
use shoal_sparql::{ParseMemory, ParseOptions, Update, UpdateOperation};
use tokio::time::{Instant, timeout};

use super::{
    change::{PreparedWrite, WriteKind},
    writes::{Writes, Written, resolve_batch},
};
use crate::{
    Failure, FailureKind, WriteLimits,
    read::{LookUpAt, ReadView},
    telemetry::SlowQueryTimer,
};

/// An evaluation whose snapshot was forgotten starts again this often.
const MAX_RESTARTS: usize = 2;
/// A larger update waits for the entries before it, which keeps a stream of them from leaving readers behind.
const SMALL_BYTES: usize = 4 << 10;

/// All that it takes to evaluate an update, on any pod.
#[derive(Debug, Serialize, Deserialize)]
pub struct UpdateRequest {
    text: String,
    options: ParseOptions,
    /// No other request has this scope, since an update's blank nodes are new.
    blank_scope: String,
    time_limit: Duration,
    /// What each `LOAD` fetched, in order. `None` is a failure that was silent.
    loaded: Vec<Option<Batch>>,
}

/// Fetches and parses the documents of `LOAD`.
pub trait DocumentLoader: Send {
    /// Statements without a graph go `into` the one with this name.
    fn load(
        &mut self,
        source: &str,
        into: Option<&str>,
        blank_scope: String,
    ) -> impl Future<Output = Result<Batch, Failure>> + Send;
}

impl Writes {
    /// `time_limit` can only shorten the cluster's own.
    pub async fn update(
        &self,
        text: &str,
        options: ParseOptions,
        time_limit: Option<Duration>,
        loader: &mut impl DocumentLoader,
    ) -> Result<Written, Failure> {
        let (started, timer) = (Instant::now(), SlowQueryTimer::start(&self.telemetry, "update", text));
        let time_limit = time_limit.unwrap_or(Duration::MAX).min(self.reader.config.timeout);
        let request = UpdateRequest {
            text: text.to_owned(),
            options,
            blank_scope: self.new_blank_scope(),
            time_limit,
            loaded: Vec::new(),
        };
        let outcome = self.evaluate_and_submit(request, loader).await;
        self.telemetry.metrics.count_write(&outcome, started.elapsed());
        timer.stop(&outcome);
        outcome
    }

    /// A scope for blank node labels that no other request has.
    pub fn new_blank_scope(&self) -> String {
        format!("{:032x}", self.submitter.random.value::<u128>())
    }

    async fn evaluate_and_submit(
        &self,
        mut request: UpdateRequest,
        loader: &mut impl DocumentLoader,
    ) -> Result<Written, Failure> {
        // An update's text is mostly data, which the memory limit of one query is not meant for.
        let (pool, limit) = (&self.reader.memory_pool, self.reader.config.total_memory_bytes);
        let _memory = ParseMemory::claim(
            pool,
            &request.text,
            &request.options.prefixes,
            limit,
            "--total-query-memory-bytes",
        )?;
        let update = Arc::new(Update::parse(&request.text, &request.options)?);
        let operations = update.operations()?;
        request.loaded =
            in_time(request.time_limit, self.load_all(&operations, &request.blank_scope, loader)).await?;
        if !operations.iter().any(UpdateOperation::reads) {
            let batch = self.evaluate_without_reads(&request, &operations).await?;
            return self.submit(PreparedWrite { batch, kind: WriteKind::Plain }).await;
        }
        let (request, mut restarts) = (Arc::new(request), 0);
        let batch = loop {
            match request.evaluate_parsed(update.clone(), self.view_at_head().await?, self.limits).await {
                Err(failure) if failure.kind == FailureKind::SnapshotTooOld && restarts < MAX_RESTARTS => {
                    restarts += 1
                }
                outcome => break outcome?,
            }
        };
        let kind = WriteKind::Update { request, evaluated_at: batch.position };
        self.submit(PreparedWrite { batch, kind }).await
    }

    /// Any position does for operations that read nothing, since the writer knows the names that are newer. So within
    /// a stream of writes they wait neither for the log's head nor for this pod to apply it, unless that makes them
    /// fail or do nothing.
    async fn evaluate_without_reads(
        &self,
        request: &UpdateRequest,
        operations: &[UpdateOperation<'_>],
    ) -> Result<ResolvedBatch, Failure> {
        let evaluate = async |view: Arc<ReadView>, at| {
            let batch = evaluate::run(&view, request, operations, self.limits).await?;
            resolve_batch(&view, batch, at, self.limits).await
        };
        if request.size() <= SMALL_BYTES
            && self.reader.replica.is_in_stream_of_writes()
            && let Ok(latest) = self.reader.at_least(0).await.and_then(ReadView::for_clients)
            && let Ok(resolved) = evaluate(latest, LookUpAt::AnyPosition).await
            && !resolved.batch.is_empty()
        {
            return Ok(resolved);
        }
        evaluate(self.view_at_head().await?, LookUpAt::ViewPosition).await
    }

    /// Documents are fetched once and first, so that the writer never waits for one.
    async fn load_all(
        &self,
        operations: &[UpdateOperation<'_>],
        blank_scope: &str,
        loader: &mut impl DocumentLoader,
    ) -> Result<Vec<Option<Batch>>, Failure> {
        let (mut loaded, mut bytes, limit) = (Vec::new(), 0, self.limits.request_bytes);
        for operation in operations {
            let UpdateOperation::Load { source, into, silent } = operation else { continue };
            let batch = match loader.load(source, *into, format!("{blank_scope}-load{}", loaded.len())).await
            {
                Err(_) if *silent => None,
                outcome => Some(outcome?),
            };
            bytes += batch.as_ref().map_or(0, Batch::size) as u64;
            if bytes > limit {
                return Err(Failure::too_large(limit));
            }
            loaded.push(batch);
        }
        Ok(loaded)
    }
}

impl UpdateRequest {
    pub(super) fn size(&self) -> usize {
        self.text.len() + self.loaded.iter().flatten().map(Batch::size).sum::<usize>()
    }

    /// Dropping the future stops the work on every shard.
    pub(super) async fn evaluate(
        self: &Arc<Self>,
        view: Arc<ReadView>,
        limits: WriteLimits,
    ) -> Result<ResolvedBatch, Failure> {
        self.evaluate_parsed(Arc::new(Update::parse(&self.text, &self.options)?), view, limits).await
    }

    async fn evaluate_parsed(
        self: &Arc<Self>,
        update: Arc<Update>,
        view: Arc<ReadView>,
        limits: WriteLimits,
    ) -> Result<ResolvedBatch, Failure> {
        let (request, base) = (self.clone(), view.clone());
        let work = async move {
            let batch = evaluate::run(&base, &request, &update.operations()?, limits).await?;
            resolve_batch(&base, batch, LookUpAt::ViewPosition, limits).await
        };
        in_time(self.time_limit, view.run_cancellably(work)).await
    }
}

async fn in_time<T>(limit: Duration, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    timeout(limit, work).await.map_err(|_| {
        let limit = humantime::format_duration(limit);
        FailureKind::TimedOut.because(format!(
            "the update passed its time limit of {limit} (timeout, or --query-timeout), and changed nothing"
        ))
    })?
}
