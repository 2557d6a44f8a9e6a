//! `/traverse`: neighbourhoods, walks and paths, as JSON.

use std::sync::Arc;

use axum::{extract::Request, response::Response};
use tokio::sync::OwnedSemaphorePermit;

use super::{reply, request};
use crate::{failure::Failure, node::Node, queries, question::Question};

/// Any `Content-Type` will do, since `curl -d` calls everything a form.
pub async fn handle(
    node: Arc<Node>,
    request: Request,
    permit: OwnedSemaphorePermit,
) -> Result<Response, Failure> {
    let parameters = request::Parameters::of(request.uri())?;
    let (timeout, staleness) = (parameters.timeout()?, parameters.staleness(&node.config)?);
    let json = request::text(request::whole(request.into_body(), node.config.max_request_bytes).await?)?;
    let question = Question::Traversal { json: request::without_mark(&json) };
    let (pin, answered) = queries::answer(&node, question, timeout, staleness).await?;
    reply::answer(pin, "application/json", answered, permit).await
}
