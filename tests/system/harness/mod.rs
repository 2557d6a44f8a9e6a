//! Runs clusters of real processes.

mod cluster;
mod program;
mod tools;

pub use cluster::{Cluster, free_ports};
pub use program::shoal;
pub use shoal_testing::*;
pub use tools::{output_of, python, tool};
