//! Changing the number of shards, while the cluster is read and written.

use std::cell::Cell;

use shoal_adapt::Planner;
use shoal_proto::{ScaleReply, ScaleRequest};

use crate::{
    adaptation::{load_communities, run_until_local, start_loop, workload},
    harness::{Cluster, Pod, Process, clients, eventually, run_workload},
};

/// The loop of `shoal up` asks for its own number of shards until it has got it, which would undo a test's
/// request for another. It says that it is disabled only then.
pub async fn let_own_loop_settle(cluster: &Cluster) {
    eventually("the loop of shoal up has got its number", async || {
        cluster.status().await.adaptation.filter(|state| state == "Disabled")
    })
    .await;
}

/// What the loop does.
async fn ask_for(cluster: &Cluster, shards: u32) -> ScaleReply {
    let_own_loop_settle(cluster).await;
    let first = clients(cluster).remove(0);
    let ask = async || {
        Some(first.clone().scale(ScaleRequest { shards, bytes_per_second: None }).await.ok()?.into_inner())
    };
    eventually("the first shard answers", ask).await
}

async fn scale_to(cluster: &Cluster, shards: u32) {
    eventually("the cluster is scaled", async || {
        let ScaleReply { members, serving, filled, .. } = ask_for(cluster, shards).await;
        ([members, serving, filled] == [shards; 3]).then_some(())
    })
    .await;
}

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
async fn every_pod_reads_and_writes_rightly_through_drains_and_changes_of_mind() {
    let cluster = Cluster::start(4, "adaptation: {mode: Disabled}").await;
    load_communities(&cluster).await;
    let goes_on = Cell::new(true);
    let client = async {
        let mut written = 0;
        for (query, pod) in
            workload(0..80).iter().cycle().zip(cluster.pods.iter().cycle()).take_while(|_| goes_on.get())
        {
            // Each write has to find the name that the last one made.
            let append = format!(
                "INSERT {{ <urn:n{}> <urn:after> ?last }} WHERE {{ BIND(<urn:n{written}> AS ?last) }}",
                written + 1
            );
            pod.update(&append).await.unwrap();
            written += 1;
            assert_eq!(pod.rows(&query.query).await.len(), query.rows);
            assert_eq!(pod.rows("SELECT * { ?next <urn:after> ?last }").await.len(), written);
        }
        written
    };
    let scaler = async {
        for shards in [3, 4] {
            ask_for(&cluster, 1).await;
            scale_to(&cluster, 4).await;
            scale_to(&cluster, shards - 2).await;
            scale_to(&cluster, shards).await;
        }
        goes_on.set(false);
    };
    let (written, ()) = tokio::join!(client, scaler);
    let chain = format!("SELECT * {{ <urn:n{written}> <urn:after>+ ?earlier }}");
    assert_eq!(cluster.pods[3].rows(&chain).await.len(), written);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_drain_goes_on_by_itself_after_its_shard_and_the_first_have_died() {
    let cluster = Cluster::start(3, "adaptation: {mode: Disabled}").await;
    load_communities(&cluster).await;
    let graph = cluster.pods[0].dump().await;
    ask_for(&cluster, 2).await;
    cluster.crash(&[Process::Shard(0), Process::Shard(2), Process::Redis(2)]).await;
    eventually("two shards are left", async || (cluster.status().await.shards.len() == 2).then_some(()))
        .await;
    assert_eq!(cluster.pods[1].dump().await, graph);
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
