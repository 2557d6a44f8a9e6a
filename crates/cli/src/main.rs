//! `shoal`: the server and the client commands in one program.

mod backup;
mod bench;
mod client;
mod compare;
mod completions;
mod dump;
mod examples;
mod generate;
mod health;
mod load;
mod output;
mod placement;
mod plans;
mod quads;
mod query;
mod redis;
mod retry;
mod shard;
mod status;
mod table;
mod traverse;
mod up;
mod workload;

use std::process::ExitCode;

use anyhow::Result;
use clap::{
    CommandFactory, FromArgMatches, Parser, Subcommand,
    error::{ContextKind, ContextValue},
};
use tokio::runtime::Builder;

/// It hands out what was freed last, which the CPU still has cached, and gives memory back while idle.
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

/// A sharded graph database that follows its queries
#[derive(Parser)]
#[command(name = "shoal", version)]
struct Cli {
    /// The process id of the `shoal up` that this process must not outlive
    #[arg(long, hide = true)]
    supervisor: Option<i32>,

    /// How to log [default: json for a shard without a terminal, else text]
    #[arg(long, global = true, env = "SHOAL_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<shoal_logging::Format>,

    #[command(subcommand)]
    command: Command,
}

impl Cli {
    fn definition() -> clap::Command {
        examples::attach(Self::command())
    }

    fn log_format(&self) -> shoal_logging::Format {
        let is_server = matches!(self.command, Command::Shard(_));
        self.log_format
            .unwrap_or_else(|| shoal_logging::Format::usual(is_server && self.supervisor.is_none()))
    }
}

#[derive(Subcommand)]
enum Command {
    /// Run a cluster on this machine
    Up(up::Args),
    /// Load RDF, edge lists or CSV from files or standard input
    Load(load::Args),
    /// Run a SPARQL query or update
    Query(query::Args),
    /// Find neighbourhoods, walks and paths
    #[command(subcommand)]
    Traverse(traverse::Command),
    /// Show the shards, their load and their locality
    Status(status::Args),
    /// List the plans of the adaptation loop, or approve, reject or revert one
    Plans(plans::Args),
    /// Write each vertex's owner and copies as CSV
    Placement(placement::Args),
    /// Write the dataset or one graph to standard output
    Dump(dump::Args),
    /// Write the dataset and its placement, at one position, to a folder or to S3
    Backup(backup::take::Args),
    /// Fill a new cluster, of any number of shards, from a backup
    Restore(backup::restore::Args),
    /// List, verify or delete backups
    Backups(backup::stored::Args),
    /// Verify, at one position, that records, copies, dictionary and indexes agree
    Check(health::CheckArgs),
    /// Make a new log from the shards, after the old one was lost or rolled back
    Recover(health::Args),
    /// Make a university-shaped graph with workloads, a power-law graph, or traversal workloads
    Generate(generate::Args),
    /// Run a workload of queries or traversals, and check its answers
    Bench(bench::Args),
    /// Measure what each planner gains on your graph and queries, on local clusters
    Compare(compare::Args),
    /// Write the script that completes these commands in a shell
    Completions(completions::Args),
    /// Run one shard, as its pod does
    Shard(shoal_node::Config),
    /// Run the Redis of a shard or of the log, as its pod does
    Redis(redis::Args),
}

fn main() -> ExitCode {
    let matches = Cli::definition().try_get_matches().map_err(point_to_operator);
    let cli =
        matches.and_then(|matches| Cli::from_arg_matches(&matches)).unwrap_or_else(|error| error.exit());
    let log_format = cli.log_format();
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<output::ReaderLeft>() => ExitCode::SUCCESS,
        Err(error) => {
            if log_format == shoal_logging::Format::Json && tracing::enabled!(tracing::Level::ERROR) {
                tracing::error!("{error:#}");
            } else {
                output::note(format_args!("error: {error:#}"));
            }
            ExitCode::FAILURE
        }
    }
}

/// Tells whoever runs `shoal operator`, such as an older chart, which program to run instead.
fn point_to_operator(error: clap::Error) -> clap::Error {
    match error.get(ContextKind::InvalidSubcommand) {
        Some(ContextValue::String(name)) if name == "operator" => clap::Error::raw(
            error.kind(),
            "the operator is a program of its own: run `shoal-operator`, as the current chart does\n",
        ),
        _ => error,
    }
}

fn run(cli: Cli) -> Result<()> {
    shoal_auth::install_provider();
    if let Some(supervisor) = cli.supervisor {
        up::die_with(supervisor)?;
    }
    // Under `shoal up`, many processes share one terminal.
    let is_shared = cli.supervisor.is_some() || matches!(cli.command, Command::Up(_) | Command::Compare(_));
    shoal_logging::start(cli.log_format(), if is_shared { "warn" } else { "info" });
    match cli.command {
        Command::Up(args) => on_all_cores(up::run(args)),
        Command::Load(args) => on_one_core(load::run(args)),
        Command::Query(args) => on_one_core(query::run(args)),
        Command::Traverse(command) => on_one_core(traverse::run(command)),
        Command::Status(args) => on_one_core(status::run(args)),
        Command::Plans(args) => on_one_core(plans::run(args)),
        Command::Placement(args) => on_one_core(placement::run(args)),
        Command::Dump(args) => on_one_core(dump::run(args)),
        Command::Backup(args) => on_one_core(backup::take::run(args)),
        Command::Restore(args) => on_one_core(backup::restore::run(args)),
        Command::Backups(args) => on_one_core(backup::stored::run(args)),
        Command::Check(args) => on_one_core(health::check(args)),
        Command::Recover(args) => on_one_core(health::recover(args)),
        Command::Generate(args) => on_one_core(generate::run(args)),
        Command::Bench(args) => on_one_core(bench::run(args)),
        Command::Compare(args) => on_all_cores(compare::run(args)),
        Command::Completions(args) => completions::run(args, Cli::definition()),
        Command::Shard(config) => on_all_cores(shard::run(config)),
        Command::Redis(args) => redis::run(args),
    }
}

fn on_all_cores(command: impl Future<Output = Result<()>>) -> Result<()> {
    block_on(Builder::new_multi_thread(), command)
}

fn on_one_core(command: impl Future<Output = Result<()>>) -> Result<()> {
    block_on(Builder::new_current_thread(), command)
}

fn block_on(mut builder: Builder, command: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(command);
    // The process is about to end. Shutting the runtime down first would wait for blocked threads,
    // and make a task that returns from blocking work panic at its next timer.
    std::mem::forget(runtime);
    outcome
}
