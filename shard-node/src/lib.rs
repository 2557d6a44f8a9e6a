//! The server in a shard pod: configuration, HTTP, gRPC and the real environment around a [`shoal_cluster::Pod`].
//!
//! [`serve`] runs it as a process does. [`Server`] is the same without sockets, for a simulation.

mod config;
mod credentials;
mod error;
mod grpc;
mod host;
mod http;
mod ingest;
mod outbound;
mod serve;
mod server;
mod sockets;

pub use config::Config;
pub use credentials::Credentials;
pub use error::ServeError;
pub use outbound::Outbound;
pub use serve::serve;
pub use server::Server;
