//! Runs the real pods and the real adaptation loop in a simulated world.
//!
//! A test runs on one thread, with Tokio's clock paused: time passes only when every task waits. All else that could
//! differ between two runs comes from one seed, so a run can be replayed exactly.

mod cluster;
mod grpc;
mod host;
mod http;
mod log;
mod network;
mod storage;
mod supervisor;
mod trace;
mod transport;
mod world;

pub use shoal_testing::*;

pub use self::{
    cluster::{Cluster, SEED_VARIABLE},
    network::{LinkFault, ProcessId},
    supervisor::MAX_SHARDS,
    trace::Trace,
    world::World,
};
