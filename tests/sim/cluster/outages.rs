//! The promises that a cluster keeps while a part of it is away.

use futures::future::join_all;
use reqwest::Method;
use shoal_log::{Log, MemoryLog};
use shoal_store::storage::MemoryStorage;

use crate::harness::{Cluster, Pod, Process, Refusal, eventually, pod_id, protocol::send};

const VERTICES: usize = 30;
const EVERYTHING: &str = "SELECT * { ?s <urn:next> ?o }";

async fn ring(server: &str) -> Cluster {
    let settings = format!("server: {{queryTimeout: 2s, {server}}}, adaptation: {{interval: 100ms}}");
    let cluster = Cluster::start(3, &settings).await;
    let edge = |i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n", (i + 1) % VERTICES);
    cluster.pods[0].load(&(0..VERTICES).map(edge).collect::<String>()).await;
    // Once this is answered, every shard has applied the load.
    assert_eq!(cluster.pods[1].rows(EVERYTHING).await.len(), VERTICES);
    cluster
}

/// Touches every vertex, and so every shard.
fn wide_insert() -> String {
    format!(
        "INSERT DATA {{ {} }}",
        (0..VERTICES).map(|i| format!("<urn:v{i}> <urn:late> 1 . ")).collect::<String>()
    )
}

#[track_caller]
fn assert_unavailable(refusal: Refusal, naming: &str) {
    assert!(refusal.status == Some(503) && refusal.message.contains(naming), "{refusal:?}");
}

#[tokio::test(start_paused = true)]
async fn a_missing_shard_is_an_error_and_never_a_shorter_answer() {
    let cluster = ring("").await;
    cluster.take_down(Process::Shard(2));
    let pod = &cluster.pods[0];

    for query in [EVERYTHING, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "ASK { ?s ?p ?s }"] {
        assert_unavailable(pod.query(query).await.unwrap_err(), "shard 2");
    }
    assert!(pod.get("/store").await.is_err());
    let steps = (0..VERTICES).map(async |i| {
        let query = format!("SELECT * {{ <urn:v{i}> <urn:next> ?o }}");
        pod.query(&query).await.map(|answer| assert_eq!(answer.rows.len(), 1, "{query}")).is_ok()
    });
    let answered = futures::future::join_all(steps).await;
    assert!(answered.contains(&true) && answered.contains(&false), "{answered:?}");

    let status = pod.status().await.unwrap();
    assert_eq!((status.ready, status.shards[1].ready, status.shards[2].ready), (false, true, false));
    assert_unavailable(pod.update(&wide_insert()).await.unwrap_err(), "shard 2");

    cluster.recover().await;
    assert_eq!(cluster.pods[2].dump().await.len(), VERTICES, "the refused write left nothing");
}

#[tokio::test(start_paused = true)]
async fn a_shard_without_its_redis_gives_the_whole_answer_or_an_error() {
    let cluster = ring("cacheSize: '1'").await;
    cluster.take_down(Process::Redis(1));
    for pod in &cluster.pods {
        match pod.query(EVERYTHING).await {
            Ok(answer) => assert_eq!(answer.rows.len(), VERTICES),
            Err(refusal) => assert_eq!(refusal.status, Some(503), "{refusal:?}"),
        }
    }
    cluster.recover().await;
    assert_eq!(cluster.pods[1].rows(EVERYTHING).await.len(), VERTICES);
}

/// A path that ends where a parameter can go, and the body of a POST.
type Read = (&'static str, &'static str);

const QUESTIONS: [Read; 5] = [
    ("/sparql?query=ASK%7B%7D&", ""),
    ("/traverse?", r#"{"kind":"neighbours","start":"urn:v0","hops":2}"#),
    ("/placement?", r#"{"vertices":["urn:v0"]}"#),
    ("/placement?", ""),
    ("/check?", ""),
];
const COPIES: [Read; 3] = [("/store?", ""), ("/store?default&", ""), ("/backup?", "")];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Fresh,
    Stale,
    /// With a 503 that names the log, and `stale=true` if that would help.
    Refused {
        names_way_out: bool,
    },
}

async fn assert_all(pod: &Pod, reads: &[Read], parameter: &str, expected: Outcome) {
    join_all(reads.iter().map(async |(path, body)| {
        let method = if body.is_empty() { Method::GET } else { Method::POST };
        let reply = send(pod, method, &format!("{path}{parameter}"), &[], body).await;
        let (status, is_stale) = (reply.status().as_u16(), reply.headers().contains_key("shoal-stale"));
        let text = reply.text().await.unwrap();
        let outcome = match status {
            200 if is_stale => Outcome::Stale,
            200 => Outcome::Fresh,
            503 if text.contains("the log") => {
                Outcome::Refused { names_way_out: text.contains("stale=true") }
            }
            _ => panic!("{path}{parameter} gave {status}: {text}"),
        };
        assert_eq!(outcome, expected, "{path}{parameter}: {text}");
    }))
    .await;
}

#[tokio::test(start_paused = true)]
async fn without_the_log_only_a_read_that_asks_for_it_is_stale_and_writes_are_refused() {
    let cluster = ring("").await;
    let pod = &cluster.pods[1];
    assert_all(pod, &QUESTIONS, "stale=true", Outcome::Fresh).await;
    assert_eq!(pod.get("/placement?stale=yes").await.unwrap_err().status, Some(400));
    cluster.take_down(Process::Log);
    for pod in &cluster.pods {
        let answer = pod.query_or_stale(EVERYTHING).await.unwrap();
        assert_eq!((answer.rows.len(), answer.stale), (VERTICES, true));
    }
    tokio::join!(
        assert_all(pod, &QUESTIONS, "", Outcome::Refused { names_way_out: true }),
        assert_all(pod, &QUESTIONS, "stale=true", Outcome::Stale),
        assert_all(pod, &COPIES, "stale=true", Outcome::Refused { names_way_out: false }),
    );
    assert_unavailable(pod.update(&wide_insert()).await.unwrap_err(), "log");

    cluster.recover().await;
    assert_all(pod, &QUESTIONS, "stale=true", Outcome::Fresh).await;
    assert_eq!(pod.dump().await.len(), VERTICES, "the refused write left nothing");
}

#[tokio::test(start_paused = true)]
async fn a_cluster_can_be_set_to_give_stale_answers_but_no_stale_dump() {
    let cluster = ring("refuseStaleReads: false").await;
    cluster.take_down(Process::Log);
    let pod = &cluster.pods[0];
    tokio::join!(
        assert_all(pod, &QUESTIONS, "", Outcome::Stale),
        assert_all(pod, &QUESTIONS, "stale=false", Outcome::Refused { names_way_out: true }),
        assert_all(pod, &COPIES, "", Outcome::Refused { names_way_out: false }),
    );
}

#[tokio::test(start_paused = true)]
async fn reads_wait_for_a_log_that_restarts() {
    let cluster = Cluster::start(2, "server: {refuseStaleReads: true}").await;
    let pod = &cluster.pods[0];
    pod.update(&wide_insert()).await.unwrap();
    cluster.take_down(Process::Log);
    let restart = async {
        // This is sent after the reads, and shows that they have met the pod without its log.
        assert!(pod.query_or_stale("ASK {}").await.unwrap().stale);
        assert_eq!(pod.metric("shoal_log_up").await, 0.0);
        cluster.resume_supervisor();
    };
    tokio::join!(
        assert_all(pod, &QUESTIONS, "", Outcome::Fresh),
        assert_all(pod, &COPIES, "", Outcome::Fresh),
        restart,
    );
}

#[tokio::test(start_paused = true)]
async fn reads_and_writes_need_no_adaptation_loop() {
    let cluster = ring("").await;
    cluster.suspend_supervisor();
    cluster.pods[1].update(&wide_insert()).await.unwrap();
    assert_eq!(cluster.pods[2].rows("SELECT * { ?s <urn:late> 1 ; <urn:next> ?o }").await.len(), VERTICES);
}

#[tokio::test(start_paused = true)]
async fn a_log_entry_of_an_unknown_format_is_reported_by_name_and_stops_writes() {
    let cluster = Cluster::fixed(2).await;
    cluster.pods[0].update(&wide_insert()).await.unwrap();

    // What a later release might append: an entry starts with its version.
    let log = cluster.world.log();
    let mut frame = shoal_model::Frame::cut(b"new", log.head().await.unwrap().tip).next().unwrap();
    frame.bytes[..2].copy_from_slice(&77_u16.to_le_bytes());
    assert!(matches!(log.try_append(&frame).await, shoal_log::AppendAttempt::Appended));

    eventually("the status names the version", async || {
        let problem = cluster.pods[0].status().await?.shards.swap_remove(0).problem?;
        problem.contains("format version 77").then_some(())
    })
    .await;
    let refusal = cluster.pods[0].update("INSERT DATA { <urn:a> <urn:b> <urn:c> }").await.unwrap_err();
    assert_unavailable(refusal, "format version 77");
}

#[tokio::test(start_paused = true)]
async fn a_shard_that_lost_its_volume_with_the_log_does_not_start_an_empty_cluster() {
    let cluster = ring("").await;
    cluster.suspend_supervisor();
    cluster.world.replace_log(MemoryLog::default());
    cluster.world.replace_volume(pod_id(1, 0), MemoryStorage::default());
    cluster.resume_supervisor();

    eventually("both losses are reported", async || {
        let shards = cluster.pods[0].status().await?.shards;
        let reports = |shard: usize, text| shards[shard].problem.as_ref().is_some_and(|p| p.contains(text));
        (reports(0, "the log was lost") && reports(1, "empty")).then_some(())
    })
    .await;
    for pod in &cluster.pods {
        assert_unavailable(pod.query_or_stale(EVERYTHING).await.unwrap_err(), "shard 1");
        assert_eq!(pod.query(EVERYTHING).await.unwrap_err().status, Some(503));
    }
    assert_unavailable(cluster.pods[0].update(&wide_insert()).await.unwrap_err(), "log");
}
