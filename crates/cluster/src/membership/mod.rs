//! The cluster's pods: which there are, what each last reported, and which one to call.
//!
//! [`Peers`] holds the current [`ClusterView`], an immutable value on which all decisions are taken.

mod load;
mod peers;
mod pod_state;
mod report;
mod statistics;
mod view;

pub use self::{
    peers::Peers,
    pod_state::{Health, ReplicaProgress},
    report::{FreeCapacity, HeartbeatReply, Report},
    view::{AddressablePods, ClusterView},
};
