#![allow(clippy::duplicated_attributes, reason = "it takes the types of different columns for duplicates")]

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_api::spec::Storage;

/// What to back up, and where to. It cannot be changed.
#[derive(CustomResource, KubeSchema, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[kube(
    group = "shoalgraph.io",
    version = "v1alpha1",
    kind = "GraphBackup",
    namespaced,
    doc = "One backup of a GraphCluster at one position. Deleting it, or the cluster, leaves the backup's files.",
    status = "GraphBackupStatus",
    derive = "PartialEq",
    annotation("helm.sh/resource-policy", "keep"),
    validation = Rule::new("self.metadata.name.matches('^[a-z0-9]([-a-z0-9]{0,54}[a-z0-9])?$')")
        .message("the name must be at most 56 letters, digits and hyphens"),
    printcolumn(name = "Cluster", type_ = "string", json_path = ".spec.cluster"),
    printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"),
    printcolumn(name = "Position", type_ = "integer", json_path = ".status.position"),
    printcolumn(name = "Quads", type_ = "integer", json_path = ".status.quads"),
    printcolumn(name = "Bytes", type_ = "integer", json_path = ".status.bytes"),
    printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"),
    printcolumn(name = "Message", type_ = "string", json_path = ".status.message", priority = "1")
)]
#[x_kube(validation = Rule::new("self == oldSelf").message("cannot be changed: make another GraphBackup"))]
#[serde(rename_all = "camelCase")]
pub struct GraphBackupSpec {
    /// The GraphCluster, in the same namespace.
    #[schemars(regex(pattern = "^[a-z]([-a-z0-9]{0,38}[a-z0-9])?$"))]
    pub cluster: String,

    /// Where the backup gets a folder of its name. By default, the cluster's `backup.destination`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub destination: Option<Storage>,
}

/// How far the backup has come.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct GraphBackupStatus {
    /// Completed and Failed are final.
    pub phase: BackupPhase,
    /// What it waits for, why it failed, or where it is.
    pub message: String,
    /// `Completed`, for `kubectl wait`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// Where it is written to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<Storage>,
    /// When its Job was made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_time: Option<Time>,
    /// When its Job ended.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub completion_time: Option<Time>,
    /// The id of the cluster's log. A cluster that starts with new volumes has another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<String>,
    /// The position in that log whose graph it holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<u64>,
    /// The quads in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quads: Option<u64>,
    /// The size of its files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<u64>,
    /// The newest of the scheduled backups that were deleted to make room for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pruned: Option<String>,
    /// The scheduled backups that were due for deletion, and stayed because a restore needed them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub spared: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum BackupPhase {
    #[default]
    Pending,
    Running,
    Completed,
    Failed,
}

impl GraphBackup {
    pub fn phase(&self) -> BackupPhase {
        self.status.as_ref().map(|status| status.phase).unwrap_or_default()
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.phase(), BackupPhase::Completed | BackupPhase::Failed)
    }
}
