//! `/activity` and `/workload`, from the parts of all pods.

use std::sync::Arc;

use axum::{Extension, Json, extract::State};
use futures::future::join_all;
use serde::Serialize;
use shoal_auth::Grant;
use shoal_model::ShardId;

use crate::{
    failure::Failure,
    insight::{now, timeline::Activity, workload::Workload},
    node::Node,
    peers::Pod,
};

#[derive(Serialize)]
pub struct Gathered<T> {
    #[serde(flatten)]
    figures: T,
    /// The pods that did not answer, and whose part the figures lack.
    missing: Vec<String>,
}

pub async fn activity(State(node): State<Arc<Node>>) -> Json<Gathered<Activity>> {
    let (own, now) = (node.timeline.lock().clone(), now());
    let Gathered { figures, missing } = gather(&node, own, |pod| async move { pod.timeline().await }).await;
    Json(Gathered { figures: Activity::of(&figures, now), missing })
}

pub async fn workload(
    State(node): State<Arc<Node>>,
    Extension(grant): Extension<Grant>,
) -> Json<Gathered<Workload>> {
    let own = node.workload.lock().shapes(now());
    let Gathered { figures, missing } = gather(&node, own, |pod| async move { pod.workload().await }).await;
    let workload = Workload::of(figures.into_iter().flat_map(|(_, shapes)| shapes), now());
    // What one reader asked for is not for the other readers to see.
    Json(Gathered {
        figures: if grant == Grant::Write { workload } else { workload.without_examples() },
        missing,
    })
}

async fn gather<T, F: Future<Output = Result<T, Failure>>>(
    node: &Node,
    own: T,
    ask: impl Fn(Arc<Pod>) -> F,
) -> Gathered<Vec<(ShardId, T)>> {
    let pods = node.peers.serving_shards().flat_map(|shard| node.peers.pods(shard));
    let others: Vec<_> = pods.filter(|pod| pod.id != node.pod()).collect();
    let replies = join_all(others.iter().cloned().map(ask)).await;
    let mut gathered = Gathered { figures: vec![(node.shard(), own)], missing: Vec::new() };
    for (pod, reply) in others.iter().zip(replies) {
        match reply {
            Ok(part) => gathered.figures.push((pod.id.shard, part)),
            Err(_) => gathered.missing.push(pod.id.to_string()),
        }
    }
    gathered
}
