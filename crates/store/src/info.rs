//! What a Redis says of its memory and its files.

use std::{collections::HashMap, process::Command};

use redis::Pipeline;
use shoal_model::Corrupt;

use crate::{Log, Store, StoreError};

/// A setting of free text, which every client can read. `maxmemory` would make Redis refuse an entry that is
/// already in the log.
const TITLE: &str = "proc-title-template";
const LIMIT_IN_TITLE: &str = "memory-limit=";

type Reply = (String, HashMap<String, String>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RedisInfo {
    pub used_bytes: u64,
    /// That of its cgroup, which a caller in another container cannot see.
    pub limit_bytes: Option<u64>,
    pub machine_bytes: Option<u64>,
    /// Whether the last rewrite of its append-only file failed, so that the file only grows.
    pub rewrite_failed: bool,
}

impl RedisInfo {
    /// Has the Redis that `server` starts report this limit.
    pub fn declare_limit(server: &mut Command, bytes: u64) {
        server.arg(format!("--{TITLE}")).arg(format!("{{title}} {{listen-addr}} {LIMIT_IN_TITLE}{bytes}"));
    }

    fn request() -> Pipeline {
        let mut request = redis::pipe();
        request.cmd("INFO").arg("memory").arg("persistence").cmd("CONFIG").arg("GET").arg(TITLE);
        request
    }

    fn parse((info, settings): Reply) -> Result<Self, StoreError> {
        let field = |name| info.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
        let number = |name| field(name)?.parse::<u64>().ok();
        Ok(Self {
            used_bytes: number("used_memory:").ok_or(Corrupt("reply to INFO"))?,
            limit_bytes: settings
                .get(TITLE)
                .and_then(|title| title.split_once(LIMIT_IN_TITLE)?.1.parse().ok()),
            machine_bytes: number("total_system_memory:").filter(|bytes| *bytes > 0),
            rewrite_failed: field("aof_last_bgrewrite_status:") == Some("err"),
        })
    }
}

impl Log {
    /// The memory that it uses is nearly all frames that are not yet trimmed.
    pub async fn redis_info(&self) -> Result<RedisInfo, StoreError> {
        RedisInfo::parse(self.transact(&mut RedisInfo::request()).await?)
    }
}

impl Store {
    /// Also finds out that Redis is gone when nothing else has asked it for anything.
    pub async fn redis_info(&self) -> Result<RedisInfo, StoreError> {
        let reply = self.database.query(&RedisInfo::request()).await;
        reply.and_then(RedisInfo::parse).inspect_err(|error| self.close_after(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declared_limit_and_a_failed_rewrite_are_read_back() {
        let mut server = Command::new("redis-server");
        RedisInfo::declare_limit(&mut server, 500);
        let title = server.get_args().last().unwrap().to_str().unwrap();
        let read = |status: &str, title: &str| {
            let info = format!(
                "used_memory_rss:9\r\nused_memory:7\r\ntotal_system_memory:900\r\naof_last_bgrewrite_status:{status}\r\n"
            );
            RedisInfo::parse((info, [(TITLE.into(), title.into())].into())).unwrap()
        };
        let plain =
            RedisInfo { used_bytes: 7, limit_bytes: None, machine_bytes: Some(900), rewrite_failed: false };
        assert_eq!(read("ok", "{title} {listen-addr} {server-mode}"), plain);
        assert_eq!(read("err", title), RedisInfo { limit_bytes: Some(500), rewrite_failed: true, ..plain });
    }
}
