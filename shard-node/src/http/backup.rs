//! `/backup` and `/restore`, which `shoal backup` and `shoal restore` speak to.

use std::sync::Arc;

use axum::{
    Json,
    extract::Request,
    response::{IntoResponse, Response},
};
use shoal_api::restore::RestoreProgress;
use shoal_model::{
    backup::{MEDIA_TYPE, PIECE_BYTES},
    restore::Restoration,
    wire,
};
use tokio::sync::OwnedSemaphorePermit;

use super::{reply, request};
use crate::{
    backup,
    change::Change,
    failure::{Failure, Kind},
    node::Node,
    reading::{Reading, Staleness},
    writer,
};

pub async fn back_up(node: Arc<Node>, _: Request, permit: OwnedSemaphorePermit) -> Result<Response, Failure> {
    let reading = Reading::begin(&node, Staleness::Never).await?.leased();
    reply::read(reading.pin(), MEDIA_TYPE, backup::messages(reading), permit).await
}

pub async fn restore(
    node: Arc<Node>,
    request: Request,
    _permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let (head, body) = request.into_parts();
    // A piece is full, and then has one more literal.
    let limit = node.config.max_request_bytes.max(node.config.max_literal_bytes) + 2 * PIECE_BYTES as u64;
    let body = request::whole(body, limit).await?;
    if request::media_type(&head.headers)? != MEDIA_TYPE {
        return Err(Kind::UnsupportedMediaType.because(format!(
            "this takes only {MEDIA_TYPE}: use the `shoal restore` of the cluster's version"
        )));
    }
    let step = wire::decode(&body, "step of a restore").map_err(|error| Kind::BadRequest.because(error))?;
    drop(body);
    let position = writer::submit(&node, Change::Restore(step)).await?.position;
    let reading = Reading::at_least(&node, position).await?;
    let catalog = reading.snapshot.catalog();
    let done = matches!(catalog.restoration(), Restoration::Done(_));
    Ok(Json(RestoreProgress { position, shards: catalog.membership().active(), done }).into_response())
}
