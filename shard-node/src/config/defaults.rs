//! Lowers the sizes that were left at their defaults, to fit the memory that the pod has.

use clap::{ArgMatches, Args, Command, FromArgMatches, parser::ValueSource};
use shoal_cluster::BacklogLimit;
use shoal_memory::{Allotment, Layout, System};

use super::Config;

/// The settings that neither a flag nor the environment has given. It adds no flag, and has to be the first
/// field of its struct, since clap takes each later one out of the matches.
#[derive(Clone, Debug)]
pub struct Defaulted(Vec<String>);

impl Defaulted {
    fn has(&self, field: &str) -> bool {
        self.0.iter().any(|name| name == field)
    }
}

impl FromArgMatches for Defaulted {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let ids =
            matches.ids().filter(|id| matches.value_source(id.as_str()) == Some(ValueSource::DefaultValue));
        Ok(Self(ids.map(ToString::to_string).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}

impl Args for Defaulted {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

impl Config {
    /// Lowers each size that was left at its default to its share of the memory that there is.
    pub(crate) fn fitted_to(mut self, system: &System) -> Self {
        let parts = Allotment::of_server(self.server_memory_bytes, system, self.layout());
        self.server_memory_bytes = parts.server;
        let fitted = |field, value: u64, part: Option<u64>| {
            part.filter(|_| self.defaulted.has(field)).map_or(value, |part| value.min(part))
        };
        for (field, bytes, part) in [
            ("cache_bytes", &mut self.cache_bytes, parts.cache),
            ("history_bytes", &mut self.history_bytes, parts.history),
            ("query_memory_bytes", &mut self.query_memory_bytes, parts.query),
            ("total_query_memory_bytes", &mut self.total_query_memory_bytes, parts.all_queries),
            ("max_request_bytes", &mut self.max_request_bytes, parts.request),
        ] {
            *bytes = fitted(field, *bytes, part);
        }
        for (field, count, part) in [
            ("max_requests", &mut self.max_requests, parts.requests),
            ("max_connections", &mut self.max_connections, parts.connections),
        ] {
            *count = fitted(field, (*count).into(), part) as u32;
        }
        self
    }

    /// `--backlog-bytes` is fitted to the log's memory as the pod runs, unless it was given.
    pub(crate) fn backlog_limit(&self) -> BacklogLimit {
        BacklogLimit {
            bytes: self.backlog_bytes,
            fit_to: self.defaulted.has("backlog_bytes").then(|| self.layout()),
        }
    }

    /// Shards that call each other on Unix sockets are on one machine.
    pub(crate) fn layout(&self) -> Layout {
        match self.grpc.socket_path() {
            Some(_) => Layout::OneMachine { shards: self.initial_shards() },
            None => Layout::Containers,
        }
    }
}

#[cfg(test)]
mod tests {
    use shoal_memory::{BackendUsage, Pool};

    use super::*;

    const MIB: u64 = 1 << 20;

    fn in_container(mebibytes: u64, flags: &str) -> Config {
        let line =
            format!("shard --shard 0 --peers a:1 --grpc [::]:1 --http [::]:2 --redis a:3 --log a:4 {flags}");
        let mut matches =
            Config::augment_args(Command::new("shard")).get_matches_from(line.split_whitespace());
        let cgroups = vec![Pool { total: mebibytes * MIB, available: 0 }];
        Config::from_arg_matches_mut(&mut matches).unwrap().fitted_to(&System { machine: None, cgroups })
    }

    fn sizes(config: &Config) -> [u64; 5] {
        let Config { cache_bytes, history_bytes, query_memory_bytes, total_query_memory_bytes, .. } = *config;
        [cache_bytes, history_bytes, query_memory_bytes, total_query_memory_bytes, config.max_request_bytes]
            .map(|bytes| bytes / MIB)
    }

    #[test]
    fn defaults_are_lowered_to_fit_the_container_and_never_raised() {
        let small = in_container(192, "");
        assert_eq!(sizes(&small), [48, 24, 48, 64, 12]);
        assert_eq!((small.max_requests, small.max_connections), (768, 3072));
        assert_eq!(small.server_memory_bytes, Some(192 * MIB));
        assert_eq!(sizes(&in_container(64_000, "")), [512, 256, 1024, 4096, 256]);
    }

    #[test]
    fn a_flag_wins_even_if_it_gives_the_default() {
        assert_eq!(sizes(&in_container(192, "--cache-bytes 536870912"))[..2], [512, 24]);
    }

    #[test]
    fn the_backlog_follows_the_memory_of_the_log_unless_it_is_given() {
        let log = BackendUsage {
            used_bytes: 0,
            limit_bytes: Some(300),
            machine_bytes: Some(9000),
            rewrite_failed: false,
        };
        let bounds =
            |config: Config| (config.backlog_limit().limit(&log), config.backlog_limit().capacity(&log));
        assert_eq!(bounds(in_container(192, "")), (100, Some(150)));
        assert_eq!(bounds(in_container(192, "--backlog-bytes 250")), (250, None));
    }
}
