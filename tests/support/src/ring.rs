//! A ring whose vertices all point to a split hub, with one record that has pages.

use shoal_proto::SetReplicasRequest;
use tonic::Status;

use crate::{ClusterClient, Pod, clients, eventually};

pub const VERTICES: usize = 200;

pub const EVERYTHING: &str = "SELECT * { ?s <urn:next> ?o }";

pub async fn set_extra(cluster: &ClusterClient, shard: u32, extra: u32) -> Result<(), Status> {
    clients(cluster)[0]
        .set_replicas(SetReplicasRequest { shard, base: None, extra: Some(extra) })
        .await
        .map(drop)
}

pub async fn step(pod: &Pod, vertex: usize) {
    let query = format!("SELECT * {{ <urn:v{}> <urn:next> ?o }}", vertex % VERTICES);
    assert_eq!(pod.rows(&query).await.len(), 1, "{query}");
}

/// Touches every vertex, and so every shard. It is refused for a moment if the writer has just died.
pub async fn write_everywhere(pod: &Pod, value: &str) {
    let quads: String = (0..VERTICES).map(|i| format!("<urn:v{i}> <urn:late> '{value}' . ")).collect();
    let update = format!("INSERT DATA {{ {quads} }}");
    eventually("a write goes through", async || pod.update(&update).await.ok()).await;
}

pub fn settings(replicas: usize) -> String {
    format!(
        "replicas: {replicas}, adaptation: {{mode: Disabled, extraReplicas: 16, wasp: {{hubThreshold: 50}}}}"
    )
}

pub async fn load(pod: &Pod) {
    let edges = |i| {
        format!("<urn:v{i}> <urn:next> <urn:v{}> .\n<urn:v{i}> <urn:in> <urn:hub> .\n", (i + 1) % VERTICES)
    };
    let large = format!("<urn:v0> <urn:text> \"{}\" .\n", "x".repeat(3 << 20));
    pod.load(&(0..VERTICES).map(edges).chain([large]).collect::<String>()).await;
}
