//! Long readers under steady writes.

use crate::harness::{Cluster, Pod};

const LITERALS: usize = 24;

/// A dump that has begun, and that waits for its client.
async fn stalled_dump(pod: &Pod) -> reqwest::Response {
    let client = reqwest::Client::builder().tls_certs_only([]).no_proxy().build().unwrap();
    client.get(pod.url("/store")).send().await.unwrap().error_for_status().unwrap()
}

/// Each write makes a vertex and changes the last one of the graph.
async fn count_up(pod: &Pod, from: usize, to: usize) {
    for n in from..to {
        let (old, new) = (format!("<urn:counter> <urn:is> {n}"), format!("<urn:counter> <urn:is> {}", n + 1));
        pod.update(&format!("DELETE DATA {{ {old} }}; INSERT DATA {{ {new} . <urn:new{n}> <urn:is> 0 }}"))
            .await
            .unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stalled_dump_outlasts_many_more_writes_than_the_history_has_room_for() {
    let cluster = Cluster::start(2, "server: {historySize: 1Mi}, adaptation: {mode: Disabled}").await;
    let pod = &cluster.pods[0];
    // Too much to wait in buffers.
    let literal = "x".repeat(1 << 20);
    pod.load(&(0..LITERALS).map(|n| format!("<urn:{n}> <urn:p> \"{literal}\" .\n")).collect::<String>())
        .await;
    let late: String = (0..2000).map(|n| format!("<urn:late{n}> <urn:is> \"late\" .\n")).collect();
    pod.load(&late).await;
    pod.update("INSERT DATA { <urn:counter> <urn:is> 0 }").await.unwrap();

    let dump = stalled_dump(pod).await;
    count_up(pod, 0, 1000).await;

    let dump = dump.text().await.unwrap();
    let counter: Vec<_> = dump.lines().filter(|line| line.starts_with("<urn:counter>")).collect();
    assert_eq!(counter, ["<urn:counter> <urn:is> \"0\"^^<http://www.w3.org/2001/XMLSchema#integer> ."]);
    assert_eq!(dump.lines().count(), LITERALS + 2000 + 1);
}
