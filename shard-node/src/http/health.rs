//! `/check` and `/recover`.

use std::sync::Arc;

use axum::{
    Json,
    extract::Request,
    response::{IntoResponse, Response},
};
use tokio::sync::OwnedSemaphorePermit;

use super::{
    origins::{self, Access},
    reply,
    request::Parameters,
};
use crate::{check, failure::Failure, node::Node, reading::Reading, recovery};

pub async fn check(
    node: Arc<Node>,
    request: Request,
    _permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let staleness = Parameters::of(request.uri())?.staleness(&node.config)?;
    let reading = Reading::begin(&node, staleness).await?.leased();
    let mark = reading.stale.then_some([(reply::STALE, "true")]);
    Ok((mark, Json(check::run(reading).await?)).into_response())
}

pub async fn recover(
    node: Arc<Node>,
    request: Request,
    _permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    if request.extensions().get() != Some(&Access::Write) {
        return Err(origins::foreign_page());
    }
    Ok(Json(recovery::recover(&node).await?).into_response())
}
