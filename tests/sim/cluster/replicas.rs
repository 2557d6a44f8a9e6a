//! A shard's pods share its queries, and stand in for each other.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use tonic::Code;

use crate::harness::{
    Cluster, Process, eventually, move_all, ring,
    ring::{EVERYTHING, VERTICES, set_extra, step, write_everywhere},
};

async fn ring(shards: usize, replicas: usize) -> Cluster {
    let cluster = Cluster::start(shards, &ring::settings(replicas)).await;
    ring::load(&cluster.pods[0]).await;
    for shard in 0..shards {
        cluster.ready_pods(shard, replicas).await;
    }
    cluster.log_is_trimmed().await;
    cluster
}

#[tokio::test(start_paused = true)]
async fn the_death_of_one_replica_fails_no_read_and_stops_no_write() {
    let cluster = ring(2, 2).await;
    let readers = [cluster.pods[0].clone(), cluster.replicas(0).remove(1)];
    for victim in [Process::Shard(1), Process::Replica(1, 1), Process::Redis(1), Process::ReplicaRedis(1, 1)]
    {
        // The writer's lease is then with one of the victims.
        write_everywhere(&cluster.pods[1], "before").await;
        let done = AtomicBool::new(false);
        let reads = readers.iter().map(async |pod| {
            for vertex in (0..).take_while(|_| !done.load(SeqCst)) {
                step(pod, vertex).await;
                assert_eq!(pod.rows(EVERYTHING).await.len(), VERTICES);
            }
        });
        let outage = async {
            step(&readers[0], 0).await;
            cluster.take_down(victim);
            write_everywhere(&readers[0], &format!("{victim:?}")).await;
            let status = cluster.status().await;
            assert_eq!(status.shards[1].pods.iter().filter(|pod| pod.ready).count(), 1);
            cluster.recover().await;
            cluster.ready_pods(1, 2).await;
            done.store(true, SeqCst);
        };
        tokio::join!(futures::future::join_all(reads), outage);
    }
    assert_eq!(readers[1].rows("SELECT * { ?s <urn:late> ?o }").await.len(), 5 * VERTICES);
}

#[tokio::test(start_paused = true)]
async fn an_added_replica_takes_about_half_of_a_hot_shards_queries() {
    let cluster = ring(3, 1).await;
    move_all(&cluster, |_| 1).await;
    assert_eq!(set_extra(&cluster, 1, 17).await.unwrap_err().code(), Code::InvalidArgument);
    assert_eq!(set_extra(&cluster, 3, 1).await.unwrap_err().code(), Code::InvalidArgument);
    set_extra(&cluster, 1, 1).await.unwrap();
    cluster.ready_pods(1, 2).await;

    let counts = async || -> Vec<_> {
        cluster.status().await.shards[1].pods.iter().map(|pod| pod.total.queries() as f64).collect()
    };
    // Clients that know only the hot shard's first pod, and clients that know every first pod.
    for entrances in [&cluster.pods[1..2], &cluster.pods[..]] {
        eventually("the queries are shared", async || {
            let before = counts().await;
            for (vertex, pod) in (0..3000).zip(entrances.iter().cycle()) {
                step(pod, vertex).await;
            }
            let after = counts().await;
            assert_eq!(after.iter().sum::<f64>() - before.iter().sum::<f64>(), 3000.0);
            (0.4..0.6).contains(&((after[1] - before[1]) / 3000.0)).then_some(())
        })
        .await;
    }
}
