//! The probes, `/status`, `/metrics`, `/activity` and `/workload`.

use std::sync::Arc;

use axum::{
    Extension, Json, Router, extract::State, http::header::CONTENT_TYPE, response::IntoResponse, routing::get,
};
use shoal_api::status::ClusterStatus;
use shoal_auth::Grant;
use shoal_cluster::{
    FailureKind, Pod,
    admin::{ActivityReporter, ClusterFigures, Gauges, StatusReporter},
    telemetry::{RecentActivity, RecentWorkload},
};

use crate::{
    Config, Credentials,
    http::reply::{HttpError, HttpResult},
};

pub fn routes(pod: &Pod, config: &Config, credentials: &Arc<Credentials>) -> Router {
    // This header lets `shoal load` fit its requests to the pod.
    let alive = ([("shoal-max-request-bytes", config.max_request_bytes.to_string())], "ok\n");
    Router::new()
        .route("/healthz", get(alive))
        .route("/readyz", get(ready).with_state(pod.status.clone()))
        .route("/status", get(status).with_state(pod.status.clone()))
        .route("/metrics", get(metrics).with_state((pod.gauges.clone(), credentials.clone())))
        .route("/activity", get(activity).with_state(pod.activity.clone()))
        .route("/workload", get(workload).with_state(pod.activity.clone()))
}

async fn ready(State(status): State<Arc<StatusReporter>>) -> Result<&'static str, HttpError> {
    Ok(status.check_ready().map(|()| "ok\n")?)
}

async fn status(State(status): State<Arc<StatusReporter>>) -> Json<ClusterStatus> {
    Json(status.of_cluster().await)
}

async fn metrics(State((gauges, credentials)): State<(Arc<Gauges>, Arc<Credentials>)>) -> HttpResult {
    let text = gauges.render().await.and_then(|text| Ok(text + &credentials.render_metrics()?));
    let text = text.map_err(|error| FailureKind::Internal.because(error))?;
    Ok(([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response())
}

async fn activity(State(reporter): State<Arc<ActivityReporter>>) -> Json<ClusterFigures<RecentActivity>> {
    Json(reporter.activity().await)
}

async fn workload(
    State(reporter): State<Arc<ActivityReporter>>,
    Extension(grant): Extension<Grant>,
) -> Json<ClusterFigures<RecentWorkload>> {
    let ClusterFigures { figures, missing } = reporter.workload().await;
    // What one reader asked for is not for the other readers to see.
    Json(ClusterFigures {
        figures: if grant == Grant::Write { figures } else { figures.without_examples() },
        missing,
    })
}
