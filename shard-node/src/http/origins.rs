//! What web pages may do. A browser sends a page's requests wherever the page likes, a cluster on
//! the same machine included, and only hides the replies.

use std::{net::IpAddr, sync::Arc};

use axum::{
    extract::{Request, State},
    http::{
        HeaderMap, HeaderValue, Method, StatusCode,
        header::{
            ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
            ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS, HOST,
            ORIGIN, VARY,
        },
        uri::Authority,
    },
    middleware::Next,
    response::{IntoResponse, Response},
};
use shoal_api::settings::AllowedOrigin;

use super::request;
use crate::{
    failure::{Failure, Kind},
    node::Node,
};

const METHODS: &str = "GET, HEAD, POST, PUT, DELETE";
const EXPOSED: &str = "Shoal-Position, Shoal-Stale, Shoal-Rounds, Shoal-Stored, Shoal-Present, Shoal-Dropped, \
                       Shoal-Staging, Location, Retry-After";
const PREFLIGHT_SECONDS: &str = "600";
/// A POST to these need not write.
pub const QUESTION_PATHS: [&str; 3] = ["/sparql", "/traverse", "/placement"];

/// What the sender of a request may do. Handlers find it among the request's extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It may follow a link here, but its scripts cannot see the reply.
    Visit,
    Read,
    Write,
}

impl Access {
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
        method.is_safe() || self == Self::Write || self == Self::Read && QUESTION_PATHS.contains(&path)
    }
}

pub fn foreign_page() -> Failure {
    Kind::Forbidden.because("a page from another origin may not do this (--allowed-origins)")
}

pub async fn guard(State(node): State<Arc<Node>>, mut request: Request, next: Next) -> Response {
    if node.config.loopback_host_only && !request.headers().get_all(HOST).iter().all(is_loopback) {
        let why = "this cluster answers only requests whose Host is localhost or a loopback address";
        return refuse(request, Kind::Forbidden.because(why)).await;
    }
    let access = Access::of(request.headers(), &node.config.allowed_origins);
    let origin = request.headers().get(ORIGIN).filter(|_| access != Access::Visit).cloned();
    let mut response = if request.method() == Method::OPTIONS {
        preflight(request.headers(), origin.is_some())
    } else if access.covers(request.method(), request.uri().path()) {
        request.extensions_mut().insert(access);
        next.run(request).await
    } else {
        refuse(request, foreign_page()).await
    };
    let headers = response.headers_mut();
    headers.append(VARY, HeaderValue::from_static("Accept, Accept-Encoding, Origin"));
    if let Some(origin) = origin {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static(EXPOSED));
    }
    response
}

async fn refuse(request: Request, failure: Failure) -> Response {
    request::discard(&mut request.into_body().into_data_stream()).await;
    failure.into_response()
}

fn preflight(asked: &HeaderMap, is_allowed: bool) -> Response {
    let terms = [(ACCESS_CONTROL_ALLOW_METHODS, METHODS), (ACCESS_CONTROL_MAX_AGE, PREFLIGHT_SECONDS)];
    let headers = asked.get(ACCESS_CONTROL_REQUEST_HEADERS).filter(|_| is_allowed);
    let headers = headers.map(|names| [(ACCESS_CONTROL_ALLOW_HEADERS, names.clone())]);
    (StatusCode::NO_CONTENT, is_allowed.then_some(terms), headers, ()).into_response()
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
    use axum::http::HeaderName;

    use super::*;

    fn access(headers: &[(&'static str, &str)], allowed: &[&str]) -> Access {
        let headers = [("host", "db.example:7700")].iter().chain(headers);
        let headers = headers.map(|(name, value)| (HeaderName::from_static(name), value.parse().unwrap()));
        Access::of(
            &headers.collect(),
            &allowed.iter().map(|origin| origin.parse().unwrap()).collect::<Vec<_>>(),
        )
    }

    #[test]
    fn only_programs_own_pages_and_listed_pages_may_write() {
        let app = ("origin", "https://app.example");
        assert_eq!(access(&[], &[]), Access::Write);
        assert_eq!(access(&[("origin", "http://db.example:7700")], &[]), Access::Write);
        assert_eq!(access(&[app, ("sec-fetch-site", "same-origin")], &[]), Access::Write);
        assert_eq!(access(&[app], &["https://APP.example:443/"]), Access::Write);
        assert_eq!(access(&[app], &["*"]), Access::Read);
        assert_eq!(access(&[app], &["http://app.example"]), Access::Visit);
        for header in [("origin", "null"), ("origin", "http://db.example"), ("sec-fetch-site", "same-site")] {
            assert_eq!(access(&[header], &[]), Access::Visit, "{header:?}");
        }
    }

    #[test]
    fn a_name_that_only_looks_local_is_foreign() {
        let is_local = |host| is_loopback(&HeaderValue::from_static(host));
        assert!(["localhost", "LocalHost:1", "127.0.0.1:7700", "[::1]:7700"].into_iter().all(is_local));
        assert!(!["localhost.example", "127.0.0.1.example:7700", ""].into_iter().any(is_local));
    }
}
