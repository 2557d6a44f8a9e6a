//! Known answers on LUBM and WatDiv.

use std::{
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use shoal_adapt::{AdaptationSpec, Adapter, Planner};

use super::path;
use crate::harness::{
    Cluster, Query,
    adaptation::{copy_percent, wasp},
    eventually, move_all, run_workload, shoal,
};

fn workload(file: &str) -> Vec<Query> {
    let lines = std::fs::read_to_string(path(file)).unwrap();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Each text once.
fn distinct(mut workload: Vec<Query>) -> Vec<Query> {
    workload.sort_by(|a, b| a.query.cmp(&b.query));
    workload.dedup_by(|a, b| (&a.query, a.rows) == (&b.query, b.rows));
    workload
}

async fn loaded(file: &str) -> Cluster {
    let folder = tempfile::tempdir().unwrap();
    let triples = folder.path().join("data.nt");
    let output = Stdio::from(std::fs::File::create(&triples).unwrap());
    assert!(
        Command::new("xz").arg("-dc").arg(path(file)).stdout(output).status().expect("xz runs").success()
    );
    let cluster = Cluster::fixed(4).await;
    let load = shoal().args(["load", "--endpoint", &cluster.pods[0].url("")]).arg(triples).output().unwrap();
    assert!(load.status.success(), "{}", String::from_utf8_lossy(&load.stderr));
    cluster
}

/// Checks every row count before the default loop starts, while it works, and after it has stopped.
async fn check_throughout_adaptation(cluster: &Cluster, workload: &[Query]) {
    let before = run_workload(cluster, workload).await;
    let adapter = Adapter::start(AdaptationSpec::default(), cluster.grpc(), 1).unwrap();
    let mut moved_during_passes = 0;
    eventually(
        "vertices have moved, queries take fewer rounds, and a quarter fewer edges are cut",
        async || {
            let pass = run_workload(cluster, workload).await;
            moved_during_passes += pass.vertices_received;
            let has_gained =
                pass.rounds < before.rounds && 4 * pass.cut_traversals < 3 * before.cut_traversals;
            (moved_during_passes > 0 && has_gained).then_some(())
        },
    )
    .await;
    drop(adapter);

    let after = run_workload(cluster, workload).await;
    println!("cut edges: {} before, {} after", before.cut_traversals, after.cut_traversals);
    assert!(after.cut_traversals < before.cut_traversals, "{before:?}, then {after:?}");
    assert!(cluster.imbalance().await <= 1.25);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn lubm_10_has_the_right_row_counts_and_default_wasp_meets_its_target() {
    let cluster = loaded("lubm/lubm10.nt.xz").await;
    let (selective, heavy) = (workload("lubm/queries-selective.jsonl"), workload("lubm/queries-l1-l7.jsonl"));
    run_workload(&cluster, &heavy).await;
    let hashed = run_workload(&cluster, &selective).await;
    assert!((0.7..0.8).contains(&hashed.cut_share().unwrap()), "{hashed:?}");

    let adapter = Adapter::start(wasp(), cluster.grpc(), 1).unwrap();
    let (started, mut adapted) = (Instant::now(), hashed);
    loop {
        let pass = run_workload(&cluster, &selective).await;
        if started.elapsed() > Duration::from_secs(60) {
            break;
        }
        adapted = pass;
        let (seconds, imbalance) = (started.elapsed().as_secs(), cluster.imbalance().await);
        let [cut, local] = [adapted.cut_share(), adapted.one_shard_share()].map(Option::unwrap);
        let moved = adapter.reports().borrow().vertices_moved;
        println!(
            "{seconds:2} s: cut {cut:.3}, one shard {local:.3}, imbalance {imbalance:.3}, moved {moved}"
        );
        assert!(imbalance <= 1.25);
    }
    drop(adapter);
    assert!(adapted.cut_share().unwrap() <= 0.45, "{adapted:?}");

    // So that the default loop starts from a scattered graph.
    move_all(&cluster, |at| (at.vertex % 4) as u32).await;
    check_throughout_adaptation(&cluster, &[heavy, distinct(selective)].concat()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn lubm_official_queries_have_the_right_row_counts_throughout_adaptation() {
    let cluster = loaded("lubm/lubm1-materialised.nt.xz").await;
    check_throughout_adaptation(&cluster, &workload("lubm/queries-official.jsonl")).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn watdiv_has_the_right_row_counts_throughout_adaptation() {
    let cluster = loaded("watdiv/watdiv10.nt.xz").await;
    check_throughout_adaptation(&cluster, &distinct(workload("watdiv/queries-basic.jsonl"))).await;
}

/// Replays `workload` under Sedge with its defaults, for a minute at most, until the loop has settled.
/// Returns the one-shard share of the last pass that ended in time.
async fn replay_under_sedge(cluster: &Cluster, workload: &[Query]) -> f64 {
    let spec = AdaptationSpec { planners: Some(vec![Planner::Sedge]), ..AdaptationSpec::default() };
    let adapter = Adapter::start(spec, cluster.grpc(), 1).unwrap();
    let (started, mut share, mut settled) = (Instant::now(), 0.0, false);
    while !settled {
        settled = adapter.reports().borrow().state.starts_with("Settled");
        let pass = run_workload(cluster, workload).await.one_shard_share().unwrap();
        if started.elapsed() > Duration::from_secs(60) {
            break;
        }
        let copies = copy_percent(cluster).await;
        if pass != share {
            println!("{:2} s: one shard {pass:.3}, copies {copies:.1}%", started.elapsed().as_secs());
        }
        assert!(copies <= 20.0);
        share = pass;
    }
    share
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn sedge_runs_most_of_lubm_10_on_one_shard() {
    let cluster = loaded("lubm/lubm10.nt.xz").await;
    let share = replay_under_sedge(&cluster, &workload("lubm/queries-selective.jsonl")).await;
    assert!(share >= 0.8, "{share}");
    run_workload(&cluster, &workload("lubm/queries-l1-l7.jsonl")).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SHOAL_TEST_DATA"]
async fn sedge_helps_a_half_of_lubm_10_that_it_has_not_seen() {
    let cluster = loaded("lubm/lubm10.nt.xz").await;
    let selective = workload("lubm/queries-selective.jsonl");
    let (seen, unseen) = selective.split_at(selective.len() / 2);
    let hashed = run_workload(&cluster, unseen).await.one_shard_share().unwrap();
    replay_under_sedge(&cluster, seen).await;
    let copied = run_workload(&cluster, unseen).await.one_shard_share().unwrap();
    println!("the unseen half: one shard {hashed:.3} before, {copied:.3} after");
    assert!(copied > hashed + 0.2);
}
