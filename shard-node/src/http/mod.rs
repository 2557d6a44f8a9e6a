//! The HTTP interface.

mod caller;
mod listener;
mod middleware;
mod reply;
mod request;
mod routes;

use std::sync::Arc;

use axum::{Router, middleware::from_fn_with_state};
use shoal_cluster::{FailureKind, Pod};

pub use self::listener::Connections;
use self::{
    middleware::{
        admission::{self, RequestAdmission},
        compression, origins,
        spool::{self, Spool},
        tokens::{self, TokenPolicy},
    },
    routes::{backup, console, monitoring, placement, plans, repair, sparql, store, traverse},
};
use crate::{Config, Credentials, Outbound, http::reply::HttpError, ingest::ReaderThreads};

pub fn router(
    pod: &Pod,
    config: &Arc<Config>,
    credentials: &Arc<Credentials>,
    outbound: Arc<Outbound>,
) -> Router {
    let (metrics, threads) = (&pod.telemetry.metrics, ReaderThreads::default());
    // These count against the limits on requests, and a pod that stops waits for them.
    let admitted = Router::new()
        .merge(sparql::routes(pod, config, outbound, threads.clone()))
        .merge(store::routes(pod, config, threads))
        .merge(traverse::routes(pod, config))
        .merge(placement::routes(pod, config))
        .merge(backup::routes(pod, config))
        .merge(repair::routes(pod, config))
        .route_layer(from_fn_with_state(
            RequestAdmission::new(config, pod.shutdown.clone(), metrics.clone()),
            admission::admit,
        ));
    admitted
        .merge(monitoring::routes(pod, config, credentials))
        .merge(plans::routes(pod))
        .merge(console::routes())
        .fallback(async || {
            HttpError(
                FailureKind::NotFound
                    .because("no such path: try /sparql, /store, /traverse, /status, or / for the console"),
            )
        })
        // Outermost first. Each call of `layer` would add a box that every request clones, so there is only one.
        .layer((
            from_fn_with_state(config.clone(), origins::around_cors),
            origins::cors(config),
            from_fn_with_state(config.clone(), origins::guard),
            from_fn_with_state(TokenPolicy::new(config, credentials, metrics), tokens::guard),
            from_fn_with_state(Spool::new(config, metrics), spool::complete),
            compression::layer(),
        ))
}
