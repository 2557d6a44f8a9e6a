//! What a Redis says of its memory and its files.

use std::{collections::HashMap, process::Command};

use redis::Pipeline;
use shoal_memory::BackendUsage;
use shoal_model::Corrupt;

/// A setting of free text, which every client can read. `maxmemory` would make Redis refuse an entry that is
/// already in the log.
const TITLE: &str = "proc-title-template";
const LIMIT_IN_TITLE: &str = "memory-limit=";

type Reply = (String, HashMap<String, String>);

/// Has the Redis that `server` starts report this limit.
pub fn declare_memory_limit(server: &mut Command, bytes: u64) {
    server.arg(format!("--{TITLE}")).arg(format!("{{title}} {{listen-addr}} {LIMIT_IN_TITLE}{bytes}"));
}

pub(crate) fn request() -> Pipeline {
    let mut request = redis::pipe();
    request.cmd("INFO").arg("memory").arg("persistence").cmd("CONFIG").arg("GET").arg(TITLE);
    request
}

pub(crate) fn parse((info, settings): Reply) -> Result<BackendUsage, Corrupt> {
    let field = |name| info.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
    let number = |name| field(name)?.parse::<u64>().ok();
    Ok(BackendUsage {
        used_bytes: number("used_memory:").ok_or(Corrupt("reply to INFO"))?,
        limit_bytes: settings.get(TITLE).and_then(|title| title.split_once(LIMIT_IN_TITLE)?.1.parse().ok()),
        machine_bytes: number("total_system_memory:").filter(|bytes| *bytes > 0),
        rewrite_failed: field("aof_last_bgrewrite_status:") == Some("err"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declared_limit_and_a_failed_rewrite_are_read_back() {
        let mut server = Command::new("redis-server");
        declare_memory_limit(&mut server, 500);
        let title = server.get_args().last().unwrap().to_str().unwrap();
        let read = |status: &str, title: &str| {
            let info = format!(
                "used_memory_rss:9\r\nused_memory:7\r\ntotal_system_memory:900\r\naof_last_bgrewrite_status:{status}\r\n"
            );
            parse((info, [(TITLE.into(), title.into())].into())).unwrap()
        };
        let plain = BackendUsage {
            used_bytes: 7,
            limit_bytes: None,
            machine_bytes: Some(900),
            rewrite_failed: false,
        };
        assert_eq!(read("ok", "{title} {listen-addr} {server-mode}"), plain);
        assert_eq!(
            read("err", title),
            BackendUsage { limit_bytes: Some(500), rewrite_failed: true, ..plain }
        );
    }
}
