//! A reading, as the executor sees it.

use std::{
    sync::{Arc, atomic::Ordering},
    time::SystemTime,
};

use futures::future::BoxFuture;
use shoal_algebra::QueryError;
use shoal_exec::{FollowedEdges, MemoryPool, ResolvedIris, ServiceRow, Source};
use shoal_model::{Catalog, Corrupt, End, Id, Record, ShardId};
use shoal_store::StoreError;

use super::Reading;
use crate::{
    failure::Failure,
    messages::{ReadReply, ReadRequest},
};

fn in_query(error: StoreError) -> QueryError {
    Failure::from(error).into()
}

impl Source for Reading {
    fn shard(&self) -> ShardId {
        self.snapshot.shard()
    }

    fn catalog(&self) -> &Catalog {
        self.overlay.as_ref().map_or(self.snapshot.catalog(), |overlay| &overlay.catalog)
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
        Ok(self.snapshot.count(graph, predicate, class).filter(|_| self.overlay.is_none()))
    }

    fn ask(
        &self,
        shard: ShardId,
        request: shoal_exec::ShardRequest,
    ) -> BoxFuture<'_, Result<shoal_exec::ShardReply, QueryError>> {
        Box::pin(async move {
            let request = match &self.overlay {
                None => ReadRequest::Query(request),
                Some(overlay) => ReadRequest::Overlaid(overlay.entry_for(shard), request),
            };
            match self.read(shard, &request).await? {
                ReadReply::Query(reply, shipped) => {
                    self.shipped.fetch_add(shipped, Ordering::Relaxed);
                    Ok(reply)
                }
                _ => Err(Corrupt("reply from a shard").into()),
            }
        })
    }

    fn look_up<'a>(&'a self, iris: &'a [String]) -> BoxFuture<'a, Result<ResolvedIris, QueryError>> {
        Box::pin(async {
            Ok(self
                .resolve(iris)
                .await
                .map(|resolved| ResolvedIris { ids: resolved.ids, asked_others: resolved.asked_others })?)
        })
    }

    fn call_service<'a>(
        &'a self,
        endpoint: &'a str,
        query: String,
    ) -> BoxFuture<'a, Result<Vec<ServiceRow>, QueryError>> {
        Box::pin(async move { Ok(self.node.outbound.select(endpoint, &query).await?) })
    }

    fn memory_pool(&self) -> &Arc<MemoryPool> {
        &self.node.memory_pool
    }

    fn parallelism(&self) -> usize {
        self.node.cores
    }

    fn now(&self) -> SystemTime {
        SystemTime::now()
    }

    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn is_observed(&self) -> bool {
        !self.node.config.no_sampling
    }

    fn observe(&self, traversals: FollowedEdges) {
        self.node.metrics.cut_traversals.inc_by(traversals.cut);
        self.node.metrics.uncut_traversals.inc_by(traversals.uncut);
        // An overlay's new ids may go to other vertices in the end.
        if self.overlay.is_none() {
            self.node.sample.add(&traversals.sample, &traversals.predicates);
        }
    }
}
