//! A shard's pods: how they are seeded, share its queries, stand in for each other and leave.

use std::{
    fs,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use shoal_proto::SetReplicasRequest;
use shoal_store::{Log, RedisAddress, Seedling};
use tonic::{Code, Status};

use crate::harness::{Cluster, Mover, Pod, Process, clients, eventually, move_all};

const VERTICES: usize = 200;
const EVERYTHING: &str = "SELECT * { ?s <urn:next> ?o }";

/// A ring whose vertices all point to a split hub, with one record that has pages.
async fn ring(shards: usize, replicas: usize) -> Cluster {
    let settings = format!(
        "replicas: {replicas}, adaptation: {{mode: Disabled, extraReplicas: 16, wasp: {{hubThreshold: 50}}}}"
    );
    let cluster = Cluster::start(shards, &settings).await;
    let edges = |i| {
        format!("<urn:v{i}> <urn:next> <urn:v{}> .\n<urn:v{i}> <urn:in> <urn:hub> .\n", (i + 1) % VERTICES)
    };
    let large = format!("<urn:v0> <urn:text> \"{}\" .\n", "x".repeat(3 << 20));
    cluster.pods[0].load(&(0..VERTICES).map(edges).chain([large]).collect::<String>()).await;
    for shard in 0..shards {
        ready_pods(&cluster, shard, replicas).await;
    }
    log_is_trimmed(&cluster).await;
    cluster
}

async fn set_extra(cluster: &Cluster, shard: u32, extra: u32) -> Result<(), Status> {
    clients(cluster)[0]
        .set_replicas(SetReplicasRequest { shard, base: None, extra: Some(extra) })
        .await
        .map(drop)
}

pub async fn ready_pods(cluster: &Cluster, shard: usize, count: usize) -> Vec<Pod> {
    eventually(&format!("shard {shard} has {count} pods, all ready"), async || {
        let pods = cluster.replicas(shard);
        for pod in &pods {
            pod.get("/readyz").await.ok()?;
        }
        (pods.len() == count).then_some(pods)
    })
    .await
}

pub fn log(cluster: &Cluster) -> Log {
    Log::new(format!("unix:{}", cluster.log_socket().display()).parse().unwrap())
}

/// From then on, a pod that lacks anything has to be seeded.
pub async fn log_is_trimmed(cluster: &Cluster) {
    let log = log(cluster);
    eventually("the log is trimmed", async || log.is_empty().await.ok()?.then_some(())).await;
}

async fn step(pod: &Pod, vertex: usize) {
    let query = format!("SELECT * {{ <urn:v{}> <urn:next> ?o }}", vertex % VERTICES);
    assert_eq!(pod.rows(&query).await.len(), 1, "{query}");
}

/// Touches every vertex, and so every shard. It is refused for a moment if the writer has just died.
async fn write_everywhere(pod: &Pod, value: &str) {
    let quads: String = (0..VERTICES).map(|i| format!("<urn:v{i}> <urn:late> '{value}' . ")).collect();
    let update = format!("INSERT DATA {{ {quads} }}");
    eventually("a write goes through", async || pod.update(&update).await.ok()).await;
}

/// Kills the shard's first pod, so that only the second can answer for it.
async fn assert_second_pod_has_everything(cluster: &Cluster, shard: usize) {
    let second = ready_pods(cluster, shard, 2).await.remove(1);
    cluster.take_down(Process::Replica(shard, 1));
    let expected = cluster.pods[shard].dump().await;
    cluster.recover().await;
    ready_pods(cluster, shard, 2).await;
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
        ready_pods(&cluster, 1, 2).await;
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
    ready_pods(&cluster, 1, 1).await;
    assert!(!cluster.dir().join("shard-1-1").exists());
    write_everywhere(&cluster.pods[1], "after").await;
    log_is_trimmed(&cluster).await;
    assert_eq!(cluster.status().await.shards[1].pods.len(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_death_of_one_replica_fails_no_read_and_stops_no_write() {
    let cluster = ring(2, 2).await;
    let readers = [cluster.pods[0].clone(), cluster.replicas(0).remove(1)];
    for victim in [Process::Shard(1), Process::Replica(1, 1), Process::Redis(1), Process::ReplicaRedis(1, 1)]
    {
        // The writer's lease is then with one of the victims.
        write_everywhere(&cluster.pods[1], "before").await;
        let done = AtomicBool::new(false);
        let reads = readers.iter().map(async |pod| {
            for vertex in (0..).take_while(|_| !done.load(SeqCst)) {
                step(pod, vertex).await;
                assert_eq!(pod.rows(EVERYTHING).await.len(), VERTICES);
            }
        });
        let outage = async {
            step(&readers[0], 0).await;
            cluster.take_down(victim);
            write_everywhere(&readers[0], &format!("{victim:?}")).await;
            let status = cluster.status().await;
            assert_eq!(status.shards[1].pods.iter().filter(|pod| pod.ready).count(), 1);
            cluster.recover().await;
            ready_pods(&cluster, 1, 2).await;
            done.store(true, SeqCst);
        };
        tokio::join!(futures::future::join_all(reads), outage);
    }
    assert_eq!(readers[1].rows("SELECT * { ?s <urn:late> ?o }").await.len(), 5 * VERTICES);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wiped_first_pod_and_a_half_seeded_one_are_seeded_again() {
    let cluster = ring(1, 2).await;
    let expected = cluster.pods[0].dump().await;
    cluster.take_down(Process::Shard(0));
    cluster.take_down(Process::Redis(0));
    fs::remove_dir_all(cluster.dir().join("shard-0")).unwrap();
    cluster.recover().await;
    ready_pods(&cluster, 0, 2).await;
    assert!(cluster.pods[0].dump().await == expected);

    // What a pod leaves behind that dies while it is seeded.
    cluster.take_down(Process::Replica(0, 1));
    let processes: serde_json::Value =
        serde_json::from_slice(&fs::read(cluster.dir().join("processes.json")).unwrap()).unwrap();
    let redis: RedisAddress = processes["shards"][0]["pods"][1]["redis"].as_str().unwrap().parse().unwrap();
    let point = log(&cluster).head().await.unwrap().tip;
    let foreign = shoal_model::LogPoint { cluster: !point.cluster, ..point };
    for (shard, point, refusal) in [(1, point, "data of shard 0"), (0, foreign, "data of cluster")] {
        let error = Seedling::begin(&redis, shoal_model::ShardId(shard), point).await.err().unwrap();
        assert!(error.to_string().contains(refusal), "{error}");
    }
    Seedling::begin(&redis, shoal_model::ShardId(0), point).await.unwrap();
    cluster.recover().await;
    assert_second_pod_has_everything(&cluster, 0).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_dead_replica_does_not_fill_the_log_and_is_seeded_when_it_returns() {
    let mut cluster = ring(1, 2).await;
    assert!(cluster.stop());
    cluster.environment.push(("SHOAL_BACKLOG_BYTES", "8000000"));
    cluster.open().await.unwrap();
    ready_pods(&cluster, 0, 2).await;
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
    assert_eq!(log(&cluster).head().await.unwrap().tip.position, 0);

    // With the log back, and one pod asked for, the second stays until it has seeded the first.
    assert!(cluster.stop());
    fs::remove_dir_all(cluster.dir().join("log")).unwrap();
    fs::rename(cluster.dir().join("log.kept"), cluster.dir().join("log")).unwrap();
    cluster.edit_manifest("replicas: 2", "replicas: 1");
    cluster.open().await.unwrap();
    assert_eq!(ready_pods(&cluster, 0, 1).await[0].rows(EVERYTHING).await.len(), VERTICES);
    assert!(!cluster.dir().join("shard-0-1").exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn an_added_replica_takes_about_half_of_a_hot_shards_queries() {
    let cluster = ring(3, 1).await;
    move_all(&cluster, |_| 1).await;
    assert_eq!(set_extra(&cluster, 1, 17).await.unwrap_err().code(), Code::InvalidArgument);
    assert_eq!(set_extra(&cluster, 3, 1).await.unwrap_err().code(), Code::InvalidArgument);
    set_extra(&cluster, 1, 1).await.unwrap();
    ready_pods(&cluster, 1, 2).await;

    let counts = async || -> Vec<_> {
        cluster.status().await.shards[1].pods.iter().map(|pod| pod.total.queries() as f64).collect()
    };
    // Clients that know only the hot shard's first pod, and clients that know every first pod.
    for entrances in [&cluster.pods[1..2], &cluster.pods[..]] {
        eventually("the queries are shared", async || {
            let before = counts().await;
            for (vertex, pod) in (0..3000).zip(entrances.iter().cycle()) {
                step(pod, vertex).await;
            }
            let after = counts().await;
            assert_eq!(after.iter().sum::<f64>() - before.iter().sum::<f64>(), 3000.0);
            (0.4..0.6).contains(&((after[1] - before[1]) / 3000.0)).then_some(())
        })
        .await;
    }
}
