//! Closed-loop clients. They all run in one task, which leaves the other cores to the server.

use std::{
    cell::{Cell, RefCell},
    time::Duration,
};

use anyhow::{Result, anyhow};
use futures::{StreamExt, stream::FuturesUnordered};
use reqwest::StatusCode;
use shoal_client::{Endpoint, RequestError};
use tokio::time::{Instant, sleep, timeout};

use super::{
    connection::{Connection, Server},
    positive_duration, rows,
    stats::RunStats,
};
use crate::workload::{QueryBody, Workload};

/// Keeps a client from spinning while a server is down.
const PAUSE_AFTER_DISCONNECT: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, clap::Args)]
pub struct ClientFlags {
    /// How many queries are in flight at once
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub clients: u16,

    /// A query that takes longer is an error
    #[arg(long, value_name = "D", default_value = "2m", value_parser = positive_duration)]
    timeout: Duration,
}

pub struct Replay<'a> {
    workload: &'a Workload,
    servers: Vec<Server>,
    client_flags: ClientFlags,
    stats: RefCell<RunStats>,
    sent: Cell<usize>,
    /// The error of a request whose token was refused. The client that gets one stops.
    auth_failure: Cell<Option<anyhow::Error>>,
}

impl<'a> Replay<'a> {
    pub fn new(workload: &'a Workload, endpoints: &[Endpoint], client_flags: ClientFlags) -> Result<Self> {
        let servers =
            endpoints.iter().map(|endpoint| Server::new(endpoint, workload)).collect::<Result<_>>()?;
        let stats = RunStats::new(workload)?.into();
        Ok(Self { workload, servers, client_flags, stats, sent: Cell::new(0), auth_failure: Cell::new(None) })
    }

    pub async fn check_reachable(&self) -> Result<()> {
        for server in &self.servers {
            server.check_reachable().await?;
        }
        Ok(())
    }

    /// Repeats the workload while `should_continue`, which is given the number of queries sent so far. Then it waits
    /// for the answers that are outstanding.
    pub async fn run(&self, should_continue: impl Fn(usize) -> bool) {
        let clients: FuturesUnordered<_> =
            (0..self.client_flags.clients).map(|_| self.client(&should_continue)).collect();
        clients.collect().await
    }

    pub fn answered(&self) -> u64 {
        self.stats.borrow().answered()
    }

    pub fn finish(self) -> Result<RunStats> {
        self.auth_failure.into_inner().map_or(Ok(self.stats.into_inner()), Err)
    }

    async fn client(&self, should_continue: &impl Fn(usize) -> bool) {
        let mut connections: Vec<_> = self.servers.iter().map(Connection::new).collect();
        let mut body = Vec::new();
        while should_continue(self.sent.get()) {
            let sent = self.sent.replace(self.sent.get() + 1);
            let (query, server) = query_and_server(sent, self.workload.queries.len(), self.servers.len());
            let connection = &mut connections[server];
            let started = Instant::now();
            let reply = timeout(self.client_flags.timeout, connection.send(query, &mut body)).await;
            let latency = started.elapsed();
            let reply = reply.unwrap_or_else(|_| Err(anyhow!("no answer within --timeout")));
            let reply = match reply {
                Err(error) if is_auth_failure(&error) => return self.auth_failure.set(Some(error)),
                reply => reply,
            };
            let query = &self.workload.queries[query];
            let rounds = reply.as_ref().ok().copied().flatten();
            let rows = reply.and_then(|_| match query.body {
                QueryBody::Solutions(_) => rows::count(&body),
                QueryBody::Graph(_) => rows::count_triples(&body),
                QueryBody::Traversal(_) => rows::count_traversed(&body),
            });
            let disconnected = rows.is_err() && !connection.is_open();
            self.stats.borrow_mut().record(query, rows, latency, rounds);
            if disconnected {
                sleep(PAUSE_AFTER_DISCONNECT).await;
            }
        }
    }
}

fn is_auth_failure(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(RequestError::status) == Some(StatusCode::UNAUTHORIZED)
}

/// The query and the server for request number `sent`. Each pass shifts the servers by one, so that a query does not
/// always go to the same one.
fn query_and_server(sent: usize, queries: usize, servers: usize) -> (usize, usize) {
    let (pass, query) = (sent / queries, sent % queries);
    (query, (query + pass) % servers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_query_meets_every_server() {
        let pairs: std::collections::BTreeSet<_> = (0..32).map(|sent| query_and_server(sent, 8, 4)).collect();
        assert_eq!(pairs.len(), 32);
    }
}
