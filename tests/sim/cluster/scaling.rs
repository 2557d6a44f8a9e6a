//! Changing the number of shards, while the cluster is read and written.

use std::cell::Cell;

use shoal_proto::ScaleReply;

use crate::harness::{
    Cluster, Process,
    adaptation::{ask_for, let_own_loop_settle},
    communities::{load_communities, workload},
    eventually,
};

async fn scale_to(cluster: &Cluster, shards: u32) {
    eventually("the cluster is scaled", async || {
        let ScaleReply { members, serving, filled, .. } = ask_for(cluster, shards).await;
        ([members, serving, filled] == [shards; 3]).then_some(())
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn every_pod_reads_and_writes_rightly_through_drains_and_changes_of_mind() {
    let cluster = Cluster::start(4, "adaptation: {mode: Disabled}").await;
    load_communities(&cluster).await;
    // The supervisor would take away the pods of a shard that has left, which the client goes on asking.
    let_own_loop_settle(&cluster).await;
    cluster.supervisor.set_suspended(true);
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

#[tokio::test(start_paused = true)]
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
