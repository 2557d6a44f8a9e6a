//! Counts a query on the pod that runs it.

use shoal_exec::QueryContext;
use tokio::time::Instant;

use super::request::QueryRequest;
use crate::{read::view::ReadView, telemetry::QueryCost};

/// Counts the query's cost when it is dropped, since a query that fails or is given up can be the costliest of all.
pub(super) struct QueryMeter<'a> {
    pub view: &'a ReadView,
    pub context: &'a QueryContext,
    pub request: &'a QueryRequest,
    pub started: Instant,
    /// The rounds that the query took before it began to run.
    pub earlier_rounds: u32,
}

impl QueryMeter<'_> {
    /// Counts the query as answered, and returns its rounds.
    pub fn finish(self) -> u32 {
        self.view.reader.telemetry.count_answered_query(self.rounds(), self.started.elapsed());
        self.rounds()
    }

    fn rounds(&self) -> u32 {
        self.earlier_rounds + self.context.rounds()
    }
}

impl Drop for QueryMeter<'_> {
    fn drop(&mut self) {
        let (view, request) = (self.view, self.request);
        let cost = QueryCost {
            took: self.started.elapsed(),
            rounds: self.rounds(),
            shipped_bytes: view.take_shipped_bytes(),
        };
        view.reader
            .telemetry
            .count_cost(request.kind(), request.text(), cost, || request.generalised(view.catalog()));
    }
}
