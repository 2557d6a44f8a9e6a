//! The log and a shard's storage on Redis or Valkey, and how those servers are started.

mod address;
mod info;
mod log;
mod plans;
pub mod server;
mod storage;
#[cfg(test)]
mod tests;

pub use address::RedisAddress;
pub use info::declare_memory_limit;
pub use log::RedisLog;

/// How a Redis error appears in messages.
fn describe(error: &redis::RedisError) -> String {
    format!("Redis: {error}")
}
