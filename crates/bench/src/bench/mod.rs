//! `shoal bench`: closed-loop clients that replay a workload and check every answer.

mod connection;
mod replay;
mod report;
mod rows;
mod stats;
mod timeline;

use std::{path::PathBuf, time::Duration};

use anyhow::{Result, ensure};
use shoal_client::{DEFAULT_ENDPOINT, Endpoint, output};
use tokio::time::Instant;

pub use self::{
    replay::{ClientFlags, Replay},
    report::natural_order,
    rows::traversal_rows,
    stats::{QueryStats, RunStats},
    timeline::activity_by_shard,
};
use self::{report::Report, timeline::Timeline};
use crate::workload::{Destination, TemplateFilter, Workload};

#[derive(clap::Args)]
pub struct Args {
    /// Workloads: JSON Lines, access logs, .rq files, or folders of these
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// A shard, or the full URL of any SPARQL service. Several are used in turn
    #[arg(long = "endpoint", value_name = "URL", env = "SHOAL_ENDPOINT", default_value = DEFAULT_ENDPOINT)]
    endpoints: Vec<Endpoint>,

    /// Repeat the workload for this long, such as 30s [default: one pass]
    #[arg(long, value_name = "D", value_parser = positive_duration)]
    duration: Option<Duration>,

    /// How often to report throughput and locality
    #[arg(long, value_name = "D", default_value = "2s", value_parser = positive_duration)]
    interval: Duration,

    #[command(flatten)]
    templates: TemplateFilter,

    #[command(flatten)]
    client_flags: ClientFlags,

    /// Print one JSON object at the end, and nothing else
    #[arg(long)]
    json: bool,
}

/// Parses a duration. A bare number is in seconds.
pub fn positive_duration(text: &str) -> Result<Duration> {
    let duration = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text))?;
    let allowed = Duration::from_millis(1)..=Duration::from_secs(365 * 24 * 3600);
    ensure!(allowed.contains(&duration), "expected a time between 1ms and a year");
    Ok(duration)
}

pub async fn run(args: Args) -> Result<()> {
    let workload = args.templates.select(Workload::read(&args.files, &Destination::AnyServer)?)?;
    let replay = Replay::new(&workload, &args.endpoints, args.client_flags)?;
    replay.check_reachable().await?;
    let mut timeline = Timeline::start(&args.endpoints, !args.json).await?;

    let started = Instant::now();
    let should_continue =
        |sent| args.duration.map_or(sent < workload.queries.len(), |duration| started.elapsed() < duration);
    tokio::select! {
        () = replay.run(should_continue) => {}
        failure = timeline.follow(args.interval, || replay.answered()) => failure?,
        _ = tokio::signal::ctrl_c() => anyhow::bail!("interrupted"),
    }
    let elapsed = started.elapsed();
    let (samples, locality) = timeline.finish(args.interval, replay.answered()).await?;

    let report =
        Report::new(&workload, &replay.finish()?, elapsed, args.client_flags.clients, samples, locality);
    let printed =
        output::line(if args.json { serde_json::to_string_pretty(&report)? } else { report.to_string() });
    report.ensure_all_correct().and(printed)
}
