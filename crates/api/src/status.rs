//! The JSON that `/status` serves.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ClusterStatus {
    /// Every shard has a pod that is ready, none reports a problem, and no restore is unfinished.
    pub ready: bool,
    /// The newest log position that any shard has applied.
    pub position: u64,
    pub shards: Vec<ShardStatus>,
    /// What the adaptation loop is doing, or why it does nothing. Absent if none has reported lately.
    #[serde(default)]
    pub adaptation: Option<String>,
    /// How far a change of the number of shards has come. Absent if none is under way.
    #[serde(default)]
    pub scaling: Option<String>,
    /// The format in which the log is written. Absent if the pod that answers has no data.
    #[serde(default)]
    pub log_format: Option<u16>,
    /// The pods that are not known to read the newer format that the pod which answers would write.
    #[serde(default)]
    pub log_format_awaits: Vec<String>,
    /// Why the graph is closed, until a backup has been restored into it whole.
    #[serde(default)]
    pub restore: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ShardStatus {
    pub shard: u16,
    /// When false, the figures are zero because they are unknown.
    pub ready: bool,
    /// Why the shard is not ready, or why it refuses writes.
    pub problem: Option<String>,
    pub position: u64,
    pub vertices: u64,
    pub record_bytes: u64,
    pub quads: u64,
    /// Records that other shards own, and their size.
    pub copies: u64,
    pub copy_bytes: u64,
    /// Of all its pods that are ready, each since its process started.
    pub total: Activity,
    /// Over the last `recent_seconds`, which are about five.
    pub recent: Activity,
    pub recent_seconds: f64,
    #[serde(default)]
    pub pods: Vec<PodStatus>,
}

/// The fields are those of [`ShardStatus`], for one pod.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PodStatus {
    pub replica: u16,
    pub ready: bool,
    pub problem: Option<String>,
    pub position: u64,
    pub total: Activity,
    pub recent: Activity,
    pub recent_seconds: f64,
}

impl ShardStatus {
    /// From what each pod says of itself, in order. Data counts once, and activity is added up.
    pub fn of_pods(pods: Vec<Self>) -> Self {
        let best = pods.iter().rev().max_by_key(|pod| (pod.ready, pod.problem.is_none(), pod.position));
        let mut shard = best.cloned().unwrap_or_default();
        // A pod that is away is no problem of the shard's, but one that refuses writes is.
        let mut ready = pods.iter().filter(|pod| pod.ready);
        shard.problem = ready.find_map(|pod| pod.problem.clone()).or(shard.problem);
        let sum = |activity: fn(&Self) -> Activity| Activity {
            // Every pod receives every vertex.
            vertices_received: pods.iter().map(|pod| activity(pod).vertices_received).max().unwrap_or(0),
            ..pods.iter().map(activity).sum()
        };
        (shard.total, shard.recent) = (sum(|pod| pod.total), sum(|pod| pod.recent));
        shard.recent_seconds = pods.iter().map(|pod| pod.recent_seconds).fold(0.0, f64::max);
        let figures = |(replica, Self { ready, problem, position, total, recent, recent_seconds, .. })| {
            PodStatus { replica, ready, problem, position, total, recent, recent_seconds }
        };
        Self { pods: (0..).zip(pods).map(figures).collect(), ..shard }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Activity {
    pub local_queries: u64,
    pub distributed_queries: u64,
    pub cut_traversals: u64,
    pub uncut_traversals: u64,
    pub vertices_received: u64,
    /// The queries' waves of requests to other shards, and the size of those requests and their replies.
    #[serde(default)]
    pub rounds: u64,
    #[serde(default)]
    pub shipped_bytes: u64,
}

impl Activity {
    pub fn queries(&self) -> u64 {
        self.local_queries + self.distributed_queries
    }

    /// The share of queries that needed one shard only, if there were any queries.
    pub fn one_shard_share(&self) -> Option<f64> {
        share(self.local_queries, self.distributed_queries)
    }

    /// The share of traversed edges that led to another shard, if any were traversed.
    pub fn cut_share(&self) -> Option<f64> {
        share(self.cut_traversals, self.uncut_traversals)
    }

    /// What happened after `earlier`. A counter that a restart reset gives zero.
    pub fn since(&self, earlier: &Self) -> Self {
        self.combine(earlier, u64::saturating_sub)
    }

    fn combine(&self, other: &Self, with: fn(u64, u64) -> u64) -> Self {
        Self {
            local_queries: with(self.local_queries, other.local_queries),
            distributed_queries: with(self.distributed_queries, other.distributed_queries),
            cut_traversals: with(self.cut_traversals, other.cut_traversals),
            uncut_traversals: with(self.uncut_traversals, other.uncut_traversals),
            vertices_received: with(self.vertices_received, other.vertices_received),
            rounds: with(self.rounds, other.rounds),
            shipped_bytes: with(self.shipped_bytes, other.shipped_bytes),
        }
    }
}

impl std::iter::Sum for Activity {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |total, part| total.combine(&part, u64::saturating_add))
    }
}

fn share(part: u64, rest: u64) -> Option<f64> {
    (part > 0 || rest > 0).then(|| part as f64 / (part as f64 + rest as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shard_has_its_data_once_and_the_queries_of_all_its_pods() {
        let total = Activity { local_queries: 5, vertices_received: 2, ..Activity::default() };
        let up = ShardStatus { ready: true, quads: 70, total, ..ShardStatus::default() };
        let down = ShardStatus { problem: Some("away".into()), ..ShardStatus::default() };
        let shard = ShardStatus::of_pods(vec![down.clone(), up.clone(), up]);
        assert_eq!((shard.ready, &shard.problem, shard.quads), (true, &None, 70));
        assert_eq!(shard.total, Activity { local_queries: 10, ..total });
        assert_eq!(shard.pods[0].problem, down.problem);
        assert_eq!(ShardStatus::of_pods(vec![down.clone()]).problem, down.problem);
    }
}
