//! The memory of the server that holds a shard's data or the log.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BackendUsage {
    pub used_bytes: u64,
    /// The limit of the server's cgroup, which a caller in another container cannot see.
    pub limit_bytes: Option<u64>,
    pub machine_bytes: Option<u64>,
    /// Whether the last rewrite of its append-only file failed, so that the file only grows.
    pub rewrite_failed: bool,
}
