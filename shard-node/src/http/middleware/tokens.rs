//! Who may send which request. A route is closed unless it is listed here.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    http::{
        Method, StatusCode,
        header::{AUTHORIZATION, WWW_AUTHENTICATE},
    },
    middleware::Next,
    response::{AppendHeaders, IntoResponse, Response},
};
use shoal_auth::Grant;
use shoal_cluster::{Failure, FailureKind, telemetry::Metrics};

use crate::{
    Config, Credentials,
    config::CredentialOptions,
    credentials::Audience,
    http::{caller::Caller, middleware::origins::READING_POSTS, reply::HttpError, request, routes::console},
};

/// None of these may ever show a name or a value from the graph.
const OPEN_PATHS: [&str; 4] = ["/", "/healthz", "/readyz", "/metrics"];
const BASIC: &str = r#"Basic realm="Shoal", charset="UTF-8""#;
const BEARER: &str = r#"Bearer realm="Shoal""#;

pub struct TokenPolicy {
    options: CredentialOptions,
    credentials: Arc<Credentials>,
    metrics: Arc<Metrics>,
}

impl TokenPolicy {
    pub fn new(config: &Config, credentials: &Arc<Credentials>, metrics: &Arc<Metrics>) -> Arc<Self> {
        Arc::new(Self {
            options: config.credentials.clone(),
            credentials: credentials.clone(),
            metrics: metrics.clone(),
        })
    }
}

/// The least that a request needs. `/sparql` asks for more once it has found an update.
fn needed(method: &Method, path: &str) -> Option<Grant> {
    match *method {
        Method::GET | Method::HEAD if OPEN_PATHS.contains(&path) || path.starts_with(console::PREFIX) => None,
        Method::GET | Method::HEAD => Some(Grant::Read),
        Method::POST if READING_POSTS.contains(&path) => Some(Grant::Read),
        _ => Some(Grant::Write),
    }
}

pub fn read_only() -> Failure {
    FailureKind::Forbidden.because("a read token cannot write: send the write token")
}

/// Leaves the caller's [`Grant`] among the request's extensions.
pub async fn guard(State(policy): State<Arc<TokenPolicy>>, mut request: Request, next: Next) -> Response {
    let Some(needed) = needed(request.method(), request.uri().path()) else { return next.run(request).await };
    let sent = request.headers().get(AUTHORIZATION);
    let is_anonymous = sent.is_none();
    let is_script = request.headers().contains_key("x-requested-with");
    let is_own_user = request.extensions().get::<Caller>().is_some_and(|caller| caller.is_own_user);
    let grant = match (&policy.credentials.audience, sent) {
        (Audience::AllUsers, _) => Some(Grant::Write),
        (Audience::OwnUser(_), _) if is_own_user => Some(Grant::Write),
        (Audience::OwnUser(own), sent) => sent.and_then(|sent| own.tokens.grant(sent.as_bytes())),
        (Audience::TokenHolders(tokens), Some(sent)) => tokens.current().grant(sent.as_bytes()),
        (Audience::TokenHolders(_), None) => policy.options.anonymous_read.then_some(Grant::Read),
    };
    let response = match grant {
        Some(grant) if grant >= needed => {
            request.extensions_mut().insert(grant);
            next.run(request).await
        }
        _ => {
            request::discard(&mut request.into_body().into_data_stream()).await;
            let refusal = match grant {
                Some(_) if !is_anonymous => HttpError(read_only()).into_response(),
                _ => challenge(&policy, is_anonymous, is_script),
            };
            policy.metrics.failed_requests.with_label_values(&[refusal.status().as_str()]).inc();
            return refusal;
        }
    };
    // Many clients send their password only after a challenge, which an anonymous update has to get too.
    let is_kept_from_writing = grant == Some(Grant::Read) && response.status() == StatusCode::FORBIDDEN;
    if is_anonymous && is_kept_from_writing { challenge(&policy, true, is_script) } else { response }
}

fn challenge(policy: &TokenPolicy, is_anonymous: bool, is_script: bool) -> Response {
    let why = if is_anonymous {
        "this needs a token, sent as Bearer or as the password of Basic"
    } else {
        "the token is not one of this cluster's"
    };
    let way_in = match (&policy.credentials.audience, &policy.options.token_file) {
        (Audience::OwnUser(_), Some(_)) => {
            ". The cluster belongs to the user who started it, who has the token in the file `token` of its folder \
             (`shoal up --dir`), and can open it to all users with --allow-other-users. `shoal` sends the token \
             in SHOAL_TOKEN"
        }
        (Audience::OwnUser(_), None) => {
            ". The server belongs to the user who started it, who can open it to other users with --token-file or \
             --allow-other-users. `shoal` sends the token in SHOAL_TOKEN"
        }
        _ => "",
    };
    // Basic comes first, since some clients look no further. But a browser would answer it with a
    // password box of its own, over the page that asked.
    let schemes = if is_script { &[BEARER][..] } else { &[BASIC, BEARER] };
    let challenges = AppendHeaders(schemes.iter().map(|scheme| (WWW_AUTHENTICATE, *scheme)));
    (StatusCode::UNAUTHORIZED, challenges, format!("{why}{way_in}\n")).into_response()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_that_is_not_listed_is_closed() {
        assert_eq!(needed(&Method::GET, "/metrics"), None);
        for path in ["/new", "/metrics/", "//metrics", "/healthz/../status", "/store/metrics"] {
            assert_eq!(needed(&Method::GET, path), Some(Grant::Read), "{path}");
        }
        for (method, path) in [(Method::POST, "/new"), (Method::POST, "/metrics"), (Method::PUT, "/sparql")] {
            assert_eq!(needed(&method, path), Some(Grant::Write), "{path}");
        }
    }
}
