//! Copy sets under the loop, on a generated graph of small communities.

use std::{collections::BTreeSet, ops::Range, time::Duration};

use shoal_adapt::{Action, AdaptationSpec, Adapter, CopyBudget, Mode, Planner};
use shoal_proto::{ListCopySetsRequest, control_client::ControlClient};
use tokio::time::Instant;

use crate::harness::{
    Cluster,
    adaptation::{copy_percent, let_cycles_pass, start_loop_for},
    communities::{load_communities, members, workload},
    eventually, move_all, run_workload,
};

fn start_loop(cluster: &Cluster, mode: Mode, interval: &str, percent: u64) -> Adapter {
    let spec = AdaptationSpec {
        mode,
        interval: interval.into(),
        planners: Some(vec![Planner::Sedge]),
        copy_budget: CopyBudget::Text(format!("{percent}%")),
        ..AdaptationSpec::default()
    };
    start_loop_for(cluster, 4, spec)
}

async fn sets(cluster: &Cluster) -> BTreeSet<u64> {
    let mut ids = BTreeSet::new();
    for address in cluster.grpc() {
        let listed = ControlClient::at(&address).list_copy_sets(ListCopySetsRequest {}).await.unwrap();
        ids.extend(listed.into_inner().sets.iter().map(|set| set.id));
    }
    ids
}

async fn share(cluster: &Cluster, communities: Range<usize>) -> f64 {
    run_workload(cluster, &workload(communities)).await.one_shard_share().unwrap()
}

/// Returns the one-shard share once no set has changed for `quiet`.
async fn settle(cluster: &Cluster, communities: Range<usize>, quiet: Duration) -> f64 {
    let (mut last, mut since) = (BTreeSet::new(), Instant::now());
    eventually("the sets stop changing", async || {
        let share = share(cluster, communities.clone()).await;
        let now = sets(cluster).await;
        if now != last || now.is_empty() {
            (last, since) = (now, Instant::now());
        }
        (since.elapsed() > quiet).then_some(share)
    })
    .await
}

#[tokio::test(start_paused = true)]
async fn a_restarted_loop_keeps_its_sets_and_writes_past_the_budget_drop_the_least_used_even_when_disabled() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    let (used, unused) = (0..4, 4..12);
    let first = start_loop(&cluster, Mode::Auto, "100ms", 60);
    assert!(settle(&cluster, used.start..unused.end, Duration::from_secs(1)).await >= 0.9);
    drop(first);
    let made = sets(&cluster).await;

    let second = start_loop(&cluster, Mode::Auto, "100ms", 60);
    assert!(settle(&cluster, used.clone(), Duration::from_secs(1)).await >= 0.9);
    drop(second);
    assert!(sets(&cluster).await.is_superset(&made));

    let disabled = start_loop(&cluster, Mode::Disabled, "100ms", 60);
    let_cycles_pass(&mut disabled.reports(), 2).await;
    assert!(sets(&cluster).await.is_superset(&made));
    let before = share(&cluster, unused.clone()).await;
    for _ in 0..10 {
        share(&cluster, used.clone()).await;
        let_cycles_pass(&mut disabled.reports(), 1).await;
    }

    let notes = |(community, member)| {
        (0..20).map(move |note| format!("<urn:{community}/{member}> <urn:note> \"{note:0>200}\" .\n"))
    };
    let quads: String = members(unused.clone()).flat_map(notes).collect();
    cluster.pods[0].load(&quads).await;
    eventually("sets are dropped until the copies fit", async || {
        (!sets(&cluster).await.is_superset(&made) && copy_percent(&cluster).await <= 60.0).then_some(())
    })
    .await;
    assert!(share(&cluster, unused).await < before);
    assert!(share(&cluster, used).await >= 0.9);
}

#[tokio::test(start_paused = true)]
async fn slack_sets_are_replaced_each_time_that_the_hot_spot_shifts() {
    let cluster = Cluster::fixed(4).await;
    load_communities(&cluster).await;
    // Under hashing some communities lie mostly on one shard, and no other hot spot could match their level.
    move_all(&cluster, |at| (at.vertex % 4) as u32).await;
    let adapter = start_loop(&cluster, Mode::Auto, "300ms", 13);
    let level = settle(&cluster, 0..20, Duration::from_secs(2)).await;
    assert!((0.5..1.0).contains(&level), "the budget should be full at {level}");
    for hot in [20..40, 40..60, 60..80] {
        let old = sets(&cluster).await;
        eventually("the share is regained", async || {
            (share(&cluster, hot.clone()).await >= 0.9 * level).then_some(())
        })
        .await;
        assert!(!sets(&cluster).await.is_superset(&old));
        assert!(copy_percent(&cluster).await <= 13.0);
    }
    assert!(adapter.reports().borrow().plans.iter().any(|plan| plan.action == Action::Replace));
}
