//! Plans are proposed, resumed, verified and undone.

use shoal_adapt::{Action, AdaptationSpec, Plan, PlanState, PlanSteps};
use shoal_model::wire;
use shoal_planners::{Move, PlanStep};
use shoal_proto::{SavePlanRequest, plans_client::PlansClient};

use crate::harness::{
    Cluster, Query,
    adaptation::{plans, report_when, run_until, start_loop, start_loop_for, wasp},
    communities::{load_communities, run_until_local, workload},
    owners, placement,
};

/// Stores an approved plan of the test's own making, which no judge has seen.
async fn plant(cluster: &Cluster, name: &str, steps: Vec<PlanStep>) {
    let plan = Plan {
        name: name.into(),
        planner: "test".into(),
        state: PlanState::Applying,
        steps: steps.len() as u32,
        ..Plan::default()
    };
    let request = SavePlanRequest {
        json: serde_json::to_string(&plan).unwrap(),
        steps: Some(wire::encode(&PlanSteps { steps, baseline: None }).unwrap()),
        ..SavePlanRequest::default()
    };
    PlansClient::at(&cluster.grpc()[0]).save_plan(request).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_proposal_expires_when_the_workload_leaves_it_behind() {
    let cluster =
        Cluster::start(4, "adaptation: {mode: Recommend, interval: 100ms, planners: [wasp, sedge]}").await;
    load_communities(&cluster).await;
    let first =
        run_until(&cluster, &workload(0..20), "a proposal", |plan| plan.state == PlanState::Proposed).await;
    let expired =
        run_until(&cluster, &workload(20..40), "it expires", |plan| plan.state == PlanState::Expired).await;
    assert_eq!((expired.name, expired.steps_done), (first.name, 0));
}

#[tokio::test(start_paused = true)]
async fn a_harmful_plan_is_reverted_and_a_broken_one_blocks_no_other() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    let (hot, learning) = (workload(0..20), start_loop(&cluster, wasp()));
    plant(&cluster, "test-1", vec![PlanStep::ExtraReplicas { shard: 9, from: 0, to: 1 }]).await;
    run_until_local(&cluster, &hot).await;
    let history = plans(&cluster).await;
    assert_eq!(history[0].state, PlanState::Failed);
    assert!(history[0].outcome.as_ref().unwrap().contains("no such shard"));
    report_when(&mut learning.reports(), |report| report.state.starts_with("Idle")).await;
    drop(learning);

    let good = placement(&cluster).await;
    let scatter = owners(&cluster).await.into_iter().map(|at| Move {
        vertex: at.vertex,
        from: at.owner as usize,
        to: at.vertex as usize % 4,
        bytes: 0,
    });
    let scatter: Vec<_> = scatter.filter(|step| step.from != step.to).collect();
    let steps = scatter.chunks(200).map(|moves| PlanStep::Move(moves.to_vec())).collect();
    plant(&cluster, "test-1000", steps).await;
    let spec = AdaptationSpec { planners: Some(Vec::new()), interval: "1s".into(), ..wasp() };
    let _judging = start_loop_for(&cluster, 4, spec);
    let is_undone = |plan: &Plan| plan.name == "test-1000" && plan.state == PlanState::Reverted;
    let undone = run_until(&cluster, &hot, "the harm is undone", is_undone).await;
    assert!(undone.measured_gain.unwrap() < -0.5, "{undone:?}");
    assert_eq!(placement(&cluster).await, good);
}

#[tokio::test(start_paused = true)]
async fn a_new_loop_finishes_the_plan_that_the_last_one_began() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    let moves = owners(&cluster).await.into_iter().filter(|at| at.owner == 0).take(40);
    let steps = moves.map(|at| PlanStep::Move(vec![Move { vertex: at.vertex, from: 0, to: 1, bytes: 0 }]));
    plant(&cluster, "test-1", steps.collect()).await;

    let slow = start_loop(&cluster, AdaptationSpec { moves_per_second: 1, ..wasp() });
    report_when(&mut slow.reports(), |report| report.plans.iter().any(|plan| plan.steps_done > 0)).await;
    drop(slow);
    assert!(cluster.activity().await.vertices_received < 40);

    let next = start_loop(&cluster, wasp());
    report_when(&mut next.reports(), |report| report.plans.iter().any(|plan| plan.state == PlanState::Done))
        .await;
    assert_eq!(cluster.activity().await.vertices_received, 40);
}

#[tokio::test(start_paused = true)]
async fn a_hot_shard_gains_a_replica_and_gives_it_up_when_the_load_is_gone() {
    let cluster =
        Cluster::start(4, "adaptation: {interval: 200ms, planners: [sedge], extraReplicas: 1}").await;
    load_communities(&cluster).await;
    let hot = vec![Query { query: "SELECT ?name { <urn:0/0> <urn:name> ?name }".into(), rows: 1 }; 1000];
    let is_done = |action| move |plan: &Plan| plan.action == action && plan.state == PlanState::Done;
    let added = run_until(&cluster, &hot, "a replica is added", is_done(Action::Replicate)).await;
    assert!(added.reason.contains("runs 100% of the queries") && added.predicted_gain == 0.5, "{added:?}");
    run_until(&cluster, &[], "the replica is retired", is_done(Action::Retire)).await;
}

#[tokio::test(start_paused = true)]
async fn a_plan_from_an_earlier_spec_cannot_pass_extra_replicas() {
    let cluster = Cluster::start(2, "adaptation: {interval: 100ms}").await;
    plant(&cluster, "test-1", vec![PlanStep::ExtraReplicas { shard: 1, from: 0, to: 1 }]).await;
    let failed = run_until(&cluster, &[], "it fails", |plan| plan.state == PlanState::Failed).await;
    assert_eq!(failed.outcome.unwrap(), "extraReplicas does not allow another pod.");
}
