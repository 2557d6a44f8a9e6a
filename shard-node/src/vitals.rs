//! The metrics that are measured when `/metrics` is asked for. One that cannot be measured is left out.

use prometheus::{Gauge, Registry, TextEncoder};

use crate::{node::Node, peers::Health, status};

/// All of `/metrics`. A shard without its data still has counters to show.
pub async fn render(node: &Node) -> prometheus::Result<String> {
    let (head, log) = tokio::join!(node.head.ask(), node.log.redis_info());
    let log = log.ok();
    let applied = node.data().ok().and_then(|data| Some(data.store.latest().ok()?.position()));
    let lag = head.as_ref().ok().zip(applied).map(|(head, applied)| head.saturating_sub(applied));
    // Brings the gauges of what it holds up to date.
    let is_ready = status::of_pod(node, head.unwrap_or(0)).await.is_ok();
    let log_is_up = log.is_some() && node.log_fault().is_none();
    let down = node.peers.serving_shards().filter(|shard| node.peers.health(*shard) == Health::Down).count();
    let disk = node.config.data_dir.as_ref().and_then(|path| rustix::fs::statvfs(path).ok());
    let disk_bytes = disk.as_ref().map(|disk| disk.f_blocks.saturating_mul(disk.f_frsize));
    let free_bytes = disk.as_ref().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize));
    let memory = node.peers.own().report().ok().and(*node.metrics.memory.lock());
    let redis = memory.map(|memory| memory.redis);
    let queries = node.memory_pool.usage();

    let vitals = [
        ("shoal_ready", "Whether this pod takes clients.", Some(is_ready.into())),
        ("shoal_shards_down", "Shards of which no pod answers this one.", Some(down as u64)),
        ("shoal_log_up", "Whether the log answers, and continues this pod's data.", Some(log_is_up.into())),
        ("shoal_log_lag_positions", "Positions of the log that this pod has yet to apply.", lag),
        ("shoal_log_bytes", "The memory of the log's Redis.", log.map(|log| log.used_bytes)),
        (
            "shoal_log_limit_bytes",
            "The size of the log that stops writes.",
            log.map(|log| node.config.backlog_limit(&log)),
        ),
        (
            "shoal_log_rewrite_failed",
            "Whether the log's Redis failed in its last rewrite of its file.",
            log.map(|log| log.rewrite_failed.into()),
        ),
        (
            "shoal_redis_rewrite_failed",
            "Whether this pod's Redis failed in its last rewrite of its file.",
            redis.map(|redis| redis.rewrite_failed.into()),
        ),
        ("shoal_redis_memory_bytes", "The memory of this pod's Redis.", redis.map(|redis| redis.used_bytes)),
        (
            "shoal_redis_memory_limit_bytes",
            "The memory that this pod's Redis may use. Growth stops at two thirds.",
            memory.and_then(|memory| memory.redis_limit),
        ),
        ("shoal_server_memory_bytes", "The resident memory of this process.", resident_bytes()),
        ("shoal_query_memory_bytes", "What the queries on this pod hold.", Some(queries.bytes() as u64)),
        ("shoal_heavy_queries", "The heavy queries on this pod.", Some(queries.heavy_queries as u64)),
        ("shoal_disk_bytes", "The size of this pod's volume.", disk_bytes),
        ("shoal_disk_free_bytes", "What is free of this pod's volume.", free_bytes),
    ];
    let fill = (
        "shoal_memory_fill_ratio",
        "What this pod holds, as a share of what it has memory for. Growth stops at 1.",
        memory.and_then(|memory| Some(memory.headroom?.fill)),
    );
    let vitals = vitals.map(|(name, help, value)| (name, help, value.map(|value| value as f64)));
    let registry = Registry::new();
    for (name, help, value) in vitals.into_iter().chain([fill]) {
        if let Some(value) = value {
            let gauge = Gauge::new(name, help)?;
            gauge.set(value);
            registry.register(Box::new(gauge))?;
        }
    }
    Ok(node.metrics.render()? + &TextEncoder::new().encode_to_string(&registry.gather())?)
}

pub fn resident_bytes() -> Option<u64> {
    resident_in(&std::fs::read_to_string("/proc/self/status").ok()?)
}

fn resident_in(process_status: &str) -> Option<u64> {
    let line = process_status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.strip_suffix("kB")?.trim().parse::<u64>().ok()?.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use super::resident_in;

    #[test]
    fn resident_memory_is_read_from_the_kernels_account_if_there_is_one() {
        assert_eq!(resident_in("VmHWM:\t  900 kB\nVmRSS:\t   12 kB\nThreads:\t3\n"), Some(12 * 1024));
        assert_eq!(resident_in(""), None);
    }
}
