//! How much memory a pod has, how it is shared out, and when its shard has to stop growing.
//!
//! [`System`] reads the kernel's figures. The rest is pure: the operator applies [`Allotment`] to the limits of a
//! spec, and a shard applies it to those that it finds. All sizes are in bytes.

mod allotment;
mod backend;
mod headroom;
mod system;
mod write;

pub use allotment::{Allotment, Limits};
pub use backend::BackendUsage;
pub use headroom::{Headroom, Usage};
pub use system::{Pool, System};
pub use write::{needed_by_write, spare_for_writes};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;

/// Whether a cluster's processes have limits of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Each process is in its own container, as on Kubernetes.
    Containers,
    /// The log and this many shards share one machine and its limit, as under `shoal up`.
    OneMachine { shards: u16 },
}
