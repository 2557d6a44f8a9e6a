//! Vertices that no quad mentions any more.

use crate::harness::{Cluster, graphs::await_vertices};

#[tokio::test(start_paused = true)]
async fn a_forgotten_name_can_be_used_again_through_pods_that_knew_its_old_id() {
    let cluster = Cluster::fixed(3).await;
    let triples: String = (0..20).map(|i| format!("<urn:a{i}> <urn:p> <urn:b{i}> . ")).collect();
    let all_find = async |cluster: &Cluster, rows| {
        for (pod, i) in cluster.pods.iter().flat_map(|pod| (0..20).map(move |i| (pod, i))) {
            assert_eq!(pod.rows(&format!("SELECT * {{ <urn:a{i}> ?p <urn:b{i}> }}")).await.len(), rows);
        }
    };
    cluster.pods[0].update(&format!("INSERT DATA {{ {triples} }}")).await.unwrap();
    all_find(&cluster, 1).await;
    cluster.pods[1].update(&format!("DELETE DATA {{ {triples} }}")).await.unwrap();
    await_vertices(&cluster, 1).await;
    for pod in &cluster.pods {
        pod.update(&format!("INSERT DATA {{ {triples} }}")).await.unwrap();
    }
    all_find(&cluster, 1).await;
    cluster.restart().await;
    let checked = cluster.check().await;
    assert_eq!((checked.faults, checked.vertices, checked.quads), (vec![], 42, 20));
}
