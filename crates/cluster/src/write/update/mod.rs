//! The way of a SPARQL update: all of its operations become one batch, and so one entry.
//!
//! The pod that gets an update evaluates it at the head, and holds nobody up. If the store has changed by the time
//! that the batch reaches the writer, the writer evaluates the update again while other writes wait. So updates are
//! serializable, and none is evaluated more than twice.

mod evaluate;
pub(super) mod request;

use std::{sync::Arc, time::Duration};

use shoal_model::{Batch, ResolvedBatch};
use shoal_sparql::{ParseMemory, ParseOptions, Update, UpdateOperation};
use tokio::time::Instant;

use self::{evaluate::in_time, request::UpdateRequest};
use super::{
    change::{PreparedWrite, WriteKind},
    resolve::resolve_batch,
    writes::{Writes, Written},
};
use crate::{
    Failure, FailureKind,
    read::{LookUpAt, ReadView},
    telemetry::SlowQueryTimer,
};

/// An evaluation whose snapshot was forgotten starts again this often.
const MAX_RESTARTS: usize = 2;
/// A larger update waits for the entries before it, which keeps a stream of them from leaving readers behind.
const SMALL_BYTES: usize = 4 << 10;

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
