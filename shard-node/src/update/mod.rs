//! The way of a SPARQL update: all of its operations become one batch, and so one entry.
//!
//! The pod that gets an update evaluates it at the head, and holds nobody up. If the store has
//! changed by the time that the batch reaches the writer, the writer evaluates the update again
//! while other writes wait. So updates are serializable, and none takes more than two turns.

mod evaluate;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use bytes::Bytes;
use futures::StreamExt;
use oxrdf::{GraphName, NamedNode};
use shoal_formats::Dropped;
use shoal_model::{Batch, BatchBuilder, ResolvedBatch};
use shoal_query::{ParseOptions, Step, Update, syntax::Footprint};

use crate::{
    change::{Derivation, UpdateRequest},
    failure::{Failure, Kind},
    ingest::{Document, Ingest, Target, declared_by},
    messages::ReadRequest,
    node::Node,
    reading::Reading,
    slow_queries::Stopwatch,
    writes::{self, Written},
};

/// An evaluation whose snapshot was forgotten starts again this often.
const RESTARTS: usize = 2;
/// A larger update waits for the entries before it, which keeps a stream of them from leaving readers behind.
const SMALL_BYTES: usize = 4 << 10;

/// `blank_scope` has to be new, as the blank nodes of an update are. `dropped` gains what the
/// formats of its `LOAD`s leave out.
pub async fn apply(
    node: &Arc<Node>,
    text: &str,
    options: ParseOptions,
    blank_scope: String,
    time_limit: Duration,
    dropped: &mut Dropped,
) -> Result<Written, Failure> {
    let (started, stopwatch) = (Instant::now(), Stopwatch::start(node, "update", text));
    let outcome = evaluate_and_submit(node, text, options, blank_scope, time_limit, dropped).await;
    node.metrics.count_write(&outcome, started.elapsed());
    stopwatch.stop(&outcome);
    outcome
}

async fn evaluate_and_submit(
    node: &Arc<Node>,
    text: &str,
    options: ParseOptions,
    blank_scope: String,
    time_limit: Duration,
    dropped: &mut Dropped,
) -> Result<Written, Failure> {
    // An update's text is mostly data, which the limit of one query is not meant for.
    let memory = node.config.total_query_memory_bytes as usize;
    let _tree = Footprint::claim(text, &options.prefixes, memory, "--total-query-memory-bytes")?;
    let update = Arc::new(Update::parse(text, &options)?);
    let steps = update.steps()?;
    let loaded = in_time(time_limit, load_all(node, &steps, &blank_scope, dropped)).await?;
    let request = Arc::new(UpdateRequest { text: text.to_owned(), options, blank_scope, time_limit, loaded });
    let (batch, derivation) = if steps.iter().any(Step::reads) {
        let mut restarts = 0;
        let batch = loop {
            match request.evaluate_parsed(update.clone(), Reading::for_write(node).await?).await {
                Err(failure) if failure.kind == Kind::SnapshotTooOld && restarts < RESTARTS => restarts += 1,
                outcome => break outcome?,
            }
        };
        let evaluated_at = batch.position;
        (batch, Some(Derivation { request, evaluated_at }))
    } else {
        (evaluate_blind(node, &request, &steps).await?, None)
    };
    writes::submit(node, batch, derivation).await
}

/// For steps that read nothing. Any position does for them, as the writer knows the names that are newer.
/// So within a stream of writes they wait neither for the log's head nor for this pod to apply it,
/// unless that makes them fail or do nothing.
async fn evaluate_blind(
    node: &Arc<Node>,
    request: &UpdateRequest,
    steps: &[Step<'_>],
) -> Result<ResolvedBatch, Failure> {
    let at_once = async {
        let reading = Reading::at_least(node, 0).await?.for_clients()?;
        let batch = evaluate::run(&reading, request, steps).await?;
        writes::resolve_by(ReadRequest::LookUpAtOnce, &reading, batch).await
    };
    if request.size() <= SMALL_BYTES
        && node.is_in_stream_of_writes()
        && let Ok(resolved) = at_once.await
        && !resolved.batch.is_empty()
    {
        return Ok(resolved);
    }
    let reading = Reading::for_write(node).await?;
    writes::resolve(&reading, evaluate::run(&reading, request, steps).await?).await
}

impl UpdateRequest {
    /// Dropping the future stops the work on every shard.
    pub async fn evaluate(self: &Arc<Self>, reading: Arc<Reading>) -> Result<ResolvedBatch, Failure> {
        self.evaluate_parsed(Arc::new(Update::parse(&self.text, &self.options)?), reading).await
    }

    async fn evaluate_parsed(
        self: &Arc<Self>,
        update: Arc<Update>,
        reading: Arc<Reading>,
    ) -> Result<ResolvedBatch, Failure> {
        let (request, base) = (self.clone(), reading.clone());
        let work = async move {
            writes::resolve(&base, evaluate::run(&base, &request, &update.steps()?).await?).await
        };
        in_time(self.time_limit, reading.cancellably(work)).await
    }
}

async fn in_time<T>(limit: Duration, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    tokio::time::timeout(limit, work).await.map_err(|_| {
        let limit = humantime::format_duration(limit);
        Kind::TimedOut.because(format!(
            "the update passed its time limit of {limit} (timeout, or --query-timeout), and changed nothing"
        ))
    })?
}

/// Documents are fetched once and first, so that the writer never waits for one.
async fn load_all(
    node: &Node,
    steps: &[Step<'_>],
    blank_scope: &str,
    dropped: &mut Dropped,
) -> Result<Vec<Option<Batch>>, Failure> {
    let (mut loaded, mut bytes, limit) = (Vec::new(), 0, node.config.max_request_bytes);
    for step in steps {
        let Step::Load { source, into, silent } = step else { continue };
        let batch =
            match load(node, source, *into, format!("{blank_scope}-load{}", loaded.len()), dropped).await {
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

async fn load(
    node: &Node,
    source: &str,
    into: Option<&str>,
    blank_scope: String,
    dropped: &mut Dropped,
) -> Result<Batch, Failure> {
    let fetched = node.outbound.fetch_rdf(source).await?;
    let content = futures::stream::iter([Ok(Bytes::from(fetched.content))]).boxed();
    let graph = into.map_or(GraphName::DefaultGraph, |iri| NamedNode::new_unchecked(iri).into());
    let (mut batch, limit) = (BatchBuilder::new(blank_scope), node.config.max_request_bytes);
    let mut ingest = Ingest {
        batch: &mut batch,
        target: Target::Fallback(&graph),
        limit,
        staging: None,
        threads: &node.reader_threads,
        nonce: "",
    };
    let declared = declared_by(fetched.content_type.as_ref());
    match ingest
        .read(Document { media_type: &fetched.media_type, base: Some(&fetched.url), declared, content })
        .await
    {
        Ok(parts) => {
            dropped.merge(parts);
            Ok(batch.finish())
        }
        Err(failure) => Err(Kind::Refused.because(format!("LOAD <{source}> failed: {failure}"))),
    }
}
