use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What the operator last saw.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct GraphClusterStatus {
    /// The generation of the spec that this status describes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// `Available`: the log and every shard serve. `Ready`: they do, with the pods and settings of the spec.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// How many shards hold parts of the graph. It differs from `spec.shards` while the cluster is scaled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub current_shards: Option<u16>,
    /// How many shards have a pod that serves.
    #[serde(default)]
    pub ready_shards: u16,
    /// The shards' pods that serve, out of all, extra replicas included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pods: Option<String>,
    /// The latest generation of the spec that every pod has been restarted for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rolled_generation: Option<i64>,
    /// The size that the largest volume claim asks for. It lags behind `spec.storage.size` if they cannot grow.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 24))]
    pub volume_size: Option<String>,
    /// Quads in the whole graph. Absent while a shard does not answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quads: Option<u64>,
    /// The share of queries that needed one shard only, when there were last any queries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub locality: Option<String>,
    /// The share of traversed edges that led to another shard, when any were last traversed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut_traversals: Option<String>,
    /// Vertices moved by adaptation since this resource was created.
    #[serde(default)]
    pub vertices_moved: u64,
    /// What the adaptation loop is doing, or why it does nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adaptation: Option<String>,
    /// When a GraphBackup of this cluster was last completed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_backup_time: Option<Time>,
    /// The latest time of `backup.schedule` that a GraphBackup was made for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_schedule_time: Option<Time>,
    /// How far the restore of a backup has come.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restore: Option<RestoreStatus>,
    /// The shards that answer the operator.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shards: Vec<ShardFigures>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShardFigures {
    /// The shard's number.
    pub shard: u16,
    /// The vertices that it owns.
    pub vertices: u64,
    /// The size of their records.
    pub record_bytes: u64,
    /// The quads whose subjects it owns.
    pub quads: u64,
    /// Its load: the queries that its pods have lately run each second.
    pub queries_per_second: u64,
    /// The pods that it should have, extra replicas included.
    #[serde(default)]
    pub pods: u16,
    /// Those of them that serve.
    #[serde(default)]
    pub ready_pods: u16,
    /// The vertices of other shards that it has copies of.
    #[serde(default)]
    pub copies: u64,
    /// The size of those copies, which counts against `adaptation.copyBudget`.
    #[serde(default)]
    pub copy_bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RestoreStatus {
    /// The graph is closed unless this is Completed, or Skipped because the volumes had data.
    pub phase: RestorePhase,
    /// What it waits for, or what went wrong.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum RestorePhase {
    Pending,
    Running,
    Completed,
    Skipped,
    Failed,
    Damaged,
}

impl RestorePhase {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Completed | Self::Skipped)
    }
}
