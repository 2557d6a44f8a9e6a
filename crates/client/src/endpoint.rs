//! The address of a server.

use std::{fmt, path::PathBuf, str::FromStr};

use anyhow::{Context, Result, ensure};
use reqwest::Url;
use rustls::ClientConfig;

pub const DEFAULT_ENDPOINT: &str = "http://127.0.0.1:7700";

/// A server's root, or the full URL of its SPARQL service.
#[derive(Clone, Debug)]
pub struct Endpoint(Url);

impl Endpoint {
    pub fn sparql(&self) -> Url {
        if self.0.path() == "/" { self.route("sparql") } else { self.0.clone() }
    }

    /// The URL of the route `name`, which lies beside the SPARQL service.
    pub fn route(&self, name: &str) -> Url {
        let folder = self.0.path().rsplit_once('/').map_or("", |(folder, _)| folder);
        let mut url = self.0.clone();
        url.set_path(&format!("{folder}/{name}"));
        url
    }

    fn is_https(&self) -> bool {
        self.0.scheme() == "https"
    }

    /// Trusts the certificates in `file`, or else those in `SHOAL_CA_FILE`, or else the system's.
    pub(crate) fn tls(&self, file: Option<PathBuf>) -> Result<ClientConfig> {
        if !self.is_https() {
            return Ok(shoal_auth::config_without_tls()?);
        }
        let named = || std::env::var_os("SHOAL_CA_FILE").filter(|path| !path.is_empty()).map(PathBuf::from);
        shoal_auth::client_config(file.or_else(named).as_deref()).context("cannot use SHOAL_CA_FILE")
    }

    /// The token that this user's own server has published for the endpoint's first address.
    pub(crate) fn own_token(&self) -> Option<String> {
        if !self.is_loopback() {
            return None;
        }
        shoal_auth::local::find_token(*self.0.socket_addrs(|| None).ok()?.first()?)
    }

    pub(crate) fn is_loopback(&self) -> bool {
        self.0.host_str().is_some_and(|host| {
            let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
            host == "localhost" || address.is_ok_and(|address| address.is_loopback())
        })
    }
}

impl FromStr for Endpoint {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut url =
            if text.contains("://") { Url::parse(text) } else { Url::parse(&format!("http://{text}")) }?;
        ensure!(matches!(url.scheme(), "http" | "https"), "an endpoint starts with http:// or https://");
        ensure!(
            url.username().is_empty() && url.password().is_none(),
            "credentials do not go in the URL: set SHOAL_TOKEN"
        );
        // The address that `shoal up` prints may carry a token, which must not show in messages.
        url.set_fragment(None);
        Ok(Self(url))
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_str().trim_end_matches('/'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn routes(text: &str) -> [String; 2] {
        let endpoint: Endpoint = text.parse().unwrap();
        [endpoint.sparql().into(), endpoint.route("status").into()]
    }

    #[test]
    fn a_bare_server_gets_shoals_routes() {
        assert_eq!(
            routes("localhost:7700"),
            ["http://localhost:7700/sparql", "http://localhost:7700/status"]
        );
    }

    #[test]
    fn a_url_with_a_path_is_the_sparql_service_itself() {
        assert_eq!(routes("http://h/db/query?g=1"), ["http://h/db/query?g=1", "http://h/db/status?g=1"]);
    }

    #[test]
    fn other_schemes_and_passwords_are_refused() {
        assert!("ftp://h".parse::<Endpoint>().unwrap_err().to_string().contains("http://"));
        assert!("http://me:pw@h".parse::<Endpoint>().unwrap_err().to_string().contains("SHOAL_TOKEN"));
    }
}
