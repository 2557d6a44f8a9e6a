//! The windows and the byte rate that hold adaptation and scaling back.

use shoal_adapt::{AdaptationSpec, Adapter, ByteRate, PlanState, Planner, Report, Window};
use tokio::time::Instant;

use crate::harness::{
    Cluster,
    adaptation::{let_cycles_pass, let_own_loop_settle, report_when, start_loop, start_loop_for, wasp},
    communities::{load_communities, workload},
    eventually, run_workload,
};

const RATE: u64 = 1000;

/// From so many hours after noon, when the simulation begins, for three hours.
fn window(hours: u64) -> Vec<Window> {
    let time = |later| format!("{:02}:00", (12 + hours + later) % 24);
    vec![Window { days: Vec::new(), start: time(0), end: time(3), time_zone: "UTC".into() }]
}

fn slow(spec: AdaptationSpec) -> AdaptationSpec {
    AdaptationSpec { max_bytes_per_second: Some(ByteRate::Bytes(RATE as i64)), ..spec }
}

/// One step may have been sent ahead of its time.
#[track_caller]
fn assert_within_rate(bytes: u64, step: u64, since: Instant) {
    let allowed = RATE as f64 * since.elapsed().as_secs_f64() + step as f64;
    assert!(bytes as f64 <= allowed, "{bytes} bytes were sent where the rate allows {allowed}");
}

async fn query_until(cluster: &Cluster, adapter: &Adapter, condition: impl Fn(&Report) -> bool) -> Report {
    eventually("the loop has come that far", async || {
        run_workload(cluster, &workload(0..20)).await;
        Some(adapter.reports().borrow().clone()).filter(&condition)
    })
    .await
}

#[tokio::test(start_paused = true)]
async fn a_plan_keeps_to_the_byte_rate_and_waits_outside_the_windows() {
    let cluster = Cluster::fixed(2).await;
    load_communities(&cluster).await;
    let closed = start_loop(&cluster, AdaptationSpec { windows: window(12), ..wasp() });
    for _ in 0..4 {
        run_workload(&cluster, &workload(0..20)).await;
        let_cycles_pass(&mut closed.reports(), 2).await;
    }
    let report = report_when(&mut closed.reports(), |report| report.plans_known).await;
    assert!(report.state.starts_with("Waiting: no window is open until "), "{report:?}");
    assert_eq!(report.plans, []);
    drop(closed);

    let (started, open) =
        (Instant::now(), start_loop(&cluster, slow(AdaptationSpec { windows: window(0), ..wasp() })));
    query_until(&cluster, &open, |report| !report.plans.is_empty()).await;
    let plan =
        report_when(&mut open.reports(), |report| report.plans[0].steps_done > 0).await.plans.remove(0);
    drop(open);
    assert!(u64::from(plan.steps) >= plan.bytes / RATE && plan.steps > plan.steps_done, "{plan:?}");
    assert_within_rate(plan.bytes * u64::from(plan.steps_done) / u64::from(plan.steps), RATE, started);

    let closed = start_loop(&cluster, AdaptationSpec { windows: window(12), ..wasp() });
    let held = format!("; {} is held where it is", plan.name);
    report_when(&mut closed.reports(), |report| report.state.ends_with(&held)).await;
    let_cycles_pass(&mut closed.reports(), 5).await;
    assert_eq!(closed.reports().borrow().vertices_moved, 0);
    drop(closed);

    let open = start_loop(&cluster, AdaptationSpec { windows: window(0), ..wasp() });
    query_until(&cluster, &open, |report| {
        report.plans.first().is_some_and(|plan| plan.state == PlanState::Done)
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn copies_keep_to_the_byte_rate_and_are_dropped_outside_the_windows_if_over_budget() {
    let cluster = Cluster::start(2, "adaptation: {mode: Disabled, interval: 1h, copyBudget: 100%}").await;
    load_communities(&cluster).await;
    let copy_bytes = async || cluster.status().await.shards.iter().map(|shard| shard.copy_bytes).sum::<u64>();
    let sedge = AdaptationSpec { planners: Some(vec![Planner::Sedge]), ..AdaptationSpec::default() };
    let (started, adapter) = (Instant::now(), start_loop(&cluster, slow(sedge.clone())));
    let mut first_step = 0;
    eventually("a second step has made copies", async || {
        run_workload(&cluster, &workload(if first_step == 0 { 0..5 } else { 5..10 })).await;
        let report = adapter.reports().borrow().clone();
        let steps: u32 = report.plans.iter().map(|plan| plan.steps_done).sum();
        if steps == 1 && first_step == 0 {
            first_step = copy_bytes().await;
        }
        (steps > 1).then_some(())
    })
    .await;
    assert_within_rate(first_step, 0, started);
    drop(adapter);

    let no_budget = shoal_adapt::CopyBudget::Bytes(0);
    let _closed =
        start_loop(&cluster, AdaptationSpec { windows: window(12), copy_budget: no_budget, ..sedge });
    eventually("the copies are dropped", async || (copy_bytes().await == 0).then_some(())).await;
}

#[tokio::test(start_paused = true)]
async fn scaling_ignores_the_windows_and_keeps_to_a_byte_rate_that_can_be_lifted_half_way() {
    let cluster = Cluster::fixed(2).await;
    let text = "x".repeat(900);
    let quads: String = (0..100).map(|n| format!("<urn:{n}> <urn:text> \"{text}\" .\n")).collect();
    cluster.pods[0].load(&quads).await;
    let_own_loop_settle(&cluster).await;
    let kept = async || cluster.pods[0].metric("shoal_record_bytes{role=\"owned\"}").await as u64;
    let (before, spec) = (kept().await, AdaptationSpec { windows: window(12), ..wasp() });

    let (started, adapter) = (Instant::now(), start_loop_for(&cluster, 1, slow(spec.clone())));
    let moved = eventually("a second step has moved vertices", async || {
        Some(kept().await - before).filter(|moved| *moved > 2 * RATE)
    })
    .await;
    assert_within_rate(moved, 2 * RATE, started);
    drop(adapter);

    let adapter = start_loop_for(&cluster, 1, spec);
    report_when(&mut adapter.reports(), |report| report.scaling.as_ref().is_some_and(|it| it.is_done()))
        .await;
    assert_eq!(cluster.pods[0].dump().await.len(), 100);
}
