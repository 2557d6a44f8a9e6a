//! Volumes that are lost, damaged or newer than the log.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
    path::Path,
    process::Command,
};

use shoal_adapt::{AdaptationSpec, Adapter, Mode};
use shoal_model::{PodId, ShardId};

use crate::harness::{Cluster, Pod, Process, adaptation::report_when, eventually};

const VERTICES: usize = 40;
const EVERYTHING: &str = "SELECT * { ?s <urn:next> ?o }";
const COMMANDS: &str = "appendonlydir/appendonly.aof.1.incr.aof";

/// Runs one command, whose words are plain.
pub fn redis(socket: &Path, command: &[&str]) {
    let (mut connection, mut reply) = (UnixStream::connect(socket).unwrap(), String::new());
    write!(connection, "{}\r\n", command.join(" ")).unwrap();
    BufReader::new(connection).read_line(&mut reply).unwrap();
    assert!(reply.starts_with([':', '+']), "{reply}");
}

async fn ring(shards: usize, replicas: usize) -> Cluster {
    let settings =
        format!("replicas: {replicas}, server: {{cacheSize: '1'}}, adaptation: {{mode: Disabled}}");
    let cluster = Cluster::start(shards, &settings).await;
    let edge = |i| format!("<urn:v{i}> <urn:next> <urn:v{}> .\n", (i + 1) % VERTICES);
    cluster.pods[0].load(&(0..VERTICES).map(edge).collect::<String>()).await;
    for shard in 0..shards {
        cluster.ready_pods(shard, replicas).await;
    }
    cluster.log_is_trimmed().await;
    cluster
}

/// Returns what the file then holds.
fn damage(file: &Path) -> Vec<u8> {
    let mut bytes = fs::read(file).unwrap();
    let command = bytes.windows(5).position(|word| word == b"MULTI").unwrap();
    bytes[command - 4..command + 7].fill(0);
    fs::write(file, &bytes).unwrap();
    bytes
}

/// Whichever of them the shard holds.
fn corrupt_records(cluster: &Cluster, shard: usize) {
    let fields: String = (0..64).map(|field| format!(" {field} noise")).collect();
    redis(&cluster.redis_socket(shard, 0), &["HSET", "r:0", &fields]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replica_with_a_damaged_file_record_or_state_is_seeded_by_its_sibling() {
    let cluster = ring(1, 2).await;
    let (first, expected) = (&cluster.pods[0], cluster.pods[0].dump().await);
    // A dump reads the pod's own records.
    let is_mended = async || {
        eventually("it has its records again", async || first.get("/store").await.ok()).await;
        cluster.ready_pods(0, 2).await;
        assert_eq!(first.dump().await, expected);
    };

    cluster.take_down(Process::Redis(0));
    let damaged = damage(&cluster.dir().join("shard-0").join(COMMANDS));
    cluster.recover().await;
    is_mended().await;
    assert!(fs::read(cluster.dir().join("shard-0/damaged-1/appendonly.aof.1.incr.aof")).unwrap() == damaged);

    corrupt_records(&cluster, 0);
    assert_eq!(first.rows(EVERYTHING).await.len(), VERTICES);
    is_mended().await;

    redis(&cluster.redis_socket(0, 0), &["SET", "state", "noise"]);
    cluster.crash(&[Process::Shard(0)]).await;
    is_mended().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn without_a_sibling_a_lost_or_damaged_shard_is_reported_and_never_served() {
    let cluster = ring(4, 1).await;
    let spec = AdaptationSpec { mode: Mode::Disabled, interval: "100ms".into(), ..AdaptationSpec::default() };
    let adapter = Adapter::start(spec, cluster.grpc(), 1).unwrap();
    corrupt_records(&cluster, 3);
    for process in [Process::Redis(1), Process::Redis(2), Process::Shard(3)] {
        cluster.take_down(process);
    }
    let (volume, elsewhere) = (cluster.dir().join("shard-1"), cluster.dir().join("elsewhere"));
    fs::rename(&volume, &elsewhere).unwrap();
    damage(&cluster.dir().join("shard-2").join(COMMANDS));
    cluster.resume_supervisor();

    let lost = report_when(&mut adapter.reports(), |report| report.lost_data.len() == 3).await.lost_data;
    for ((pod, reason), (shard, cause)) in lost.iter().zip([(1, "was lost"), (2, "was lost"), (3, "damaged")])
    {
        assert_eq!(*pod, PodId { shard: ShardId(shard), replica: 0 });
        assert!(reason.contains(cause) && reason.ends_with("no other replica answers"), "{reason}");
        let refusal = cluster.pods[usize::from(shard)].get("/readyz").await.unwrap_err();
        assert!(refusal.message.contains(reason), "{refusal:?}");
    }
    for pod in &cluster.pods {
        assert_eq!(pod.query(EVERYTHING).await.unwrap_err().status, Some(503));
        assert!(pod.get("/store").await.is_err());
    }

    cluster.take_down(Process::Redis(1));
    fs::remove_dir_all(&volume).unwrap();
    fs::rename(&elsewhere, &volume).unwrap();
    cluster.resume_supervisor();
    cluster.ready_pods(1, 1).await;
    report_when(&mut adapter.reports(), |report| report.lost_data.len() == 2).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pod_on_another_clusters_volume_is_not_ready_and_answers_nothing() {
    let (mut cluster, mut other) = tokio::join!(ring(1, 1), ring(1, 1));
    assert!(cluster.stop() && other.stop());
    fs::remove_dir_all(cluster.dir().join("shard-0")).unwrap();
    fs::rename(other.dir().join("shard-0"), cluster.dir().join("shard-0")).unwrap();
    cluster.launch();
    eventually("the pod names the cause", async || {
        let refusal = cluster.pods[0].get("/readyz").await.unwrap_err();
        refusal.message.contains("the log belongs to cluster").then_some(())
    })
    .await;
    assert_eq!(cluster.pods[0].query(EVERYTHING).await.unwrap_err().status, Some(503));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_damaged_log_is_named_and_left_as_it_is() {
    let mut cluster = ring(1, 1).await;
    assert!(cluster.stop());
    let file = cluster.dir().join("log").join(COMMANDS);
    let damaged = damage(&file);
    let output = cluster.open().await.unwrap_err();
    assert!(
        output.contains("log/appendonlydir are damaged") && output.contains("log could not start"),
        "{output}"
    );
    assert!(fs::read(file).unwrap() == damaged);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_folder_of_a_shard_that_is_newer_than_the_log_is_not_deleted() {
    let mut cluster = ring(1, 1).await;
    assert!(cluster.stop());
    let (dir, port) = (cluster.dir(), cluster.pods[0].port);
    fs::create_dir(dir.join("old")).unwrap();
    assert!(
        Command::new("cp")
            .args(["-r", "log", "shard-0", "old"])
            .current_dir(&dir)
            .status()
            .unwrap()
            .success()
    );

    cluster.edit_manifest("shards: 1", "shards: 2");
    cluster.pods.push(Pod::new(port + 1));
    cluster.open().await.unwrap();
    eventually("scaling is over", async || {
        Some(cluster.status().await).filter(|status| status.shards.len() == 2 && status.scaling.is_none())
    })
    .await;
    assert!(cluster.stop());
    let newer = fs::read(dir.join("shard-1").join(COMMANDS)).unwrap();
    for folder in ["log", "shard-0"] {
        fs::remove_dir_all(dir.join(folder)).unwrap();
        fs::rename(dir.join("old").join(folder), dir.join(folder)).unwrap();
    }

    cluster.edit_manifest("shards: 2", "shards: 1");
    cluster.pods.pop();
    cluster.open().await.unwrap();
    eventually("the folder is set aside", async || cluster.output().contains("shard-1.kept-1").then_some(()))
        .await;
    assert!(fs::read(dir.join("shard-1.kept-1").join(COMMANDS)).unwrap() == newer);
    assert_eq!(cluster.pods[0].rows(EVERYTHING).await.len(), VERTICES);
}
