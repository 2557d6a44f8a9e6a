//! Counts a query where it runs.

use std::time::Instant;

use shoal_exec::QueryContext;

use crate::{
    insight::{
        self,
        workload::{Cost, Kind, ShapeCost},
    },
    question::Question,
    reading::Reading,
};

/// Counts when it is dropped, since a query that fails or is given up can be the costliest of all.
pub struct Meter<'a> {
    pub reading: &'a Reading,
    pub context: &'a QueryContext,
    pub question: &'a Question<'a>,
    pub started: Instant,
    /// Taken before it began to run.
    pub earlier_rounds: u32,
}

impl Meter<'_> {
    /// Counts it among those that were answered, and tells its rounds.
    pub fn finish(self) -> u32 {
        let (node, rounds, took) = (&self.reading.node, self.rounds(), self.started.elapsed());
        node.metrics.count_query(rounds, took);
        node.timeline.lock().count_query(insight::now(), rounds, took);
        rounds
    }

    fn rounds(&self) -> u32 {
        self.earlier_rounds + self.context.rounds()
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        let (node, catalog) = (&self.reading.node, self.reading.snapshot.catalog());
        let (took, shipped_bytes) = (self.started.elapsed(), self.reading.take_shipped());
        node.metrics.shipped_bytes.inc_by(shipped_bytes);
        let Some(weight) = node.workload.lock().weight(insight::now(), took, rand::random()) else { return };
        let (kind, text) = match self.question {
            Question::Sparql { text, .. } => (Kind::Query, text),
            Question::Traversal { json } => (Kind::Traversal, json),
        };
        let cost = Cost { took, rounds: self.rounds(), shipped_bytes };
        let cost = ShapeCost::new(kind, self.question.generalised(catalog), text, cost, weight);
        node.workload.lock().add(cost);
    }
}
