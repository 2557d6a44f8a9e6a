//! The `GraphCluster`, `GraphPlan` and `GraphBackup` resources. Their doc comments become the text of `kubectl explain`.

pub mod admission;
mod backup;
mod cluster;
#[cfg(test)]
pub mod definition;
mod plan;
mod status;

pub use backup::{BackupPhase, GraphBackup, GraphBackupSpec, GraphBackupStatus};
pub use cluster::GraphCluster;
pub use plan::{Decision, DecisionResult, DecisionStatus, GraphPlan, GraphPlanSpec, GraphPlanStatus};
pub use status::{GraphClusterStatus, RestorePhase, RestoreStatus, ShardFigures};
