//! The `server` block: the settings of `shoal shard`.

use std::{collections::BTreeMap, str::FromStr, time::Duration};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_memory::Allotment;

use super::{Size, SpecError};
use crate::settings::{AllowedHost, AllowedOrigin, Prefix};

const DEFAULT_QUERY_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct ServerSpec {
    /// How long a query may run, such as `30s` or `5m`. The default is 60s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_timeout: Option<String>,
    /// Queries that take longer than this, such as `500ms`, are logged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slow_query: Option<String>,
    /// How long the replacement of a graph may get no data before it is given up. The default is 10m.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub staging_timeout: Option<String>,
    /// Each shard's cache of vertex records. The default follows the memory limit, or is 512Mi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cache_size: Option<Size>,
    /// The memory for old versions of records, which long queries read. The default follows the memory limit, or is 256Mi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub history_size: Option<Size>,
    /// The memory for the rows of one query on one shard. The default follows the memory limit, or is 1Gi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_memory: Option<Size>,
    /// The memory for the rows of all queries on one pod. The default follows the memory limit, or is 4Gi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total_query_memory: Option<Size>,
    /// How many queries on one pod may hold over 1Mi of rows, or compute for over a second, at once. The default is 128.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_heavy_queries: Option<u32>,
    /// How many queries and writes one pod has in flight. The default is 2048, or less under a small memory limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_requests: Option<u32>,
    /// How many connections clients may have open to one pod. The default is 8192, or less under a small memory limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_connections: Option<u32>,
    /// How long a connection may be idle, or stall in a request or its reply. The default is 2m.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_timeout: Option<String>,
    /// The memory that each shard's Redis may use. At two thirds of it inserts are refused, which leaves room
    /// for Redis to fork. The default is half of the memory limit, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redis_memory: Option<Size>,
    /// Writes are refused while the log holds this much that some shard has not applied. The default follows
    /// the log's memory limit, or is 1Gi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backlog_size: Option<Size>,
    /// The largest request body that a shard accepts. The default follows the memory limits, or is 256Mi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_request_size: Option<Size>,
    /// The largest literal that a shard accepts. The default is 128Mi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_literal_size: Option<Size>,
    /// Makes the default graph the union of all graphs.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub union_default_graph: bool,
    /// Fails a query that waits for the log for 5s, unless it has `stale=true`. The default is true. With false,
    /// the query is answered at once and marked stale. Dumps and backups are never stale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refuse_stale_reads: Option<bool>,
    /// Prefixes that queries and updates need not declare, from name to IRI.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 256))]
    pub prefixes: BTreeMap<String, String>,
    /// The servers that SERVICE and LOAD may call: `HOST:PORT`, or `HOST` for ports 80 and 443.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 256))]
    pub allowed_hosts: Vec<String>,
    /// The other sites whose pages may read and write, such as `https://example.org`. With `*`, any may read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 256))]
    pub allowed_origins: Vec<String>,
}

impl ServerSpec {
    /// Checks entries with the shards' own parsers, which are stricter than the CEL rules. A shard would fail to
    /// start on a bad one.
    pub(super) fn validate(&self) -> Result<(), SpecError> {
        check_each::<Prefix>("prefixes", &self.prefix_entries())?;
        check_each::<AllowedHost>("allowedHosts", &self.allowed_hosts)?;
        check_each::<AllowedOrigin>("allowedOrigins", &self.allowed_origins)
    }

    pub fn longest_query(&self) -> Duration {
        let timeout = self.query_timeout.as_deref().and_then(|text| humantime::parse_duration(text).ok());
        timeout.unwrap_or(DEFAULT_QUERY_TIMEOUT)
    }

    /// The flags of `shoal shard`. A size in the spec overrides the one that follows from the memory limits.
    pub(super) fn arguments(&self, allotment: &Allotment) -> Vec<String> {
        let time = |flag, text: &Option<String>| text.as_ref().map(|text| format!("{flag}={text}"));
        let bytes = |flag, size: &Option<Size>, allotted: Option<u64>| {
            size.as_ref().map(Size::bytes).or(allotted).map(|bytes| format!("{flag}={bytes}"))
        };
        let count = |flag, count: Option<u32>, allotted: Option<u64>| {
            count.map(u64::from).or(allotted).map(|count| format!("{flag}={count}"))
        };
        [
            time("--query-timeout", &self.query_timeout),
            time("--slow-query", &self.slow_query),
            time("--staging-timeout", &self.staging_timeout),
            time("--client-timeout", &self.client_timeout),
            bytes("--cache-bytes", &self.cache_size, allotment.cache),
            bytes("--history-bytes", &self.history_size, allotment.history),
            bytes("--query-memory-bytes", &self.query_memory, allotment.query),
            bytes("--total-query-memory-bytes", &self.total_query_memory, allotment.all_queries),
            bytes("--server-memory-bytes", &None, allotment.server),
            bytes("--memory-limit", &self.redis_memory, allotment.redis),
            bytes("--backlog-bytes", &self.backlog_size, allotment.backlog),
            bytes("--max-request-bytes", &self.max_request_size, allotment.request),
            bytes("--max-literal-bytes", &self.max_literal_size, None),
            count("--max-heavy-queries", self.max_heavy_queries, None),
            count("--max-requests", self.max_requests, allotment.requests),
            count("--max-connections", self.max_connections, allotment.connections),
            self.union_default_graph.then(|| "--union-default-graph".to_owned()),
            self.refuse_stale_reads.map(|refuses| {
                if refuses { "--refuse-stale-reads" } else { "--refuse-stale-reads=false" }.to_owned()
            }),
        ]
        .into_iter()
        .flatten()
        .chain(self.prefix_entries().iter().map(|entry| format!("--prefix={entry}")))
        .chain(self.allowed_hosts.iter().map(|host| format!("--allowed-hosts={host}")))
        .chain(self.allowed_origins.iter().map(|origin| format!("--allowed-origins={origin}")))
        .collect()
    }

    fn prefix_entries(&self) -> Vec<String> {
        self.prefixes.iter().map(|(name, iri)| format!("{name}={iri}")).collect()
    }
}

fn check_each<T: FromStr<Err = String>>(field: &'static str, entries: &[String]) -> Result<(), SpecError> {
    entries
        .iter()
        .try_for_each(|entry| entry.parse::<T>().map(drop).map_err(|why| SpecError::Entry { field, why }))
}
