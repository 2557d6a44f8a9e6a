#![allow(clippy::duplicated_attributes, reason = "it takes the types of different columns for duplicates")]

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The operator makes plans. Users only decide on them.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "shoalgraph.io",
    version = "v1alpha1",
    kind = "GraphPlan",
    namespaced,
    doc = "A change of placement that a GraphCluster's adaptation loop has proposed, and what came of it.",
    status = "GraphPlanStatus",
    derive = "PartialEq",
    annotation("helm.sh/resource-policy", "keep"),
    printcolumn(name = "Cluster", type_ = "string", json_path = ".status.cluster"),
    printcolumn(name = "Planner", type_ = "string", json_path = ".status.planner"),
    printcolumn(name = "Action", type_ = "string", json_path = ".status.action"),
    printcolumn(name = "State", type_ = "string", json_path = ".status.state"),
    printcolumn(name = "Vertices", type_ = "integer", json_path = ".status.vertices"),
    printcolumn(name = "Predicted", type_ = "string", json_path = ".status.predictedGain"),
    printcolumn(name = "Measured", type_ = "string", json_path = ".status.measuredGain"),
    printcolumn(name = "Progress", type_ = "string", json_path = ".status.progress"),
    printcolumn(name = "Age", type_ = "date", json_path = ".status.created"),
    printcolumn(name = "Decision", type_ = "string", json_path = ".status.decision.result", priority = "1"),
    printcolumn(name = "Reason", type_ = "string", json_path = ".status.reason", priority = "1")
)]
pub struct GraphPlanSpec {
    /// Approve or Reject a proposed plan, or Revert one that has changed something. Each new value is
    /// passed to the cluster once, and `status.decision` has the answer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decision: Option<Decision>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Decision {
    Approve,
    Reject,
    Revert,
}

/// The plan as the cluster last told it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct GraphPlanStatus {
    /// The GraphCluster that the plan is for.
    pub cluster: String,
    /// The planner that proposed it.
    pub planner: String,
    /// Move, Copy, Replace (copy sets in place of slack ones), Replicate (a pod more) or Retire (a pod less).
    pub action: String,
    /// Proposed, Applying, Verifying, Done, Reverted, Rejected, Expired or Failed.
    pub state: String,
    /// It is Applying backwards, and will end as Reverted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reverting: bool,
    /// Why it was proposed.
    pub reason: String,
    /// The vertices that it moves or copies.
    pub vertices: u64,
    /// The size of their records.
    pub bytes: u64,
    /// The share of the queries' cost that it should save.
    pub predicted_gain: String,
    /// The share that it did save. A loss is negative.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measured_gain: Option<String>,
    /// The steps that are in force, out of all. It falls again while the plan is undone.
    pub progress: String,
    /// Why it ended as it did, or what holds it up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outcome: Option<String>,
    /// When it was proposed.
    pub created: String,
    /// A decision, made here or with `shoal plans`, that the loop has yet to act on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pending_decision: Option<Decision>,
    /// The answer to `spec.decision`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decision: Option<DecisionStatus>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DecisionStatus {
    /// The generation of the spec that is answered.
    pub observed_generation: i64,
    /// Accepted and Refused are final. While it is Waiting, the operator keeps trying to reach the cluster.
    pub result: DecisionResult,
    /// Why the decision was refused, or waits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum DecisionResult {
    Accepted,
    Refused,
    Waiting,
}

impl From<Decision> for shoal_adapt::Decision {
    fn from(decision: Decision) -> Self {
        match decision {
            Decision::Approve => Self::Approve,
            Decision::Reject => Self::Reject,
            Decision::Revert => Self::Revert,
        }
    }
}

impl From<shoal_adapt::Decision> for Decision {
    fn from(decision: shoal_adapt::Decision) -> Self {
        match decision {
            shoal_adapt::Decision::Approve => Self::Approve,
            shoal_adapt::Decision::Reject => Self::Reject,
            shoal_adapt::Decision::Revert => Self::Revert,
        }
    }
}
