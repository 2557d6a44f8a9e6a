//! What web pages may do. A browser sends a page's requests wherever the page likes, a cluster on
//! the same machine included, and only hides the replies.

use std::{net::IpAddr, sync::Arc, time::Duration};

use axum::{
    extract::{Request, State},
    http::{
        HeaderMap, HeaderName, HeaderValue, Method, StatusCode,
        header::{
            ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
            ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, HOST, VARY,
        },
        request::Parts,
        uri::Authority,
    },
    middleware::Next,
    response::{IntoResponse, Response},
};
use shoal_api::settings::AllowedOrigin;
use shoal_cluster::{Failure, FailureKind};
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use crate::{
    Config,
    http::{reply::HttpError, request},
};

const METHODS: [Method; 5] = [Method::GET, Method::HEAD, Method::POST, Method::PUT, Method::DELETE];
const EXPOSED_HEADERS: [&str; 9] = [
    "shoal-position",
    "shoal-stale",
    "shoal-rounds",
    "shoal-stored",
    "shoal-present",
    "shoal-dropped",
    "shoal-staging",
    "location",
    "retry-after",
];
const PREFLIGHT_LIFETIME: Duration = Duration::from_secs(600);
/// A POST to these need not write.
pub const READING_POSTS: [&str; 3] = ["/sparql", "/traverse", "/placement"];

/// What the sender of a request may do. Handlers find it among the request's extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PageAccess {
    /// It may follow a link here, but its scripts cannot see the reply.
    Visit,
    Read,
    Write,
}

impl PageAccess {
    fn of(headers: &HeaderMap, allowed: &[AllowedOrigin]) -> Self {
        let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        let origin = header("origin");
        // A proxy may have changed `Host`, but a page cannot set this header.
        let is_own = match (header("sec-fetch-site"), origin) {
            (Some(site), _) => matches!(site, "same-origin" | "none"),
            (None, Some(origin)) => (origin.split_once("://").zip(header("host")))
                .is_some_and(|((_, authority), host)| authority.eq_ignore_ascii_case(host)),
            (None, None) => true,
        };
        let is_listed =
            |entry: &AllowedOrigin| matches!(entry, AllowedOrigin::Exact(it) if Some(&**it) == origin);
        if is_own || allowed.iter().any(is_listed) {
            Self::Write
        } else if allowed.contains(&AllowedOrigin::Any) {
            Self::Read
        } else {
            Self::Visit
        }
    }

    fn covers(self, method: &Method, path: &str) -> bool {
        method.is_safe() || self == Self::Write || self == Self::Read && READING_POSTS.contains(&path)
    }
}

pub fn foreign_page() -> Failure {
    FailureKind::Forbidden.because("a page from another origin may not do this (--allowed-origins)")
}

/// Answers preflight requests, and tells browsers which pages may see a reply.
pub fn cors(config: &Config) -> CorsLayer {
    let allowed = config.allowed_origins.clone();
    let may_see =
        move |_: &HeaderValue, head: &Parts| PageAccess::of(&head.headers, &allowed) != PageAccess::Visit;
    CorsLayer::new()
        .allow_origin(AllowOrigin::predicate(may_see))
        .allow_methods(METHODS)
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(EXPOSED_HEADERS.map(HeaderName::from_static))
        .max_age(PREFLIGHT_LIFETIME)
        .vary([])
}

/// Refuses what a page may not do. A browser sends some requests without a preflight, so CORS alone does not stop them.
pub async fn guard(State(config): State<Arc<Config>>, mut request: Request, next: Next) -> Response {
    let access = PageAccess::of(request.headers(), &config.allowed_origins);
    if !access.covers(request.method(), request.uri().path()) {
        return refuse(request, foreign_page()).await;
    }
    request.extensions_mut().insert(access);
    next.run(request).await
}

/// Runs around [`cors`]. It refuses a foreign `Host`, also in a preflight request, and completes the reply.
pub async fn around_cors(State(config): State<Arc<Config>>, request: Request, next: Next) -> Response {
    if config.loopback_host_only && !request.headers().get_all(HOST).iter().all(is_loopback) {
        let why = "this cluster answers only requests whose Host is localhost or a loopback address";
        return refuse(request, FailureKind::Forbidden.because(why)).await;
    }
    let is_preflight = request.method() == Method::OPTIONS;
    let mut response = next.run(request).await;
    if is_preflight {
        *response.status_mut() = StatusCode::NO_CONTENT;
    }
    complete_headers(response.headers_mut());
    response
}

/// Gives a reply one `Vary`, and leaves CORS headers only on a reply that a page may see.
fn complete_headers(headers: &mut HeaderMap) {
    headers.insert(VARY, HeaderValue::from_static("Accept, Accept-Encoding, Origin"));
    if !headers.contains_key(ACCESS_CONTROL_ALLOW_ORIGIN) {
        for name in [
            ACCESS_CONTROL_ALLOW_HEADERS,
            ACCESS_CONTROL_ALLOW_METHODS,
            ACCESS_CONTROL_EXPOSE_HEADERS,
            ACCESS_CONTROL_MAX_AGE,
        ] {
            headers.remove(name);
        }
    }
}

async fn refuse(request: Request, failure: Failure) -> Response {
    request::discard(&mut request.into_body().into_data_stream()).await;
    HttpError(failure).into_response()
}

/// Any other name may be one that its owner has pointed at this machine, to make a page look local.
fn is_loopback(host: &HeaderValue) -> bool {
    Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
        let address = authority.host().trim_matches(['[', ']']).parse::<IpAddr>();
        authority.host().eq_ignore_ascii_case("localhost")
            || address.is_ok_and(|address| address.is_loopback())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(headers: &[(&'static str, &str)], allowed: &[&str]) -> PageAccess {
        let headers = [("host", "db.example:7700")].iter().chain(headers);
        let headers = headers.map(|(name, value)| (HeaderName::from_static(name), value.parse().unwrap()));
        PageAccess::of(
            &headers.collect(),
            &allowed.iter().map(|origin| origin.parse().unwrap()).collect::<Vec<_>>(),
        )
    }

    #[test]
    fn only_programs_own_pages_and_listed_pages_may_write() {
        let app = ("origin", "https://app.example");
        assert_eq!(access(&[], &[]), PageAccess::Write);
        assert_eq!(access(&[("origin", "http://db.example:7700")], &[]), PageAccess::Write);
        assert_eq!(access(&[app, ("sec-fetch-site", "same-origin")], &[]), PageAccess::Write);
        assert_eq!(access(&[app], &["https://APP.example:443/"]), PageAccess::Write);
        assert_eq!(access(&[app], &["*"]), PageAccess::Read);
        assert_eq!(access(&[app], &["http://app.example"]), PageAccess::Visit);
        for header in [("origin", "null"), ("origin", "http://db.example"), ("sec-fetch-site", "same-site")] {
            assert_eq!(access(&[header], &[]), PageAccess::Visit, "{header:?}");
        }
    }

    #[test]
    fn a_name_that_only_looks_local_is_foreign() {
        let is_local = |host| is_loopback(&HeaderValue::from_static(host));
        assert!(["localhost", "LocalHost:1", "127.0.0.1:7700", "[::1]:7700"].into_iter().all(is_local));
        assert!(!["localhost.example", "127.0.0.1.example:7700", ""].into_iter().any(is_local));
    }
}
