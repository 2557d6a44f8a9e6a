//! Queries whose row counts are known.

use futures::{StreamExt, stream};
use serde::Deserialize;
use shoal_api::status::Activity;

use crate::ClusterClient;

const CLIENTS: usize = 4;

#[derive(Clone, Debug, Deserialize)]
pub struct Query {
    pub query: String,
    pub rows: usize,
}

/// Runs each query once, on the pods in turn, and checks its row count. Returns what the shards counted.
pub async fn run_workload(cluster: &ClusterClient, workload: &[Query]) -> Activity {
    let before = cluster.activity().await;
    stream::iter(workload.iter().zip(cluster.pods.iter().cycle()))
        .for_each_concurrent(CLIENTS, async |(Query { query, rows }, pod)| {
            assert_eq!(pod.rows(query).await.len(), *rows, "rows of {query}");
        })
        .await;
    cluster.activity().await.since(&before)
}
