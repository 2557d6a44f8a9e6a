//! A lean HTTP client: requests are encoded before the run, and each client keeps its own connections.

use std::{io, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{
    HeaderMap, Method, Request, Uri,
    client::conn::http1::{self, SendRequest},
    header::{ACCEPT, CONTENT_TYPE, HOST, HeaderValue},
};
use hyper_util::rt::TokioIo;
use reqwest::Url;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
};
use tokio_rustls::{TlsConnector, rustls::pki_types::ServerName};

use crate::{
    client::{self, Endpoint, RequestError},
    workload::{Question, Workload},
};

/// A longer query goes by POST, since servers limit the length of a URL.
const MAX_GET_BYTES: usize = 4000;
const JSON: &str = "application/json";
const SPARQL_QUERY: &str = "application/sparql-query";
const SPARQL_RESULTS: &str = "application/sparql-results+json";
const N_TRIPLES: &str = "application/n-triples";
const MAX_ANSWER_BYTES: usize = 1 << 30;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Server {
    /// `HOST:PORT`.
    address: String,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    headers: HeaderMap,
    /// One for each of the workload's queries, with the media type of its answer.
    requests: Vec<(Encoded, &'static str)>,
}

#[derive(Debug, PartialEq)]
struct Encoded {
    target: Uri,
    /// The media type and the body of a POST.
    content: Option<(&'static str, Bytes)>,
}

impl Encoded {
    fn new(url: &Url, content: Option<(&'static str, Bytes)>) -> Result<Self> {
        let target =
            url.query().map_or_else(|| url.path().to_owned(), |query| format!("{}?{query}", url.path()));
        Ok(Self {
            target: target.parse().with_context(|| format!("cannot send requests to {url}"))?,
            content,
        })
    }
}

impl Server {
    pub fn new(endpoint: &Endpoint, workload: &Workload) -> Result<Self> {
        let url = endpoint.sparql();
        let host = url.host_str().unwrap_or_default();
        let address = format!("{host}:{}", url.port_or_known_default().unwrap_or_default());
        let tls = if endpoint.is_https() {
            let name = host.trim_matches(['[', ']']).to_owned().try_into()?;
            Some((Arc::new(endpoint.tls(None)?).into(), name))
        } else {
            None
        };
        let mut headers = client::credentials(endpoint)?;
        headers.insert(HOST, url.authority().parse()?);
        let requests = workload.queries.iter().map(|query| match &query.question {
            Question::Solutions(text) => Ok((encode(&url, text)?, SPARQL_RESULTS)),
            Question::Graph(text) => Ok((encode(&url, text)?, N_TRIPLES)),
            Question::Traversal(traversal) => {
                let content = (JSON, serde_json::to_vec(traversal)?.into());
                Ok((Encoded::new(&endpoint.route("traverse"), Some(content))?, JSON))
            }
        });
        Ok(Self { address, tls, headers, requests: requests.collect::<Result<_>>()? })
    }

    pub async fn check_reachable(&self) -> Result<()> {
        self.connect().await.map(drop)
    }

    async fn connect(&self) -> Result<SendRequest<Full<Bytes>>> {
        let connecting = async {
            let stream = TcpStream::connect(&self.address).await?;
            stream.set_nodelay(true)?;
            match &self.tls {
                Some((tls, name)) => speak_http(tls.connect(name.clone(), stream).await?).await,
                None => speak_http(stream).await,
            }
        };
        let connected = tokio::time::timeout(CONNECT_TIMEOUT, connecting).await;
        Ok(connected.unwrap_or_else(|elapsed| Err(elapsed.into())).map_err(|error| {
            RequestError::Unreachable { endpoint: self.address.clone(), cause: error.to_string() }
        })?)
    }

    fn request(&self, query: usize) -> Request<Full<Bytes>> {
        let (Encoded { target, content }, answer) = &self.requests[query];
        let mut request = Request::new(Full::default());
        *request.uri_mut() = target.clone();
        *request.headers_mut() = self.headers.clone();
        request.headers_mut().insert(ACCEPT, HeaderValue::from_static(answer));
        if let Some((media_type, body)) = content {
            *request.method_mut() = Method::POST;
            request.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
            *request.body_mut() = Full::new(body.clone());
        }
        request
    }
}

async fn speak_http(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
) -> io::Result<SendRequest<Full<Bytes>>> {
    let (sender, connection) = http1::handshake(TokioIo::new(stream)).await.map_err(io::Error::other)?;
    tokio::spawn(connection);
    Ok(sender)
}

fn encode(service: &Url, query: &str) -> Result<Encoded> {
    let mut with_query = service.clone();
    with_query.query_pairs_mut().append_pair("query", query);
    if with_query.as_str().len() <= MAX_GET_BYTES {
        Encoded::new(&with_query, None)
    } else {
        Encoded::new(service, Some((SPARQL_QUERY, Bytes::copy_from_slice(query.as_bytes()))))
    }
}

pub struct Connection<'a> {
    server: &'a Server,
    /// Absent during an exchange, so that one which fails or is abandoned leaves nothing to reuse.
    idle: Option<SendRequest<Full<Bytes>>>,
}

impl<'a> Connection<'a> {
    pub fn new(server: &'a Server) -> Self {
        Self { server, idle: None }
    }

    pub fn is_open(&self) -> bool {
        self.idle.is_some()
    }

    /// Sends the workload's query number `query`, and leaves the whole answer in `body`. Tells how many
    /// network rounds it took, if the server does.
    pub async fn ask(&mut self, query: usize, body: &mut Vec<u8>) -> Result<Option<u64>> {
        let mut sender = self.ready_sender().await?;
        let mut response = sender.send_request(self.server.request(query)).await?;
        body.clear();
        while let Some(frame) = response.frame().await {
            if let Some(data) = frame.context("the answer broke off")?.data_ref() {
                ensure!(body.len() + data.len() <= MAX_ANSWER_BYTES, "the answer is larger than 1 GiB");
                body.extend_from_slice(data);
            }
        }
        self.idle = Some(sender);
        ensure!(response.status().is_success(), RequestError::refused(response.status(), body));
        Ok(response.headers().get("shoal-rounds").and_then(|rounds| rounds.to_str().ok()?.parse().ok()))
    }

    /// A server may close a connection between requests.
    async fn ready_sender(&mut self) -> Result<SendRequest<Full<Bytes>>> {
        if let Some(mut sender) = self.idle.take()
            && sender.ready().await.is_ok()
        {
            return Ok(sender);
        }
        self.server.connect().await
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
            Encoded { target: Uri::from_static("/query?g=1&query=a%26b+%23"), content: None }
        );
        let long = "?".repeat(2000);
        assert_eq!(
            encode(&service, &long).unwrap(),
            Encoded { target: Uri::from_static("/query?g=1"), content: Some((SPARQL_QUERY, long.into())) }
        );
    }
}
