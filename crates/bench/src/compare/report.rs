//! The runs side by side: as a table, as CSV and as JSON.

use anyhow::{Result, ensure};
use indicatif::HumanBytes;
use serde::Serialize;
use shoal_client::{
    output::{count, counted, percent},
    table,
};

use super::{
    Args,
    result::{RunResult, StopReason},
    split::WorkloadSplit,
};

const HEADER: [&str; 14] = [
    "run",
    "cut",
    "cuts/query",
    "one-shard",
    "non-empty",
    "rounds",
    "shipped/query",
    "queries/s",
    "plans",
    "moved",
    "copied",
    "size imb.",
    "load imb.",
    "settled",
];

/// A heading, and how to get the cell below it.
type Column = (&'static str, fn(&RunResult) -> String);

const CSV_COLUMNS: [Column; 20] = [
    ("run", |run| run.run.clone()),
    ("cut_share", |run| decimal(run.cut_share, 4, "")),
    ("cuts_per_query", |run| decimal(run.cuts_per_query, 3, "")),
    ("one_shard_share", |run| decimal(run.all.one_shard_share, 4, "")),
    ("non_empty_one_shard_share", |run| decimal(run.all.non_empty_one_shard_share, 4, "")),
    ("mean_rounds", |run| decimal(run.all.mean_rounds, 4, "")),
    ("shipped_bytes_per_query", |run| decimal(run.shipped_bytes_per_query, 1, "")),
    ("queries_per_second", |run| format!("{:.1}", run.queries_per_second)),
    ("plans", |run| run.plans.len().to_string()),
    ("vertices_moved", |run| run.vertices_moved.to_string()),
    ("bytes_moved", |run| run.bytes_moved.to_string()),
    ("bytes_copied", |run| run.bytes_copied.to_string()),
    ("bytes_owned", |run| run.bytes_owned.to_string()),
    ("size_imbalance", |run| decimal(run.size_imbalance, 4, "")),
    ("load_imbalance", |run| decimal(run.load_imbalance, 4, "")),
    ("cold_seconds", |run| decimal(run.cold_seconds, 1, "")),
    ("settle_seconds", |run| decimal(run.settle_seconds, 1, "")),
    ("ending", |run| run.ending.map(|ending| format!("{ending:?}")).unwrap_or_default()),
    ("wrong", |run| run.failed.wrong.to_string()),
    ("errors", |run| run.failed.errors.to_string()),
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Comparison {
    shards: u16,
    seed: u64,
    learning_queries: usize,
    scored_queries: usize,
    pub runs: Vec<RunResult>,
}

impl Comparison {
    pub fn new(args: &Args, shards: u16, split: &WorkloadSplit) -> Self {
        let (learning_queries, scored_queries) = (split.learnt.queries.len(), split.scored.queries.len());
        Self { shards, seed: args.seed, learning_queries, scored_queries, runs: Vec::new() }
    }

    pub fn table(&self) -> String {
        let mut text = table::numeric(HEADER, self.runs.iter().map(row));
        for (ending, legend) in [
            (StopReason::TimeLimit, "\n> the cold start or the learning was cut short by --learn"),
            (StopReason::PlanLimit, "\n* was stopped by --plans"),
        ] {
            if self.runs.iter().any(|run| run.ending == Some(ending)) {
                text += legend;
            }
        }
        text
    }

    /// The results as CSV. Every line, the last included, ends in a line feed.
    pub fn csv(&self) -> Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(CSV_COLUMNS.map(|(heading, _)| heading))?;
        for run in &self.runs {
            writer.write_record(CSV_COLUMNS.map(|(_, cell)| cell(run)))?;
        }
        Ok(String::from_utf8(writer.into_inner()?)?)
    }

    /// Fails, with examples, unless every query of every run was answered correctly.
    pub fn ensure_all_correct(&self) -> Result<()> {
        let faulty = self.runs.iter().filter(|run| run.failed.wrong + run.failed.errors > 0);
        let describe = |RunResult { run, failed, .. }: &RunResult| {
            let (wrong, errors) = (counted(failed.wrong, "wrong row count"), counted(failed.errors, "error"));
            format!("{run} had {wrong} and {errors}, such as:\n  {}", failed.failures.join("\n  "))
        };
        let messages: Vec<_> = faulty.map(describe).collect();
        ensure!(messages.is_empty(), "{}", messages.join("\n"));
        Ok(())
    }
}

/// One run's row, under the headings.
pub fn progress(run: &RunResult) -> String {
    table::numeric(HEADER, [row(run)]) + "\n"
}

fn row(run: &RunResult) -> [String; 14] {
    let bytes = |bytes: u64| HumanBytes(bytes).to_string();
    let settled = run.settle_seconds.map_or("-".into(), |seconds| match run.ending {
        Some(StopReason::TimeLimit) => format!("> {seconds:.0} s"),
        Some(StopReason::PlanLimit) => format!("* {seconds:.0} s"),
        Some(StopReason::Settled) | None => format!("{seconds:.0} s"),
    });
    [
        run.run.clone(),
        percent(run.cut_share),
        decimal(run.cuts_per_query, 1, "-"),
        percent(run.all.one_shard_share),
        percent(run.all.non_empty_one_shard_share),
        decimal(run.all.mean_rounds, 2, "-"),
        run.shipped_bytes_per_query.map_or("-".into(), |shipped| bytes(shipped.round() as u64)),
        count(run.queries_per_second.round() as u64),
        count(run.plans.len() as u64),
        bytes(run.bytes_moved),
        bytes(run.bytes_copied),
        decimal(run.size_imbalance, 2, "-"),
        decimal(run.load_imbalance, 2, "-"),
        settled,
    ]
}

fn decimal(value: Option<f64>, places: usize, unknown: &str) -> String {
    value.map_or_else(|| unknown.to_owned(), |value| format!("{value:.places$}"))
}
