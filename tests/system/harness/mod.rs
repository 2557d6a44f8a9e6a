//! Runs clusters, and talks to them as users and the adaptation loop do.

mod cluster;
mod mover;
mod pod;
mod tools;
mod workload;

use std::time::{Duration, Instant};

pub use cluster::{Cluster, Process, free_ports, shoal};
pub use mover::{Mover, clients, move_all, owners};
pub use pod::{Answer, Pod, Refusal, Row};
pub use tools::{output_of, python, tool};
pub use workload::{Query, run_workload};

/// Long enough for a slow, busy machine. Only a failing test waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub async fn eventually<T>(what: &str, mut attempt: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(value) = attempt().await {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
