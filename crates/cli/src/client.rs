//! HTTP to a cluster, as every client command speaks it.

use std::{fmt, io, path::PathBuf, str::FromStr, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytes::{Buf, Bytes};
use oxrdf::GraphName;
use reqwest::{
    ClientBuilder, RequestBuilder, Response, StatusCode, Url,
    header::{ACCEPT, AUTHORIZATION, HeaderMap, HeaderValue},
};
use rustls::ClientConfig;
use shoal_api::{
    status::ClusterStatus,
    traversal::{TraversalRequest, TraversalResponse},
};
use tokio::runtime::Handle;

use crate::output;

pub const DEFAULT_ENDPOINT: &str = "http://127.0.0.1:7700";
pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Far above the server's own time limits, so that its clearer error comes first.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(3600);
const STATUS_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_ERROR_BYTES: usize = 2000;

#[derive(clap::Args)]
pub struct Target {
    /// Any shard of the cluster
    #[arg(long, value_name = "URL", env = "SHOAL_ENDPOINT", default_value = DEFAULT_ENDPOINT, global = true)]
    pub endpoint: Endpoint,
}

#[derive(Clone, Copy, Default, clap::Args)]
pub struct Freshness {
    /// While the log is away, take an answer that may miss recent writes in place of an error
    #[arg(long)]
    stale: bool,
}

impl Freshness {
    pub fn ask(self, request: RequestBuilder) -> RequestBuilder {
        if self.stale { request.query(&[("stale", "true")]) } else { request }
    }

    /// Names the option where the server's refusal names its parameter.
    pub fn explain(error: impl Into<anyhow::Error>) -> anyhow::Error {
        let mut error = error.into();
        if let Some(RequestError::Refused { status: StatusCode::SERVICE_UNAVAILABLE, message }) =
            error.downcast_mut()
        {
            *message = message.replace("; stale=true", "; --stale");
        }
        error
    }
}

/// A server's root, or the full URL of its SPARQL service.
#[derive(Clone, Debug)]
pub struct Endpoint(Url);

impl Endpoint {
    pub fn sparql(&self) -> Url {
        if self.0.path() == "/" { self.route("sparql") } else { self.0.clone() }
    }

    /// The route `name`, beside the SPARQL service.
    pub fn route(&self, name: &str) -> Url {
        let folder = self.0.path().rsplit_once('/').map_or("", |(folder, _)| folder);
        let mut url = self.0.clone();
        url.set_path(&format!("{folder}/{name}"));
        url
    }

    fn is_https(&self) -> bool {
        self.0.scheme() == "https"
    }

    /// Believes the certificates in `file`, or else in `SHOAL_CA_FILE`, or else the system's.
    fn tls(&self, file: Option<PathBuf>) -> Result<ClientConfig> {
        if !self.is_https() {
            return Ok(shoal_auth::config_without_tls()?);
        }
        let named = || std::env::var_os("SHOAL_CA_FILE").filter(|path| !path.is_empty()).map(PathBuf::from);
        shoal_auth::client_config(file.or_else(named).as_deref()).context("cannot use SHOAL_CA_FILE")
    }

    /// The token that a server of this user has left for the address that a connection tries first.
    fn own_token(&self) -> Option<String> {
        if !self.is_loopback() {
            return None;
        }
        shoal_auth::local::find_token(*self.0.socket_addrs(|| None).ok()?.first()?)
    }

    fn is_loopback(&self) -> bool {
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

#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("cannot reach {endpoint}: {cause}. {}", way_to_reach(.cause))]
    Unreachable { endpoint: String, cause: String },
    #[error("no reply from {endpoint}: {cause}")]
    NoReply { endpoint: String, cause: String },
    #[error("the server answered {status}: {message}{}", way_in(*.status, .message))]
    Refused { status: StatusCode, message: String },
}

fn way_to_reach(cause: &str) -> &'static str {
    if cause.contains("certificate") {
        "Set SHOAL_CA_FILE to a file with its certificate, or with the authority that issued it"
    } else if cause.contains("corrupt message") {
        "It does not seem to speak TLS: try http://"
    } else {
        "Start a cluster with `shoal up`, or name one with --endpoint"
    }
}

fn way_in(status: StatusCode, message: &str) -> &'static str {
    match status {
        StatusCode::UNAUTHORIZED if !message.contains("SHOAL_TOKEN") => {
            ". Set SHOAL_TOKEN to one of its tokens. They are in the folder given to `shoal up --tokens`, or on \
             Kubernetes in the Secret NAME-tokens"
        }
        StatusCode::FORBIDDEN if message.contains("token") => " in SHOAL_TOKEN",
        _ => "",
    }
}

impl RequestError {
    pub fn refused(status: StatusCode, body: &[u8]) -> Self {
        let message = String::from_utf8_lossy(&body[..body.len().min(MAX_ERROR_BYTES)]).trim().to_owned();
        Self::Refused { status, message }
    }

    pub fn status(&self) -> Option<StatusCode> {
        match self {
            Self::Refused { status, .. } => Some(*status),
            Self::Unreachable { .. } | Self::NoReply { .. } => None,
        }
    }
}

/// The TLS, token and proxy settings for one endpoint. They are read once, for any number of HTTP clients.
pub struct HttpSettings {
    tls: ClientConfig,
    headers: HeaderMap,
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

pub struct Client {
    http: reqwest::Client,
    endpoint: Endpoint,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> Result<Self> {
        Self::believing(endpoint, None)
    }

    /// See [`HttpSettings::new`].
    pub fn believing(endpoint: Endpoint, certificates: Option<PathBuf>) -> Result<Self> {
        let builder = HttpSettings::new(&endpoint, certificates)?.builder().read_timeout(SILENCE_TIMEOUT);
        Ok(Self { http: builder.build()?, endpoint })
    }

    pub fn get(&self, route: &str) -> RequestBuilder {
        self.http.get(self.endpoint.route(route))
    }

    pub fn post(&self, route: &str) -> RequestBuilder {
        self.http.post(self.endpoint.route(route))
    }

    pub fn request(&self, method: reqwest::Method, route: &str) -> RequestBuilder {
        self.http.request(method, self.endpoint.route(route))
    }

    pub fn post_sparql(&self) -> RequestBuilder {
        self.http.post(self.endpoint.sparql())
    }

    /// Sends `request`. Any status but success is an error.
    pub async fn send(&self, request: RequestBuilder) -> Result<Response, RequestError> {
        let mut response = request.send().await.map_err(|error| {
            let (endpoint, connecting) = (self.endpoint.to_string(), error.is_connect());
            let cause = root_cause(error);
            if connecting {
                RequestError::Unreachable { endpoint, cause }
            } else {
                RequestError::NoReply { endpoint, cause }
            }
        })?;
        if !response.status().is_success() {
            let mut body = Vec::new();
            while body.len() < MAX_ERROR_BYTES
                && let Ok(Some(chunk)) = response.chunk().await
            {
                body.extend_from_slice(&chunk);
            }
            return Err(RequestError::refused(response.status(), &body));
        }
        if response.headers().get("shoal-stale").is_some_and(|value| value == "true") {
            output::note("warning: the log did not answer, so this may lack the latest writes");
        }
        Ok(response)
    }

    pub async fn traverse(
        &self,
        traversal: &TraversalRequest,
        freshness: Freshness,
    ) -> Result<TraversalResponse> {
        let response = self.send(freshness.ask(self.post("traverse")).json(traversal)).await?;
        response.json().await.with_context(|| format!("{} gave no whole answer", self.endpoint))
    }

    /// One graph as N-Triples or, without `only`, the dataset as N-Quads.
    pub async fn dump(&self, only: Option<&GraphName>) -> Result<Response> {
        let request = self.get("store").header(ACCEPT, "application/n-quads");
        let request = match only {
            None => request,
            Some(GraphName::NamedNode(iri)) => request.query(&[("graph", iri.as_str())]),
            Some(GraphName::DefaultGraph) => request.query(&[("default", "")]),
            Some(GraphName::BlankNode(_)) => bail!("only a graph with an IRI can be asked for"),
        };
        Ok(self.send(request).await?)
    }

    pub async fn status(&self) -> Result<ClusterStatus> {
        let response = self.send(self.get("status").timeout(STATUS_TIMEOUT)).await?;
        response.json().await.with_context(|| format!("{} did not answer as Shoal does", self.endpoint))
    }
}

/// The headers that carry the token of the user's own server or else `SHOAL_TOKEN`, if there is either. Of several
/// lines, as during a rotation, the first counts.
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

/// Hands a reply's body, as it arrives, to code that blocks.
pub async fn read_body<T: Send + 'static>(
    response: Response,
    read: impl FnOnce(Body) -> Result<T> + Send + 'static,
) -> Result<T> {
    let body = Body { response, unread: Bytes::new(), runtime: Handle::current() };
    tokio::task::spawn_blocking(move || read(body)).await?
}

pub struct Body {
    response: Response,
    unread: Bytes,
    runtime: Handle,
}

impl io::Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let chunk = self.runtime.block_on(self.response.chunk()).map_err(|error| {
                io::Error::other(format!(
                    "the reply broke off, so the output is incomplete: {}",
                    root_cause(error)
                ))
            })?;
            let Some(chunk) = chunk else { return Ok(0) };
            self.unread = chunk;
        }
        let length = buffer.len().min(self.unread.len());
        self.unread.copy_to_slice(&mut buffer[..length]);
        Ok(length)
    }
}

pub fn root_cause(error: reqwest::Error) -> String {
    anyhow!(error).root_cause().to_string()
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
