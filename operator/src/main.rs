//! `shoal-operator`: the only program that knows Kubernetes.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::Parser;
use shoal_logging::Format;
use shoal_operator::Config;

/// Planners briefly need much memory, and this allocator gives it back while the process is idle.
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

fn main() -> ExitCode {
    let config = Config::parse();
    let log_format = config.log_format.unwrap_or_else(|| Format::usual(true));
    shoal_logging::start(log_format, "info");
    shoal_auth::install_provider();
    let Err(error) = run(config) else { return ExitCode::SUCCESS };
    if log_format == Format::Json && tracing::enabled!(tracing::Level::ERROR) {
        tracing::error!("{error}");
    } else {
        _ = writeln!(io::stderr(), "error: {error}");
    }
    ExitCode::FAILURE
}

fn run(config: Config) -> Result<(), Box<dyn std::error::Error>> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(shoal_operator::run(config));
    // Shutting the runtime down would wait for a planner's thread, and a former leader has to stop at once.
    std::mem::forget(runtime);
    Ok(outcome?)
}
