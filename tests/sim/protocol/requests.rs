//! What becomes of requests that are large, wrong or ask for too much.

use std::cell::Cell;

use oxrdf::{Literal, Term};

use crate::harness::{Cluster, Refusal};

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }";

#[track_caller]
fn assert_refused(refusal: &Refusal, status: u16, naming: &[&str]) {
    let message = refusal.message.to_lowercase();
    let names_all = naming.iter().all(|word| message.contains(&word.to_lowercase()));
    assert!(
        refusal.status == Some(status) && names_all,
        "expected {status} naming {naming:?}, got {refusal:?}"
    );
}

/// About 100 bytes each, that do not compress into a short log entry.
fn triples(count: usize) -> String {
    let triple = |i: usize| {
        format!("<urn:subject:{i}> <urn:p> \"{:064b}\" .\n", i.wrapping_mul(0x9e37_79b9_7f4a_7c15))
    };
    (0..count).map(triple).collect()
}

#[tokio::test(start_paused = true)]
async fn a_store_request_is_all_or_nothing_however_large() {
    let cluster = Cluster::start(3, "server: {maxRequestSize: 8Mi}, adaptation: {mode: Disabled}").await;
    let pod = &cluster.pods[1];
    for count in [3, 50_000] {
        let body = triples(count) + "<urn:s> <urn:p> oops .\n<urn:s> <urn:p> <urn:o> .\n";
        for media_type in ["application/n-triples", "application/n-quads", "text/turtle"] {
            let refusal = pod.store("/store?default", media_type, &body).await.unwrap_err();
            assert_refused(&refusal, 400, &[&format!("line {}", count + 1)]);
        }
    }
    let too_large = pod.store("/store", "application/n-triples", &triples(100_000)).await.unwrap_err();
    // The server may close the connection before the client has sent everything.
    assert!(matches!(too_large.status, Some(413) | None), "{too_large:?}");
    assert_refused(&pod.store("/store", "image/png", "").await.unwrap_err(), 415, &["image/png"]);
    assert_eq!(pod.dump().await, [""; 0]);

    let (body, loaded) = (triples(50_000), Cell::new(false));
    let load = async {
        pod.load(&body).await;
        loaded.set(true);
    };
    let watch = async {
        for pod in cluster.pods.iter().cycle() {
            let acknowledged = loaded.get();
            let count = pod.rows(COUNT).await[0]["n"].to_string();
            assert!(count.starts_with("\"50000\"") || count.starts_with("\"0\"") && !acknowledged, "{count}");
            if acknowledged {
                break;
            }
        }
    };
    tokio::join!(load, watch);
}

#[tokio::test(start_paused = true)]
async fn a_blank_node_label_means_one_node_within_a_request_or_a_scope_only() {
    let cluster = Cluster::fixed(2).await;
    for (i, path) in
        ["/store", "/store", "/store?scope=A", "/store?scope=A", "/store?scope=B"].iter().enumerate()
    {
        let body = format!("_:x <urn:p> \"{i}\" .\n_:x <urn:q> \"{i}\" .\n");
        cluster.pods[i % 2].store(path, "application/n-triples", &body).await.unwrap();
    }
    assert_eq!(cluster.pods[0].rows("SELECT DISTINCT ?s { ?s ?p ?o }").await.len(), 4);
}

#[tokio::test(start_paused = true)]
async fn the_default_graph_is_its_own_unless_it_is_set_to_be_the_union() {
    let quads = "<urn:a> <urn:p> <urn:b> .\n<urn:a> <urn:p> <urn:b> <urn:g> .\n\
                 <urn:b> <urn:p> <urn:c> <urn:g> .\n<urn:b> <urn:p> <urn:c> <urn:h> .\n";
    for (union, rows) in [(false, [1, 0, 0, 3]), (true, [2, 1, 1, 3])] {
        let cluster = Cluster::start(2, &format!("server: {{unionDefaultGraph: {union}}}")).await;
        cluster.pods[0].load(quads).await;
        let patterns =
            ["?s ?p ?o", "<urn:a> ?p ?x . ?x ?p ?y", "?s <urn:p> <urn:c>", "GRAPH ?g { ?s ?p ?o }"];
        for (pattern, rows) in patterns.into_iter().zip(rows) {
            let found = cluster.pods[1].rows(&format!("SELECT * {{ {pattern} }}")).await;
            assert_eq!(found.len(), rows, "{pattern} with union {union}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn bad_syntax_gets_its_line_and_column_and_a_missing_feature_gets_its_name() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    let refusal = pod.query("SELECT *\nWHERE {\n  ?s ?p ?o } }").await.unwrap_err();
    assert_refused(&refusal, 400, &["line 3", "column"]);
    let refusal =
        pod.update("INSERT DATA { <urn:a> <urn:b> 1 } ;\nINSERT DATA { <urn:a> }").await.unwrap_err();
    assert_refused(&refusal, 400, &["line 2", "column"]);

    let refusal = pod.query("SELECT * { ?s ?p ?o FILTER(<urn:unknown>(?o)) }").await.unwrap_err();
    assert_refused(&refusal, 500, &["urn:unknown"]);
    let refusal = pod.update("INSERT DATA { <urn:a> <urn:b> 1 } ; CLEAR GRAPH <urn:g>").await.unwrap_err();
    assert_refused(&refusal, 404, &["urn:g"]);
    assert_eq!(pod.dump().await, [""; 0], "no operation of a refused request is applied");
}

#[tokio::test(start_paused = true)]
async fn a_counted_request_tells_new_quads_from_repeats_and_from_those_already_there() {
    let cluster = Cluster::fixed(3).await;
    let count = async |turtle: &'static str| {
        let request = cluster.pods[1].post("/store?count", "text/turtle", turtle);
        let reply = request.send().await.unwrap();
        ["shoal-stored", "shoal-present"]
            .map(|name| reply.headers()[name].to_str().unwrap().parse::<u64>().unwrap())
    };
    assert_eq!(count("<u:a> <u:p> <u:b>, <u:b>, 1, 1, 01 . <u:b> <u:p> <u:c> .").await, [4, 2]);
    assert_eq!(count("<u:a> <u:p> <u:b>, <u:c>, 1, 2 . <u:b> <u:p> <u:c>, <u:a>, <u:d> .").await, [4, 3]);
    assert_eq!(count("<u:b> <u:p> <u:d> .").await, [0, 1]);
    assert_eq!(cluster.pods[0].dump().await.len(), 8);
}

#[tokio::test(start_paused = true)]
async fn more_rows_than_are_sorted_at_once_come_in_order() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    let values: String = (0..200).map(|i| format!("{} ", i * 77 % 200)).collect();
    let select =
        format!("SELECT ?a ?b {{ VALUES ?a {{ {values} }} VALUES ?b {{ {values} }} }} ORDER BY ?b DESC(?a)");
    let pairs =
        (0..200).flat_map(|b| (0..200).rev().map(move |a| [a, b].map(|n: i64| Term::from(Literal::from(n)))));
    for limit in [10, 30_000, 50_000] {
        let rows = pod.rows(&format!("{select} LIMIT {limit}")).await;
        assert!(rows.iter().map(|row| [row["a"].clone(), row["b"].clone()]).eq(pairs.clone().take(limit)));
    }
}
