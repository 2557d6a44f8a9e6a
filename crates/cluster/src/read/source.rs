//! A view, as the executor sees it.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::SystemTime,
};

use futures::{TryFutureExt, future::BoxFuture};
use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use shoal_exec::{FollowedEdges, MemoryPool, ResolvedIris, ServiceRow, ShardReply, ShardRequest, Source};
use shoal_model::{Catalog, End, Entry, Id, Record, ShardId};
use shoal_runtime::{Random, block_in_place};
use shoal_store::StoreError;

use super::{dictionary::ResolvedNames, overlay::Overlay, shard_read::ShardRead, view::ReadView};
use crate::Failure;

/// Asks a shard for its part of one round of a query.
#[derive(Serialize, Deserialize)]
pub(crate) struct RunQueryPart {
    request: ShardRequest,
    /// The shard answers as if this entry came next in the log.
    overlay: Option<Entry>,
}

impl ShardRead for RunQueryPart {
    const NAME: &'static str = "part";
    /// With the bytes that the shard exchanged with others to make the reply.
    type Reply = (ShardReply, u64);

    async fn read(self, mut view: Arc<ReadView>) -> Result<Self::Reply, Failure> {
        if let Some(entry) = self.overlay {
            view = view.with_overlay(block_in_place(|| Overlay::of(&view.snapshot, entry))?);
        }
        let is_fetch = matches!(self.request, ShardRequest::Records { .. });
        let work = Box::pin(self.request.answer(view.clone()).map_err(Failure::from));
        let reply = if is_fetch { view.run_inline(work).await } else { view.run_cancellably(work).await }?;
        Ok((reply, view.take_shipped_bytes()))
    }
}

fn in_query(error: StoreError) -> QueryError {
    Failure::from(error).into()
}

impl Source for ReadView {
    fn shard(&self) -> ShardId {
        self.snapshot.shard()
    }

    fn catalog(&self) -> &Catalog {
        self.catalog()
    }

    fn records<'a>(&'a self, ids: &'a [Id]) -> BoxFuture<'a, Result<Vec<Record>, QueryError>> {
        Box::pin(async {
            match &self.overlay {
                None => self.snapshot.records(ids).await.map_err(in_query),
                Some(overlay) => overlay.records(&self.snapshot, ids).await.map_err(in_query),
            }
        })
    }

    fn candidates(&self, predicate: Option<Id>, object: Option<End<'_>>) -> Result<Vec<Id>, QueryError> {
        match &self.overlay {
            None => self.snapshot.candidates(predicate, object).map_err(in_query),
            Some(overlay) => overlay.candidates(&self.snapshot, predicate, object).map_err(in_query),
        }
    }

    fn count(&self, graph: Id, predicate: Option<Id>, class: Option<Id>) -> Result<Option<u64>, QueryError> {
        // The shard's counters know nothing of an overlay.
        Ok(if self.overlay.is_some() { None } else { self.snapshot.count(graph, predicate, class) })
    }

    fn ask(&self, shard: ShardId, request: ShardRequest) -> BoxFuture<'_, Result<ShardReply, QueryError>> {
        Box::pin(async move {
            let overlay = self.overlay.as_ref().map(|overlay| overlay.entry_for(shard));
            let (reply, shipped_bytes) = self.ask_shard(shard, RunQueryPart { request, overlay }).await?;
            self.shipped_bytes.fetch_add(shipped_bytes, Relaxed);
            Ok(reply)
        })
    }

    fn look_up<'a>(&'a self, iris: &'a [String]) -> BoxFuture<'a, Result<ResolvedIris, QueryError>> {
        Box::pin(async {
            let ResolvedNames { ids, took_round, .. } = self.resolve(iris).await?;
            Ok(ResolvedIris { ids, took_round })
        })
    }

    fn call_service<'a>(
        &'a self,
        endpoint: &'a str,
        query: String,
    ) -> BoxFuture<'a, Result<Vec<ServiceRow>, QueryError>> {
        Box::pin(async move { Ok(self.reader.federation.select(endpoint, &query).await?) })
    }

    fn memory_pool(&self) -> &Arc<MemoryPool> {
        &self.reader.memory_pool
    }

    fn parallelism(&self) -> usize {
        self.reader.config.parallelism
    }

    fn now(&self) -> SystemTime {
        self.reader.clock.now()
    }

    fn random(&self) -> &Random {
        &self.reader.random
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    fn is_observed(&self) -> bool {
        self.reader.config.sampling
    }

    fn observe(&self, edges: FollowedEdges) {
        let telemetry = &self.reader.telemetry;
        telemetry.metrics.cut_traversals.inc_by(edges.cut);
        telemetry.metrics.uncut_traversals.inc_by(edges.uncut);
        // An overlay's new ids may go to other vertices in the end.
        if self.overlay.is_none() {
            telemetry.edges.add(&edges.sample, &edges.predicates);
        }
    }
}
