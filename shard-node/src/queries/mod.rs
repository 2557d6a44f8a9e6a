//! The way of a query or a traversal: pin a position, resolve its IRIs, then run it here or hand it
//! on whole.

mod meter;
mod processing;
mod restart;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use shoal_algebra::QueryError;
use shoal_exec::QuerySettings;
use shoal_model::{Catalog, Corrupt, Id, ShardId};

use self::meter::Meter;
use crate::{
    failure::{Failure, Kind},
    insight::{self, timeline::Sent},
    messages::Pin,
    node::Node,
    peers::Health,
    question::{Answered, ForwardedQuery, Parsed, Question},
    reading::{Reading, Staleness},
    sampling::{Shape, Trail},
    slow_queries::Stopwatch,
};

/// `timeout` can only shorten the cluster's own limit.
pub async fn answer(
    node: &Arc<Node>,
    question: Question<'_>,
    timeout: Option<Duration>,
    staleness: Staleness,
) -> Result<(Pin, Answered), Failure> {
    let stopwatch = match question {
        Question::Sparql { text, .. } => Stopwatch::start(node, "query", text),
        Question::Traversal { json } => Stopwatch::start(node, "traversal", json),
    };
    let outcome = answer_in_time(node, question, timeout, staleness).await;
    stopwatch.stop(&outcome);
    outcome
}

async fn answer_in_time(
    node: &Arc<Node>,
    question: Question<'_>,
    timeout: Option<Duration>,
    staleness: Staleness,
) -> Result<(Pin, Answered), Failure> {
    let started = Instant::now();
    let head = node.head.ask();
    let parsed =
        Arc::new(question.parse(&node.plan_cache, &node.memory_pool, node.config.parsing_bytes())?);
    let attempts = async {
        let (mut reading, mut restarts) = (Reading::begin_after(node, head, staleness).await?, 0);
        loop {
            match route(&reading, &question, &parsed, started).await {
                Ok(answered) => return Ok((reading.pin(), answered)),
                Err(failure) => {
                    reading = Box::pin(restart::after(reading, failure, restarts, staleness)).await?
                }
            }
            restarts += 1;
        }
    };
    let timeout = timeout.filter(|timeout| *timeout < node.config.query_timeout);
    let deadline = started + timeout.unwrap_or(node.config.query_timeout);
    tokio::time::timeout_at(deadline.into(), attempts).await.map_err(|_| match timeout {
        Some(timeout) => {
            Kind::TimedOut.because(format!("the query passed its time limit of {timeout:?} (timeout)"))
        }
        None => QueryError::TimedOut.into(),
    })?
}

async fn route(
    reading: &Arc<Reading>,
    question: &Question<'_>,
    parsed: &Arc<Parsed>,
    started: Instant,
) -> Result<Answered, Failure> {
    let resolved = reading.resolve(parsed.constants()).await?;
    let (node, catalog) = (&reading.node, reading.snapshot.catalog());
    let start = parsed.start(&resolved.ids, catalog);
    let shards = match start {
        Some(start) => fitness_list(node, catalog, start)?,
        None => processing::shards(node, catalog, &parsed.shape(&resolved.ids)),
    };
    // The look-up that finds a query's start is part of routing it.
    let asked_others = start.is_none() && resolved.asked_others;
    let shipped = reading.take_shipped();
    if asked_others {
        node.metrics.shipped_bytes.inc_by(shipped);
    }
    let forwarded =
        ForwardedQuery { pin: reading.pin(), question: question.clone(), ids: resolved.ids, asked_others };
    let mut failed = None;
    for shard in shards {
        let mut pods = node.peers.ranked(shard);
        // A pod that is being removed is in no list, but can still answer.
        if shard == node.shard() && pods.iter().all(|pod| pod.id != node.pod()) {
            pods.push(node.peers.own().clone());
        }
        for pod in pods {
            pod.count_query_sent();
            let outcome = if pod.id == node.pod() {
                run(reading, parsed, &forwarded, started).await
            } else {
                node.metrics.forwarded_queries.inc();
                if shard != node.shard() {
                    let sent = Sent { forwarded_queries: 1, ..Sent::default() };
                    node.timeline.lock().count_sent(insight::now(), shard, sent);
                }
                pod.forward_query(&forwarded).await
            };
            match outcome {
                Err(failure) if failure.another_pod_may_answer() => failed = Some(failure.after(failed)),
                outcome => return outcome,
            }
        }
    }
    Err(failed.unwrap_or_else(|| Corrupt("vertex id").into()))
}

/// The shards to try: those of the sets that list the start, the newest first, and then its owner.
/// One whose pods are all behind or down is passed over for as long as there are others.
fn fitness_list(node: &Node, catalog: &Catalog, start: Id) -> Result<Vec<ShardId>, Corrupt> {
    let owner = catalog.owner(start).ok_or(Corrupt("vertex id"))?;
    let mut shards = Vec::new();
    for shard in catalog.copies().fitness_list(start).map(|set| set.shard).chain([owner]) {
        if !shards.contains(&shard) && (shard == owner || node.peers.health(shard) != Health::Down) {
            shards.push(shard);
        }
    }
    shards.sort_by_cached_key(|shard| node.peers.health(*shard));
    Ok(shards)
}

pub async fn answer_forwarded(node: &Arc<Node>, forwarded: ForwardedQuery<'_>) -> Result<Answered, Failure> {
    let started = Instant::now();
    let parsed = Arc::new(forwarded.question.parse(
        &node.plan_cache,
        &node.memory_pool,
        node.config.parsing_bytes(),
    )?);
    if forwarded.ids.len() != parsed.constants().len() {
        return Err(Corrupt("forwarded query").into());
    }
    run(&Reading::join(node, forwarded.pin).await?, &parsed, &forwarded, started).await
}

async fn run(
    reading: &Arc<Reading>,
    parsed: &Arc<Parsed>,
    ForwardedQuery { question, ids, asked_others, .. }: &ForwardedQuery<'_>,
    started: Instant,
) -> Result<Answered, Failure> {
    let node = &reading.node;
    node.peers.count_query_run();
    let settings = QuerySettings {
        statistics: node.peers.statistics(),
        union_default_graph: node.config.union_default_graph,
        explain: parsed.is_explained(),
    };
    let (context, catalog) = (reading.context(), reading.snapshot.catalog());
    let start = parsed.start(ids, catalog);
    let meter =
        Meter { reading, context: &context, question, started, earlier_rounds: u32::from(*asked_others) };
    let chunks = if parsed.is_plain() && start.is_some() {
        reading.in_this_task(Box::pin(parsed.execute(ids.clone(), &context, &settings))).await?
    } else {
        let (parsed, ids, context) = (parsed.clone(), ids.clone(), context.clone());
        reading.cancellably(Box::pin(async move { parsed.execute(ids, &context, &settings).await })).await?
    };
    let rounds = meter.finish();
    if node.config.no_sampling {
        return Ok(Answered { rounds, chunks });
    }
    let set =
        start.and_then(|start| catalog.copies().fitness_list(start).find(|set| set.shard == node.shard()));
    let trail =
        start.map(|start| Trail { start, vertices: context.take_trail().unwrap_or_default(), rounds });
    node.trails.add(trail, set.map(|set| set.id), || Shape { links: parsed.shape(ids), start });
    Ok(Answered { rounds, chunks })
}
