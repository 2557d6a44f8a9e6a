//! The core of a shard pod, free of HTTP, gRPC and Redis.
//!
//! It reaches the world only through the traits in an [`Environment`], so a whole cluster runs in one process, on
//! simulated time. [`Pod::new`] builds the parts and hands each what it uses. Each module depends only on those above it:
//!
//! | Module | Job |
//! |---|---|
//! | [`rpc`] | Typed calls between pods |
//! | [`telemetry`] | Metrics, and samples of the workload |
//! | [`membership`] | The pods, and what each last reported |
//! | [`replica`] | This pod's copy of its shard, which follows the log |
//! | [`read`] | Snapshots across shards, queries and exports |
//! | [`write`] | Writes, updates and commands, and the one writer that appends them |
//! | [`admin`] | Status, checks, recovery, and what the adaptation loop asks for |
//! | [`maintenance`] | Background work: trimming, garbage collection, scaling |

pub mod admin;
mod config;
mod environment;
mod failure;
pub mod maintenance;
pub mod membership;
mod pod;
pub mod read;
pub mod replica;
pub mod rpc;
mod shutdown;
pub mod telemetry;
pub mod write;

pub use config::{BacklogLimit, PodConfig, QueryConfig, WriteLimits};
pub use environment::{DiskUsage, Environment, Federation, Host, MemoryUsage};
pub use failure::{Failure, FailureKind};
pub use pod::{BackgroundTasks, Pod};
pub use shutdown::{DRAIN_TIME, OpenRequest, Shutdown, StopMode};
