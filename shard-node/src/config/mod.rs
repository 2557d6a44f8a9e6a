//! The flags of `shoal shard`.

mod defaults;
mod pod;

use std::{net::SocketAddr, num::NonZero, path::PathBuf, time::Duration};

use clap::{ArgAction, value_parser};
use shoal_api::settings::{AllowedHost, AllowedOrigin, Prefix};
use shoal_model::{Membership, Replicas};
use shoal_proto::Address;
use shoal_redis::RedisAddress;

use self::defaults::Defaulted;

const MIB: u64 = 1 << 20;
const MAX_COUNT: i64 = 1_000_000;

#[derive(Clone, Debug, clap::Args)]
pub struct Config {
    #[command(flatten)]
    pub(crate) defaulted: Defaulted,

    /// This shard's number, from 0
    #[arg(long)]
    pub shard: u16,

    /// Which of its shard's pods this is, from 0
    #[arg(long, env = "SHOAL_REPLICA", default_value_t = 0, value_parser = value_parser!(u16).range(..i64::from(Replicas::MAX_PODS)))]
    pub replica: u16,

    /// The gRPC address of every shard in order, this one included: HOST:PORT or unix:PATH. A shard
    /// can have several pods if its address has the word replica in braces where their number goes.
    /// One address with the word shard in braces stands for all, and lets the cluster grow
    #[arg(long, value_delimiter = ',', required = true)]
    pub peers: Vec<Address>,

    /// The number of shards that a new cluster starts with [default: as many as --peers lists]
    #[arg(long, value_parser = value_parser!(u16).range(1..=i64::from(Membership::MAX_SHARDS)))]
    pub initial_shards: Option<u16>,

    /// Start a new cluster closed to reads and writes, until a backup has been restored into it
    #[arg(long)]
    pub for_restore: bool,

    /// Where to serve gRPC: IP:PORT or unix:PATH. The IP [::] is every address, of IPv4 and IPv6
    #[arg(long)]
    pub grpc: Address,

    /// Where to serve HTTP: one IP:PORT or several. The IP [::] is every address, of IPv4 and IPv6
    #[arg(long, value_delimiter = ',', required = true)]
    pub http: Vec<SocketAddr>,

    /// This shard's own Redis
    #[arg(long)]
    pub redis: RedisAddress,

    /// The Redis that holds the log
    #[arg(long)]
    pub log: RedisAddress,

    /// The folder of this shard's Redis. Inserts are refused when its disk is nearly full
    #[arg(long)]
    pub data_dir: Option<PathBuf>,

    /// Split a vertex's incoming edges of one predicate when there are more than this
    #[arg(long, default_value_t = 1000, value_parser = value_parser!(u32).range(1..))]
    pub hub_threshold: u32,

    /// The size of the record cache
    #[arg(long, default_value_t = 512 * MIB)]
    pub cache_bytes: u64,

    /// The memory for old versions of records, which long queries read
    #[arg(long, default_value_t = 256 * MIB)]
    pub history_bytes: u64,

    /// The bytes that this shard's Redis may use. Inserts are refused at two thirds of it, which
    /// leaves room for Redis to fork
    #[arg(long)]
    pub memory_limit: Option<u64>,

    /// Refuse writes while the log holds this many bytes that some shard has not applied
    #[arg(long, env = "SHOAL_BACKLOG_BYTES", default_value_t = 1024 * MIB)]
    pub backlog_bytes: u64,

    /// The longest that a query may run
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    pub query_timeout: Duration,

    /// Log each query, traversal or update that takes this long, with the start of its text
    #[arg(long, env = "SHOAL_SLOW_QUERY", value_name = "DURATION", value_parser = humantime::parse_duration)]
    pub slow_query: Option<Duration>,

    /// The memory for the rows of one query on one shard
    #[arg(long, default_value_t = 1024 * MIB, value_parser = value_parser!(u64).range(1..=8192 * MIB))]
    pub query_memory_bytes: u64,

    /// The memory for the rows of all queries on this pod. Heavy queries leave an eighth of it to small ones
    #[arg(long, default_value_t = 4096 * MIB, value_parser = value_parser!(u64).range(1..))]
    pub total_query_memory_bytes: u64,

    /// Take no samples of queries, and count no edge traversals. The cluster then cannot follow its workload
    #[arg(long, env = "SHOAL_NO_SAMPLING")]
    pub no_sampling: bool,

    /// The memory that this process may take. Past three quarters of it, only one heavy query runs at a time
    #[arg(long)]
    pub server_memory_bytes: Option<u64>,

    /// The queries on this pod that may hold over 1 MiB of rows, or compute for over a second, at once
    #[arg(long, default_value_t = 128, value_parser = value_parser!(u32).range(1..=MAX_COUNT))]
    pub max_heavy_queries: u32,

    /// The queries and writes in flight on this pod, from their first byte to the last of their reply
    #[arg(long, default_value_t = 2048, value_parser = value_parser!(u32).range(1..=MAX_COUNT))]
    pub max_requests: u32,

    /// The connections that clients may have open to this pod
    #[arg(long, default_value_t = 8192, value_parser = value_parser!(u32).range(1..=MAX_COUNT))]
    pub max_connections: u32,

    /// Close a connection that is idle, or stalls in a request or its reply, for this long
    #[arg(long, default_value = "2m", value_parser = humantime::parse_duration)]
    pub client_timeout: Duration,

    /// The size of one request. For RDF sent to /store, each IRI counts once
    #[arg(long, default_value_t = 256 * MIB, value_parser = value_parser!(u64).range(1..=1024 * MIB))]
    pub max_request_bytes: u64,

    /// Where a reply to an HTTP/1.0 client is kept until it is whole [default: --data-dir, or the temporary folder]
    #[arg(long, value_name = "DIR")]
    pub spool_dir: Option<PathBuf>,

    /// The size of all such replies together. They also leave half of the disk's free space
    #[arg(long, env = "SHOAL_SPOOL_BYTES", default_value_t = 4096 * MIB)]
    pub spool_bytes: u64,

    /// Give up the replacement of a graph that gets no data for this long
    #[arg(long, env = "SHOAL_STAGING_TIMEOUT", default_value = "10m", value_parser = humantime::parse_duration)]
    pub staging_timeout: Duration,

    /// The size of one literal
    #[arg(long, default_value_t = 128 * MIB, value_parser = value_parser!(u64).range(1..=1024 * MIB))]
    pub max_literal_bytes: u64,

    /// Make the default graph of queries the union of all graphs
    #[arg(long)]
    pub union_default_graph: bool,

    /// Fail a read that the log leaves unanswered for 5 s, unless it has stale=true. With false, answer
    /// it at once and mark the reply stale. Dumps and backups are never stale
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub refuse_stale_reads: bool,

    /// A prefix that queries and updates need not declare. Repeat it for more
    #[arg(long = "prefix", value_name = "NAME=IRI")]
    pub prefixes: Vec<Prefix>,

    /// The servers that SERVICE and LOAD may call: HOST:PORT, or HOST for ports 80 and 443
    #[arg(long, value_name = "HOST", value_delimiter = ',')]
    pub allowed_hosts: Vec<AllowedHost>,

    /// The other sites whose pages may read and write, such as https://example.org. With *, any may read
    #[arg(long, value_name = "ORIGIN", value_delimiter = ',')]
    pub allowed_origins: Vec<AllowedOrigin>,

    /// Refuse requests whose Host is not localhost or a loopback address
    #[arg(long)]
    pub loopback_host_only: bool,

    /// The cores that one query may use. It is no flag: a process has its machine's, and a simulation sets it.
    #[arg(skip)]
    pub parallelism: Option<NonZero<usize>>,

    #[command(flatten)]
    pub credentials: CredentialOptions,
}

/// Each folder is read again when its files change.
#[derive(Clone, Debug, clap::Args)]
pub struct CredentialOptions {
    /// A folder with the files `read` and `write`, which hold the clients' tokens, one on each line.
    /// It is needed unless --http is a loopback address. Without it, only this process's user is served
    #[arg(long, value_name = "DIR")]
    pub tokens: Option<PathBuf>,

    /// Without --tokens: a file with a token that lets other users of the machine read and write
    #[arg(long, value_name = "FILE", conflicts_with = "tokens")]
    pub token_file: Option<PathBuf>,

    /// Without --tokens: let every user of the machine read and write
    #[arg(long, conflicts_with_all = ["tokens", "token_file"])]
    pub allow_other_users: bool,

    /// Let callers without a token read
    #[arg(long, requires = "tokens")]
    pub anonymous_read: bool,

    /// Serve HTTPS, with the tls.crt and tls.key in this folder. Callers on loopback may still use plain HTTP
    #[arg(long, value_name = "DIR")]
    pub tls: Option<PathBuf>,

    /// With --tls, serve plain HTTP to every caller too. Their tokens and data then cross the network in the clear
    #[arg(long)]
    pub allow_plain_http: bool,

    /// A folder with the ca.crt, tls.crt and tls.key by which the cluster's processes know each other.
    /// It is needed unless gRPC and the log are on Unix sockets
    #[arg(long, value_name = "DIR")]
    pub identity: Option<PathBuf>,
}
