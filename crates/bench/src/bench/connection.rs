//! The HTTP side of a run. Requests are encoded beforehand, and each client keeps its own connections.
//!
//! They go through the client that reqwest wraps. reqwest itself parses each URL again, which takes processor time from
//! a server on the same machine.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{
    Method, Request, Uri,
    header::{ACCEPT, CONTENT_TYPE, HeaderValue},
};
use hyper_rustls::HttpsConnector;
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use reqwest::Url;
use shoal_client::{CONNECT_TIMEOUT, Endpoint, HttpSettings, RequestError, root_cause};

use crate::workload::{QueryBody, Workload};

/// A longer query goes by POST, since servers limit the length of a URL.
const MAX_GET_BYTES: usize = 4000;
const JSON: &str = "application/json";
const SPARQL_QUERY: &str = "application/sparql-query";
const SPARQL_RESULTS: &str = "application/sparql-results+json";
const N_TRIPLES: &str = "application/n-triples";
const MAX_ANSWER_BYTES: usize = 1 << 30;
/// Longer than the timeout for connecting, so that a failure to connect is reported as one.
const PROBE_TIMEOUT: Duration = CONNECT_TIMEOUT.saturating_add(Duration::from_secs(1));

type HttpClient = Client<HttpsConnector<HttpConnector>, Full<Bytes>>;

pub struct Server {
    /// `HOST:PORT`, for messages.
    address: String,
    probe_url: Url,
    settings: HttpSettings,
    /// The request for each of the workload's queries, with the media type of its answer.
    requests: Vec<(EncodedRequest, HeaderValue)>,
}

#[derive(Debug, PartialEq)]
struct EncodedRequest {
    uri: Uri,
    /// The media type and the body of a POST.
    content: Option<(&'static str, Bytes)>,
}

impl EncodedRequest {
    fn new(url: &Url, content: Option<(&'static str, Bytes)>) -> Result<Self> {
        let uri = url.as_str().parse().with_context(|| format!("cannot send requests to {url}"))?;
        Ok(Self { uri, content })
    }
}

impl Server {
    pub fn new(endpoint: &Endpoint, workload: &Workload) -> Result<Self> {
        let url = endpoint.sparql();
        let (host, port) =
            (url.host_str().unwrap_or_default(), url.port_or_known_default().unwrap_or_default());
        let requests = workload.queries.iter().map(|query| {
            let (request, accept) = match &query.body {
                QueryBody::Solutions(text) => (encode(&url, text)?, SPARQL_RESULTS),
                QueryBody::Graph(text) => (encode(&url, text)?, N_TRIPLES),
                QueryBody::Traversal(traversal) => {
                    let content = Some((JSON, serde_json::to_vec(traversal)?.into()));
                    (EncodedRequest::new(&endpoint.route("traverse"), content)?, JSON)
                }
            };
            Ok((request, HeaderValue::from_static(accept)))
        });
        Ok(Self {
            address: format!("{host}:{port}"),
            probe_url: endpoint.route("healthz"),
            settings: HttpSettings::new(endpoint, None)?,
            requests: requests.collect::<Result<_>>()?,
        })
    }

    /// Fails only if no connection can be made. The server need not be Shoal, so its reply does not matter.
    pub async fn check_reachable(&self) -> Result<()> {
        let probe = self.settings.builder().no_proxy().build()?.get(self.probe_url.clone());
        match probe.timeout(PROBE_TIMEOUT).send().await {
            Err(error) if error.is_connect() => Err(self.unreachable(root_cause(error))),
            _ => Ok(()),
        }
    }

    /// It uses no proxy, since a run measures the server.
    fn new_http_client(&self) -> HttpClient {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
        let connector = HttpsConnector::from((tcp, self.settings.tls.clone()));
        Client::builder(TokioExecutor::new()).pool_idle_timeout(None).build(connector)
    }

    fn request(&self, query: usize) -> Request<Full<Bytes>> {
        let (EncodedRequest { uri, content }, accept) = &self.requests[query];
        let mut request = Request::new(Full::default());
        *request.uri_mut() = uri.clone();
        *request.headers_mut() = self.settings.headers.clone();
        request.headers_mut().insert(ACCEPT, accept.clone());
        if let Some((media_type, body)) = content {
            *request.method_mut() = Method::POST;
            request.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
            *request.body_mut() = Full::new(body.clone());
        }
        request
    }

    fn unreachable(&self, cause: String) -> anyhow::Error {
        RequestError::Unreachable { endpoint: self.address.clone(), cause }.into()
    }
}

fn encode(service: &Url, query: &str) -> Result<EncodedRequest> {
    let mut url = service.clone();
    url.query_pairs_mut().append_pair("query", query);
    if url.as_str().len() <= MAX_GET_BYTES {
        EncodedRequest::new(&url, None)
    } else {
        EncodedRequest::new(service, Some((SPARQL_QUERY, Bytes::copy_from_slice(query.as_bytes()))))
    }
}

/// One client's connection to one server: a pool of its own, which serves one request at a time.
pub struct Connection<'a> {
    server: &'a Server,
    /// Absent during a request, so that one which fails or times out leaves no connection to reuse.
    idle: Option<HttpClient>,
}

impl<'a> Connection<'a> {
    pub fn new(server: &'a Server) -> Self {
        Self { server, idle: None }
    }

    pub fn is_open(&self) -> bool {
        self.idle.is_some()
    }

    /// Sends the workload's query number `query`, and leaves the whole answer in `body`. Returns the number of
    /// network rounds that it took, if the server reports that.
    pub async fn send(&mut self, query: usize, body: &mut Vec<u8>) -> Result<Option<u64>> {
        let server = self.server;
        let http = self.idle.take().unwrap_or_else(|| server.new_http_client());
        let mut response = match http.request(server.request(query)).await {
            Ok(response) => response,
            Err(error) if error.is_connect() => return Err(server.unreachable(root_cause(error))),
            Err(error) => return Err(anyhow!(root_cause(error))),
        };
        body.clear();
        while let Some(frame) = response.frame().await {
            let frame = frame.map_err(|error| anyhow!("the answer broke off: {}", root_cause(error)))?;
            if let Some(chunk) = frame.data_ref() {
                ensure!(body.len() + chunk.len() <= MAX_ANSWER_BYTES, "the answer is larger than 1 GiB");
                body.extend_from_slice(chunk);
            }
        }
        self.idle = Some(http);
        ensure!(response.status().is_success(), RequestError::refused(response.status(), body));
        Ok(response.headers().get("shoal-rounds").and_then(|rounds| rounds.to_str().ok()?.parse().ok()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_joins_the_services_own_parameters_and_a_long_one_is_posted() {
        let service = Url::parse("http://h/query?g=1").unwrap();
        assert_eq!(
            encode(&service, "a&b #").unwrap(),
            EncodedRequest { uri: Uri::from_static("http://h/query?g=1&query=a%26b+%23"), content: None }
        );
        let long = "?".repeat(2000);
        assert_eq!(
            encode(&service, &long).unwrap(),
            EncodedRequest {
                uri: Uri::from_static("http://h/query?g=1"),
                content: Some((SPARQL_QUERY, long.into()))
            }
        );
    }
}
