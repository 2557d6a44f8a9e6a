//! The operator's probes and metrics.

use std::{io, sync::Arc};

use axum::{
    Router,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
    routing::get,
};
use kube::{ResourceExt, api::DynamicObject};
use tokio::net::TcpListener;

use crate::{
    cluster::reconcile::Context,
    process::{controller::Clusters, lease::LeaderElection, metrics::Metrics},
};

pub struct HttpState {
    pub election: Arc<LeaderElection>,
    pub metrics: Arc<Metrics>,
    /// On a standby this is empty.
    pub clusters: Clusters,
    pub context: Arc<Context>,
}

pub async fn serve(listener: TcpListener, state: HttpState) -> io::Result<()> {
    let router = Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics));
    axum::serve(listener, router.with_state(Arc::new(state))).await
}

/// A standby is ready too, or an upgrade would wait for ever for its new pod.
async fn readiness(State(state): State<Arc<HttpState>>) -> (StatusCode, &'static str) {
    if state.election.sees_lease() {
        (StatusCode::OK, "ok\n")
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, "the Lease is out of reach\n")
    }
}

async fn metrics(State(state): State<Arc<HttpState>>) -> impl IntoResponse {
    let plans = |cluster: &DynamicObject| {
        let report = state.context.loops.report(&cluster.uid()?)?;
        report.plans_known.then_some(report.plans)
    };
    let clusters = state.clusters.all();
    match state.metrics.render(clusters.iter().map(|cluster| (&**cluster, plans(cluster)))) {
        Ok(text) => Ok(([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text)),
        Err(error) => Err((StatusCode::INTERNAL_SERVER_ERROR, error.to_string())),
    }
}
