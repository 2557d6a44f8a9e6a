//! The spec of a `GraphCluster` and its validation, shared by the operator and `shoal up`.
//!
//! The doc comments of the spec's types and fields become the text of `kubectl explain`. After changing one, or a
//! rule, run `make reference`: validation evaluates the generated definition in `crds/`.

mod adaptation;
mod backup;
mod cluster;
pub mod kubernetes;
mod manifest;
mod memory;
mod overlay;
mod pods;
pub mod quantity;
pub mod rules;
mod security;
mod server;
mod size;
mod validation;

pub use adaptation::{
    AdaptationError, AdaptationSpec, AwapartSpec, BorderSpec, ByteLimit, ByteRate, CopyBudget, Day, Linkage,
    MetisSpec, Mode, OutsideWindows, Planner, TaperSpec, WaspSpec, Window, WindowSchedule,
};
pub use backup::{BackupSpec, Bucket, RestoreSpec, Storage, Volume, WorkloadIdentity};
pub use cluster::{GraphClusterSpec, SpecError};
pub use manifest::{API_VERSION, KIND, ManifestError, parse_manifest};
pub use overlay::Overlay;
pub use pods::{
    Amounts, Cores, LogSpec, PullPolicy, Resources, Retention, ServiceSpec, ServiceType, StorageSpec,
};
pub use security::SecuritySpec;
pub use server::ServerSpec;
pub use size::Size;
