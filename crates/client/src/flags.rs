//! The flags that several commands have.

use reqwest::{RequestBuilder, StatusCode};

use crate::{DEFAULT_ENDPOINT, Endpoint, RequestError};

#[derive(clap::Args)]
pub struct EndpointFlag {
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
    pub fn apply(self, request: RequestBuilder) -> RequestBuilder {
        if self.stale { request.query(&[("stale", "true")]) } else { request }
    }

    /// Rewrites the server's advice to send `stale=true`, so that it names the flag `--stale`.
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
