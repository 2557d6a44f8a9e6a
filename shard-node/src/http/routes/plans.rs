//! `/plans`, and `/plans/NAME/DECISION`.

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{Path, State},
    http::StatusCode,
    response::IntoResponse,
    routing::{get, post},
};
use shoal_api::plan::Plan;
use shoal_cluster::{FailureKind, Pod, admin::Plans};

use crate::http::reply::{HttpError, HttpResult};

pub fn routes(pod: &Pod) -> Router {
    Router::new()
        .route("/plans", get(list))
        .route("/plans/{name}/{decision}", post(decide))
        .with_state(pod.plans.clone())
}

async fn list(State(plans): State<Arc<Plans>>) -> Result<Json<Vec<Plan>>, HttpError> {
    Ok(Json(plans.store.list().await?))
}

async fn decide(
    State(plans): State<Arc<Plans>>,
    Path((name, decision)): Path<(String, String)>,
) -> HttpResult {
    let decision = decision.parse().map_err(|why: String| FailureKind::NotFound.because(why))?;
    Ok((StatusCode::ACCEPTED, Json(plans.decide(&name, decision).await?)).into_response())
}
