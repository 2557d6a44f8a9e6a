//! The way of a query or a traversal: pin a position, resolve its IRIs, and then run it here or forward it whole.

mod forward;
mod meter;
mod request;
mod restart;
mod routing;

use std::{sync::Arc, time::Duration};

use shoal_algebra::QueryError;
use shoal_exec::QuerySettings;
use shoal_model::Corrupt;
use shoal_sparql::PlanCache;
use tokio::time::{Instant, timeout_at};

pub(crate) use self::forward::ForwardQuery;
pub use self::request::{ByteChunks, QueryRequest, QueryResponse};
use self::{meter::QueryMeter, request::ParsedQuery};
use super::{
    reader::{Reader, Staleness},
    view::{ReadPoint, ReadView},
};
use crate::{
    Failure, FailureKind,
    telemetry::{SampledShape, Sent, SlowQueryTimer, Trail},
};

pub struct Queries {
    reader: Arc<Reader>,
    plan_cache: PlanCache,
}

impl Queries {
    pub(crate) fn new(reader: Arc<Reader>) -> Self {
        Self { reader, plan_cache: PlanCache::default() }
    }

    /// Answers a client. `time_limit` can only shorten the cluster's own.
    pub async fn answer(
        &self,
        request: QueryRequest,
        time_limit: Option<Duration>,
        staleness: Staleness,
    ) -> Result<(ReadPoint, QueryResponse), Failure> {
        let request = Arc::new(request);
        let timer = SlowQueryTimer::start(&self.reader.telemetry, request.kind().name(), request.text());
        let outcome = self.answer_in_time(&request, time_limit, staleness).await;
        timer.stop(&outcome);
        outcome
    }

    async fn answer_in_time(
        &self,
        request: &Arc<QueryRequest>,
        time_limit: Option<Duration>,
        staleness: Staleness,
    ) -> Result<(ReadPoint, QueryResponse), Failure> {
        let (reader, started) = (&self.reader, Instant::now());
        // The log is asked while the query is parsed.
        let head = reader.head.ask();
        let parsed = self.parse(request)?;
        let attempts = async {
            let (mut view, mut restarts) = (reader.begin_after(head, staleness).await?, 0);
            loop {
                match route(&view, request, &parsed, started).await {
                    Ok(response) => return Ok((view.point(), response)),
                    Err(failure) => {
                        view = Box::pin(restart::view_for_retry(view, failure, restarts, staleness)).await?
                    }
                }
                restarts += 1;
            }
        };
        let time_limit = time_limit.filter(|limit| *limit < reader.config.timeout);
        timeout_at(started + time_limit.unwrap_or(reader.config.timeout), attempts).await.map_err(|_| {
            match time_limit {
                Some(limit) => FailureKind::TimedOut
                    .because(format!("the query passed its time limit of {limit:?} (timeout)")),
                None => QueryError::TimedOut.into(),
            }
        })?
    }

    fn parse(&self, request: &QueryRequest) -> Result<Arc<ParsedQuery>, Failure> {
        let Reader { memory_pool, config, .. } = &*self.reader;
        request
            .parse(&self.plan_cache, memory_pool, config.memory_bytes.min(config.total_memory_bytes))
            .map(Arc::new)
    }
}

/// Tries the pods that suit the query, the best first.
async fn route(
    view: &Arc<ReadView>,
    request: &Arc<QueryRequest>,
    parsed: &Arc<ParsedQuery>,
    started: Instant,
) -> Result<QueryResponse, Failure> {
    let (Reader { peers, telemetry, .. }, catalog) = (&*view.reader, view.catalog());
    let resolved = view.resolve(parsed.constants()).await?;
    let start = parsed.start(&resolved.ids, catalog);
    let shards = match start {
        Some(start) => routing::shards_for_start(start, catalog, &peers.view())?,
        None => routing::shards_for_shape(&parsed.shape(&resolved.ids), catalog, peers),
    };
    // The look-up that finds a query's start is part of routing it, and counts as no round.
    let (took_round, shipped_bytes) = (start.is_none() && resolved.took_round, view.take_shipped_bytes());
    if took_round {
        telemetry.metrics.shipped_bytes.inc_by(shipped_bytes);
    }
    let query = ForwardQuery { point: view.point(), request: request.clone(), ids: resolved.ids, took_round };
    let mut failed = None;
    for shard in shards {
        let mut pods = peers.ranked(shard);
        // A pod that is being removed is in no list, but can still answer.
        if shard == peers.own.shard && !pods.contains(&peers.own) {
            pods.push(peers.own);
        }
        for pod in pods {
            peers.count_query_sent(pod);
            let outcome = if pod == peers.own {
                run_here(view, parsed, &query, started).await
            } else {
                telemetry.metrics.forwarded_queries.inc();
                telemetry.count_sent(shard, Sent { forwarded_queries: 1, ..Sent::default() });
                query.send(&peers.rpc, pod).await
            };
            match outcome {
                Err(failure) if failure.another_pod_may_answer() => {
                    failed = Some(failure.most_relevant(failed))
                }
                outcome => return outcome,
            }
        }
    }
    Err(failed.unwrap_or_else(|| Corrupt("vertex id").into()))
}

async fn run_here(
    view: &Arc<ReadView>,
    parsed: &Arc<ParsedQuery>,
    ForwardQuery { request, ids, took_round, .. }: &ForwardQuery,
    started: Instant,
) -> Result<QueryResponse, Failure> {
    let (Reader { peers, telemetry, config, .. }, catalog) = (&*view.reader, view.catalog());
    peers.count_query_run();
    let settings = QuerySettings { explain: parsed.is_explained(), ..view.query_settings() };
    let (context, start) = (view.context(), parsed.start(ids, catalog));
    let meter =
        QueryMeter { view, context: &context, request, started, earlier_rounds: u32::from(*took_round) };
    let chunks = if parsed.only_matches_patterns() && start.is_some() {
        view.run_inline(parsed.execute(ids.clone(), &context, &settings)).await?
    } else {
        let (parsed, ids, context) = (parsed.clone(), ids.clone(), context.clone());
        view.run_cancellably(async move { parsed.execute(ids, &context, &settings).await }).await?
    };
    let rounds = meter.finish();
    if config.sampling {
        let set = start.and_then(|start| {
            catalog.copies().sets_for_start(start).find(|set| set.shard == peers.own.shard)
        });
        let trail =
            start.map(|start| Trail { start, vertices: context.take_trail().unwrap_or_default(), rounds });
        telemetry
            .trails
            .add(trail, set.map(|set| set.id), || SampledShape { edges: parsed.shape(ids), start });
    }
    Ok(QueryResponse { rounds, chunks })
}
