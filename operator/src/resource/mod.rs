//! The `GraphCluster`, `GraphPlan` and `GraphBackup` resources. Their doc comments become the text of `kubectl explain`.

mod backup;
mod definition;
mod manifest;
mod memory;
mod overlay;
mod plan;
mod pods;
#[cfg(test)]
mod published;
mod recovery;
mod rules;
mod server;
mod size;
mod spec;
mod status;

pub use backup::{BackupPhase, GraphBackup, GraphBackupSpec, GraphBackupStatus};
pub use manifest::{ManifestError, parse_manifest};
pub use overlay::Overlay;
pub use plan::{Answer, Decision, GraphPlan, GraphPlanSpec, GraphPlanStatus, Reception};
pub use pods::{Amounts, Cores, Resources, Retention, StorageSpec};
pub use recovery::{BackupSpec, Bucket, RestorePhase, RestoreSpec, RestoreStatus, Storage};
pub use server::ServerSpec;
pub use size::Size;
pub use spec::{GraphCluster, GraphClusterSpec, SpecError};
pub use status::{GraphClusterStatus, ShardFigures};
