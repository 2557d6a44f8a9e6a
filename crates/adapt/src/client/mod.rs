//! The loop's gRPC calls to the cluster.

pub mod failover;
mod locate;
mod observation;
pub mod pods;
pub mod scaling;
pub mod shards;
pub mod topology;
mod totals;
