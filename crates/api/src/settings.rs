//! Settings of a server that a resource has too, and that both check by the same rule.

use std::str::FromStr;

use oxrdf::NamedNode;
use url::{Host, Url};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AllowedOrigin {
    /// Every page may read.
    Any,
    /// These pages may read and write.
    Exact(String),
}

impl FromStr for AllowedOrigin {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match Url::parse(text).ok().filter(|url| url.origin().is_tuple() && url.path() == "/") {
            Some(url) if !text.contains('*') => Ok(Self::Exact(url.origin().ascii_serialization())),
            _ if text == "*" => Ok(Self::Any),
            _ => Err(format!("{text:?} is not * or an origin such as https://example.org")),
        }
    }
}

/// `NAME=IRI`.
#[derive(Clone, Debug)]
pub struct Prefix {
    pub name: String,
    pub iri: String,
}

impl FromStr for Prefix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, iri) = text.split_once('=').ok_or("expected NAME=IRI")?;
        if name.contains(|character: char| !character.is_alphanumeric() && !"_-.".contains(character)) {
            return Err(format!("{name:?} cannot be the name of a prefix"));
        }
        let iri = NamedNode::new(iri).map_err(|error| format!("{iri:?} is not an absolute IRI: {error}"))?;
        Ok(Self { name: name.to_owned(), iri: iri.into_string() })
    }
}

/// A server that `SERVICE` and `LOAD` may call: `HOST:PORT`, or `HOST` for the usual ports of HTTP and HTTPS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AllowedHost {
    host: Host,
    port: Option<u16>,
}

impl FromStr for AllowedHost {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid = || format!("{text:?} is not HOST or HOST:PORT");
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, Some(port.parse().map_err(|_| invalid())?)),
            None => (text, None),
        };
        let host = Host::parse(host).ok().filter(|_| !host.contains(['*', ','])).ok_or_else(invalid)?;
        Ok(Self { host, port })
    }
}

impl AllowedHost {
    pub fn ports(&self) -> Vec<u16> {
        self.port.map_or(vec![80, 443], |port| vec![port])
    }

    fn admits(&self, url: &Url) -> bool {
        let port = if self.port.is_some() { url.port_or_known_default() } else { url.port() };
        port == self.port && url.host().is_some_and(|host| host.to_owned() == self.host)
    }
}

/// Why `url` may not be called, if so.
pub fn check_call(allowed: &[AllowedHost], url: &Url) -> Result<(), String> {
    if !matches!(url.scheme(), "http" | "https") {
        Err(format!("only http and https can be called, not {}", url.scheme()))
    } else if !url.username().is_empty() || url.password().is_some() {
        Err("an address with credentials cannot be called".into())
    } else if allowed.iter().any(|host| host.admits(url)) {
        Ok(())
    } else {
        Err(format!("{} is not among the hosts that may be called (--allowed-hosts)", url.authority()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_listed_host_and_port_is_admitted() {
        let allowed = ["Data.example", "other.example:8080", "[::1]:80"].map(|host| host.parse().unwrap());
        let admits = |url: &str| check_call(&allowed, &url.parse().unwrap()).is_ok();
        for url in
            ["http://data.example/a", "https://DATA.example:443", "http://other.example:8080", "http://[::1]"]
        {
            assert!(admits(url), "{url}");
        }
        for url in [
            "http://data.example:8080",
            "http://other.example",
            "http://data.example.test",
            "http://sub.data.example",
            "http://data.example@else.example",
            "ftp://data.example",
            "file://data.example/a",
        ] {
            assert!(!admits(url), "{url}");
        }
    }

    #[test]
    fn a_url_or_a_wildcard_is_no_host() {
        for text in ["http://data.example", "*.example", "", "a:b", "a/b"] {
            assert!(text.parse::<AllowedHost>().is_err(), "{text}");
        }
    }
}
