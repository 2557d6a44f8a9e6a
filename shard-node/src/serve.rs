//! Runs a shard as a process: on sockets, with Redis and the machine's own memory and clock.

use std::{io, net::SocketAddr, sync::Arc};

use futures::{FutureExt, future::LocalBoxFuture};
use shoal_auth::Identity;
use shoal_cluster::{DRAIN_TIME, Environment, StopMode, replica::FatalError};
use shoal_exec::{MemoryPool, PoolLimits, ProcessLimit};
use shoal_memory::System;
use shoal_redis::RedisLog;
use shoal_runtime::{Random, SystemClock};
use tokio::{
    signal::unix::{SignalKind, signal},
    task::JoinSet,
    time::sleep,
};

use crate::{
    Config, Credentials, Outbound, ServeError, Server, grpc,
    grpc::GrpcTransport,
    host::{SystemHost, resident_bytes},
    http::Connections,
    sockets,
};

/// Runs a shard until a signal stops it. SIGTERM lets its queries finish, and SIGINT gives them a few seconds.
pub fn serve(config: Config) -> LocalBoxFuture<'static, Result<(), ServeError>> {
    // The box has the server's code generated in this crate, and not in the program's, which is compiled last and alone.
    Box::pin(run(config))
}

async fn run(config: Config) -> Result<(), ServeError> {
    let stop = stop_signal().map_err(ServeError::Signals)?;
    let config = Arc::new(config.fitted_to(&System::read()));
    let (credentials, outbound) = (Arc::new(Credentials::open(&config)?), Arc::new(Outbound::new(&config)));
    let environment = environment(&config, credentials.identity.as_ref(), outbound.clone());
    let Server { http, grpc, rpc, shutdown, metrics, tasks } =
        Server::new(&config, &credentials, outbound, environment)?;

    let cannot_listen = |address: String| move |source| ServeError::Listen { address, source };
    let listen = |address: &SocketAddr| sockets::listen(*address).map_err(cannot_listen(address.to_string()));
    let listeners = config.http.iter().map(listen).collect::<Result<Vec<_>, _>>()?;
    let _published = credentials.publish_token(&listeners)?;

    let (stop, for_peers) = (stop.shared(), shutdown.clone());
    let clients_drained = stop.clone().then(|mode| async move { shutdown.drain_clients(mode).await });
    let peers_drained = stop.clone().then(|mode| async move { for_peers.drain_peers(mode).await }).shared();
    let grpc = grpc::listen(grpc, rpc, &config.grpc, credentials.identity.clone(), peers_drained.clone());
    let grpc = grpc.await.map_err(cannot_listen(config.grpc.to_string()))?;
    // A peer that hangs never closes its connection.
    let grpc = async {
        tokio::select! {
            ended = grpc => ended.map_err(stopped),
            () = peers_drained.then(|()| sleep(DRAIN_TIME)) => Ok(()),
        }
    };
    let http = Connections::new(listeners, &config, &credentials).serve(http, metrics, clients_drained);

    let mut ends = JoinSet::new();
    ends.spawn(async { tokio::try_join!(http.map(Ok), grpc).map(drop) });
    ends.spawn(tasks.run().map(|fatal| Err(fatal.into())));
    ends.spawn(stop.then(move |mode| sleep(mode.time_limit(config.query_timeout))).map(Ok));
    ends.join_next().await.transpose().map_err(stopped)?.unwrap_or(Ok(()))
}

fn stop_signal() -> io::Result<impl Future<Output = StopMode>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => StopMode::Graceful,
            _ = interrupt.recv() => StopMode::Immediate,
        }
    })
}

fn environment(config: &Arc<Config>, identity: Option<&Identity>, outbound: Arc<Outbound>) -> Environment {
    let process = config.server_memory_bytes.map(|bytes| ProcessLimit {
        bytes: bytes as usize,
        resident_bytes: || resident_bytes().unwrap_or(0) as usize,
    });
    let memory_pool = MemoryPool::new(PoolLimits { process, ..config.pool_limits() });
    let log = Arc::new(RedisLog::new(config.log.clone().with_identity(identity)));
    let shards = config.shard_addresses().into_iter().map(|shard| shard.with_identity(identity)).collect();
    Environment {
        log: log.clone(),
        plans: log,
        storage: Arc::new(config.redis.clone()),
        transport: Arc::new(GrpcTransport { shards }),
        clock: Arc::new(SystemClock),
        random: Random::from_entropy(),
        host: Arc::new(SystemHost { config: config.clone(), memory_pool: memory_pool.clone() }),
        federation: outbound,
        memory_pool,
    }
}

fn stopped(cause: impl ToString) -> ServeError {
    FatalError::Stopped(cause.to_string()).into()
}
