//! Limits the requests in flight, and counts them for the metrics and for a graceful stop.

use std::sync::Arc;

use axum::{
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{HeaderValue, header::CONNECTION},
    middleware::Next,
    response::{IntoResponse, Response},
};
use http_body_util::BodyExt;
use shoal_cluster::{FailureKind, Shutdown, telemetry::Metrics};
use tokio::sync::Semaphore;

use crate::{
    Config,
    http::{middleware::body_budget::BodyBudget, reply, reply::HttpError},
};

pub struct RequestAdmission {
    limit: u32,
    in_flight: Arc<Semaphore>,
    bodies: Arc<BodyBudget>,
    shutdown: Arc<Shutdown>,
    metrics: Arc<Metrics>,
}

impl RequestAdmission {
    pub fn new(config: &Config, shutdown: Arc<Shutdown>, metrics: Arc<Metrics>) -> Arc<Self> {
        let (limit, bodies) = (config.max_requests, BodyBudget::new(config.max_request_bytes));
        Arc::new(Self {
            limit,
            in_flight: Arc::new(Semaphore::new(limit as usize)),
            bodies,
            shutdown,
            metrics,
        })
    }
}

pub async fn admit(State(admission): State<Arc<RequestAdmission>>, request: Request, next: Next) -> Response {
    let RequestAdmission { limit, in_flight, bodies, shutdown, metrics } = &*admission;
    let (open, permit) = (shutdown.open_request(), in_flight.clone().try_acquire_owned().ok());
    let mut response = if permit.is_some() {
        let (head, body) = request.into_parts();
        let (body, _share) = bodies.charge(body);
        next.run(Request::from_parts(head, body)).await
    } else {
        let why = format!("this pod has reached its limit of {limit} requests in flight (--max-requests)");
        HttpError(FailureKind::Unavailable.because(why)).into_response()
    };
    if !response.status().is_success() {
        metrics.failed_requests.with_label_values(&[response.status().as_str()]).inc();
    } else if response.headers().contains_key(reply::STALE) {
        metrics.stale_reads.inc();
    }
    if shutdown.has_begun() {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    // A reply that is whole in memory no longer counts against the limit, but any reply keeps the request open.
    let held = (open, permit.filter(|_| response.body().size_hint().exact().is_none()));
    response.map(|body| {
        Body::new(body.map_err(move |error| {
            let _held = &held;
            error
        }))
    })
}
