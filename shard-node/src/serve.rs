//! Starts a shard's servers and tasks, and stops them.

use std::{net::SocketAddr, sync::Arc};

use futures::FutureExt;
use parking_lot::RwLock;
use shoal_memory::System;
use shoal_model::{PodId, ShardId};
use shoal_query::{ProcessLimit, SharedLimits};
use shoal_store::Log;
use tokio::{sync::Semaphore, task::JoinSet};

use crate::{
    Config, Stop,
    committer::Committer,
    credentials::Credentials,
    departure::{self, DRAIN},
    error::ServeError,
    follower, grpc, head, http,
    metrics::Metrics,
    node::{BodyRoom, Condition, HeadRequests, Node, Writer},
    outbound::Outbound,
    peers::Peers,
    sampling::{EdgeSample, TrailSample},
    sockets, upkeep, vitals,
};

fn stopped(cause: impl ToString) -> ServeError {
    ServeError::Stopped(cause.to_string())
}

/// Runs a shard until `stop` completes. It needs Tokio's multi-threaded runtime.
pub async fn serve(
    config: Config,
    stop: impl Future<Output = Stop> + Send + 'static,
) -> Result<(), ServeError> {
    let config = config.fitted_to(&System::read());
    let (roster, shards) = (config.roster(), config.initial_shards());
    if usize::from(config.shard) >= roster.len() {
        return Err(ServeError::NotAPeer { shard: config.shard, peers: roster.len() });
    } else if usize::from(shards) > roster.len() {
        return Err(ServeError::ShardCount { shards, peers: roster.len() });
    }
    let memory_bytes = config.total_query_memory_bytes as usize;
    let process = config.server_memory_bytes.map(|bytes| ProcessLimit {
        bytes: bytes as usize,
        resident_bytes: || vitals::resident_bytes().unwrap_or(0) as usize,
    });
    SharedLimits { memory_bytes, heavy_queries: config.max_heavy_queries as usize, process }.enforce();
    let credentials = Credentials::open(&config)?;
    let identity = credentials.identity.as_ref();
    let roster: Vec<_> = roster.into_iter().map(|shard| shard.called_as(identity)).collect();
    let own = PodId { shard: ShardId(config.shard), replica: config.replica };
    let ((head, head_requests), (writer, changes)) = (HeadRequests::new(), Writer::new());
    let node = Arc::new(Node {
        process: rand::random(),
        log: Log::new(config.log.clone().called_as(identity)),
        head,
        peers: Peers::new(&roster, own, shards).ok_or(ServeError::NotAReplica(own.replica))?,
        outbound: Outbound::new(&config),
        prefixes: Arc::new(
            config.prefixes.iter().map(|prefix| (prefix.name.clone(), prefix.iri.clone())).collect(),
        ),
        plan_cache: Default::default(),
        writer,
        metrics: Metrics::new().map_err(stopped)?,
        sample: EdgeSample::default(),
        trails: TrailSample::default(),
        timeline: Default::default(),
        workload: Default::default(),
        set_sizes: Default::default(),
        seeds: Default::default(),
        departure: Default::default(),
        requests_in_flight: Arc::new(Semaphore::new(config.max_requests as usize)),
        body_room: BodyRoom::new(config.max_request_bytes),
        write_memory: Default::default(),
        reader_threads: Default::default(),
        condition: RwLock::new(Condition {
            data: Err("it is reading its records".into()),
            is_new: false,
            log_fault: None,
            lost_data: None,
            at_head: None,
            log_is_silent: false,
            gathered_at: None,
            seeded_at: None,
            scaling_obstacle: None,
        }),
        credentials,
        config,
    });
    let Config { http: http_addresses, grpc: grpc_address, .. } = &node.config;
    let cannot_listen = |address: String| move |source| ServeError::Listen { address, source };
    let listen = |address: &SocketAddr| sockets::listen(*address).map_err(cannot_listen(address.to_string()));
    let listeners = http_addresses.iter().map(listen).collect::<Result<Vec<_>, _>>()?;
    let _published = node.credentials.publish_token(&listeners)?;
    let listener = http::Connections::new(listeners, &node.credentials);
    let stop = stop.shared();
    let with_node = stop
        .clone()
        .map({
            let node = node.clone();
            move |stop| (node, stop)
        })
        .shared();
    let last_call = with_node.clone().then(|(node, stop)| departure::last_call(node, stop));
    let released = with_node.then(|(node, stop)| departure::take_leave(node, stop)).shared();
    let grpc = grpc::listen(&node, grpc_address, released.clone())
        .await
        .map_err(cannot_listen(grpc_address.to_string()))?;

    let mut chores = JoinSet::new();
    chores.spawn(head::serve(node.clone(), head_requests));
    chores.spawn(Committer::new(changes).serve(node.clone()));
    upkeep::spawn(&node, &mut chores);

    let http = listener.serve(node.clone(), last_call);
    // A peer that hangs never closes its connection.
    let grpc = async {
        tokio::select! {
            ended = grpc => ended,
            () = released.then(|()| tokio::time::sleep(DRAIN)) => Ok(()),
        }
    };
    let (mut ends, query_timeout) = (JoinSet::new(), node.config.query_timeout);
    ends.spawn(async { tokio::try_join!(http.map(Ok), async { grpc.await.map_err(stopped) }).map(drop) });
    ends.spawn(follower::follow(node.clone()).map(Err));
    ends.spawn(stop.then(move |stop| tokio::time::sleep(stop.time_limit(query_timeout))).map(Ok));
    tokio::select! {
        Some(ended) = ends.join_next() => ended.map_err(stopped)?,
        Some(ended) = chores.join_next() => Err(ended.map_or_else(stopped, |()| stopped("a background task ended"))),
    }
}
