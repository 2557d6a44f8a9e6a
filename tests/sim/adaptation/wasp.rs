//! The loop with WASP, on the graph of small communities.

use std::time::Duration;

use shoal_adapt::{AdaptationSpec, Mode, Planner};
use tokio::time::Instant;

use crate::harness::{
    Cluster, Process,
    adaptation::{INTERVAL, let_cycles_pass, report_when, start_loop, wasp},
    communities::{COMMUNITIES, MEMBERS, load_communities, run_until_local, workload},
    eventually, run_workload,
};

#[tokio::test(start_paused = true)]
async fn locality_rises_then_moves_die_away_and_a_shifted_hot_spot_is_followed() {
    let cluster = Cluster::start(
        4,
        &format!(
            "adaptation: {{interval: {INTERVAL}, planners: [wasp], wasp: {{halfLife: 1s, threshold: 2}}}}"
        ),
    )
    .await;
    load_communities(&cluster).await;

    for hot in [workload(0..COMMUNITIES / 2), workload(COMMUNITIES / 2..COMMUNITIES)] {
        let glimpse: Vec<_> = hot.iter().step_by(MEMBERS).cloned().collect();
        assert!(run_workload(&cluster, &glimpse).await.cut_share().unwrap() > 0.6);
        run_until_local(&cluster, &hot).await;

        // Every vertex is considered again within a half-life, so this is not a lull between thresholds.
        let mut last_move = Instant::now();
        eventually("nothing moves for three half-lives", async || {
            if run_workload(&cluster, &hot).await.vertices_received > 0 {
                last_move = Instant::now();
            }
            (last_move.elapsed() > Duration::from_secs(3)).then_some(())
        })
        .await;
        assert!(run_workload(&cluster, &hot).await.one_shard_share().unwrap() >= 0.9);
        assert!(cluster.imbalance().await <= 1.25);
    }
}

#[tokio::test(start_paused = true)]
async fn planners_that_follow_queries_move_nothing_without_a_workload_and_none_does_when_disabled() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;

    let disabled = start_loop(&cluster, AdaptationSpec { mode: Mode::Disabled, ..AdaptationSpec::default() });
    let report = eventually("the loop reports the workload", async || {
        run_workload(&cluster, &workload(0..COMMUNITIES)).await;
        Some(disabled.reports().borrow().clone()).filter(|report| report.cut_share.is_some())
    })
    .await;
    assert_eq!(report.state, "Disabled");
    let quads: u64 = report.shards.iter().map(|shard| shard.unwrap().quads).sum();
    assert_eq!(quads as usize, COMMUNITIES * MEMBERS * 4);

    // The shards still hold their samples of that workload, which is over.
    let planners = Some(vec![Planner::Wasp, Planner::Sedge, Planner::Taper, Planner::Awapart]);
    let auto = start_loop(&cluster, AdaptationSpec { planners, ..AdaptationSpec::default() });
    let_cycles_pass(&mut auto.reports(), 10).await;
    assert_eq!(auto.reports().borrow().state, "Idle: there are no queries to learn from");
    assert_eq!(cluster.activity().await.vertices_received, 0);
}

#[tokio::test(start_paused = true)]
async fn the_loop_names_a_shard_that_is_down_and_goes_on_when_it_is_back() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    let adapter = start_loop(&cluster, wasp());
    let reports = &mut adapter.reports();

    cluster.take_down(Process::Shard(2));
    let report = report_when(reports, |report| {
        report.state == "Paused: shard 2 does not answer"
            && report.shards[0].is_some()
            && report.shards[2].is_none()
    })
    .await;
    assert_eq!(report.vertices_moved, 0);

    cluster.recover().await;
    run_until_local(&cluster, &workload(0..COMMUNITIES)).await;
    let report = report_when(reports, |report| report.state.starts_with("Idle")).await;
    assert_eq!(report.vertices_moved, cluster.activity().await.vertices_received);
}

#[tokio::test(start_paused = true)]
async fn moves_keep_to_their_rate() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    let started = Instant::now();
    let _adapter = start_loop(&cluster, AdaptationSpec { moves_per_second: 50, ..wasp() });
    eventually("100 vertices have moved", async || {
        run_workload(&cluster, &workload(0..COMMUNITIES / 2)).await;
        let moved = cluster.activity().await.vertices_received;
        assert!(moved as f64 <= 50.0 * started.elapsed().as_secs_f64(), "{moved} vertices moved");
        (moved >= 100).then_some(())
    })
    .await;
}
