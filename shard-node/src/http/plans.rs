//! `/plans`, and `/plans/NAME/DECISION`.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Path, State},
    http::StatusCode,
};
use shoal_api::plan::Plan;

use crate::{
    failure::{Failure, Kind},
    node::Node,
    plans,
};

pub async fn list(State(node): State<Arc<Node>>) -> Result<Json<Vec<Plan>>, Failure> {
    plans::list(&node).await.map(Json)
}

pub async fn decide(
    State(node): State<Arc<Node>>,
    Path((name, decision)): Path<(String, String)>,
) -> Result<(StatusCode, Json<Plan>), Failure> {
    let decision = decision.parse().map_err(|why: String| Kind::NotFound.because(why))?;
    Ok((StatusCode::ACCEPTED, Json(plans::decide(&node, &name, decision).await?)))
}
