//! Long readers under steady writes.

use std::time::Duration;

use tokio::time::Instant;

use crate::harness::{Cluster, Pod, eventually};

const LITERALS: usize = 24;
/// The vocabulary is searched for unused names every three seconds.
const LONGER_THAN_A_TURN: Duration = Duration::from_secs(4);

async fn load_more_than_buffers_hold(pod: &Pod) {
    let literal = "x".repeat(1 << 20);
    pod.load(&(0..LITERALS).map(|n| format!("<urn:{n}> <urn:p> \"{literal}\" .\n")).collect::<String>())
        .await;
}

/// A dump that has begun, and that waits for its client.
async fn stalled_dump(pod: &Pod) -> reqwest::Response {
    pod.request(reqwest::Method::GET, "/store").send().await.unwrap().error_for_status().unwrap()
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

#[tokio::test(start_paused = true)]
async fn a_stalled_dump_outlasts_many_more_writes_than_the_history_has_room_for() {
    let cluster = Cluster::start(2, "server: {historySize: 1Mi}, adaptation: {mode: Disabled}").await;
    let pod = &cluster.pods[0];
    load_more_than_buffers_hold(pod).await;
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

#[tokio::test(start_paused = true)]
async fn the_clean_up_of_dropped_graphs_waits_for_a_stalled_dump() {
    let cluster = Cluster::start(2, "server: {historySize: 4Mi}, adaptation: {mode: Disabled}").await;
    let pod = &cluster.pods[0];
    load_more_than_buffers_hold(pod).await;
    pod.load(&(0..12_000).map(|n| format!("<urn:s{n}> <urn:q> \"1\" <urn:g{n}> .\n")).collect::<String>())
        .await;
    pod.update("DROP NAMED").await.unwrap();

    let dump = stalled_dump(pod).await;
    let vertices = async || cluster.status().await.shards.iter().map(|shard| shard.vertices).sum::<u64>();
    let (all, mut last_entry) = (vertices().await, (0, Instant::now()));
    eventually("the clean-up has had its turn and rests", async || {
        let position = cluster.status().await.position;
        if position != last_entry.0 {
            last_entry = (position, Instant::now());
        }
        (last_entry.1.elapsed() > LONGER_THAN_A_TURN).then_some(())
    })
    .await;
    assert_eq!(dump.text().await.unwrap().lines().count(), LITERALS);
    eventually("it goes on", async || (vertices().await < all).then_some(())).await;
}
