//! A shard's pods: how they are seeded, and what becomes of their folders.

use std::{
    fs,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use shoal_log::Log;
use shoal_redis::RedisAddress;
use shoal_store::SnapshotInstaller;

use crate::harness::{
    Cluster, Mover, Process, eventually, ring,
    ring::{EVERYTHING, VERTICES, set_extra, write_everywhere},
};

async fn ring(shards: usize, replicas: usize) -> Cluster {
    let cluster = Cluster::start(shards, &ring::settings(replicas)).await;
    ring::load(&cluster.pods[0]).await;
    for shard in 0..shards {
        cluster.ready_pods(shard, replicas).await;
    }
    cluster.log_is_trimmed().await;
    cluster
}

/// Kills the shard's first pod, so that only the second can answer for it.
async fn assert_second_pod_has_everything(cluster: &Cluster, shard: usize) {
    let second = cluster.ready_pods(shard, 2).await.remove(1);
    cluster.take_down(Process::Replica(shard, 1));
    let expected = cluster.pods[shard].dump().await;
    cluster.recover().await;
    cluster.ready_pods(shard, 2).await;
    cluster.take_down(Process::Shard(shard));
    assert!(second.dump().await == expected, "the replicas differ");
    assert_eq!(second.rows("SELECT * { ?s <urn:in> <urn:hub> }").await.len(), VERTICES);
    cluster.recover().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replica_is_seeded_under_writes_moves_and_copies_and_its_data_goes_when_it_does() {
    let cluster = ring(2, 1).await;
    let (mover, done) = (Mover::start(&cluster, 1), AtomicBool::new(false));
    let writes = async {
        let mut written = 0;
        while !done.load(SeqCst) {
            let update =
                format!("INSERT DATA {{ <urn:new{written}> <urn:new> <urn:v{}> }}", written % VERTICES);
            cluster.pods[written % 2].update(&update).await.unwrap();
            written += 1;
        }
        written
    };
    let seeding = async {
        eventually("there are copies", async || (mover.copied_bytes() > 0).then_some(())).await;
        set_extra(&cluster, 1, 1).await.unwrap();
        cluster.ready_pods(1, 2).await;
        done.store(true, SeqCst);
    };
    let (written, ()) = tokio::join!(writes, seeding);
    drop(mover);
    assert_second_pod_has_everything(&cluster, 1).await;

    // These names are in no cache of the other shard's pod, so the new dictionary has to have them.
    cluster.crash(&[Process::Shard(0)]).await;
    cluster.take_down(Process::Shard(1));
    for new in 0..written.min(100) {
        assert_eq!(
            cluster.pods[0].rows(&format!("SELECT * {{ <urn:new{new}> <urn:new> ?o }}")).await.len(),
            1
        );
    }
    let quads: u64 = cluster.status().await.shards.iter().map(|shard| shard.quads).sum();
    assert_eq!(quads, (2 * VERTICES + 1 + written) as u64);
    let refusal = set_extra(&cluster, 1, 0).await.unwrap_err();
    assert!(refusal.message().contains("keeps its pods"), "{refusal}");
    cluster.recover().await;

    eventually("the replica may go", async || set_extra(&cluster, 1, 0).await.ok()).await;
    cluster.ready_pods(1, 1).await;
    assert!(!cluster.dir().join("shard-1-1").exists());
    write_everywhere(&cluster.pods[1], "after").await;
    cluster.log_is_trimmed().await;
    assert_eq!(cluster.status().await.shards[1].pods.len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wiped_first_pod_and_a_half_seeded_one_are_seeded_again() {
    let cluster = ring(1, 2).await;
    let expected = cluster.pods[0].dump().await;
    cluster.take_down(Process::Shard(0));
    cluster.take_down(Process::Redis(0));
    fs::remove_dir_all(cluster.dir().join("shard-0")).unwrap();
    cluster.recover().await;
    cluster.ready_pods(0, 2).await;
    assert!(cluster.pods[0].dump().await == expected);

    // What a pod leaves behind that dies while it is seeded.
    cluster.take_down(Process::Replica(0, 1));
    let processes: serde_json::Value =
        serde_json::from_slice(&fs::read(cluster.dir().join("processes.json")).unwrap()).unwrap();
    let redis: RedisAddress = processes["shards"][0]["pods"][1]["redis"].as_str().unwrap().parse().unwrap();
    let point = cluster.log().head().await.unwrap().tip;
    let foreign = shoal_model::LogPoint { cluster: !point.cluster, ..point };
    for (shard, point, refusal) in [(1, point, "data of shard 0"), (0, foreign, "data of cluster")] {
        let error = SnapshotInstaller::begin(&redis, shoal_model::ShardId(shard), point).await.err().unwrap();
        assert!(error.to_string().contains(refusal), "{error}");
    }
    SnapshotInstaller::begin(&redis, shoal_model::ShardId(0), point).await.unwrap();
    cluster.recover().await;
    assert_second_pod_has_everything(&cluster, 0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dead_replica_does_not_fill_the_log_and_is_seeded_when_it_returns() {
    let mut cluster = ring(1, 2).await;
    assert!(cluster.stop());
    cluster.environment.push(("SHOAL_BACKLOG_BYTES", "8000000"));
    cluster.open().await.unwrap();
    cluster.ready_pods(0, 2).await;
    cluster.take_down(Process::Replica(0, 1));
    for round in 0..12 {
        let quad = format!("<urn:large{round}> <urn:text> \"{}\" .\n", "x".repeat(1 << 20));
        let write = async || cluster.pods[0].store("/store", "application/n-quads", &quad).await.ok();
        eventually("the log has room", write).await;
    }
    cluster.recover().await;
    assert_second_pod_has_everything(&cluster, 0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn one_replica_with_data_keeps_an_empty_cluster_from_replacing_a_lost_log() {
    let mut cluster = ring(1, 2).await;
    let second = cluster.replicas(0).remove(1);
    for (process, folder) in [(Process::Log, "log"), (Process::Redis(0), "shard-0")] {
        cluster.take_down(process);
        fs::rename(cluster.dir().join(folder), cluster.dir().join(format!("{folder}.kept"))).unwrap();
    }
    cluster.resume_supervisor();
    eventually("both losses are reported", async || {
        let pods = second.status().await?.shards.remove(0).pods;
        let reports = |pod: usize, text| pods[pod].problem.as_ref().is_some_and(|p| p.contains(text));
        (reports(0, "empty") && reports(1, "the log was lost")).then_some(())
    })
    .await;
    assert_eq!(second.query_or_stale(EVERYTHING).await.unwrap().rows.len(), VERTICES);
    // Nor does the first pod forget that while the second is away.
    cluster.take_down(Process::Replica(0, 1));
    cluster.resume_supervisor();
    eventually("the second pod is back", async || second.query_or_stale(EVERYTHING).await.ok()).await;
    assert_eq!(cluster.log().head().await.unwrap().tip.position, 0);

    // With the log back, and one pod asked for, the second stays until it has seeded the first.
    assert!(cluster.stop());
    fs::remove_dir_all(cluster.dir().join("log")).unwrap();
    fs::rename(cluster.dir().join("log.kept"), cluster.dir().join("log")).unwrap();
    cluster.edit_manifest("replicas: 2", "replicas: 1");
    cluster.open().await.unwrap();
    assert_eq!(cluster.ready_pods(0, 1).await[0].rows(EVERYTHING).await.len(), VERTICES);
    assert!(!cluster.dir().join("shard-0-1").exists());
}
