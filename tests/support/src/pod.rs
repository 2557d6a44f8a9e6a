//! One pod, as a client of its HTTP interface sees it.

use std::collections::BTreeMap;

use oxrdf::Term;
use reqwest::{Client, Method, Response};
use serde_json::Value;
use shoal_api::{health::Check, status::ClusterStatus};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput as Parsed};

use crate::{HttpRequest, HttpTransport, RequestError, TIME_LIMIT, eventually};

/// The bound variables of one solution.
pub type Row = BTreeMap<String, Term>;

#[derive(Debug)]
pub struct Answer {
    /// An `ASK` gives one empty row for true, and none for false.
    pub rows: Vec<Row>,
    pub stale: bool,
    pub position: u64,
    pub rounds: u32,
}

#[derive(Debug)]
pub struct Refusal {
    /// `None` when the connection failed or was cut.
    pub status: Option<u16>,
    pub message: String,
}

impl<E: Into<RequestError>> From<E> for Refusal {
    fn from(error: E) -> Self {
        let RequestError { is_timeout, message } = error.into();
        assert!(!is_timeout, "a request hung: {message}");
        Self { status: None, message }
    }
}

#[derive(Clone)]
pub struct Pod {
    pub port: u16,
    client: Client,
    transport: Option<HttpTransport>,
}

impl Pod {
    pub fn new(port: u16) -> Self {
        shoal_auth::install_provider();
        Self {
            port,
            client: Client::builder().tls_certs_only([]).no_proxy().build().unwrap(),
            transport: None,
        }
    }

    /// The port then only shows in URLs.
    pub fn over(port: u16, transport: HttpTransport) -> Self {
        Self { transport: Some(transport), ..Self::new(port) }
    }

    pub fn request(&self, method: Method, path: &str) -> HttpRequest {
        let builder = self.client.request(method, self.url(path)).timeout(TIME_LIMIT * 2);
        HttpRequest { builder, transport: self.transport.clone() }
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    pub async fn query(&self, text: &str) -> Result<Answer, Refusal> {
        self.query_at("/sparql", text).await
    }

    /// While the log is away, this takes a stale answer.
    pub async fn query_or_stale(&self, text: &str) -> Result<Answer, Refusal> {
        self.query_at("/sparql?stale=true", text).await
    }

    async fn query_at(&self, path: &str, text: &str) -> Result<Answer, Refusal> {
        let request = self.post(path, "application/sparql-query", text);
        let response = send(request.header("accept", "application/sparql-results+json")).await?;
        let header = |name| response.headers().get(name).map(|value| value.to_str().unwrap());
        let stale = header("shoal-stale") == Some("true");
        let position = header("shoal-position").expect("a Shoal-Position header").parse().unwrap();
        let rounds = header("shoal-rounds").expect("a Shoal-Rounds header").parse().unwrap();
        Ok(Answer { rows: parse_rows(&response.bytes().await?), stale, position, rounds })
    }

    /// The answer to a `CONSTRUCT` or a `DESCRIBE`, as sorted lines of N-Triples.
    pub async fn triples(&self, text: &str) -> Vec<String> {
        let request =
            self.post("/sparql", "application/sparql-query", text).header("accept", "application/n-triples");
        let response = send(request).await.unwrap_or_else(|refusal| panic!("{refusal:?} for {text}"));
        let mut lines: Vec<_> = response.text().await.unwrap().lines().map(str::to_owned).collect();
        lines.sort();
        lines
    }

    /// The rows of a query that has to succeed.
    pub async fn rows(&self, text: &str) -> Vec<Row> {
        let answer = self.query(text).await.unwrap_or_else(|refusal| panic!("{refusal:?} for {text}"));
        assert!(!answer.stale, "a stale answer to {text}");
        answer.rows
    }

    pub async fn update(&self, text: &str) -> Result<(), Refusal> {
        self.update_with_position(text).await.map(drop)
    }

    /// Returns the first position in the log at which the update shows.
    pub async fn update_with_position(&self, text: &str) -> Result<u64, Refusal> {
        let response = send(self.post("/sparql", "application/sparql-update", text)).await?;
        Ok(response.headers()["shoal-position"].to_str().unwrap().parse().unwrap())
    }

    pub async fn store(&self, path: &str, media_type: &str, body: &str) -> Result<(), Refusal> {
        send(self.post(path, media_type, body)).await.map(drop)
    }

    pub async fn load(&self, quads: &str) {
        self.store("/store", "application/n-quads", quads).await.unwrap();
    }

    pub async fn get(&self, path: &str) -> Result<String, Refusal> {
        Ok(send(self.request(Method::GET, path)).await?.text().await?)
    }

    pub async fn post_json(&self, path: &str, body: &Value) -> Result<Value, Refusal> {
        Ok(send(self.request(Method::POST, path).json(body)).await?.json().await?)
    }

    /// The dataset as sorted lines of N-Quads.
    pub async fn dump(&self) -> Vec<String> {
        let mut lines: Vec<_> = self.get("/store").await.unwrap().lines().map(str::to_owned).collect();
        lines.sort();
        lines
    }

    pub async fn status(&self) -> Option<ClusterStatus> {
        Some(serde_json::from_str(&self.get("/status").await.ok()?).unwrap())
    }

    /// What `shoal check` finds, once it can reach every pod.
    pub async fn check_every_pod(&self) -> Check {
        eventually("every pod is checked", async || {
            let check: Check = serde_json::from_str(&self.get("/check").await.ok()?).unwrap();
            check.skipped.is_empty().then_some(check)
        })
        .await
    }

    /// The value of one series, such as `shoal_queries_total{locality="local"}`.
    pub async fn metric(&self, series: &str) -> f64 {
        let metrics = self.get("/metrics").await.unwrap();
        let value = metrics.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {series} in\n{metrics}")).parse().unwrap()
    }

    pub fn post(&self, path: &str, media_type: &str, body: &str) -> HttpRequest {
        self.request(Method::POST, path).header("content-type", media_type).body(body.to_owned())
    }
}

async fn send(request: HttpRequest) -> Result<Response, Refusal> {
    let response = request.send().await?;
    if response.status().is_success() {
        return Ok(response);
    }
    Err(Refusal { status: Some(response.status().as_u16()), message: response.text().await? })
}

fn parse_rows(json: &[u8]) -> Vec<Row> {
    match QueryResultsParser::from_format(QueryResultsFormat::Json).for_slice(json).unwrap() {
        Parsed::Boolean(found) => vec![Row::new(); usize::from(found)],
        Parsed::Solutions(solutions) => solutions
            .map(|row| {
                row.unwrap().iter().map(|(name, term)| (name.as_str().to_owned(), term.clone())).collect()
            })
            .collect(),
    }
}
