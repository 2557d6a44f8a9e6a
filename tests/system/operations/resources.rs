//! What a pod finds out about its memory and its files, and does about it.

use std::{fs, io::Write, os::unix::net::UnixStream, time::Instant};

use crate::harness::{Cluster, TIME_LIMIT, eventually};

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn inserts_stop_before_the_servers_own_memory_is_full_and_reads_and_deletes_go_on() {
    // The server has 64 MiB, and Redis more than it will need.
    let settings =
        "adaptation: {mode: Disabled}, resources: {limits: {memory: 4160Mi}}, server: {redisMemory: 4Gi}";
    let cluster = Cluster::start(1, settings).await;
    let pod = &cluster.pods[0];
    let (mut batches, padding, started) = (0, "p".repeat(4000), Instant::now());
    let refusal = loop {
        assert!(batches < 200, "the catalog has outgrown the server's memory");
        let quads: String =
            (0..100).map(|n| format!("<urn:{batches}> <urn:{batches}/{n}/{padding}> \"a\" .\n")).collect();
        match pod.store("/store", "application/n-quads", &quads).await {
            Ok(()) => batches += 1,
            Err(refusal) if refusal.status == Some(503) => {
                assert!(started.elapsed() < TIME_LIMIT, "{refusal:?}")
            }
            Err(refusal) => break refusal,
        }
    };
    assert_eq!(refusal.status, Some(507), "{refusal:?}");
    assert!(batches > 1, "it refused far too early");
    assert_eq!(pod.rows("SELECT ?o { ?s ?p ?o }").await.len(), 100 * batches);
    pod.update("DELETE WHERE { <urn:0> ?p ?o }").await.unwrap();
    assert_eq!(pod.rows("SELECT ?o { ?s ?p ?o }").await.len(), 100 * (batches - 1));
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_write_that_the_server_cannot_carry_out_is_refused_and_a_load_sends_smaller_ones() {
    // The server has 192 MiB.
    let cluster =
        Cluster::start(1, "adaptation: {mode: Disabled}, resources: {limits: {memory: 384Mi}}").await;
    let pod = &cluster.pods[0];
    let predicates: String = (0..30_000).map(|n| format!("<urn:{n}> <urn:p/{n:0200}> \"a\" .\n")).collect();
    let refusal = pod.store("/store", "application/n-quads", &predicates).await.unwrap_err();
    assert!(refusal.status == Some(507) && refusal.message.contains("send less at once"), "{refusal:?}");

    // As one request, these would pass the limit on its changes.
    let edges: String = (0..150_000).map(|n| format!("<urn:v/{n}> <urn:p> <urn:o/{n}> .\n")).collect();
    let file = cluster.dir().join("edges.nt");
    fs::write(&file, edges).unwrap();
    let (done, said) = cluster.run(&["load", file.to_str().unwrap()]);
    assert!(done && said.contains("150,000 stored"), "{said}");
}

#[tokio::test(flavor = "multi_thread")]
async fn redis_is_filled_to_about_two_thirds_of_its_limit() {
    const LIMIT: f64 = (24 << 20) as f64;
    let cluster = Cluster::start(1, "adaptation: {mode: Disabled}, server: {redisMemory: 24Mi}").await;
    let (pod, text) = (&cluster.pods[0], "x".repeat(3000));
    let mut batches = 0;
    let refusal = eventually("an insert is refused for good", async || {
        let quads: String = (0..100).map(|n| format!("<urn:{batches}/{n}> <urn:p> \"{text}\" .\n")).collect();
        batches += 1;
        pod.store("/store", "application/n-quads", &quads)
            .await
            .err()
            .filter(|refusal| refusal.status != Some(503))
    })
    .await;
    assert_eq!(refusal.status, Some(507), "{refusal:?}");
    let used = pod.metric("shoal_redis_memory_bytes").await;
    assert!((LIMIT / 2.0..LIMIT).contains(&used), "Redis holds {used} bytes");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failed_rewrite_shows_in_the_metrics_for_a_shard_and_for_the_log() {
    let cluster = Cluster::fixed(1).await;
    let pod = &cluster.pods[0];
    pod.update("INSERT DATA { <urn:a> <urn:b> <urn:c> }").await.unwrap();
    for (series, folder, socket) in [
        ("shoal_redis_rewrite_failed", "shard-0", cluster.redis_socket(0, 0)),
        ("shoal_log_rewrite_failed", "log", cluster.log_socket()),
    ] {
        let shows = async |value: f64| (pod.metric(series).await == value).then_some(());
        eventually("no failure is shown", async || shows(0.0).await).await;
        // A folder stands where the rewritten file has to go.
        fs::create_dir(cluster.dir().join(folder).join("appendonlydir/appendonly.aof.2.base.rdb")).unwrap();
        let mut redis = UnixStream::connect(socket).unwrap();
        redis.write_all(b"BGREWRITEAOF\r\n").unwrap();
        eventually("the failure is shown", async || shows(1.0).await).await;
    }
}
