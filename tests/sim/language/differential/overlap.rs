//! A query that overlaps an update has to see all of it or none, as its position says.

use std::time::Duration;

use futures::future::join_all;
use tokio::time::sleep;

use super::{compare, oracle::Oracle, queries::Query};
use crate::harness::Cluster;

/// Nearly every update changes the answer, which a random query's seldom does.
const COUNTS: &str =
    "SELECT ?g ?p (COUNT(?o) AS ?n) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } } GROUP BY ?g ?p";
/// About the time that an update takes.
const LONGEST_HEAD_START: Duration = Duration::from_millis(8);

/// How many queries came before their update, and how many after it.
#[derive(Debug, Default)]
pub struct Overlaps {
    pub saw_old: usize,
    pub saw_new: usize,
}

impl Overlaps {
    /// Applies the update to the oracle and to the cluster.
    pub async fn update_and_query(
        &mut self,
        cluster: &Cluster,
        oracle: &mut Oracle,
        update: &str,
        query: Query,
    ) -> Result<(), String> {
        let queries = [query, Query::unordered(COUNTS)];
        let expected = |oracle: &Oracle| queries.each_ref().map(|query| oracle.rows(&query.for_oracle()));
        let old = expected(oracle);
        oracle.update(update);
        let new = expected(oracle);

        let random = &cluster.world.random;
        let some_pod = || &cluster.pods[random.range(0..cluster.pods.len())];
        let ask = async |query: &Query| {
            sleep(random.range(Duration::ZERO..LONGEST_HEAD_START)).await;
            some_pod().query(&query.text()).await
        };
        let (position, answers) =
            tokio::join!(some_pod().update_with_position(update), join_all(queries.iter().map(ask)));
        let position = position.map_err(|refusal| format!("{refusal:?}"))?;
        for (index, (query, answer)) in queries.iter().zip(answers).enumerate() {
            let answer = answer.map_err(|refusal| format!("{refusal:?} for {}", query.text()))?;
            let (count, expected) = if answer.position < position {
                (&mut self.saw_old, &old)
            } else {
                (&mut self.saw_new, &new)
            };
            *count += 1;
            compare::check(query, &expected[index], &answer.rows)
                .map_err(|difference| format!("{difference}\n{}", query.text()))?;
        }
        Ok(())
    }
}
