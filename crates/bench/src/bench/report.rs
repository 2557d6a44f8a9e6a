//! The result of a run, as JSON or as text.

use std::{fmt, time::Duration};

use anyhow::{Result, ensure};
use serde::Serialize;
use shoal_client::{
    output::{count, counted, percent},
    table,
};

use super::{
    stats::{QueryStats, RunStats},
    timeline::{Locality, Sample},
};
use crate::workload::Workload;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    seconds: f64,
    clients: u16,
    /// Counts only the queries that were answered.
    queries_per_second: f64,
    #[serde(flatten)]
    all: Summary,
    #[serde(flatten)]
    locality: Option<Locality>,
    templates: Vec<TemplateSummary>,
    timeline: Vec<Sample>,
    failures: Vec<String>,
}

#[derive(Serialize)]
struct TemplateSummary {
    template: String,
    #[serde(flatten)]
    summary: Summary,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Summary {
    queries: u64,
    wrong: u64,
    errors: u64,
    unchecked: u64,
    p50_ms: Option<f64>,
    p99_ms: Option<f64>,
    mean_rounds: Option<f64>,
    max_rounds: Option<u64>,
}

impl Summary {
    fn of(counts: &QueryStats) -> Self {
        let QueryStats { latencies, wrong, errors, unchecked, rounds, .. } = counts;
        let millis =
            |quantile| (!latencies.is_empty()).then(|| latencies.value_at_quantile(quantile) as f64 / 1e3);
        Self {
            queries: latencies.len() + errors,
            wrong: *wrong,
            errors: *errors,
            unchecked: *unchecked,
            p50_ms: millis(0.5),
            p99_ms: millis(0.99),
            mean_rounds: rounds.mean(),
            max_rounds: rounds.max,
        }
    }

    fn row(&self, name: &str) -> [String; 8] {
        let figure = |value: Option<f64>| value.map_or_else(|| "-".to_owned(), |value| format!("{value:.2}"));
        let [p50, p99, mean] = [self.p50_ms, self.p99_ms, self.mean_rounds].map(figure);
        let max = self.max_rounds.map_or_else(|| "-".to_owned(), count);
        [name.to_owned(), count(self.queries), p50, p99, mean, max, count(self.wrong), count(self.errors)]
    }
}

impl Report {
    pub fn new(
        workload: &Workload,
        stats: &RunStats,
        elapsed: Duration,
        clients: u16,
        timeline: Vec<Sample>,
        locality: Option<Locality>,
    ) -> Self {
        let mut templates: Vec<_> = (workload.templates.iter().zip(&stats.templates))
            .map(|(name, counts)| TemplateSummary { template: name.clone(), summary: Summary::of(counts) })
            .collect();
        templates.sort_by_cached_key(|template| natural_order(&template.template));
        Self {
            seconds: elapsed.as_secs_f64(),
            clients,
            queries_per_second: stats.answered() as f64 / elapsed.as_secs_f64(),
            all: Summary::of(&stats.all),
            locality,
            templates,
            timeline,
            failures: stats.failures.clone(),
        }
    }

    /// Fails, with examples, unless every query was answered correctly.
    pub fn ensure_all_correct(&self) -> Result<()> {
        let Summary { wrong, errors, .. } = self.all;
        ensure!(
            wrong == 0 && errors == 0,
            "{} and {}, such as:\n  {}",
            counted(wrong, "wrong row count"),
            counted(errors, "error"),
            self.failures.join("\n  ")
        );
        Ok(())
    }
}

/// A sort key that puts Q2 before Q10.
pub fn natural_order(name: &str) -> (String, usize, String) {
    (
        name.trim_end_matches(|character: char| character.is_ascii_digit()).to_owned(),
        name.len(),
        name.to_owned(),
    )
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.templates.iter().map(|template| template.summary.row(&template.template));
        let header =
            ["template", "queries", "p50 ms", "p99 ms", "mean rounds", "max rounds", "wrong", "errors"];
        writeln!(f, "\n{}\n", table::numeric(header, rows.chain([self.all.row("all")])))?;
        let (rate, clients) =
            (count(self.queries_per_second.round() as u64), counted(self.clients.into(), "client"));
        write!(f, "{rate} queries/s over {:.1} s with {clients}", self.seconds)?;
        if let Some(locality) = self.locality {
            let (one_shard, cut) = (percent(locality.one_shard_share), percent(locality.cut_share));
            write!(f, "; one-shard queries {one_shard}, cut traversals {cut}")?;
        }
        if self.all.unchecked > 0 {
            write!(f, "\n{} had no row count to check", counted(self.all.unchecked, "answer"))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workload::{Query, QueryBody};

    /// A run of one query that should give three rows, in which answer number n took n milliseconds
    /// and n mod 4 rounds.
    fn report(answers: Vec<Result<u64>>) -> Report {
        let body = QueryBody::Solutions("q".into());
        let query = Query { template: 0, body, rows: Some(3), origin: "w: line 1".into() };
        let workload = Workload { templates: vec!["A".into()], queries: vec![query] };
        let mut stats = RunStats::new(&workload).unwrap();
        for (millis, rows) in (1..).zip(answers) {
            stats.record(&workload.queries[0], rows, Duration::from_millis(millis), Some(millis % 4));
        }
        Report::new(&workload, &stats, Duration::from_secs(2), 1, Vec::new(), None)
    }

    #[test]
    fn right_answers_give_throughput_and_percentiles() {
        let report = report((0..200).map(|_| Ok(3)).collect());
        report.ensure_all_correct().unwrap();
        assert_eq!(report.queries_per_second, 100.0);
        assert!((100.0..=101.0).contains(&report.all.p50_ms.unwrap()));
        assert!((198.0..=200.0).contains(&report.all.p99_ms.unwrap()));
        assert_eq!((report.all.mean_rounds, report.all.max_rounds), (Some(1.5), Some(3)));
    }

    #[test]
    fn one_wrong_count_fails_the_run_and_is_located() {
        let ensure_all_correct = report(vec![Ok(3), Ok(2)]).ensure_all_correct().unwrap_err().to_string();
        assert_eq!(
            ensure_all_correct,
            "1 wrong row count and 0 errors, such as:\n  w: line 1: expected 3 rows, got 2"
        );
    }

    #[test]
    fn an_error_fails_the_run_and_adds_no_throughput() {
        let report = report(vec![Err(anyhow::anyhow!("refused"))]);
        assert!(report.ensure_all_correct().unwrap_err().to_string().contains("w: line 1: refused"));
        assert_eq!((report.all.queries, report.queries_per_second), (1, 0.0));
    }
}
