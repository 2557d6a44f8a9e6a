//! The adaptation loop that `shoal up` runs, started by a test so that its rounds can be watched.

use shoal_adapt::{AdaptationSpec, Adapter, Plan, Planner, Report};
use shoal_proto::{MeasureRequest, Measurement, ScaleReply, ScaleRequest, control_client::ControlClient};
use tokio::sync::watch::Receiver;

use crate::{ClusterClient, Query, TIME_LIMIT, clients, eventually, run_workload};

pub const INTERVAL: &str = "100ms";

pub fn wasp() -> AdaptationSpec {
    AdaptationSpec { planners: Some(vec![Planner::Wasp]), ..AdaptationSpec::default() }
}

/// With a round every [`INTERVAL`].
pub fn start_loop(cluster: &ClusterClient, spec: AdaptationSpec) -> Adapter {
    start_loop_for(cluster, cluster.pods.len() as u16, AdaptationSpec { interval: INTERVAL.into(), ..spec })
}

/// It takes the cluster to this number of shards.
pub fn start_loop_for(cluster: &ClusterClient, shards: u16, spec: AdaptationSpec) -> Adapter {
    Adapter::with_clock(shards, spec, cluster.grpc(), 1, cluster.clock.clone()).unwrap()
}

pub async fn report_when(reports: &mut Receiver<Report>, condition: impl FnMut(&Report) -> bool) -> Report {
    let found = tokio::time::timeout(TIME_LIMIT, reports.wait_for(condition))
        .await
        .map(|found| found.unwrap().clone());
    found.unwrap_or_else(|_| panic!("the last report was {:?}", *reports.borrow()))
}

pub async fn let_cycles_pass(reports: &mut Receiver<Report>, cycles: usize) {
    for _ in 0..cycles {
        reports.mark_unchanged();
        tokio::time::timeout(TIME_LIMIT, reports.changed()).await.unwrap().unwrap();
    }
}

/// The fullest shard's copies, in percent of the bytes that it owns.
pub async fn copy_percent(cluster: &ClusterClient) -> f64 {
    let mut most = 0.0;
    for address in cluster.grpc() {
        let Measurement { copy_bytes, record_bytes, .. } =
            ControlClient::at(&address).measure(MeasureRequest {}).await.unwrap().into_inner();
        most = f64::max(most, 100.0 * copy_bytes as f64 / record_bytes as f64);
    }
    most
}

/// The cluster's own loop asks for its own number of shards until it has got it, which would undo a test's
/// request for another. It says that it is disabled only then.
pub async fn let_own_loop_settle(cluster: &ClusterClient) {
    eventually("the cluster's own loop has got its number", async || {
        cluster.status().await.adaptation.filter(|state| state == "Disabled")
    })
    .await;
}

/// Asks for a number of shards, as the loop does.
pub async fn ask_for(cluster: &ClusterClient, shards: u32) -> ScaleReply {
    let_own_loop_settle(cluster).await;
    let first = clients(cluster).remove(0);
    let ask = async || {
        Some(first.clone().scale(ScaleRequest { shards, bytes_per_second: None }).await.ok()?.into_inner())
    };
    eventually("the first shard answers", ask).await
}

pub async fn plans(cluster: &ClusterClient) -> Vec<Plan> {
    serde_json::from_str(&cluster.pods[1].get("/plans").await.unwrap()).unwrap()
}

/// Repeats the queries until there is such a plan.
pub async fn run_until(
    cluster: &ClusterClient,
    queries: &[Query],
    what: &str,
    is: impl Fn(&Plan) -> bool,
) -> Plan {
    eventually(what, async || {
        run_workload(cluster, queries).await;
        plans(cluster).await.into_iter().find(&is)
    })
    .await
}
