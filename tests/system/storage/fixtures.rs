//! Data directories and backups that released versions wrote. Every later version must open them, so they are
//! never changed.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use shoal_model::{FORMAT_VERSION, NEWEST_LOG_FORMAT};

use crate::harness::{Cluster, Mover, Process, eventually};

const FOLDERS: [&str; 3] = ["log", "shard-0", "shard-1"];
const RELEASED: [&str; 2] = ["format-1", WITH_PLANS];
/// It has finished plans, copy sets, a split hub, ids past the first step of a migration, and entries that no
/// shard has applied. `plans.json` and `placement.csv` are what the release itself then served.
const WITH_PLANS: &str = "format-1-with-plans";
const EMPTY_GRAPH: &str = "SELECT * { GRAPH <urn:empty> {} }";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../fixtures/{name}"))
}

fn copy_folders(from: &Path, to: &Path) {
    for folder in FOLDERS {
        _ = fs::remove_dir_all(to.join(folder));
        assert!(Command::new("cp").arg("-R").arg(from.join(folder)).arg(to).status().unwrap().success());
    }
}

async fn assert_holds(cluster: &Cluster, fixture: &Path) {
    let expected = fs::read_to_string(fixture.join("dump.nq")).unwrap();
    assert_eq!(cluster.pods[0].dump().await, expected.lines().collect::<Vec<_>>());
    assert_eq!(cluster.pods[1].rows(EMPTY_GRAPH).await.len(), 1);
    cluster.pods[1].update("INSERT DATA { <urn:v1> <urn:likes> <urn:hub>, <urn:new> }").await.unwrap();
    assert_eq!(cluster.check().await.faults, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_data_directory_of_every_format_opens() {
    for fixture in RELEASED.map(fixture) {
        let mut cluster = Cluster::fixed(2).await;
        assert!(cluster.stop());
        copy_folders(&fixture.join("data"), &cluster.dir());
        cluster.open().await.unwrap();
        assert_holds(&cluster, &fixture).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_migration_keeps_plans_copies_and_owners_and_is_followed_by_the_logs_newest_format() {
    let (fixture, mut cluster) = (fixture(WITH_PLANS), Cluster::fixed(2).await);
    assert!(cluster.stop());
    copy_folders(&fixture.join("data"), &cluster.dir());
    cluster.open().await.unwrap();
    let pod = cluster.pods[0].clone();
    let served = |name| fs::read_to_string(fixture.join(name)).unwrap();
    let plans = |json: &str| serde_json::from_str::<serde_json::Value>(json).unwrap();
    assert_eq!(plans(&pod.get("/plans").await.unwrap()), plans(&served("plans.json")));
    // The name of a dropped graph is forgotten soon after the migration.
    let in_use =
        |csv: String| csv.lines().filter(|line| !line.contains("urn:old")).collect::<Vec<_>>().join("\n");
    assert_eq!(in_use(pod.get("/placement").await.unwrap()), in_use(served("placement.csv")));
    assert!(cluster.status().await.shards.iter().any(|shard| shard.copies > 0));
    let is_raised = async || pod.status().await.filter(|status| status.log_format == Some(NEWEST_LOG_FORMAT));
    eventually("the log's format is raised", is_raised).await;

    cluster.crash(&Vec::from_iter(cluster.every_process())).await;
    assert_holds(&cluster, &fixture).await;
    for folder in FOLDERS {
        let stamp = fs::read_to_string(cluster.dir().join(folder).join("shoal-format")).unwrap();
        assert_eq!(stamp.trim(), FORMAT_VERSION.to_string());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_backup_of_every_format_restores() {
    for fixture in RELEASED.map(fixture) {
        let cluster = Cluster::fixed(2).await;
        let (done, said) = cluster.run(&["restore", fixture.join("backup").to_str().unwrap()]);
        assert!(done, "{said}");
        assert_holds(&cluster, &fixture).await;
    }
}

/// It has a split hub, a paged record, moves, copies, forgotten vertices, and an entry that one shard has yet to apply.
#[tokio::test(flavor = "multi_thread")]
#[ignore = "run it once when a format is released, with the oldest Redis that is supported"]
async fn write_the_fixture_of_this_format() {
    let fixture = fixture(&format!("format-{FORMAT_VERSION}"));
    assert!(!fixture.exists(), "a fixture is never written again");
    fs::create_dir_all(fixture.join("data")).unwrap();
    let mut cluster = Cluster::start(2, "adaptation: {mode: Disabled, wasp: {hubThreshold: 10}}").await;
    let pod = cluster.pods[0].clone();
    let fans: String = (0..20)
        .map(|i| format!("<urn:v{i}> a <urn:Fan> ; <urn:likes> <urn:hub> ; <urn:knows> [] . "))
        .collect();
    let long = "long ".repeat(1000);
    let terms =
        format!("<urn:v1> <urn:says> '01'^^<http://www.w3.org/2001/XMLSchema#integer>, 'é'@fr, '{long}'");
    let insert = format!(
        "INSERT DATA {{ {fans} GRAPH <urn:g> {{ {terms} }} GRAPH <urn:old> {{ <urn:x> <urn:knows> <urn:y> }} }}"
    );
    for update in [&insert, "CREATE GRAPH <urn:empty>", "DROP GRAPH <urn:old>"] {
        pod.update(update).await.unwrap();
    }
    eventually("vertices are forgotten", async || {
        (!pod.get("/placement").await.ok()?.contains("urn:x")).then_some(())
    })
    .await;
    let mover = Mover::start(&cluster, 1);
    eventually("vertices are moved and copied", async || {
        (mover.moved() > 5 && mover.copied_bytes() > 0).then_some(())
    })
    .await;
    drop(mover);
    cluster.log_is_trimmed().await;
    cluster.take_down(Process::Redis(1));
    // Only a vertex of shard 0 can be written to.
    let late_write = |i| format!("INSERT DATA {{ <urn:v{i}> <urn:says> 'late' }}");
    let mut late = 0;
    for i in 0..20 {
        late += usize::from(pod.update(&late_write(i)).await.is_ok());
    }
    assert!(late > 0);
    cluster.take_down(Process::Log);
    cluster.take_down(Process::Redis(0));
    copy_folders(&cluster.dir(), &fixture.join("data"));
    cluster.recover().await;
    let dump =
        eventually("the cluster is back", async || pod.query(EMPTY_GRAPH).await.ok().filter(|it| !it.stale))
            .await;
    assert_eq!(dump.rows.len(), 1);
    fs::write(fixture.join("dump.nq"), pod.dump().await.join("\n") + "\n").unwrap();
    let (done, said) = cluster.run(&["backup", fixture.join("backup").to_str().unwrap()]);
    assert!(done && cluster.stop(), "{said}");
}
