//! How the pods' memory is shared out.

use crate::{KIB, Layout, MIB, System};

/// The limits that a spec sets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The limit for a shard's server and its Redis together.
    pub pod: Option<u64>,
    pub redis: Option<u64>,
    pub log: Option<u64>,
}

/// The memory for each use, and the numbers of requests and connections. A field is `None` if no limit bears on it,
/// and the shard's default then holds.
#[derive(Debug, PartialEq)]
pub struct Allotment {
    pub redis: Option<u64>,
    pub server: Option<u64>,
    pub cache: Option<u64>,
    pub history: Option<u64>,
    pub query: Option<u64>,
    pub all_queries: Option<u64>,
    pub request: Option<u64>,
    pub backlog: Option<u64>,
    pub requests: Option<u64>,
    pub connections: Option<u64>,
}

impl Allotment {
    pub fn of(limits: Limits) -> Self {
        let redis = limits.pod.map(|pod| limits.redis.unwrap_or(pod / 2));
        let server = limits.pod.zip(redis).map(|(pod, redis)| pod.saturating_sub(redis));
        Self { redis, ..Self::divide(server, limits.log) }
    }

    /// A server's allotment, from the system's memory and the size that it was `given`, if any.
    pub fn of_server(given: Option<u64>, system: &System, layout: Layout) -> Self {
        let own_limit = system.limit().filter(|_| layout == Layout::Containers);
        if let Some(own) = [given, own_limit].into_iter().flatten().min() {
            return Self::divide(Some(own), None);
        }
        // Redis needs the other half. Shared memory does not become the server's own limit, since `Headroom` watches
        // it.
        let parts = Self::divide(system.limit().or(system.machine_total()).map(|all| all / 2), None);
        // Caches and histories stay full, so the shards divide that memory. Large queries and requests are brief, so
        // they do not.
        let shards = if let Layout::OneMachine { shards } = layout { shards.max(1).into() } else { 1 };
        let [cache, history] = [parts.cache, parts.history].map(|bytes| Some(bytes? / shards));
        Self { server: None, cache, history, ..parts }
    }

    /// The memory that the log's Redis can count on, given the `limit` of its cgroup and the size of its `machine`.
    pub fn of_log(limit: Option<u64>, machine: Option<u64>, layout: Layout) -> Option<u64> {
        match (limit, layout) {
            (Some(own), Layout::Containers) => Some(own),
            _ => limit.or(machine).map(|shared| shared / 4),
        }
    }

    /// The limit on the log's backlog. The rest of the log's memory is for the request that crosses it, and for Redis
    /// to fork.
    pub fn backlog(log: u64) -> u64 {
        log / 3
    }

    /// The most that the log holds: its backlog, and the request that crosses the backlog's limit.
    pub fn log_capacity(log: u64) -> u64 {
        log / 2
    }

    fn divide(server: Option<u64>, log: Option<u64>) -> Self {
        // What the cache, the history and all queries leave is for indexes, placement and requests.
        let share = |divisor: u64| server.map(|server| server / divisor);
        // A request is held as text, as quads and as log entries.
        let request = [share(16), log.map(|log| log / 8)].into_iter().flatten().min();
        Self {
            redis: None,
            server,
            cache: share(4),
            history: share(8),
            query: share(4).map(|bytes| bytes.min(8192 * MIB)),
            all_queries: share(3),
            request: request.map(|bytes| bytes.min(256 * MIB)),
            backlog: log.map(Self::backlog),
            requests: share(256 * KIB).map(|count| count.clamp(1, 2048)),
            connections: share(64 * KIB).map(|count| count.clamp(1, 8192)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Pool;

    const GIB: u64 = 1 << 30;
    const FOUR_SHARDS: Layout = Layout::OneMachine { shards: 4 };

    fn mebibytes(parts: Allotment) -> [Option<u64>; 6] {
        let Allotment { server, cache, history, query, request, backlog, .. } = parts;
        [server, cache, history, query, request, backlog].map(|bytes| bytes.map(|bytes| bytes / MIB))
    }

    fn system(limit: Option<u64>) -> System {
        let empty = |total| Pool { total, available: total };
        System { machine: Some(empty(16 * GIB)), cgroups: limit.map(empty).into_iter().collect() }
    }

    #[test]
    fn redis_gets_half_of_the_limit_or_what_is_set_and_the_server_shares_the_rest() {
        let limited = |redis| Allotment::of(Limits { pod: Some(4 * GIB), redis, log: None });
        assert_eq!([limited(None).redis, limited(Some(3 * GIB)).redis], [2 * GIB, 3 * GIB].map(Some));
        assert_eq!(mebibytes(limited(None))[..5], [2048, 512, 256, 512, 128].map(Some));
        assert_eq!(mebibytes(limited(Some(3 * GIB)))[..5], [1024, 256, 128, 256, 64].map(Some));
    }

    #[test]
    fn a_small_limit_admits_fewer_clients_and_a_large_one_no_more_than_the_default() {
        let parts = |limit| {
            let parts = Allotment::of(Limits { pod: Some(limit), ..Limits::default() });
            [parts.all_queries.map(|bytes| bytes / MIB), parts.requests, parts.connections]
        };
        assert_eq!(parts(384 * MIB), [64, 768, 3072].map(Some));
        assert_eq!(parts(6 * GIB), [1024, 2048, 8192].map(Some));
    }

    #[test]
    fn the_limit_of_the_log_bounds_its_backlog_and_each_request() {
        let parts = mebibytes(Allotment::of(Limits { log: Some(768 * MIB), ..Limits::default() }));
        assert_eq!(parts, [None, None, None, None, Some(96), Some(256)]);
    }

    #[test]
    fn a_containers_limit_is_shared_out_as_if_the_spec_had_set_it() {
        let by_spec = mebibytes(Allotment::of(Limits { pod: Some(GIB), ..Limits::default() }));
        for (given, limit) in [(None, GIB / 2), (Some(GIB), GIB / 2), (Some(GIB / 2), GIB)] {
            let found = Allotment::of_server(given, &system(Some(limit)), Layout::Containers);
            assert_eq!(mebibytes(found), by_spec);
        }
    }

    #[test]
    fn memory_that_is_shared_is_left_half_to_redis_and_caches_divide_theirs() {
        let parts = |limit, layout| mebibytes(Allotment::of_server(None, &system(limit), layout));
        assert_eq!(
            parts(None, Layout::Containers),
            [None, Some(2048), Some(1024), Some(2048), Some(256), None]
        );
        assert_eq!(parts(Some(GIB), FOUR_SHARDS), [None, Some(32), Some(16), Some(128), Some(32), None]);
        assert_eq!(mebibytes(Allotment::of_server(None, &System::default(), FOUR_SHARDS)), [None; 6]);
    }

    #[test]
    fn the_log_counts_on_all_of_its_own_limit_and_on_a_quarter_of_what_is_shared() {
        let memory = |limit, layout| Allotment::of_log(limit, Some(16 * GIB), layout);
        assert_eq!(memory(Some(GIB), Layout::Containers), Some(GIB));
        assert_eq!(memory(Some(GIB), FOUR_SHARDS), Some(GIB / 4));
        assert_eq!(memory(None, Layout::Containers), Some(4 * GIB));
    }
}
