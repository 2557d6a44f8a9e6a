//! `shoal`: the server and the client commands in one program.

mod completions;
mod examples;

use std::process::ExitCode;

use anyhow::Result;
use clap::{
    CommandFactory, FromArgMatches, Parser, Subcommand,
    error::{ContextKind, ContextValue},
};
use shoal_client::{output, runtime::on_all_cores};
use shoal_local::{redis, up};

/// jemalloc reuses the memory that was freed last, which the CPU still has cached, and returns memory while idle.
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
    #[command(flatten)]
    Client(Box<shoal_commands::Command>),
    #[command(flatten)]
    Bench(shoal_bench::Command),
    /// Write the script that completes these commands in a shell
    Completions(completions::Args),
    /// Run one shard, as its pod does
    Shard(Box<shoal_node::Config>),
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
        Err(error) if error.is::<output::StdoutClosed>() => ExitCode::SUCCESS,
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
        up::exit_with_parent(supervisor)?;
    }
    // Under `shoal up`, many processes share one terminal.
    let is_shared = cli.supervisor.is_some()
        || matches!(cli.command, Command::Up(_) | Command::Bench(shoal_bench::Command::Compare(_)));
    shoal_logging::start(cli.log_format(), if is_shared { "warn" } else { "info" });
    match cli.command {
        Command::Up(args) => up::run(args),
        Command::Client(command) => command.run(),
        Command::Bench(command) => command.run(),
        Command::Completions(args) => completions::run(args, Cli::definition()),
        Command::Shard(config) => on_all_cores(async { Ok(shoal_node::serve(*config).await?) }),
        Command::Redis(args) => redis::run(args),
    }
}
