//! `shoal backup`, `shoal restore` and `shoal backups`.

mod refusals;
mod retention;
mod s3;

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    path::Path,
};

use futures::TryStreamExt;
use shoal_backup::{Backup, Folder, Labels, Location, S3Access, Writer};

use crate::harness::{
    Cluster, Mover, Pod,
    communities::{load_communities, workload},
    eventually, move_all, run_workload, shoal,
};

const LITERAL_BYTES: usize = 2 << 20;
const AWKWARD: &str = r#"_:a <urn:p> _:b _:g .
_:b <urn:p> "01"^^<http://www.w3.org/2001/XMLSchema#integer> <urn:g> .
_:b <urn:p> "line\nbreak \u0000 é"@fr-ca .
_:a <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <urn:Class> .
<urn:gone> <urn:p> <urn:p> <urn:dropped> .
"#;

/// What the command prints, or else its complaint.
async fn run(environment: &[(&str, &str)], arguments: &[&str]) -> Result<String, String> {
    let mut command = tokio::process::Command::from(shoal());
    let output =
        command.env_clear().envs(environment.iter().copied()).args(arguments).output().await.unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

async fn at(pod: &Pod, command: &str, folder: &Path) -> Result<String, String> {
    run(&[("SHOAL_ENDPOINT", &pod.url(""))], &[command, folder.to_str().unwrap()]).await
}

fn folder(path: &Path) -> Folder {
    Folder::for_writing(&Location::Local(path.to_owned()), &S3Access::default()).unwrap()
}

fn http() -> reqwest::Client {
    shoal_auth::install_provider();
    reqwest::Client::builder().no_proxy().build().unwrap()
}

async fn position_of(pod: &Pod, update: String) -> u64 {
    let request = http().post(pod.url("/sparql")).header("content-type", "application/sparql-update");
    let reply = request.body(update).send().await.unwrap().error_for_status().unwrap();
    reply.headers()["shoal-position"].to_str().unwrap().parse().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_under_writes_and_moves_restores_into_other_numbers_of_shards_as_the_dump_at_its_position() {
    let (cluster, smaller, larger) = tokio::join!(Cluster::fixed(3), Cluster::fixed(1), Cluster::fixed(4));
    let home = tempfile::tempdir().unwrap();
    load_communities(&cluster).await;
    cluster.pods[0].load(AWKWARD).await;
    cluster.pods[0].update("DROP GRAPH <urn:dropped>; CREATE GRAPH <urn:empty>").await.unwrap();
    let mut expected = BTreeSet::from_iter(cluster.pods[0].dump().await);

    // Each write changes a vertex at either end of the backup.
    let added = |n: usize| {
        [format!("<urn:0/0> <urn:count> \"{n}\" ."), format!("<urn:new/{n}> <urn:of> <urn:0/0> .")]
    };
    let (mover, positions, is_taken) =
        (Mover::start(&cluster, 1), RefCell::new(Vec::new()), Cell::new(false));
    let write = async {
        for n in (1..).take_while(|_| !is_taken.get()) {
            let update =
                format!("DELETE DATA {{ {} }}; INSERT DATA {{ {} }}", added(n - 1)[0], added(n).join(" "));
            let position = position_of(&cluster.pods[n % 3], update).await;
            positions.borrow_mut().push(position);
        }
    };
    let take = async {
        let mut attempts = 0;
        let taken = eventually("a backup is overtaken by writes and moves", async || {
            attempts += 1;
            let (path, written, moved) =
                (home.path().join(attempts.to_string()), positions.borrow().len(), mover.moved());
            let printed = at(&cluster.pods[1], "backup", &path).await.unwrap();
            let position: u64 = printed.split(' ').nth(3).unwrap().parse().unwrap();
            let is_overtaken = positions.borrow().last().is_some_and(|last| *last > position);
            (written > 3 && is_overtaken && mover.moved() > moved).then_some((path, position))
        })
        .await;
        is_taken.set(true);
        taken
    };
    let ((), (path, position)) = tokio::join!(write, take);
    drop(mover);
    let writes = positions.borrow().partition_point(|written| *written <= position);
    expected.extend((1..=writes).map(|n| added(n)[1].clone()).chain(added(writes)));

    for target in [smaller, larger] {
        let (pod, printed) = (&target.pods[0], at(&target.pods[0], "restore", &path).await.unwrap());
        assert!(printed.starts_with(&format!("Restored position {position} ")), "{printed}");
        assert_eq!(pod.dump().await, Vec::from_iter(expected.clone()));
        assert_eq!(pod.get("/store?graph=urn:empty").await.unwrap(), "");
        assert_eq!(pod.get("/store?graph=urn:dropped").await.unwrap_err().status, Some(404));
        assert_eq!(pod.rows("SELECT * { ?s a <urn:Class> }").await.len(), 1);
        assert_eq!(pod.rows("SELECT * { ?s <urn:of> <urn:0/0> }").await.len(), writes);
        // Every name is found in the dictionary, or these would be new quads.
        pod.load(
            &expected.iter().filter(|quad| !quad.contains("_:")).cloned().collect::<Vec<_>>().join("\n"),
        )
        .await;
        assert_eq!(pod.dump().await.len(), expected.len());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restore_keeps_the_placement_or_else_neighbours_together_and_shards_even() {
    let (cluster, same, other) = tokio::join!(Cluster::fixed(2), Cluster::fixed(2), Cluster::fixed(3));
    let home = tempfile::tempdir().unwrap();
    load_communities(&cluster).await;
    let placement = cluster.pods[0].get("/placement").await.unwrap();
    let community = |row: &str| row.strip_prefix("\"urn:")?.split_once('/')?.0.parse::<u32>().ok();
    let communities: Vec<_> = placement.lines().map(community).collect();
    move_all(&cluster, |at| communities[at.vertex as usize].map_or(1 - at.owner, |number| number % 2)).await;
    at(&cluster.pods[0], "backup", home.path()).await.unwrap();

    at(&same.pods[1], "restore", home.path()).await.unwrap();
    same.crash(&same.every_process().collect::<Vec<_>>()).await;
    assert_eq!(
        same.pods[0].get("/placement").await.unwrap(),
        cluster.pods[0].get("/placement").await.unwrap()
    );

    at(&other.pods[2], "restore", home.path()).await.unwrap();
    assert_eq!(other.activity().await.vertices_received, 0);
    assert!(other.imbalance().await < 1.05);
    assert!(run_workload(&other, &workload(0..80)).await.one_shard_share().unwrap() > 0.95);
}

/// Too much for its backup to wait in buffers.
async fn load_large_literals(pod: &Pod) {
    let literal = "x".repeat(LITERAL_BYTES);
    pod.load(&(0..12).map(|n| format!("<urn:{n}> <urn:p> \"{literal}\" .\n")).collect::<String>()).await;
    pod.load("<urn:last> <urn:p> \"before\" .").await;
}

/// Begins a backup, and reads on only once the graph has changed.
async fn slow_backup(pod: &Pod, path: &Path) -> anyhow::Result<Backup> {
    let reply = http().get(pod.url("/backup")).send().await.unwrap();
    pod.update("DELETE DATA { <urn:last> <urn:p> 'before' }; INSERT DATA { <urn:last> <urn:p> 'after' }")
        .await
        .unwrap();
    // Outlasts the time-out of a query, and several rounds of pruning the history.
    tokio::time::sleep(std::time::Duration::from_millis(2500)).await;
    Writer::new(folder(path), Labels::default()).write(reply.bytes_stream().err_into()).await
}

#[tokio::test(flavor = "multi_thread")]
async fn a_slow_backup_outlasts_the_query_time_out_and_keeps_its_position() {
    let (cluster, target) = tokio::join!(Cluster::start(2, "server: {queryTimeout: 2s}"), Cluster::fixed(1));
    let home = tempfile::tempdir().unwrap();
    load_large_literals(&cluster.pods[0]).await;
    slow_backup(&cluster.pods[0], home.path()).await.unwrap();
    at(&target.pods[0], "restore", home.path()).await.unwrap();
    let large = format!("SELECT ?s {{ ?s ?p ?o FILTER (STRLEN(?o) = {LITERAL_BYTES}) }}");
    assert_eq!(target.pods[0].rows(&large).await.len(), 12);
    assert_eq!(target.pods[0].triples("DESCRIBE <urn:last>").await, ["<urn:last> <urn:p> \"before\" ."]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_that_the_history_cannot_hold_fails_and_leaves_nothing() {
    let (cluster, home) =
        (Cluster::start(1, "server: {historySize: '1'}").await, tempfile::tempdir().unwrap());
    load_large_literals(&cluster.pods[0]).await;
    assert!(slow_backup(&cluster.pods[0], home.path()).await.is_err());
    assert_eq!(home.path().read_dir().unwrap().count(), 0);
}
