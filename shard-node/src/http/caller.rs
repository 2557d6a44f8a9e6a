//! What a connection tells of its client.

use axum::http::request::Parts;
use shoal_auth::local::is_from_own_user;
use tokio::net::TcpStream;

/// Handlers find it among a request's extensions.
#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub uses_tls: bool,
    /// A port that is forwarded into a pod counts, since its connections start inside the pod.
    pub is_on_loopback: bool,
    /// The system says that this process's user owns the other end.
    pub is_own_user: bool,
}

impl Caller {
    pub fn at(stream: &TcpStream, uses_tls: bool, identifies_users: bool) -> Self {
        // A socket for both families shows an IPv4 caller as ::ffff:127.0.0.1.
        let is_on_loopback = stream.peer_addr().is_ok_and(|peer| peer.ip().to_canonical().is_loopback());
        Self { uses_tls, is_on_loopback, is_own_user: identifies_users && is_from_own_user(stream) }
    }
}

/// The scheme of the URL that the client used, which a proxy in between has to pass on.
pub fn scheme(head: &Parts) -> &'static str {
    // Proxies append to these headers, so the first entry is from the one next to the client.
    let first = |name: &str| head.headers.get(name)?.to_str().ok()?.split(',').next();
    let standard = first("forwarded").into_iter().flat_map(|entry| entry.split(';')).find_map(|pair| {
        let (name, value) = pair.trim().split_once('=')?;
        name.eq_ignore_ascii_case("proto").then_some(value.trim_matches('"'))
    });
    let is_https = match standard.or(first("x-forwarded-proto")) {
        Some(scheme) => scheme.trim().eq_ignore_ascii_case("https"),
        None => head.extensions.get::<Caller>().is_some_and(|caller| caller.uses_tls),
    };
    if is_https { "https" } else { "http" }
}

#[cfg(test)]
mod tests {
    use axum::http::Request;

    use super::*;

    fn scheme_of(uses_tls: bool, (name, value): (&str, &str)) -> &'static str {
        let caller = Caller { uses_tls, is_on_loopback: true, is_own_user: false };
        scheme(&Request::get("/").header(name, value).extension(caller).body(()).unwrap().into_parts().0)
    }

    #[test]
    fn the_scheme_is_the_first_proxys_or_else_the_connections() {
        assert_eq!([false, true].map(|tls| scheme_of(tls, ("forwarded", "for=a"))), ["http", "https"]);
        assert_eq!(scheme_of(false, ("x-forwarded-proto", "HTTPS, http")), "https");
        assert_eq!(scheme_of(false, ("forwarded", "for=a; Proto=\"https\", proto=http")), "https");
        assert_eq!(scheme_of(true, ("x-forwarded-proto", "http")), "http");
    }
}
