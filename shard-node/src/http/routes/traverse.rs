//! `/traverse`: neighbourhoods, walks and paths, as JSON.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    routing::post,
};
use shoal_cluster::{
    Pod,
    read::{Queries, QueryRequest},
};

use crate::{
    Config,
    http::{reply, reply::HttpResult, request, request::Parameters},
};

pub fn routes(pod: &Pod, config: &Arc<Config>) -> Router {
    Router::new().route("/traverse", post(traverse)).with_state((pod.queries.clone(), config.clone()))
}

/// Any `Content-Type` will do, since `curl -d` calls everything a form.
async fn traverse(
    State((queries, config)): State<(Arc<Queries>, Arc<Config>)>,
    request: Request,
) -> HttpResult {
    let parameters = Parameters::of(request.uri())?;
    let (time_limit, staleness) = (parameters.timeout()?, parameters.staleness(&config)?);
    let mut json = request::text(request::whole(request.into_body(), config.max_request_bytes).await?)?;
    json.drain(..json.len() - request::without_mark(&json).len());
    let (point, response) = queries.answer(QueryRequest::Traversal { json }, time_limit, staleness).await?;
    reply::answer(point, "application/json", response).await
}
