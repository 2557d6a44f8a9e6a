//! `shoal plans`.

use shoal_adapt::{Plan, PlanState};

use crate::harness::{
    Cluster,
    adaptation::run_until,
    communities::{load_communities, workload},
    eventually, placement, run_workload, shoal,
};

/// What `shoal plans ARGUMENTS` printed, to standard output if it succeeded.
async fn command(cluster: &Cluster, arguments: &[&str]) -> Result<String, String> {
    let mut command = shoal();
    command.arg("plans").args(arguments).args(["--endpoint", &cluster.pods[1].url("")]);
    let output = tokio::process::Command::from(command).output().await.unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recommendation_waits_for_approval_and_can_be_reverted_or_rejected() {
    let cluster = Cluster::start(
        4,
        "adaptation: {mode: Recommend, interval: 100ms, planners: [wasp, sedge], wasp: {threshold: 2}}",
    )
    .await;
    load_communities(&cluster).await;
    let (hot, hashed) = (workload(0..20), placement(&cluster).await);

    let first = run_until(&cluster, &hot, "a proposal", |plan| plan.state == PlanState::Proposed).await;
    assert!(first.predicted_gain > 0.0 && first.vertices > 0 && first.bytes > 0, "{first:?}");
    let listed: Vec<Plan> = serde_json::from_str(&command(&cluster, &["--json"]).await.unwrap()).unwrap();
    assert_eq!(listed[0].name, first.name);
    let waiting = format!("Waiting: {} needs to be approved or rejected", first.name);
    eventually("status says why", async || {
        cluster.status().await.adaptation.filter(|state| *state == waiting)
    })
    .await;
    assert!(command(&cluster, &[]).await.unwrap().contains(&first.reason));
    assert!(command(&cluster, &["revert", &first.name]).await.unwrap_err().contains("is Proposed"));
    assert!(command(&cluster, &["approve", "a/b?"]).await.unwrap_err().contains("no plan named \"a/b?\""));
    assert_eq!(
        command(&cluster, &["reject", &first.name]).await.unwrap(),
        format!("{} is Rejected.\n", first.name)
    );
    assert_eq!(placement(&cluster).await, hashed);

    // Its planner backs off, and the other does not.
    let second =
        run_until(&cluster, &hot, "another proposal", |plan| plan.state == PlanState::Proposed).await;
    assert_ne!(second.planner, first.planner);
    let before = run_workload(&cluster, &hot).await;
    command(&cluster, &["approve", &second.name]).await.unwrap();
    run_until(&cluster, &hot, "it is done", |plan| plan.name == second.name && plan.state == PlanState::Done)
        .await;
    assert!(run_workload(&cluster, &hot).await.cut_traversals < before.cut_traversals);

    command(&cluster, &["revert", &second.name]).await.unwrap();
    run_until(&cluster, &hot, "it is undone", |plan| plan.state == PlanState::Reverted).await;
    assert_eq!(placement(&cluster).await, hashed);
    assert!(cluster.status().await.shards.iter().all(|shard| shard.copies == 0));
}
