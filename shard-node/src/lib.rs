//! The server in a shard pod.
//!
//! One [`Node`](node::Node) is shared by the servers (`http`, `grpc`) and by four background tasks:
//! the `follower` applies the log, `head` asks where it ends, the `committer` appends to it, and
//! `upkeep` trades heartbeats with the other pods and clears up what nobody needs. A pod that
//! the log cannot bring up to date gets its shard from another replica, by `seeding`.

mod allocator;
mod answers;
mod backup;
mod change;
mod check;
mod committer;
mod config;
mod credentials;
mod departure;
mod dump;
mod error;
mod failure;
mod follower;
mod founding;
mod graph_urls;
mod grpc;
mod head;
mod heartbeat;
mod http;
mod ingest;
mod insight;
mod log_format;
mod memory;
mod messages;
mod metrics;
mod name_cache;
mod node;
mod outbound;
mod pace;
mod peers;
mod plans;
mod presence;
mod queries;
mod question;
mod reading;
mod recovery;
mod sampling;
mod scaling;
mod seeding;
mod serve;
mod set_sizes;
mod slow_queries;
mod sockets;
mod staging;
mod status;
mod stride;
mod topology;
mod update;
mod upkeep;
mod vitals;
mod writer;
mod writes;

pub use config::Config;
pub use departure::Stop;
pub use error::ServeError;
pub use serve::serve;
