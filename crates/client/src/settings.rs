//! The settings that every HTTP client of the commands is built with.

use std::{path::PathBuf, time::Duration};

use anyhow::{Result, bail};
use reqwest::{
    ClientBuilder,
    header::{AUTHORIZATION, HeaderMap, HeaderValue},
};
use rustls::ClientConfig;

use crate::Endpoint;

pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The TLS, token and proxy settings for one endpoint. They are read once, for any number of HTTP clients.
pub struct HttpSettings {
    pub tls: ClientConfig,
    pub headers: HeaderMap,
    is_loopback: bool,
}

impl HttpSettings {
    /// Trusts the certificates in `ca_file`, or else those in `SHOAL_CA_FILE`, or else the system's.
    pub fn new(endpoint: &Endpoint, ca_file: Option<PathBuf>) -> Result<Self> {
        Ok(Self {
            tls: endpoint.tls(ca_file)?,
            headers: credentials(endpoint)?,
            is_loopback: endpoint.is_loopback(),
        })
    }

    pub fn builder(&self) -> ClientBuilder {
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(self.tls.clone())
            .default_headers(self.headers.clone())
            .connect_timeout(CONNECT_TIMEOUT)
            // Following a redirect would turn a write into a GET that seems to succeed.
            .redirect(reqwest::redirect::Policy::none());
        if self.is_loopback { builder.no_proxy() } else { builder }
    }
}

/// The `Authorization` header, with the token of the user's own server or else `SHOAL_TOKEN`, if there is either. If
/// the token has several lines, as during a rotation, the first is sent.
fn credentials(endpoint: &Endpoint) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    let token = endpoint.own_token().map(Into::into).or_else(|| std::env::var_os("SHOAL_TOKEN"));
    if let Some(token) = token.filter(|token| !token.is_empty()) {
        let first = token.to_str().map(|tokens| tokens.trim().lines().next().unwrap_or_default());
        let value = first.map(|token| HeaderValue::from_str(&format!("Bearer {}", token.trim())));
        let Some(Ok(mut value)) = value else { bail!("SHOAL_TOKEN holds characters that HTTP cannot carry") };
        value.set_sensitive(true);
        headers.insert(AUTHORIZATION, value);
    }
    Ok(headers)
}
