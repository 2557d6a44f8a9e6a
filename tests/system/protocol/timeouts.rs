//! Requests that compute for too long. Computing takes no simulated time, so these need a real clock.

use serde_json::Value;

use crate::harness::{
    Cluster, eventually,
    graphs::{post, triples},
};

#[tokio::test(flavor = "multi_thread")]
async fn an_update_that_runs_out_of_time_stops_and_changes_nothing() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    post(pod, "default", &triples(1000, "x")).await;
    let slow = "INSERT DATA { <u:a> <u:p> 1 }; INSERT { <u:a> <u:p> 2 } WHERE \
                { ?a <u:next> ?b . ?c ?p ?d FILTER(SHA512(CONCAT(STR(?a), STR(?c), STR(?d))) = '') }";
    let refusal = pod.store("/sparql?timeout=0.2", "application/sparql-update", slow).await.unwrap_err();
    assert_eq!(refusal.status, Some(504), "{refusal:?}");
    eventually("its work has stopped", async || (pod.metric("shoal_query_tasks").await == 0.0).then_some(()))
        .await;
    assert_eq!(pod.rows("SELECT * { <u:a> ?p ?o }").await, []);
}

#[tokio::test]
async fn a_query_that_runs_out_of_time_counts_in_the_workload() {
    let cluster = Cluster::fixed(3).await;
    post(&cluster.pods[0], "default", &triples(40, "x")).await;
    let product = "SELECT (COUNT(*) AS ?n) { ?a ?p ?b . ?c ?p ?d . ?e ?p ?f . ?g ?p ?h . ?i ?p ?j . ?k ?p ?l FILTER(RAND() < 2) }";
    cluster.pods[0].store("/sparql?timeout=1", "application/sparql-query", product).await.unwrap_err();
    eventually("it is counted", async || {
        let workload: Value = serde_json::from_str(&cluster.pods[1].get("/workload").await.unwrap()).unwrap();
        (workload["shapes"][0]["example"] == product).then_some(())
    })
    .await;
}
