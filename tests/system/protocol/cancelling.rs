//! Each query here would run for hours, and the cluster would let it. So work that ends was cancelled.

use crate::harness::{
    Cluster, HttpRequest, Pod, eventually,
    protocol::{assert_refused, get},
};

async fn cluster() -> Cluster {
    let cluster = Cluster::start(2, "server: {queryTimeout: 10h}, adaptation: {mode: Disabled}").await;
    let pairs = (0..20).flat_map(|subject| (0..300).map(move |object| (subject, object)));
    let triples: String = pairs.map(|(s, o)| format!("<urn:s{s}> <urn:p> \"{o}\" .\n")).collect();
    cluster.pods[0].load(&triples).await;
    cluster
}

/// No row passes the filter, which needs every variable.
fn endless(subject: &str) -> String {
    format!("ASK {{ {subject} <urn:p> ?a, ?b, ?c, ?d, ?e FILTER(CONCAT(?a, ?b, ?c, ?d, ?e) = '') }}")
}

async fn busy_pods(cluster: &Cluster) -> usize {
    let mut busy = 0;
    for pod in &cluster.pods {
        busy += usize::from(pod.metric("shoal_query_tasks").await > 0.0);
    }
    busy
}

async fn wait_for_busy_pods(cluster: &Cluster, count: usize) {
    eventually(&format!("{count} pods are busy"), async || (busy_pods(cluster).await == count).then_some(()))
        .await;
}

#[tokio::test]
async fn a_client_that_leaves_cancels_the_work_on_every_shard() {
    let cluster = cluster().await;
    let direct = |pod: &Pod, query: &str| pod.post("/sparql", "application/sparql-query", query);
    let update = endless("?s").replace("ASK", "INSERT { <urn:a> <urn:b> 1 } WHERE");
    // One of the pods hands the query with a constant start to the other.
    let requests: [(HttpRequest, usize); 4] = [
        (get(&cluster.pods[0], &endless("?s")), 2),
        (direct(&cluster.pods[0], &endless("<urn:s0>")), 1),
        (direct(&cluster.pods[1], &endless("<urn:s0>")), 1),
        (cluster.pods[0].post("/sparql", "application/sparql-update", &update), 2),
    ];
    for (request, busy) in requests {
        tokio::select! {
            reply = request.send() => panic!("the query ended: {:?}", reply.unwrap().text().await),
            () = wait_for_busy_pods(&cluster, busy) => {}
        }
        wait_for_busy_pods(&cluster, 0).await;
    }
}

#[tokio::test]
async fn a_timeout_parameter_cancels_the_work_on_every_shard() {
    let cluster = cluster().await;
    for (pod, timeout) in cluster.pods.iter().zip(["0.3", "300ms"]) {
        for subject in ["?s", "<urn:s0>"] {
            assert_refused(get(pod, &endless(subject)).query(&[("timeout", timeout)]), 504, "300ms").await;
            wait_for_busy_pods(&cluster, 0).await;
        }
    }
}
