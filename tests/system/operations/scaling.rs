//! `shoal up` on a folder that has another number of shards.

use shoal_adapt::Planner;

use crate::harness::{
    Cluster, Pod,
    adaptation::{ask_for, start_loop},
    communities::{load_communities, run_until_local, workload},
    eventually, run_workload,
};

/// Stops the cluster and runs `shoal up` with another number of shards.
async fn reopen(cluster: &mut Cluster, from: usize, to: usize) {
    assert!(cluster.stop());
    cluster.edit_manifest(&format!("shards: {from}"), &format!("shards: {to}"));
    let first = cluster.pods[0].port;
    cluster.pods = (first..).take(to).map(Pod::new).collect();
    cluster.open().await.unwrap();
}

async fn has_settled(cluster: &Cluster, shards: usize) {
    eventually("scaling is over, and no other shard has a folder", async || {
        let status = cluster.status().await;
        let is_gone = !cluster.dir().join(format!("shard-{shards}")).exists();
        (status.scaling.is_none() && status.shards.len() == shards && is_gone).then_some(())
    })
    .await;
    assert!(!cluster.dir().join(format!("shard-{shards}.kept-1")).exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_folder_is_scaled_out_and_in_with_its_neighbours_kept_together() {
    let mut cluster = Cluster::start(2, "adaptation: {mode: Disabled}").await;
    load_communities(&cluster).await;
    let spec = shoal_adapt::AdaptationSpec { planners: Some(vec![Planner::Metis]), ..Default::default() };
    let adapter = start_loop(&cluster, spec);
    run_until_local(&cluster, &workload(0..80)).await;
    drop(adapter);
    let graph = cluster.pods[0].dump().await;

    for (from, to, share) in [(2, 5, 0.6), (5, 3, 0.4)] {
        reopen(&mut cluster, from, to).await;
        has_settled(&cluster, to).await;
        assert!(cluster.activity().await.vertices_received as f64 <= 1.1 * share * 800.0);
        assert!(cluster.imbalance().await < 1.1);
        assert!(run_workload(&cluster, &workload(0..80)).await.one_shard_share().unwrap() > 0.75);
        assert_eq!(cluster.pods[to - 1].dump().await, graph);
    }
    cluster.crash(&cluster.every_process().collect::<Vec<_>>()).await;
    run_workload(&cluster, &workload(0..80)).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_graph_that_would_not_fit_in_fewer_shards_stays_as_it_is() {
    let mut cluster = Cluster::start(4, "adaptation: {mode: Disabled}, server: {redisMemory: 1Gi}").await;
    let text = "x".repeat(4000);
    for part in 0..10 {
        let quads: String = (0..100).map(|n| format!("<urn:{part}/{n}> <urn:text> \"{text}\" .\n")).collect();
        cluster.pods[0].load(&quads).await;
    }
    cluster.edit_manifest("1Gi", "9Mi");
    reopen(&mut cluster, 4, 1).await;
    let reply = ask_for(&cluster, 1).await;
    assert!(reply.wanted == 4 && reply.refusal().contains("would not fit"), "{reply:?}");
    assert_eq!(cluster.pods[0].dump().await.len(), 1000);
}
