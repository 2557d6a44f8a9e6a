//! Runs queries as a simulation does: without a parser, on one thread, and with the clock paused.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use futures::future::BoxFuture;
use oxrdf::Literal;
use shoal_algebra::{
    Assignment, Dataset, Expression, Function, Operator, PatternTerm, Query, QueryBuilder, QueryError,
    QueryForm, ScalarOp,
};
use shoal_model::{Catalog, CatalogChange, End, Id, Record, ShardId, term::encode_literal};
use shoal_runtime::Random;

use crate::{
    Answer, FollowedEdges, MemoryPool, PoolLimits, QueryContext, QueryLimits, QuerySettings, ResolvedIris,
    ServiceRow, ShardReply, ShardRequest, Source, execute,
};

/// The only shard of a cluster without data.
struct EmptyShard {
    catalog: Catalog,
    pool: Arc<MemoryPool>,
    random: Random,
}

impl Source for EmptyShard {
    fn shard(&self) -> ShardId {
        ShardId(0)
    }

    fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    fn records<'a>(&'a self, _: &'a [Id]) -> BoxFuture<'a, Result<Vec<Record>, QueryError>> {
        unreachable!("there are no vertices")
    }

    fn candidates(&self, _: Option<Id>, _: Option<End<'_>>) -> Result<Vec<Id>, QueryError> {
        Ok(Vec::new())
    }

    fn ask(&self, _: ShardId, _: ShardRequest) -> BoxFuture<'_, Result<ShardReply, QueryError>> {
        unreachable!("there is no other shard")
    }

    fn look_up<'a>(&'a self, iris: &'a [String]) -> BoxFuture<'a, Result<ResolvedIris, QueryError>> {
        Box::pin(async { Ok(ResolvedIris { ids: vec![None; iris.len()], took_round: false }) })
    }

    fn count(&self, _: Id, _: Option<Id>, _: Option<Id>) -> Result<Option<u64>, QueryError> {
        Ok(Some(0))
    }

    fn call_service<'a>(
        &'a self,
        _: &'a str,
        _: String,
    ) -> BoxFuture<'a, Result<Vec<ServiceRow>, QueryError>> {
        unreachable!("there is no other server")
    }

    fn memory_pool(&self) -> &Arc<MemoryPool> {
        &self.pool
    }

    fn parallelism(&self) -> usize {
        1
    }

    fn random(&self) -> &Random {
        &self.random
    }

    fn now(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(86_400)
    }

    fn is_cancelled(&self) -> bool {
        false
    }

    fn observe(&self, _: FollowedEdges) {}
}

const TIME_LIMIT: Duration = Duration::from_secs(60);

fn context() -> Arc<QueryContext> {
    let mut catalog = Catalog::default();
    catalog.apply(&CatalogChange::Found { shards: 1 });
    let pool = MemoryPool::new(PoolLimits { memory_bytes: 1 << 30, heavy_queries: 1, process: None });
    QueryContext::new(
        Arc::new(EmptyShard { catalog, pool, random: Random::from_seed(0) }),
        QueryLimits { time: TIME_LIMIT, memory_bytes: 1 << 30 },
    )
}

/// Gives the current time in each row of a cross product of two lists of this length.
fn current_time_in_cross_product(length: i32) -> Query {
    let mut builder = QueryBuilder::default();
    let [a, b, now] = ["a", "b", "now"].map(|name| builder.named_column(name.into()));
    let row =
        |number: i32| vec![Some(PatternTerm::Literal(encode_literal(Literal::from(number).as_ref()).into()))];
    let values = |column| Operator::Values { columns: vec![column], rows: (0..length).map(row).collect() };
    let value = Expression::Apply(ScalarOp::Call(Function::Now), Vec::new()).into();
    let root = Operator::Extend {
        inner: Operator::Join(vec![values(a), values(b)]).into(),
        assignments: vec![Assignment { into: now, value, is_output_only: false }],
    };
    builder.build(root, QueryForm::Select(vec![("now".into(), now)]), Dataset::default(), None)
}

#[tokio::test(start_paused = true)]
async fn a_large_query_runs_on_one_thread_with_the_date_and_the_pool_of_its_source() {
    let (query, context) = (current_time_in_cross_product(200), context());
    let pool = context.source.memory_pool().clone();
    let answer = execute(&query, Vec::new(), &context, &QuerySettings::default()).await.unwrap();
    let Answer::Solutions(solutions) = answer else { panic!("no solutions") };
    assert_eq!(solutions.row_count(), 40_000);
    let (_, now) = solutions.terms(0).next().unwrap().unwrap();
    assert!(now.to_string().starts_with("\"1970-01-02T00:00:00.000Z\""), "{now}");
    assert!(pool.usage().bytes() > 0);
    drop((solutions, context));
    assert_eq!(pool.usage().bytes(), 0);
}

#[tokio::test(start_paused = true)]
async fn the_time_limit_follows_the_runtimes_clock() {
    let (query, context) = (current_time_in_cross_product(1), context());
    tokio::time::advance(2 * TIME_LIMIT).await;
    let answer = execute(&query, Vec::new(), &context, &QuerySettings::default()).await;
    assert_eq!(answer.err(), Some(QueryError::TimedOut));
}
