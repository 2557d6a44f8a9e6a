//! What the executor needs from the pod that it runs on.

use std::{sync::Arc, time::SystemTime};

use futures::future::BoxFuture;
use shoal_algebra::QueryError;
use shoal_model::{Catalog, End, Id, Record, ShardId};
use shoal_runtime::Random;

use crate::{FollowedEdges, MemoryPool, ShardReply, ShardRequest};

/// The cluster at one position, as seen from one shard.
pub trait Source: Send + Sync {
    fn shard(&self) -> ShardId;

    fn catalog(&self) -> &Catalog;

    /// Reads one record for each id, in the form that this shard holds. The shard must hold all of them.
    fn records<'a>(&'a self, ids: &'a [Id]) -> BoxFuture<'a, Result<Vec<Record>, QueryError>>;

    /// A superset of the owned vertices that are subjects of quads with this predicate and object, in ascending
    /// order. The object must be a literal, a class or a split hub.
    fn candidates(&self, predicate: Option<Id>, object: Option<End<'_>>) -> Result<Vec<Id>, QueryError>;

    /// Sends a request to another shard, which calls [`ShardRequest::answer`] at the same position.
    fn ask(&self, shard: ShardId, request: ShardRequest) -> BoxFuture<'_, Result<ShardReply, QueryError>>;

    /// Finds the ids of IRIs in the dictionary.
    fn look_up<'a>(&'a self, iris: &'a [String]) -> BoxFuture<'a, Result<ResolvedIris, QueryError>>;

    /// The number of quads that this shard owns in a graph, optionally only those with a predicate or of a
    /// class. `None` if the shard would have to read them to tell.
    fn count(&self, graph: Id, predicate: Option<Id>, class: Option<Id>) -> Result<Option<u64>, QueryError>;

    /// Sends a `SELECT` to another server's SPARQL endpoint.
    fn call_service<'a>(
        &'a self,
        endpoint: &'a str,
        query: String,
    ) -> BoxFuture<'a, Result<Vec<ServiceRow>, QueryError>>;

    /// The pool that all the queries on this pod share.
    fn memory_pool(&self) -> &Arc<MemoryPool>;

    /// How many tasks one query may run at once on this pod. Every pipeline calls this, so it must be cheap.
    fn parallelism(&self) -> usize;

    /// The date and time, which a query reads once as it starts. Time limits use Tokio's clock instead.
    fn now(&self) -> SystemTime;

    /// The generator behind `RAND()`, `UUID()`, `STRUUID()` and `BNODE()`.
    fn random(&self) -> &Random;

    /// Whether the client has stopped waiting for the answer.
    fn is_cancelled(&self) -> bool;

    /// Whether queries should record which edges and records they read.
    fn is_observed(&self) -> bool {
        true
    }

    /// Reports the edges that a query has followed on this shard.
    fn observe(&self, followed: FollowedEdges);
}

pub struct ResolvedIris {
    /// The id of each IRI, or `None` if the store lacks it.
    pub ids: Vec<Option<Id>>,
    /// Whether the look-up took a round of requests to other shards.
    pub took_round: bool,
}

/// One solution from another server: the name and the value of each bound variable.
pub type ServiceRow = Vec<(String, oxrdf::Term)>;
