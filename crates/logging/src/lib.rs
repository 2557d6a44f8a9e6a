//! Where and how this process logs.

use std::io::{self, IsTerminal};

use tracing_subscriber::EnvFilter;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Lines for people
    Text,
    /// One object on each line
    Json,
}

impl Format {
    /// A server whose output no terminal shows is read by a log collector.
    pub fn usual(is_server: bool) -> Self {
        if is_server && !io::stderr().is_terminal() { Self::Json } else { Self::Text }
    }
}

/// `RUST_LOG` overrides `default_level`.
pub fn start(format: Format, default_level: &str) {
    let logger = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(default_level)))
        .with_writer(io::stderr)
        .log_internal_errors(false);
    let allows_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    match format {
        Format::Text => logger.with_ansi(allows_colour && io::stderr().is_terminal()).init(),
        Format::Json => logger.with_ansi(false).json().flatten_event(true).with_span_list(false).init(),
    }
}
