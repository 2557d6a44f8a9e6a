//! The SPARQL protocol, as clients speak it.

use reqwest::Method;

use crate::harness::{
    Cluster,
    protocol::{assert_refused, csv, get},
};

#[tokio::test(start_paused = true)]
async fn a_query_is_understood_in_every_way_that_clients_send_it() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    pod.load("<urn:a> <urn:p> \"é\" .\n").await;
    let query = "SELECT ?s { ?s ?p 'é' }";
    let form = "query=SELECT+%3Fs+%7B%3Fs+%3Fp+%27%C3%A9%27%7D&default-graph-uri=&timeout=0";
    for request in [
        get(pod, query).query(&[("format", "json"), ("output", "json"), ("results", "json")]),
        pod.post("/sparql", "application/x-www-form-urlencoded; charset=UTF-8", form),
        pod.post("/sparql", "Application/SPARQL-Query;charset=\"utf-8\"", query),
        get(pod, query).header("accept", "image/png").header("accept", "*/*; q=.2"),
    ] {
        assert_eq!(csv(request).await, ["urn:a"]);
    }

    let update = pod.request(Method::GET, "/sparql").query(&[("update", "CLEAR ALL")]);
    assert_refused(update, 400, "POST").await;
    assert_refused(pod.post("/sparql?query=ASK{}", "application/sparql-query", query), 400, "more than once")
        .await;
    assert_refused(get(pod, query).header("accept", "image/png"), 406, "text/csv").await;
    assert_refused(get(pod, query).query(&[("timeout", "soon")]), 400, "timeout").await;
    assert_refused(get(pod, "ASK { ?o bif:contains 'é' }"), 500, "bif:contains").await;
    assert_eq!(pod.dump().await.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn default_prefixes_and_dataset_parameters_reach_the_shard_that_runs_a_query() {
    let cluster = Cluster::start(3, "server: {prefixes: {ex: 'urn:ex,=:'}}").await;
    let data = "INSERT DATA { GRAPH <urn:g> { ex:a ex:p 1 } GRAPH <urn:h> { ex:a ex:p 2 } ex:a ex:p 3 }";
    cluster.pods[0].update(data).await.unwrap();
    for pod in &cluster.pods {
        assert_eq!(csv(get(pod, "SELECT ?n { ex:a <urn:ex,=:p> ?n }")).await, ["3"]);
        let from = get(pod, "SELECT ?n FROM <urn:h> { ex:a ex:p ?n }");
        assert_eq!(csv(from.query(&[("default-graph-uri", "urn:g")])).await, ["1"]);
        let named = get(pod, "SELECT ?n { GRAPH ?g { ex:a ex:p ?n } }");
        assert_eq!(csv(named.query(&[("named-graph-uri", "urn:h")])).await, ["2"]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_service_description_follows_the_settings() {
    for union in [false, true] {
        let cluster = Cluster::start(1, &format!("server: {{unionDefaultGraph: {union}}}")).await;
        let description = cluster.pods[0].get("/sparql").await.unwrap();
        assert!(
            description.contains(&format!("#endpoint> <{}>", cluster.pods[0].url("/sparql"))),
            "{description}"
        );
        assert_eq!(description.contains("UnionDefaultGraph"), union, "{description}");
    }
}
