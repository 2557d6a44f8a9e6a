//! Runs the processes of a cluster: all of them on one machine ([`up`]), or the Redis of one pod ([`redis`]).

pub mod redis;
pub mod up;
