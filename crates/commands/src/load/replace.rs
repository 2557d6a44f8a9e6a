//! `--replace`: the files are loaded into a staged graph, which then replaces the graph atomically.

use std::time::Duration;

use anyhow::{Result, anyhow};
use oxrdf::NamedNode;
use reqwest::{Method, RequestBuilder};
use shoal_client::Client;

use super::send::{certainly_stored_nothing, graph_parameter, header_number, retry_while_busy};

/// A user who has pressed Ctrl-C should not wait for a cluster that does not answer.
const ABANDON_TIMEOUT: Duration = Duration::from_secs(5);

pub struct Replacement<'a> {
    client: &'a Client,
    graph: Option<&'a NamedNode>,
    pub staging: u64,
}

impl<'a> Replacement<'a> {
    pub async fn open(client: &'a Client, graph: Option<&'a NamedNode>) -> Result<Self> {
        let reply =
            retry_while_busy(|| client.send(client.post("store").query(&[("staging", "new")]))).await?;
        Ok(Self { client, graph, staging: header_number(&reply, "Shoal-Staging")? })
    }

    pub async fn switch(&self) -> Result<()> {
        let request = || self.request(Method::PUT).query(&[graph_parameter(self.graph)]);
        match retry_while_busy(|| self.client.send(request())).await {
            Ok(_) => Ok(()),
            Err(error) if certainly_stored_nothing(&error) => Err(anyhow!("{error}\n{}", self.unchanged())),
            Err(error) => Err(anyhow!("{error}\nEither {self} was replaced whole, or it is as it was.")),
        }
    }

    /// Discards the staged graph. If the request fails, the cluster discards it after a timeout.
    pub async fn abandon(&self) {
        _ = self.client.send(self.request(Method::DELETE).timeout(ABANDON_TIMEOUT)).await;
    }

    pub fn unchanged(&self) -> String {
        format!("Nothing was replaced: {self} is as it was.")
    }

    fn request(&self, method: Method) -> RequestBuilder {
        self.client.request(method, "store").query(&[("staging", self.staging)])
    }
}

impl std::fmt::Display for Replacement<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.graph {
            Some(graph) => write!(f, "the graph {graph}"),
            None => f.write_str("the default graph"),
        }
    }
}
