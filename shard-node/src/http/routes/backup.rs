//! `/backup` and `/restore`, which `shoal backup` and `shoal restore` speak to.

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{Request, State},
    response::IntoResponse,
    routing::{get, post},
};
use shoal_api::restore::RestoreProgress;
use shoal_cluster::{
    FailureKind, Pod,
    read::{Reader, Staleness, backup_messages},
    write::{Submitter, commands::RestoreStep},
};
use shoal_model::{
    backup::{MEDIA_TYPE, PIECE_BYTES},
    restore::Restoration,
    wire,
};

use crate::{
    Config,
    http::{reply, reply::HttpResult, request},
};

pub fn routes(pod: &Pod, config: &Config) -> Router {
    // A piece of a backup can exceed `PIECE_BYTES` by one literal.
    let limit = config.max_request_bytes.max(config.max_literal_bytes) + 2 * PIECE_BYTES as u64;
    Router::new()
        .route("/backup", get(back_up).with_state(pod.reader.clone()))
        .route("/restore", post(restore).with_state((pod.reader.clone(), pod.submitter.clone(), limit)))
}

async fn back_up(State(reader): State<Arc<Reader>>) -> HttpResult {
    let view = reader.begin(Staleness::Never).await?.held_everywhere();
    reply::read(view.point(), MEDIA_TYPE, backup_messages(view)).await
}

async fn restore(
    State((reader, submitter, limit)): State<(Arc<Reader>, Arc<Submitter>, u64)>,
    request: Request,
) -> HttpResult {
    let (head, body) = request.into_parts();
    let body = request::whole(body, limit).await?;
    if request::media_type(&head.headers)? != MEDIA_TYPE {
        let why = format!("this takes only {MEDIA_TYPE}: use the `shoal restore` of the cluster's version");
        return Err(FailureKind::UnsupportedMediaType.because(why).into());
    }
    let step =
        wire::decode(&body, "step of a restore").map_err(|error| FailureKind::BadRequest.because(error))?;
    drop(body);
    let position = submitter.execute(RestoreStep(step)).await?.position;
    let view = reader.at_least(position).await?;
    let done = matches!(view.catalog().restoration(), Restoration::Done(_));
    Ok(Json(RestoreProgress { position, shards: view.catalog().membership().active(), done }).into_response())
}
