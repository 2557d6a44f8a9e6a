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
    tally::Tally,
};
use crate::workload::{Question, Workload};

/// Keeps a client from spinning while a server is down.
const PAUSE_AFTER_DISCONNECT: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, clap::Args)]
pub struct Pressure {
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
    pressure: Pressure,
    tally: RefCell<Tally>,
    sent: Cell<usize>,
    /// A refusal of the token, at which a client gives up.
    lockout: Cell<Option<anyhow::Error>>,
}

impl<'a> Replay<'a> {
    pub fn new(workload: &'a Workload, endpoints: &[Endpoint], pressure: Pressure) -> Result<Self> {
        let servers =
            endpoints.iter().map(|endpoint| Server::new(endpoint, workload)).collect::<Result<_>>()?;
        let tally = Tally::new(workload)?.into();
        Ok(Self { workload, servers, pressure, tally, sent: Cell::new(0), lockout: Cell::new(None) })
    }

    pub async fn check_reachable(&self) -> Result<()> {
        for server in &self.servers {
            server.check_reachable().await?;
        }
        Ok(())
    }

    /// Goes round the workload while `goes_on`, which is told how many queries have been sent. Then it
    /// waits for their answers.
    pub async fn run(&self, goes_on: impl Fn(usize) -> bool) {
        let clients: FuturesUnordered<_> =
            (0..self.pressure.clients).map(|_| self.client(&goes_on)).collect();
        clients.collect().await
    }

    pub fn answered(&self) -> u64 {
        self.tally.borrow().answered()
    }

    pub fn finish(self) -> Result<Tally> {
        self.lockout.into_inner().map_or(Ok(self.tally.into_inner()), Err)
    }

    async fn client(&self, goes_on: &impl Fn(usize) -> bool) {
        let mut connections: Vec<_> = self.servers.iter().map(Connection::new).collect();
        let mut body = Vec::new();
        while goes_on(self.sent.get()) {
            let sent = self.sent.replace(self.sent.get() + 1);
            let (query, server) = turn(sent, self.workload.queries.len(), self.servers.len());
            let connection = &mut connections[server];
            let started = Instant::now();
            let reply = timeout(self.pressure.timeout, connection.send(query, &mut body)).await;
            let latency = started.elapsed();
            let reply = reply.unwrap_or_else(|_| Err(anyhow!("no answer within --timeout")));
            let reply = match reply {
                Err(error) if is_lockout(&error) => return self.lockout.set(Some(error)),
                reply => reply,
            };
            let query = &self.workload.queries[query];
            let rounds = reply.as_ref().ok().copied().flatten();
            let rows = reply.and_then(|_| match query.question {
                Question::Solutions(_) => rows::count(&body),
                Question::Graph(_) => rows::count_triples(&body),
                Question::Traversal(_) => rows::count_traversed(&body),
            });
            let disconnected = rows.is_err() && !connection.is_open();
            self.tally.borrow_mut().record(query, rows, latency, rounds);
            if disconnected {
                sleep(PAUSE_AFTER_DISCONNECT).await;
            }
        }
    }
}

fn is_lockout(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(RequestError::status) == Some(StatusCode::UNAUTHORIZED)
}

/// Each pass starts one server further on, so that no query always meets the same one.
fn turn(sent: usize, queries: usize, servers: usize) -> (usize, usize) {
    let (pass, query) = (sent / queries, sent % queries);
    (query, (query + pass) % servers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_query_meets_every_server() {
        let turns: std::collections::BTreeSet<_> = (0..32).map(|sent| turn(sent, 8, 4)).collect();
        assert_eq!(turns.len(), 32);
    }
}
