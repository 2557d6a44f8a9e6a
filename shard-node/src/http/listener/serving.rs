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
    response::Response,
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
use tokio::{
    sync::{Semaphore, watch},
    time::timeout,
};

use super::{
    Connection, Connections,
    patience::{self, Impatient},
};
use crate::{
    failure::{Failure, Kind},
    http::{caller::Caller, request, router},
    node::Node,
};

const SPARE_CONNECTIONS: usize = 256;
const SPARE_PATIENCE: Duration = Duration::from_secs(1);
const SPARE_LIFETIME: Duration = Duration::from_secs(10);
const PROBES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];
const USE_HTTPS: &str = "this port serves plain HTTP only on loopback: use https://. On Kubernetes, the authority to \
                         trust is ca.crt in the ConfigMap NAME-ca, and spec.security.allowPlainHttp \
                         (--allow-plain-http) lets plain requests in";

impl Connections {
    /// After `last_call` it takes no more, and ends when the requests under way have.
    pub async fn serve(mut self, node: Arc<Node>, last_call: impl Future<Output = ()>) {
        let limit = affordable(node.config.max_connections as usize);
        let (places, spares) = (Arc::new(Semaphore::new(limit)), Arc::new(Semaphore::new(SPARE_CONNECTIONS)));
        let usual =
            Terms { routes: router(node.clone()), patience: node.config.client_timeout, keep_alive: true };
        let refusals =
            usual.routes.clone().layer(middleware::from_fn_with_state((node.clone(), limit), refuse));
        let brief = Terms { routes: refusals, patience: SPARE_PATIENCE, keep_alive: false };
        let plain = Terms { routes: Router::new().fallback(refuse_plain).with_state(node.clone()), ..brief };
        let takes_plain = node.credentials.certificate.is_none() || node.config.credentials.allow_plain_http;
        let closing = watch::Sender::new(());
        let accept = async {
            loop {
                let (caller, connection) = self.accept(node.credentials.identifies_users()).await;
                let is_served = takes_plain || caller.uses_tls || caller.is_on_loopback;
                let (usual, brief) = if is_served { (&usual, &brief) } else { (&plain, &plain) };
                tokio::select! {
                    biased;
                    place = places.clone().acquire_owned() => {
                        let talk = usual.clone().converse(caller, connection, closing.subscribe());
                        tokio::spawn(async move { (talk.await, drop(place)) });
                    }
                    spare = spares.clone().acquire_owned() => {
                        let talk = brief.clone().converse(caller, connection, closing.subscribe());
                        tokio::spawn(async move { (timeout(SPARE_LIFETIME, talk).await, drop(spare)) });
                    }
                }
            }
        };
        tokio::select! {
            () = accept => {}
            () = last_call => {}
        }
        drop(self);
        closing.send_replace(());
        closing.closed().await;
    }
}

/// How a connection is served.
#[derive(Clone)]
struct Terms {
    routes: Router,
    patience: Duration,
    keep_alive: bool,
}

impl Terms {
    async fn converse(
        self,
        caller: Caller,
        connection: Box<dyn Connection>,
        mut closing: watch::Receiver<()>,
    ) {
        let (routes, patience) = (TowerToHyperService::new(self.routes), self.patience);
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(caller);
            routes.call(request.map(|body| patience::body(Body::new(body), patience)))
        });
        let mut protocol = Builder::new();
        // The time for headers runs from the end of the last reply, so it ends idle connections too.
        protocol.timer(TokioTimer::new()).header_read_timeout(patience).keep_alive(self.keep_alive);
        let mut requests =
            pin!(protocol.serve_connection(TokioIo::new(Impatient::new(connection, patience)), service));
        tokio::select! {
            biased;
            _ = requests.as_mut() => return,
            _ = closing.changed() => requests.as_mut().graceful_shutdown(),
        }
        _ = requests.await;
    }
}

async fn refuse(
    State((node, limit)): State<(Arc<Node>, usize)>,
    request: Request,
    next: Next,
) -> Result<Response, Failure> {
    if PROBES.contains(&request.uri().path()) {
        return Ok(next.run(request).await);
    }
    node.metrics.failed_requests.with_label_values(&["503"]).inc();
    request::discard(&mut request.into_body().into_data_stream()).await;
    Err(Kind::Unavailable
        .because(format!("this pod has reached its limit of {limit} connections (--max-connections)")))
}

async fn refuse_plain(State(node): State<Arc<Node>>, request: Request) -> Failure {
    node.metrics.failed_requests.with_label_values(&["400"]).inc();
    request::discard(&mut request.into_body().into_data_stream()).await;
    Kind::BadRequest.because(USE_HTTPS)
}

/// Clients get at most half of the file descriptors, so that peers and Redis can still be reached.
fn affordable(wanted: usize) -> usize {
    let most = getrlimit(Resource::Nofile).maximum;
    _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });
    let half = getrlimit(Resource::Nofile).current.map_or(usize::MAX, |files| files as usize / 2);
    if half < wanted {
        tracing::info!("the limit on open files (ulimit -n) lowers --max-connections to {half}");
    }
    wanted.min(half)
}
