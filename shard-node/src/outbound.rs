//! Requests to other servers, for `SERVICE` and `LOAD`. They go only to allowed hosts, and straight
//! there: the environment's proxy settings are not read.

use std::{error::Error, sync::OnceLock, time::Duration};

use async_trait::async_trait;
use axum::http::{
    HeaderMap, HeaderValue, StatusCode,
    header::{ACCEPT, CONTENT_TYPE, LOCATION},
};
use bytes::Bytes;
use http_body_util::BodyExt;
use reqwest::{Client, Response, redirect};
use shoal_api::settings::{AllowedHost, check_call};
use shoal_cluster::{Failure, FailureKind, Federation};
use shoal_exec::ServiceRow;
use shoal_runtime::block_in_place;
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use url::{Url, form_urlencoded};

use crate::Config;

const MAX_REDIRECTS: usize = 5;
const IDLE_CONNECTIONS_PER_HOST: usize = 4;
/// So much of another server's error is quoted.
const QUOTED_BYTES: usize = 300;
/// A cache's "Response is Stale" and "Revalidation Failed".
const STALE_WARNINGS: [&str; 2] = ["110 ", "111 "];
const SQL_SUCCESS: &str = "00000";
const RESULT_TYPES: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.9";
const RDF_TYPES: &str = "application/n-triples, text/turtle, application/rdf+xml;q=0.8, application/n-quads;q=0.5, \
                         application/trig;q=0.5, application/ld+json;q=0.5, */*;q=0.1";

pub struct Outbound {
    allowed: Vec<AllowedHost>,
    time_limit: Duration,
    byte_limit: u64,
    /// Most clusters never call out, and need not read the system's certificates.
    client: OnceLock<Result<Client, String>>,
}

pub struct Download {
    /// Where it was found, after redirects: the base of its relative IRIs.
    pub url: String,
    /// In lower case and without parameters.
    pub media_type: String,
    pub content_type: Option<HeaderValue>,
    pub content: Vec<u8>,
}

impl Outbound {
    pub fn new(config: &Config) -> Self {
        Self {
            allowed: config.allowed_hosts.clone(),
            time_limit: config.query_timeout,
            byte_limit: config.max_request_bytes,
            client: OnceLock::new(),
        }
    }

    pub async fn fetch_rdf(&self, iri: &str) -> Result<Download, Failure> {
        let mut document = self.fetch(iri, RDF_TYPES, None).await.map_err(|why| failed("LOAD", iri, &why))?;
        let path = document.url.split(['?', '#']).next().unwrap_or_default();
        document.media_type = shoal_formats::media_type_of_download(&document.media_type, path).to_owned();
        Ok(document)
    }

    async fn fetch(&self, iri: &str, accept: &str, form: Option<Bytes>) -> Result<Download, String> {
        let follow = async {
            let mut url = Url::parse(iri).map_err(cause)?;
            for _ in 0..=MAX_REDIRECTS {
                check_call(&self.allowed, &url)?;
                let response = self.send(&url, accept, form.clone()).await?;
                let location =
                    response.headers().get(LOCATION).filter(|_| response.status().is_redirection());
                match location {
                    Some(location) => url = url.join(location.to_str().map_err(cause)?).map_err(cause)?,
                    None => return self.read(url, response).await,
                }
            }
            Err(format!("it redirects more than {MAX_REDIRECTS} times"))
        };
        let late = |_| Err("it did not answer within the time limit (--query-timeout)".into());
        tokio::time::timeout(self.time_limit, follow).await.unwrap_or_else(late)
    }

    async fn send(&self, url: &Url, accept: &str, form: Option<Bytes>) -> Result<Response, String> {
        let client = self.client.get_or_init(new_client).as_ref()?;
        let request = match form {
            Some(form) => {
                client.post(url.clone()).header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(form)
            }
            None => client.get(url.clone()),
        };
        request.header(ACCEPT, accept).send().await.map_err(cause)
    }

    async fn read(&self, url: Url, response: Response) -> Result<Download, String> {
        let (head, mut body) = axum::http::Response::from(response).into_parts();
        let is_answer = head.status == StatusCode::OK;
        if is_answer {
            check_unmarked(&head.headers)?;
        }
        let mut content = Vec::new();
        while (is_answer || content.len() < QUOTED_BYTES)
            && let Some(frame) = body.frame().await
        {
            let frame = frame.map_err(cause)?;
            frame.trailers_ref().map(check_unmarked).transpose()?;
            content.extend_from_slice(&frame.into_data().unwrap_or_default());
            if content.len() as u64 > self.byte_limit {
                return Err(format!(
                    "its reply passed the limit of {} bytes (--max-request-bytes)",
                    self.byte_limit
                ));
            }
        }
        if !is_answer {
            content.truncate(QUOTED_BYTES);
            return Err(format!("it answered {}: {}", head.status, String::from_utf8_lossy(&content).trim()));
        }
        let content_type = head.headers.get(CONTENT_TYPE).cloned();
        let written = content_type.as_ref().and_then(|value| value.to_str().ok()).unwrap_or_default();
        let media_type = written.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        Ok(Download { url: url.into(), media_type, content_type, content })
    }
}

#[async_trait]
impl Federation for Outbound {
    async fn select(&self, endpoint: &str, query: &str) -> Result<Vec<ServiceRow>, Failure> {
        let form = form_urlencoded::Serializer::new(String::new()).append_pair("query", query).finish();
        let document = self.fetch(endpoint, RESULT_TYPES, Some(form.into())).await;
        let rows = document.and_then(|document| block_in_place(|| rows(&document)));
        rows.map_err(|why| failed("SERVICE", endpoint, &why))
    }
}

/// Fails if the server says that its answer is cut or stale, although its status is 200.
fn check_unmarked(headers: &HeaderMap) -> Result<(), String> {
    for (name, value) in headers {
        let value = String::from_utf8_lossy(value.as_bytes());
        let is_stale_warning =
            |warning: &str| STALE_WARNINGS.iter().any(|code| warning.trim().starts_with(code));
        let unquoted = || value.split('"').step_by(2).flat_map(|part| part.split(','));
        let fault = match name.as_str() {
            "shoal-stale" if value != "false" => "stale",
            "warning" if unquoted().any(is_stale_warning) => "stale",
            // Virtuoso's, for an answer that has reached its limit of rows, and one that ran out of time.
            "x-sparql-maxrows" => "cut",
            "x-sql-state" if value != SQL_SUCCESS => "cut",
            "content-range" => "cut",
            _ => continue,
        };
        return Err(format!("it marks its answer as {fault} ({name}: {value:.QUOTED_BYTES$})"));
    }
    Ok(())
}

/// The parser of XML results takes the end of its input for the end of the rows, wherever that comes.
fn ends_with_root(xml: &[u8]) -> bool {
    let last_tag = memchr::memmem::rfind(xml, b"</").map_or(&[][..], |start| &xml[start + 2..]);
    let name = last_tag.split(|byte| *byte == b'>').next().unwrap_or_default().trim_ascii();
    name.rsplit(|byte| *byte == b':').next() == Some(b"sparql")
}

/// It follows no redirect, since each has to be checked against the allowed hosts first.
fn new_client() -> Result<Client, String> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    let tls = rustls::ClientConfig::builder_with_provider(shoal_auth::provider())
        .with_safe_default_protocol_versions()
        .map_err(cause)?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Client::builder()
        .tls_backend_preconfigured(tls)
        .no_proxy()
        .redirect(redirect::Policy::none())
        .pool_max_idle_per_host(IDLE_CONNECTIONS_PER_HOST)
        .user_agent(concat!("Shoal/", env!("CARGO_PKG_VERSION")))
        .build()
        .map_err(cause)
}

fn rows(document: &Download) -> Result<Vec<ServiceRow>, String> {
    // CSV would lose the kinds of the terms.
    let format = QueryResultsFormat::from_media_type(&document.media_type)
        .filter(|format| *format != QueryResultsFormat::Csv)
        .ok_or_else(|| format!("it answered with {:?}, not with query results", document.media_type))?;
    if format == QueryResultsFormat::Xml && !ends_with_root(&document.content) {
        return Err("its results break off before their end".into());
    }
    let unreadable = |error| format!("its results cannot be read: {error}");
    let parsed = QueryResultsParser::from_format(format).for_slice(&document.content).map_err(unreadable)?;
    let SliceQueryResultsParserOutput::Solutions(solutions) = parsed else {
        return Err("it answered with a boolean, not with rows".into());
    };
    let bindings = |row: sparesults::QuerySolution| {
        row.iter().map(|(variable, term)| (variable.as_str().to_owned(), term.clone())).collect()
    };
    solutions.map(|row| row.map(bindings).map_err(unreadable)).collect()
}

fn failed(keyword: &str, iri: &str, why: &str) -> Failure {
    FailureKind::CannotEvaluate.because(format!("{keyword} <{iri}> failed: {why}"))
}

fn cause(error: impl Error) -> String {
    let deepest = std::iter::successors(error.source(), |cause| (*cause).source()).last();
    deepest.map_or_else(|| error.to_string(), ToString::to_string)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_that_are_cut_at_any_byte_are_an_error_or_whole() {
        let json =
            r#"{"head":{"vars":["n"]},"results":{"bindings":[{"n":{"type":"uri","value":"u:a"}},{}]}}"#;
        let xml = "<sparql xmlns='http://www.w3.org/2005/sparql-results#'><head><variable name='n'/></head><results>\
                   <result><binding name='n'><uri>u:a</uri></binding></result><result/></results></sparql>";
        for (format, text) in [(QueryResultsFormat::Json, json), (QueryResultsFormat::Xml, xml)] {
            let count = |content: &str| {
                let (url, media_type) = (String::new(), format.media_type().to_owned());
                rows(&Download { url, media_type, content_type: None, content: content.into() })
                    .ok()
                    .map(|rows| rows.len())
            };
            assert_eq!(count(text), Some(2));
            for end in 0..text.len() {
                assert!(count(&text[..end]).is_none_or(|rows| rows == 2), "{}", &text[..end]);
            }
        }
    }
}
