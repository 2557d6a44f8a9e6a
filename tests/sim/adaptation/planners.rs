//! The planners that read the graph, alone and together, on the graph of small communities.

use std::time::Duration;

use shoal_adapt::{AdaptationSpec, Adapter, CopyBudget, Plan, PlanState, Planner};
use tokio::time::Instant;

use crate::harness::{
    Cluster, Query,
    adaptation::{report_when, start_loop},
    communities::{load_communities, run_until_local, workload},
    eventually, run_workload,
};

/// The cluster's own loop leaves the copies to the test's.
const OWN_LOOP_DISABLED: &str = "adaptation: {mode: Disabled, copyBudget: 1Gi}";

fn with(planners: &[Planner], copy_budget: &str) -> AdaptationSpec {
    let copy_budget = CopyBudget::Text(copy_budget.into());
    AdaptationSpec { planners: Some(planners.into()), copy_budget, ..AdaptationSpec::default() }
}

/// In an order that has all communities in every stretch, however short a cycle is.
fn mixed() -> Vec<Query> {
    let all = workload(0..80);
    (0..all.len()).map(|index| all[index * 331 % all.len()].clone()).collect()
}

async fn done(adapter: &Adapter, planner: &str, reason: &str) -> Plan {
    let is_it = |plan: &Plan| {
        plan.planner == planner && plan.state == PlanState::Done && plan.reason.contains(reason)
    };
    report_when(&mut adapter.reports(), |report| report.plans.iter().any(is_it))
        .await
        .plans
        .into_iter()
        .find(is_it)
        .unwrap()
}

async fn hashed_communities() -> Cluster {
    let cluster = Cluster::start(4, OWN_LOOP_DISABLED).await;
    load_communities(&cluster).await;
    cluster
}

async fn stays_within_the_budget(cluster: &Cluster, share: f64) {
    for shard in cluster.status().await.shards {
        assert!(
            shard.copies > 0 && shard.copy_bytes as f64 <= share * shard.record_bytes as f64,
            "{shard:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn metis_needs_no_workload_and_leaves_its_work_alone_after_a_restart() {
    let cluster = hashed_communities().await;
    let first = start_loop(&cluster, with(&[Planner::Metis], "20%"));
    let plan = done(&first, "metis", "A new partitioning").await;
    assert!(plan.predicted_gain > 0.9 && plan.measured_gain.is_none(), "{plan:?}");
    drop(first);

    let second = start_loop(&cluster, with(&[Planner::Metis], "20%"));
    run_until_local(&cluster, &workload(0..80)).await;
    let is_measured = |plan: &Plan| plan.measured_gain.is_some_and(|gain| gain > 0.3);
    let report = eventually("the plan is measured by the first queries", async || {
        run_workload(&cluster, &workload(0..80)).await;
        Some(second.reports().borrow().clone()).filter(|report| report.plans.iter().any(is_measured))
    })
    .await;
    assert_eq!((report.plans.len(), report.vertices_moved), (1, 0));
    assert!(cluster.imbalance().await <= 1.25);
}

#[tokio::test(start_paused = true)]
async fn metis_spreads_a_workload_that_its_cold_start_has_put_on_one_shard() {
    let cluster = hashed_communities().await;
    let adapter = start_loop(&cluster, with(&[Planner::Metis], "0"));
    done(&adapter, "metis", "A new partitioning").await;
    let placement = cluster.pods[0].get("/placement").await.unwrap();
    let on_first = (0..80).filter(|community| placement.contains(&format!("\"urn:{community}/0\",0,")));
    let hot: Vec<_> = on_first.flat_map(|community| workload(community..community + 1)).collect();
    assert!(hot.len() > 100, "{placement}");
    eventually("the first shard runs less than half of the queries", async || {
        let first = async || cluster.status().await.shards[0].total.queries();
        let (before, all) = (first().await, run_workload(&cluster, &hot).await.queries());
        (2 * (first().await - before) < all).then_some(())
    })
    .await;
    assert!(cluster.imbalance().await <= 1.25);
}

#[tokio::test(start_paused = true)]
async fn a_graph_with_more_vertices_than_groups_is_coarsened_by_the_shards() {
    let cluster = Cluster::start(4, OWN_LOOP_DISABLED).await;
    let ring =
        |n: usize, hop| format!("<urn:{}/{}> <urn:knows> <urn:{0}/{}> .\n", n / 20, n % 20, (n + hop) % 20);
    cluster.pods[0]
        .load(&(0..5000).flat_map(|n| [1, 2, 3].map(|hop| ring(n, hop))).collect::<String>())
        .await;
    let mut spec = with(&[Planner::Metis], "0");
    spec.metis.groups = 1000;
    let adapter = start_loop(&cluster, spec);
    done(&adapter, "metis", "cuts 0.").await;
    cluster.pods[0].rows("SELECT (COUNT(*) AS ?n) { ?a <urn:knows> ?b . FILTER(?a != ?b) }").await;
    assert!(cluster.activity().await.cut_share().unwrap() < 0.01);
}

#[tokio::test(start_paused = true)]
async fn taper_and_awapart_each_help_starts_that_they_have_not_seen() {
    for (planner, name) in [(Planner::Taper, "taper"), (Planner::Awapart, "awapart")] {
        let cluster = hashed_communities().await;
        let (seen, unseen): (Vec<_>, Vec<_>) =
            mixed().into_iter().partition(|query| !query.query.contains("/9>"));
        let before = run_workload(&cluster, &unseen).await;
        let adapter = start_loop(&cluster, with(&[planner], "0"));
        eventually("a plan is done", async || {
            run_workload(&cluster, &seen).await;
            let is_done = |plan: &Plan| plan.planner == name && plan.state == PlanState::Done;
            adapter.reports().borrow().plans.iter().any(is_done).then_some(())
        })
        .await;
        drop(adapter);
        let after = run_workload(&cluster, &unseen).await;
        assert!(after.shipped_bytes * 5 < before.shipped_bytes * 4, "{name}: {before:?}, then {after:?}");
        assert!(cluster.imbalance().await <= 1.25);
    }
}

#[tokio::test(start_paused = true)]
async fn the_borders_fill_the_budget_without_a_workload_and_give_way_to_sedge() {
    let cluster = hashed_communities().await;
    let hashed = run_workload(&cluster, &workload(0..80)).await;
    let adapter = start_loop(&cluster, with(&[Planner::Border], "30%"));
    done(&adapter, "border", "behind the shards' borders").await;
    drop(adapter);
    stays_within_the_budget(&cluster, 0.3).await;
    assert!(run_workload(&cluster, &workload(0..80)).await.cut_traversals < hashed.cut_traversals);
    assert!(cluster.status().await.shards.iter().all(|shard| shard.copy_bytes * 4 > shard.record_bytes));

    let _sedge = start_loop(&cluster, with(&[Planner::Sedge], "30%"));
    run_until_local(&cluster, &workload(0..8)).await;
    stays_within_the_budget(&cluster, 0.3).await;
}

#[tokio::test(start_paused = true)]
async fn complementary_partitionings_keep_more_queries_on_one_shard() {
    let cluster = Cluster::start(4, OWN_LOOP_DISABLED).await;
    let far = |n: u64, hop: u64| (n + hop.pow(5) + n * n % 7 * (hop / 2)) % 600;
    let edges = |n| [1, 2, 3].map(|hop| format!("<urn:{n}> <urn:knows> <urn:{}> .\n", far(n, hop)));
    cluster.pods[0].load(&(0..600).flat_map(edges).collect::<String>()).await;
    let query = |n| Query { query: format!("SELECT * {{ <urn:{n}> <urn:knows> ?a }}"), rows: 3 };
    let queries: Vec<_> = (0..600).map(query).collect();

    let mut shares = Vec::new();
    for (budget, reason) in
        [("0", "A new partitioning"), ("100%", "1 complementary"), ("400%", "4 complementary")]
    {
        done(&start_loop(&cluster, with(&[Planner::Metis], budget)), "metis", reason).await;
        shares.push(run_workload(&cluster, &queries).await.one_shard_share().unwrap());
    }
    assert!(shares.is_sorted_by(|a, b| a < b), "{shares:?}");
    stays_within_the_budget(&cluster, 4.0).await;
}

#[tokio::test(start_paused = true)]
async fn together_they_settle_under_a_steady_workload() {
    let cluster = hashed_communities().await;
    let (_adapter, steady) = (start_loop(&cluster, AdaptationSpec::default()), mixed());
    run_until_local(&cluster, &steady).await;
    let mut last_move = Instant::now();
    eventually("nothing moves for thirty cycles", async || {
        if run_workload(&cluster, &steady).await.vertices_received > 0 {
            last_move = Instant::now();
        }
        (last_move.elapsed() > Duration::from_secs(3)).then_some(())
    })
    .await;
    assert!(cluster.activity().await.vertices_received < 1200, "the 800 vertices went back and forth");
    assert!(cluster.imbalance().await <= 1.25);
}
