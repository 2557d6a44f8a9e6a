//! Replacing a graph, by `PUT` and by `shoal load --replace`.

use std::{
    io::Write,
    process::{Child, Output, Stdio},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use reqwest::Method;

use crate::harness::{
    Cluster, Mover, Pod, eventually,
    graphs::{bare_bytes, post, quads, record_bytes, triples},
    move_all, owners,
    protocol::send,
    shoal,
};

const SMALL_REQUESTS: &str = "server: {maxRequestSize: 128Ki}, adaptation: {mode: Disabled}";

async fn put(pod: &Pod, body: &str) -> u16 {
    send(pod, Method::PUT, "/store?graph=u:g", &[("content-type", "application/n-triples")], body)
        .await
        .status()
        .as_u16()
}

fn start_replacing(pod: &Pod, triples: &str) -> Child {
    let mut command = shoal();
    command.args([
        "load",
        "--replace",
        "--graph",
        "u:g",
        "--format",
        "nq",
        "--batch-bytes",
        "20000",
        "--endpoint",
        &pod.url(""),
    ]);
    let mut load = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    tokio::task::block_in_place(|| load.stdin.as_mut().unwrap().write_all(triples.as_bytes())).unwrap();
    load
}

fn finish(load: Child) -> Result<(), String> {
    let Output { status, stderr, .. } = tokio::task::block_in_place(|| load.wait_with_output()).unwrap();
    if status.success() { Ok(()) } else { Err(String::from_utf8(stderr).unwrap()) }
}

/// Each label in the graph, with the number of vertices that have it and point to the hub.
async fn labels(pod: &Pod) -> Vec<String> {
    let query = "SELECT (CONCAT(?l, ' ', STR(COUNT(*))) AS ?text) \
                 { GRAPH ?g { ?s <u:label> ?l; <u:likes> <u:hub> } } GROUP BY ?l";
    pod.rows(query).await.iter().map(|row| row["text"].to_string().replace('"', "")).collect()
}

async fn assert_nothing_is_left_over(cluster: &Cluster, vertices: usize) {
    cluster.pods[0].update("DROP ALL").await.unwrap();
    eventually("only names are left", async || {
        (record_bytes(cluster).await == bare_bytes(vertices)).then_some(())
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn readers_see_the_old_graph_or_the_new_while_it_is_replaced_and_vertices_move() {
    let cluster = Cluster::start(3, SMALL_REQUESTS).await;
    let (pod, mover, done) = (&cluster.pods[0], Mover::start(&cluster, 4), AtomicBool::new(false));
    assert_eq!(put(pod, &triples(5, "first")).await, 201);
    let reader = async {
        let mut seen = Vec::new();
        while !done.load(Relaxed) {
            seen.push(labels(&cluster.pods[1]).await.join(", "));
        }
        seen.push(labels(&cluster.pods[2]).await.join(", "));
        seen.dedup();
        seen
    };
    let writer = async {
        assert_eq!(put(pod, &triples(3000, "second")).await, 204);
        assert_eq!(put(pod, &(triples(2500, "broken") + "oops")).await, 400);
        let pod = pod.clone();
        tokio::spawn(async move { finish(start_replacing(&pod, &triples(2000, "third"))) })
            .await
            .unwrap()
            .unwrap();
        done.store(true, Relaxed);
    };
    let (seen, ()) = tokio::join!(reader, writer);
    assert_eq!(seen, ["first 5", "second 3000", "third 2000"]);
    assert!(mover.moved() > 0);
    assert_nothing_is_left_over(&cluster, 3000).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replacement_keeps_placement_and_other_graphs_and_a_bad_one_changes_nothing() {
    let cluster = Cluster::start(2, SMALL_REQUESTS).await;
    let pod = &cluster.pods[1];
    post(pod, "default", &triples(2, "other")).await;
    put(pod, &triples(1000, "old")).await;
    move_all(&cluster, |_| 1).await;
    for (input, cause) in [
        (triples(1000, "bad") + "<u:v1> oops .\n", "line 4001"),
        (triples(1000, "bad") + "<u:v1> <u:next> <u:v2> <u:elsewhere> .\n", "u:elsewhere"),
        (String::new(), "no statement"),
    ] {
        let complaint = finish(start_replacing(pod, &input)).unwrap_err();
        assert!(complaint.contains(cause) && complaint.contains("Nothing was replaced"), "{complaint}");
        assert_eq!(labels(pod).await, ["old 1000"]);
    }
    finish(start_replacing(pod, &triples(900, "new"))).unwrap();
    assert_eq!((labels(pod).await, quads(&cluster).await), (vec!["new 900".into()], 4 * 902));
    assert!(owners(&cluster).await.iter().all(|vertex| vertex.owner == 1));
    assert_nothing_is_left_over(&cluster, 1000).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_staging_outlives_the_servers_and_is_given_up_when_its_client_is_killed() {
    let mut cluster = Cluster::start(2, SMALL_REQUESTS).await;
    put(&cluster.pods[0], &triples(1000, "old")).await;

    // By hand, so that no request is in flight when everything is killed.
    let pod = &cluster.pods[0];
    let opened = send(pod, Method::POST, "/store?staging=new", &[], "").await;
    let target = format!("graph=u:g&staging={}", opened.headers()["shoal-staging"].to_str().unwrap());
    post(pod, &target, &triples(100, "new")).await;
    cluster.crash(&cluster.every_process().collect::<Vec<_>>()).await;
    assert_eq!((labels(pod).await, quads(&cluster).await), (vec!["old 1000".into()], 4000));
    post(pod, &target, &triples(200, "new")).await;
    for status in [204, 404] {
        assert_eq!(send(pod, Method::PUT, &format!("/store?{target}"), &[], "").await.status(), status);
    }

    let large = "killed".repeat(100);
    let mut load = start_replacing(pod, &triples(1000, &large));
    eventually("some is staged", async || (record_bytes(&cluster).await > 300_000).then_some(())).await;
    load.kill().unwrap();
    assert!(finish(load).is_err() && cluster.stop());
    cluster.environment.push(("SHOAL_STAGING_TIMEOUT", "500ms"));
    cluster.open().await.unwrap();
    assert_eq!(labels(&cluster.pods[1]).await, ["new 200"]);
    assert_nothing_is_left_over(&cluster, 1000).await;
}
