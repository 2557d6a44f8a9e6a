//! Outcomes and latencies, in memory that does not grow with the length of the run.

use std::time::Duration;

use anyhow::Result;
use hdrhistogram::Histogram;

use crate::workload::{Query, Workload};

const MAX_FAILURES_KEPT: usize = 10;
/// Percentiles are accurate to one per cent.
const SIGNIFICANT_DIGITS: u8 = 2;

pub struct RunStats {
    pub all: QueryStats,
    /// One entry for each of [`Workload::templates`], in that order.
    pub templates: Vec<QueryStats>,
    /// The messages of the first few distinct failures.
    pub failures: Vec<String>,
}

#[derive(Clone)]
pub struct QueryStats {
    /// The latency of every query that was answered, correctly or not, in microseconds.
    pub latencies: Histogram<u64>,
    pub wrong: u64,
    pub errors: u64,
    /// The answers for which the workload gives no row count to compare with.
    pub unchecked: u64,
    pub rounds: RoundCounts,
    /// The rounds of the answers that have at least one row.
    pub non_empty_rounds: RoundCounts,
}

/// The network rounds of the answers for which the server reports them.
#[derive(Clone, Copy, Default)]
pub struct RoundCounts {
    pub answers: u64,
    one_shard_answers: u64,
    total: u64,
    pub max: Option<u64>,
}

impl RoundCounts {
    fn add(&mut self, rounds: u64) {
        self.answers += 1;
        self.one_shard_answers += u64::from(rounds == 0);
        self.total = self.total.saturating_add(rounds);
        self.max = self.max.max(Some(rounds));
    }

    pub fn one_shard_share(self) -> Option<f64> {
        (self.answers > 0).then(|| self.one_shard_answers as f64 / self.answers as f64)
    }

    pub fn mean(self) -> Option<f64> {
        (self.answers > 0).then(|| self.total as f64 / self.answers as f64)
    }
}

impl RunStats {
    pub fn new(workload: &Workload) -> Result<Self> {
        let none = QueryStats {
            latencies: Histogram::new(SIGNIFICANT_DIGITS)?,
            wrong: 0,
            errors: 0,
            unchecked: 0,
            rounds: RoundCounts::default(),
            non_empty_rounds: RoundCounts::default(),
        };
        Ok(Self { templates: vec![none.clone(); workload.templates.len()], all: none, failures: Vec::new() })
    }

    pub fn answered(&self) -> u64 {
        self.all.latencies.len()
    }

    pub fn record(&mut self, query: &Query, rows: Result<u64>, latency: Duration, rounds: Option<u64>) {
        let mismatch = rows.as_ref().ok().zip(query.rows).filter(|(found, expected)| *found != expected);
        for counts in [&mut self.all, &mut self.templates[query.template]] {
            // The histogram grows as needed, so recording never fails for a latency that a run can have.
            let answered = rows.is_ok() && counts.latencies.record(latency.as_micros() as u64).is_ok();
            counts.errors += u64::from(!answered);
            counts.wrong += u64::from(mismatch.is_some());
            counts.unchecked += u64::from(answered && query.rows.is_none());
            if let Some(rounds) = rounds {
                counts.rounds.add(rounds);
                if matches!(rows, Ok(1..)) {
                    counts.non_empty_rounds.add(rounds);
                }
            }
        }
        let failure = match (&rows, mismatch) {
            (Err(error), _) => format!("{}: {error:#}", query.origin),
            (_, Some((found, expected))) => {
                format!("{}: expected {expected} rows, got {found}", query.origin)
            }
            _ => return,
        };
        if self.failures.len() < MAX_FAILURES_KEPT && !self.failures.contains(&failure) {
            self.failures.push(failure);
        }
    }
}
