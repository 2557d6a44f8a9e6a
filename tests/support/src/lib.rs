//! What the simulation and the tests of real processes share: clients, random moves, and the fault checker.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "all of this is test code")]

pub mod adaptation;
mod cluster;
pub mod communities;
pub mod faults;
pub mod graphs;
mod http;
mod metrics;
mod mover;
mod pod;
pub mod protocol;
pub mod ring;
pub mod tables;
mod workload;

use std::time::Duration;

pub use cluster::{ClusterClient, Process, manifest, pod_id, ready_pods};
pub use http::{HttpRequest, HttpTransport, RequestError};
pub use metrics::metrics_table;
pub use mover::{Mover, clients, move_all, owners, placement};
pub use pod::{Answer, Pod, Refusal, Row};
use tokio::time::{Instant, sleep};
pub use workload::{Query, run_workload};

/// Long enough for a slow, busy machine. Only a failing test waits it out.
pub const TIME_LIMIT: Duration = Duration::from_secs(60);

pub async fn eventually<T>(what: &str, mut attempt: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + TIME_LIMIT;
    loop {
        if let Some(value) = attempt().await {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        sleep(Duration::from_millis(20)).await;
    }
}

/// A number from the environment.
pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}
