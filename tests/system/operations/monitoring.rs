//! What metrics and logs tell of a cluster.

use serde_json::Value;

use crate::harness::{Cluster, Pod, Process, eventually};

const ASK: &str = "ASK { ?s ?p ?o }";
const UNAVAILABLE: &str = r#"shoal_writes_refused_total{reason="unavailable"}"#;
const FULL: &str = r#"shoal_writes_refused_total{reason="full"}"#;
const INSERT: &str = "INSERT DATA { <urn:private> <urn:private> 'private' }";

async fn reaches(pod: &Pod, series: &str, value: f64) {
    eventually(&format!("{series} is {value}"), async || (pod.metric(series).await == value).then_some(()))
        .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn metrics_show_a_lost_log_and_a_lost_shard_and_nothing_of_the_graph() {
    let cluster = Cluster::fixed(2).await;
    let pod = &cluster.pods[0];
    pod.update(INSERT).await.unwrap();
    pod.rows(ASK).await;
    pod.update("INSERT private").await.unwrap_err();
    for (series, value) in [
        ("shoal_ready", 1.0),
        ("shoal_log_up", 1.0),
        ("shoal_log_lag_positions", 0.0),
        ("shoal_shards_down", 0.0),
    ] {
        reaches(pod, series, value).await;
    }
    for series in ["shoal_redis_memory_bytes", "shoal_server_memory_bytes", "shoal_log_bytes"] {
        assert!(pod.metric(series).await > 100_000.0, "{series}");
    }
    assert!(pod.metric("shoal_disk_bytes").await > pod.metric("shoal_disk_free_bytes").await);
    assert_eq!(pod.metric(UNAVAILABLE).await, 0.0, "a mistake in a request is no refusal");
    assert!(!pod.get("/metrics").await.unwrap().contains("private"));

    cluster.take_down(Process::Log);
    assert!(pod.query_or_stale(ASK).await.unwrap().stale);
    pod.update(INSERT).await.unwrap_err();
    pod.store("/store", "application/n-quads", "<urn:a> <urn:b> <urn:c> .\n").await.unwrap_err();
    for (series, value) in [("shoal_log_up", 0.0), ("shoal_stale_reads_total", 1.0), (UNAVAILABLE, 2.0)] {
        assert_eq!(pod.metric(series).await, value, "{series}");
    }
    assert!(!pod.get("/metrics").await.unwrap().contains("shoal_log_lag"), "an unknown lag is not zero");

    cluster.take_down(Process::Shard(1));
    reaches(pod, "shoal_shards_down", 1.0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_write_to_a_full_shard_is_counted_as_refused() {
    let cluster = Cluster::start(1, "server: {redisMemory: 1Mi}").await;
    let pod = &cluster.pods[0];
    assert_eq!(pod.update(INSERT).await.unwrap_err().status, Some(507));
    assert_eq!((pod.metric(FULL).await, pod.metric(UNAVAILABLE).await), (1.0, 0.0));
    assert_eq!(pod.metric("shoal_redis_memory_limit_bytes").await, f64::from(1 << 20));
}

async fn logging(threshold: &'static str, format: &'static str) -> Cluster {
    let mut cluster = Cluster::fixed(1).await;
    assert!(cluster.stop());
    cluster.environment = vec![("SHOAL_SLOW_QUERY", threshold), ("SHOAL_LOG_FORMAT", format)];
    cluster.open().await.unwrap();
    cluster
}

async fn slow_lines(cluster: &Cluster, count: usize) -> Vec<String> {
    eventually("the slow queries are logged", async || {
        let output = cluster.output();
        let lines: Vec<_> =
            output.lines().filter(|line| line.contains("slow query")).map(String::from).collect();
        (lines.len() == count && output.ends_with('\n')).then_some(lines)
    })
    .await
}

#[tokio::test(flavor = "multi_thread")]
async fn slow_requests_are_logged_as_json_with_the_start_of_their_text() {
    let cluster = logging("0s", "json").await;
    let long = format!("{ASK}\n# \"}}{}", "€".repeat(5000));
    cluster.pods[0].rows(&long).await;
    cluster.pods[0].update("INSERT nonsense").await.unwrap_err();

    let parse = |line: &String| serde_json::from_str(&line[line.find('{').unwrap()..]).unwrap();
    let entries: Vec<Value> = slow_lines(&cluster, 2).await.iter().map(parse).collect();
    let text = entries[0]["text"].as_str().unwrap();
    assert!(long.starts_with(text) && (2046..=2048).contains(&text.len()), "{text}");
    assert_eq!(entries[0]["text_bytes"], long.len());
    assert_eq!([&entries[0]["kind"], &entries[0]["outcome"]], ["query", "Done"]);
    assert_eq!([&entries[1]["kind"], &entries[1]["outcome"]], ["update", "BadRequest"]);
    assert_eq!(cluster.pods[0].metric("shoal_slow_queries_total").await, 2.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_slow_query_stays_on_one_line_of_a_text_log() {
    let cluster = logging("0s", "text").await;
    cluster.pods[0].rows("ASK {}\n# \u{1b}[31m end").await;
    let line = slow_lines(&cluster, 1).await.remove(0);
    assert!(line.contains(" end") && !line.contains('\u{1b}'), "{line}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_query_below_the_threshold_is_not_logged() {
    let cluster = logging("1h", "text").await;
    cluster.pods[0].rows(ASK).await;
    assert_eq!(cluster.pods[0].metric("shoal_slow_queries_total").await, 0.0);
    assert!(!cluster.output().contains("slow query"));
}
