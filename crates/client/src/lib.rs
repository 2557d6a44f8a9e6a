//! What all commands share: the HTTP client, retries, the async runtime and terminal output.

mod body;
mod client;
mod endpoint;
mod error;
mod flags;
pub mod output;
pub mod retry;
pub mod runtime;
mod settings;
mod signals;
pub mod table;

pub use body::{Body, read_body};
pub use client::Client;
pub use endpoint::{DEFAULT_ENDPOINT, Endpoint};
pub use error::{RequestError, root_cause};
pub use flags::{EndpointFlag, Freshness};
pub use settings::{CONNECT_TIMEOUT, HttpSettings};
pub use signals::StopSignals;
