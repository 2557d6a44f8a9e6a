//! Requests to a cluster.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result, bail};
use oxrdf::GraphName;
use reqwest::{
    RequestBuilder, Response,
    header::{ACCEPT, LOCATION},
};
use shoal_api::{
    status::ClusterStatus,
    traversal::{TraversalRequest, TraversalResponse},
};

use crate::{Endpoint, Freshness, HttpSettings, RequestError, error::MAX_ERROR_BYTES, output, root_cause};

/// Far above the server's own time limits, so that its clearer error comes first.
const READ_TIMEOUT: Duration = Duration::from_secs(3600);
const STATUS_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Client {
    http: reqwest::Client,
    endpoint: Endpoint,
}

impl Client {
    pub fn new(endpoint: Endpoint) -> Result<Self> {
        Self::with_ca_file(endpoint, None)
    }

    /// Trusts the certificates in `ca_file`, as [`HttpSettings::new`] describes.
    pub fn with_ca_file(endpoint: Endpoint, ca_file: Option<PathBuf>) -> Result<Self> {
        let builder = HttpSettings::new(&endpoint, ca_file)?.builder().read_timeout(READ_TIMEOUT);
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
        if response.status().is_redirection()
            && let Some(location) = response.headers().get(LOCATION)
        {
            let message = format!("it redirects to {location:?}. Name the right address with --endpoint");
            return Err(RequestError::refused(response.status(), message.as_bytes()));
        }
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
        let response = self.send(freshness.apply(self.post("traverse")).json(traversal)).await?;
        response.json().await.with_context(|| format!("{} gave no whole answer", self.endpoint))
    }

    /// Fetches one graph as N-Triples or, without `only`, the dataset as N-Quads.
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
