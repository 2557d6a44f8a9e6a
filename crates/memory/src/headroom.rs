//! How much more a shard can store before a process of its pod would be at risk.

use crate::{Layout, MIB, Pool, System};

/// The memory that each written byte takes: in the server's indexes, catalog and cache, and in the whole pod with
/// Redis.
const SERVER_COST: u64 = 2;
const POD_COST: u64 = 4;
/// Memory kept free for the writes that are admitted between two measurements, and for other processes.
const MIN_RESERVE: u64 = 256 * MIB;

/// What one shard pod holds, and may hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub redis: u64,
    pub redis_limit: Option<u64>,
    /// The server's memory, including `queries`.
    pub server: u64,
    pub server_limit: Option<u64>,
    /// The memory of running queries, which is freed when they end.
    pub queries: u64,
    /// Memory that the server will allocate at once if it grows a little, as when a hash table doubles.
    pub imminent: u64,
    pub cache_size: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Headroom {
    /// The bytes of writes that still fit.
    pub growth: u64,
    /// What the pod holds as a share of what it can, by the nearest of its bounds. Growth stops at 1.
    pub fill: f64,
}

impl Headroom {
    /// Returns `None` if no bound on the pod's memory is known.
    pub fn of(usage: &Usage, system: &System, layout: Layout) -> Option<Self> {
        let server = usage.server.saturating_sub(usage.queries) + usage.imminent;
        let up_to = |most: u64, held, cost| Self::new(held, most.saturating_sub(held), cost);
        // Rewriting its file makes Redis fork, and the pages that change meanwhile are copied.
        let of_redis = usage.redis_limit.map(|limit| up_to(limit / 3 * 2, usage.redis, 1));
        // A quarter is for queries and requests, or less if the cache was given more than its share.
        let of_server = usage.server_limit.map(|limit| {
            let reserve = (limit / 4).min(limit.saturating_sub(usage.cache_size) / 3);
            up_to(limit - reserve, server, SERVER_COST)
        });

        let within = |pool: &Pool, held, reserve: u64, cost| {
            Self::new(held, (pool.available + usage.queries).saturating_sub(reserve + usage.imminent), cost)
        };
        // The reserve grows with the pod, so that a small graph still takes writes on a busy machine.
        let (pod, fork) = (server + usage.redis, usage.redis / 2);
        let shared =
            |pool: &Pool| within(pool, pod, (MIN_RESERVE + pod).min(pool.total / 5).max(fork), POD_COST);
        let of_cgroups = system.cgroups.iter().map(|pool| match layout {
            Layout::Containers => within(pool, server, MIN_RESERVE.min(pool.total / 16), SERVER_COST),
            Layout::OneMachine { .. } => shared(pool),
        });
        let of_machine = system.machine.as_ref().map(|machine| match system.limit() {
            // A cgroup limit this low stops the pod first, unless the machine is overcommitted.
            Some(limit) if limit < machine.total / 2 => {
                within(machine, pod, MIN_RESERVE.min(machine.total / 5), POD_COST)
            }
            _ => shared(machine),
        });
        let bounds = [of_redis, of_server, of_machine].into_iter().flatten().chain(of_cgroups);
        bounds.reduce(|a, b| Self { growth: a.growth.min(b.growth), fill: a.fill.max(b.fill) })
    }

    fn new(held: u64, free: u64, cost: u64) -> Self {
        let fill = if free == 0 { 1.0 } else { held as f64 / (held as f64 + free as f64) };
        Self { growth: free / cost, fill }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE_MACHINE: Layout = Layout::OneMachine { shards: 2 };

    fn pool(total: u64, available: u64) -> Pool {
        Pool { total: total * MIB, available: available * MIB }
    }

    fn holding(redis: u64, server: u64) -> Usage {
        Usage { redis: redis * MIB, server: server * MIB, ..Usage::default() }
    }

    fn growth(usage: Usage, machine: Option<Pool>, cgroups: &[Pool], layout: Layout) -> u64 {
        Headroom::of(&usage, &System { machine, cgroups: cgroups.to_vec() }, layout).unwrap().growth / MIB
    }

    fn by_limits(usage: Usage) -> u64 {
        growth(usage, None, &[], Layout::Containers)
    }

    #[test]
    fn redis_stops_at_two_thirds_of_its_limit() {
        let usage = Usage { redis_limit: Some(900 * MIB), ..holding(450, 0) };
        let headroom = Headroom::of(&usage, &System::default(), Layout::Containers);
        assert_eq!(headroom, Some(Headroom { growth: 150 * MIB, fill: 0.75 }));
        assert_eq!(by_limits(Usage { redis: 700 * MIB, ..usage }), 0);
    }

    #[test]
    fn the_server_stops_at_three_quarters_of_its_limit_however_much_room_redis_has() {
        let limited = |server| Usage {
            redis_limit: Some(9000 * MIB),
            server_limit: Some(400 * MIB),
            cache_size: 100 * MIB,
            ..holding(10, server)
        };
        assert_eq!([200, 300, 500].map(|server| by_limits(limited(server))), [50, 0, 0]);
        assert_eq!(by_limits(Usage { queries: 100 * MIB, ..limited(300) }), 50);
        assert_eq!(by_limits(Usage { cache_size: 280 * MIB, ..limited(300) }), 30);
    }

    #[test]
    fn without_limits_growth_stops_while_the_machine_still_has_a_reserve() {
        let on = |usage, available| growth(usage, Some(pool(10_000, available)), &[], Layout::Containers);
        assert_eq!([on(holding(2000, 2000), 6000), on(holding(2000, 2000), 2000)], [1000, 0]);
        // Here the room to fork is more than a fifth of the machine.
        assert_eq!(on(holding(5000, 2000), 2900), 100);
        assert_eq!([on(holding(4, 40), 700), on(holding(4, 40), 300)], [100, 0]);
    }

    #[test]
    fn the_fullest_cgroup_counts_whoever_has_filled_it() {
        let (usage, machine) = (holding(100, 100), Some(pool(64_000, 60_000)));
        assert_eq!(growth(usage, machine, &[pool(1000, 600)], ONE_MACHINE), 100);
        assert_eq!(growth(usage, machine, &[pool(1000, 600), pool(2000, 400)], ONE_MACHINE), 0);
        assert_eq!(growth(usage, machine, &[pool(1600, 300)], Layout::Containers), 100);
    }

    #[test]
    fn a_limited_pod_grows_on_a_busy_machine_but_not_on_a_full_one() {
        let on = |available| {
            growth(
                holding(2000, 2000),
                Some(pool(64_000, available)),
                &[pool(8000, 6000)],
                Layout::Containers,
            )
        };
        assert_eq!([on(1056), on(256)], [200, 0]);
    }

    #[test]
    fn nothing_bounds_a_pod_of_which_nothing_is_known() {
        assert_eq!(Headroom::of(&holding(1, 1), &System::default(), ONE_MACHINE), None);
    }

    #[test]
    fn what_is_about_to_be_taken_counts_as_taken() {
        let limited = Usage { server_limit: Some(200 * MIB), ..holding(0, 50) };
        assert_eq!(by_limits(limited) - by_limits(Usage { imminent: 60 * MIB, ..limited }), 30);
        let on_machine = |usage| growth(usage, Some(pool(1000, 800)), &[], ONE_MACHINE);
        assert_eq!(
            on_machine(holding(0, 50)) - on_machine(Usage { imminent: 60 * MIB, ..holding(0, 50) }),
            15
        );
    }
}
