//! The HTTP interface.

mod backup;
mod caller;
mod console;
mod description;
mod gzip;
mod health;
mod insight;
mod listener;
mod origins;
mod placement;
mod plans;
mod reply;
mod request;
mod sparql;
mod spool;
mod store;
mod tokens;
mod traverse;

use std::sync::Arc;

use axum::{
    Json, Router,
    body::Body,
    extract::{Request, State},
    http::{
        HeaderValue,
        header::{CONNECTION, CONTENT_TYPE},
    },
    middleware,
    response::{IntoResponse, Response},
    routing::{any, get, post},
};
use http_body_util::BodyExt;
use tokio::sync::OwnedSemaphorePermit;

pub use self::listener::Connections;
use self::spool::Spool;
use crate::{
    failure::{Failure, Kind},
    node::Node,
    status, vitals,
};

/// Its header lets `shoal load` fit its requests to the pod.
async fn alive(State(node): State<Arc<Node>>) -> impl IntoResponse {
    ([("shoal-max-request-bytes", node.config.max_request_bytes.to_string())], "ok\n")
}

fn router(node: Arc<Node>) -> Router {
    let store = any(async |State(node), request| admit(node, request, store::handle).await);
    Router::new()
        .route("/sparql", any(async |State(node), request| admit(node, request, sparql::handle).await))
        .route("/store", store.clone())
        .route("/store/", store.clone())
        .route("/store/{*graph}", store)
        .route("/status", get(async |State(node): State<Arc<Node>>| Json(status::of_cluster(&node).await)))
        .route("/placement", get(async |State(node), request| admit(node, request, placement::list).await))
        .route(
            "/placement",
            post(async |State(node), request| admit(node, request, placement::look_up).await),
        )
        .route("/backup", get(async |State(node), request| admit(node, request, backup::back_up).await))
        .route("/restore", post(async |State(node), request| admit(node, request, backup::restore).await))
        .route("/check", get(async |State(node), request| admit(node, request, health::check).await))
        .route("/recover", post(async |State(node), request| admit(node, request, health::recover).await))
        .route("/plans", get(plans::list))
        .route("/plans/{name}/{decision}", post(plans::decide))
        .route("/metrics", get(metrics))
        .route("/healthz", get(alive))
        .route("/readyz", get(async |State(node): State<Arc<Node>>| node.check_ready().map(|()| "ok\n")))
        .route("/traverse", post(async |State(node), request| admit(node, request, traverse::handle).await))
        .route("/activity", get(insight::activity))
        .route("/workload", get(insight::workload))
        .route("/", get(console::page))
        .route(&format!("{}{{*file}}", console::PREFIX), get(console::file))
        .fallback(async || {
            Kind::NotFound
                .because("no such path: try /sparql, /store, /traverse, /status, or / for the console")
        })
        .layer(middleware::from_fn(gzip::compress))
        .layer(middleware::from_fn_with_state(Spool::new(&node), spool::complete))
        .layer(middleware::from_fn_with_state(node.clone(), tokens::guard))
        .layer(middleware::from_fn_with_state(node.clone(), origins::guard))
        .with_state(node)
}

async fn admit<F: Future<Output = Result<Response, Failure>>>(
    node: Arc<Node>,
    request: Request,
    handle: impl FnOnce(Arc<Node>, Request, OwnedSemaphorePermit) -> F,
) -> Response {
    let open = node.departure.open_request();
    let outcome = match node.requests_in_flight.clone().try_acquire_owned() {
        Ok(permit) => {
            let (head, body) = request.into_parts();
            let (body, _share) = node.body_room.charge(body);
            handle(node.clone(), Request::from_parts(head, body), permit).await
        }
        Err(_) => Err(Kind::Unavailable.because(format!(
            "this pod has reached its limit of {} requests in flight (--max-requests)",
            node.config.max_requests
        ))),
    };
    let mut response = outcome.into_response();
    if !response.status().is_success() {
        node.metrics.failed_requests.with_label_values(&[response.status().as_str()]).inc();
    } else if response.headers().contains_key(reply::STALE) {
        node.metrics.stale_reads.inc();
    }
    if node.departure.has_begun() {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    // The request stays open for as long as its reply lives.
    response.map(|body| {
        Body::new(body.map_err(move |error| {
            let _held = &open;
            error
        }))
    })
}

async fn metrics(State(node): State<Arc<Node>>) -> Result<impl IntoResponse, Failure> {
    let text = vitals::render(&node).await.and_then(|text| Ok(text + &node.credentials.render_metrics()?));
    let text = text.map_err(|error| Kind::Internal.because(error))?;
    Ok(([(CONTENT_TYPE, prometheus::TEXT_FORMAT)], text))
}
