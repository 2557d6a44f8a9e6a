//! HTTP requests that go over a socket or, in a simulation, straight to a pod's routes.

use std::{sync::Arc, time::Duration};

use futures::future::BoxFuture;
use reqwest::{Body, Request, RequestBuilder, Response};
use serde::Serialize;

/// Sends a request in place of the network. It has to keep to the request's time limit.
pub type HttpTransport =
    Arc<dyn Fn(Request) -> BoxFuture<'static, Result<Response, RequestError>> + Send + Sync>;

/// No whole reply came.
#[derive(Debug)]
pub struct RequestError {
    pub is_timeout: bool,
    pub message: String,
}

impl From<reqwest::Error> for RequestError {
    fn from(error: reqwest::Error) -> Self {
        Self { is_timeout: error.is_timeout(), message: format!("{error:?}") }
    }
}

#[must_use]
pub struct HttpRequest {
    pub(crate) builder: RequestBuilder,
    pub(crate) transport: Option<HttpTransport>,
}

impl HttpRequest {
    fn with(self, change: impl FnOnce(RequestBuilder) -> RequestBuilder) -> Self {
        Self { builder: change(self.builder), ..self }
    }

    pub fn header(self, name: &str, value: impl AsRef<str>) -> Self {
        self.with(|builder| builder.header(name, value.as_ref()))
    }

    pub fn query(self, parameters: &(impl Serialize + ?Sized)) -> Self {
        self.with(|builder| builder.query(parameters))
    }

    pub fn body(self, body: impl Into<Body>) -> Self {
        self.with(|builder| builder.body(body))
    }

    pub fn json(self, value: &impl Serialize) -> Self {
        self.with(|builder| builder.json(value))
    }

    pub fn timeout(self, limit: Duration) -> Self {
        self.with(|builder| builder.timeout(limit))
    }

    pub async fn send(self) -> Result<Response, RequestError> {
        match self.transport {
            Some(transport) => transport(self.builder.build()?).await,
            None => Ok(self.builder.send().await?),
        }
    }
}
