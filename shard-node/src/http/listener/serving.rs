//! Serves clients' connections, up to a limit.
//!
//! A few more are taken for one request each. They are told of the limit, unless they are probes:
//! a pod that is merely busy must not be restarted, or vanish from its metrics.

use std::{pin::pin, sync::Arc, time::Duration};

use axum::{
    Router,
    body::Body,
    extract::{Request, State},
    middleware::{self, Next},
};
use hyper::{
    body::Incoming,
    server::conn::http1::Builder,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use shoal_cluster::{FailureKind, telemetry::Metrics};
use tokio::{
    sync::{Semaphore, watch},
    time::timeout,
};

use super::{
    Connection, Connections,
    timeouts::{WriteTimeout, with_read_timeout},
};
use crate::http::{
    caller::Caller,
    reply::{HttpError, HttpResult},
    request,
};

const SPARE_CONNECTIONS: usize = 256;
const SPARE_TIMEOUT: Duration = Duration::from_secs(1);
const SPARE_LIFETIME: Duration = Duration::from_secs(10);
const PROBES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];
const USE_HTTPS: &str = "this port serves plain HTTP only on loopback: use https://. On Kubernetes, the authority to \
                         trust is ca.crt in the ConfigMap NAME-ca, and spec.security.allowPlainHttp \
                         (--allow-plain-http) lets plain requests in";

impl Connections {
    /// After `stop` it takes no more, and ends when the requests under way have.
    pub async fn serve(mut self, routes: Router, metrics: Arc<Metrics>, stop: impl Future<Output = ()>) {
        let limit = limit_to_open_files(self.max_connections);
        let (slots, spares) = (Arc::new(Semaphore::new(limit)), Arc::new(Semaphore::new(SPARE_CONNECTIONS)));
        let usual = ConnectionPolicy { routes, timeout: self.client_timeout, keep_alive: true };
        let refusals =
            usual.routes.clone().layer(middleware::from_fn_with_state((metrics.clone(), limit), refuse));
        let brief = ConnectionPolicy { routes: refusals, timeout: SPARE_TIMEOUT, keep_alive: false };
        let plain = ConnectionPolicy {
            routes: Router::new().fallback(refuse_plain).with_state(metrics.clone()),
            ..brief
        };
        let closing = watch::Sender::new(());
        let accept = async {
            loop {
                let (caller, connection) = self.accept().await;
                let is_served = self.takes_plain || caller.uses_tls || caller.is_on_loopback;
                let (usual, brief) = if is_served { (&usual, &brief) } else { (&plain, &plain) };
                tokio::select! {
                    biased;
                    slot = slots.clone().acquire_owned() => {
                        let serving = usual.clone().serve(caller, connection, closing.subscribe());
                        tokio::spawn(async move { (serving.await, drop(slot)) });
                    }
                    spare = spares.clone().acquire_owned() => {
                        let serving = brief.clone().serve(caller, connection, closing.subscribe());
                        tokio::spawn(async move { (timeout(SPARE_LIFETIME, serving).await, drop(spare)) });
                    }
                }
            }
        };
        tokio::select! {
            () = accept => {}
            () = stop => {}
        }
        drop(self);
        closing.send_replace(());
        closing.closed().await;
    }
}

/// How a connection is served.
#[derive(Clone)]
struct ConnectionPolicy {
    routes: Router,
    timeout: Duration,
    keep_alive: bool,
}

impl ConnectionPolicy {
    async fn serve(self, caller: Caller, connection: Box<dyn Connection>, mut closing: watch::Receiver<()>) {
        let (routes, timeout) = (TowerToHyperService::new(self.routes), self.timeout);
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(caller);
            routes.call(request.map(|body| with_read_timeout(Body::new(body), timeout)))
        });
        let mut protocol = Builder::new();
        // The time for headers runs from the end of the last reply, so it ends idle connections too.
        protocol.timer(TokioTimer::new()).header_read_timeout(timeout).keep_alive(self.keep_alive);
        let mut requests =
            pin!(protocol.serve_connection(TokioIo::new(WriteTimeout::new(connection, timeout)), service));
        tokio::select! {
            biased;
            _ = requests.as_mut() => return,
            _ = closing.changed() => requests.as_mut().graceful_shutdown(),
        }
        _ = requests.await;
    }
}

async fn refuse(
    State((metrics, limit)): State<(Arc<Metrics>, usize)>,
    request: Request,
    next: Next,
) -> HttpResult {
    if PROBES.contains(&request.uri().path()) {
        return Ok(next.run(request).await);
    }
    metrics.failed_requests.with_label_values(&["503"]).inc();
    request::discard(&mut request.into_body().into_data_stream()).await;
    Err(FailureKind::Unavailable
        .because(format!("this pod has reached its limit of {limit} connections (--max-connections)"))
        .into())
}

async fn refuse_plain(State(metrics): State<Arc<Metrics>>, request: Request) -> HttpError {
    metrics.failed_requests.with_label_values(&["400"]).inc();
    request::discard(&mut request.into_body().into_data_stream()).await;
    FailureKind::BadRequest.because(USE_HTTPS).into()
}

/// Clients get at most half of the file descriptors, so that peers and Redis can still be reached.
fn limit_to_open_files(wanted: usize) -> usize {
    let most = getrlimit(Resource::Nofile).maximum;
    _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
    let half = getrlimit(Resource::Nofile).current.map_or(usize::MAX, |files| files as usize / 2);
    if half < wanted {
        tracing::info!("the limit on open files (ulimit -n) lowers --max-connections to {half}");
    }
    wanted.min(half)
}
