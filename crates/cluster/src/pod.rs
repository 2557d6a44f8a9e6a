//! Builds the parts of a pod, and connects them. No part refers back to the [`Pod`].

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use shoal_log::LogClient;
use shoal_model::ShardId;
use tokio::task::JoinSet;

use crate::{
    Environment, PodConfig, Shutdown,
    admin::{
        ActivityReporter, Checker, CountQuads, Gauges, GetKeptFrames, GetPodStatus, GetRecoveryState,
        GetTimeline, GetWorkload, InspectRecords, LogRecovery, Plans, ReopenStore, StatusReporter,
    },
    maintenance::{
        GarbageCollector, GetNewestLogFormat, LogTrimmer, Scaler, expire_stagings, raise_log_format,
        split_hubs, trim_kept_frames,
    },
    membership::Peers,
    read::{
        At, FindUnusedVocabulary, ForwardQuery, HoldPosition, ListNames, LogHead, LookUpNames,
        LookUpNamesWithoutWait, Queries, Reader, RunQueryPart,
    },
    replica::{
        Bootstrap, FatalError, Follower, GetSnapshot, Heartbeat, Heartbeats, IsNew, Replica, SnapshotSource,
    },
    rpc::{Router, RpcClient, RpcServer},
    shutdown::AnnounceShutdown,
    telemetry::{Metrics, Telemetry},
    write::{
        Admission, CountPresent, ForwardChange, Submitter, WriteMemory, WriteQueue, Writer, WriterLease,
        Writes,
    },
};

/// The parts that a server calls. It takes those that each of its handlers needs.
pub struct Pod {
    pub reader: Arc<Reader>,
    pub queries: Arc<Queries>,
    pub writes: Arc<Writes>,
    pub submitter: Arc<Submitter>,
    pub status: Arc<StatusReporter>,
    pub gauges: Arc<Gauges>,
    pub activity: Arc<ActivityReporter>,
    pub checker: Arc<Checker>,
    pub recovery: Arc<LogRecovery>,
    pub plans: Arc<Plans>,
    pub scaler: Arc<Scaler>,
    pub telemetry: Arc<Telemetry>,
    pub shutdown: Arc<Shutdown>,
    pub rpc_server: RpcServer,
}

/// The loops that keep a pod going.
pub struct BackgroundTasks {
    follower: Follower,
    loops: Vec<BoxFuture<'static, ()>>,
}

impl BackgroundTasks {
    /// Dropping the future stops them all.
    pub async fn run(self) -> FatalError {
        let mut tasks = JoinSet::new();
        tasks.spawn(self.follower.run());
        for task in self.loops {
            tasks.spawn(task.map(|()| FatalError::Stopped("a background task ended".into())));
        }
        match tasks.join_next().await {
            Some(Ok(error)) => error,
            Some(Err(panic)) => FatalError::Stopped(panic.to_string()),
            None => std::future::pending().await,
        }
    }
}

impl Pod {
    pub fn new(config: PodConfig, environment: Environment) -> Result<(Self, BackgroundTasks), FatalError> {
        let Environment { log, plans, storage, transport, clock, random, host, federation, memory_pool } =
            environment;
        let (own, log) = (config.pod, LogClient::new(log));

        let metrics = Arc::new(Metrics::new().map_err(|error| FatalError::Stopped(error.to_string()))?);
        let telemetry = Arc::new(Telemetry::new(
            own,
            metrics.clone(),
            config.queries.slow_threshold,
            clock.clone(),
            random.clone(),
        ));
        let rpc = RpcClient::new(transport);
        let peers =
            Arc::new(Peers::new(own, config.addressable, config.new_cluster.shards, rpc, random.clone()));

        let replica = Arc::new(Replica::new(own));
        let snapshots = Arc::new(SnapshotSource::new(replica.clone()));
        let heartbeats = Arc::new(Heartbeats {
            replica: replica.clone(),
            peers: peers.clone(),
            snapshots: snapshots.clone(),
            host: host.clone(),
            metrics: metrics.clone(),
        });
        let follower = Follower {
            replica: replica.clone(),
            peers: peers.clone(),
            log: log.clone(),
            storage,
            store_options: config.store,
            bootstrap: Bootstrap::new(config.new_cluster, random.clone()),
            metrics: metrics.clone(),
            random: random.clone(),
        };

        let (head, head_requests) = LogHead::start(log.clone(), replica.clone());
        let reader = Arc::new(Reader {
            replica: replica.clone(),
            head: head.clone(),
            peers: peers.clone(),
            telemetry: telemetry.clone(),
            federation,
            memory_pool: memory_pool.clone(),
            clock,
            random: random.clone(),
            config: config.queries,
        });
        let queries = Arc::new(Queries::new(reader.clone()));

        let (queue, queued) = WriteQueue::new();
        let lease = Arc::new(WriterLease::new(log.clone(), own));
        let submitter = Arc::new(Submitter {
            replica: replica.clone(),
            peers: peers.clone(),
            lease: lease.clone(),
            queue,
            memory: WriteMemory::new(host.clone()),
            random: random.clone(),
        });
        let writes = Arc::new(Writes {
            reader: reader.clone(),
            submitter: submitter.clone(),
            telemetry: telemetry.clone(),
            limits: config.writes,
        });
        let writer = Writer {
            log: log.clone(),
            reader: reader.clone(),
            lease: lease.clone(),
            admission: Admission::new(log.clone(), peers.clone(), heartbeats.clone(), config.backlog),
            limits: config.writes,
        };

        let status = Arc::new(StatusReporter {
            replica: replica.clone(),
            peers: peers.clone(),
            head: head.clone(),
            plans: plans.clone(),
            metrics,
        });
        let gauges = Arc::new(Gauges {
            status: status.clone(),
            log: log.clone(),
            backlog: config.backlog,
            host,
            memory_pool,
        });
        let activity = Arc::new(ActivityReporter { peers: peers.clone(), telemetry: telemetry.clone() });
        let checker = Arc::new(Checker { peers: peers.clone(), heartbeats: heartbeats.clone() });
        let recovery =
            Arc::new(LogRecovery { replica: replica.clone(), peers: peers.clone(), log: log.clone() });

        let scaler = Arc::new(Scaler::new(
            peers.clone(),
            reader.clone(),
            submitter.clone(),
            status.clone(),
            plans.clone(),
        ));
        let collector = Arc::new(GarbageCollector {
            replica: replica.clone(),
            reader: reader.clone(),
            submitter: submitter.clone(),
            history_bytes: config.store.history_bytes,
        });
        let shutdown = Arc::new(Shutdown::new(replica.clone(), peers.clone(), lease));

        // Every request between pods, with the part that answers it.
        let router = Router::default()
            .route::<Heartbeat>(&heartbeats)
            .route::<IsNew>(&replica)
            .route_stream::<GetSnapshot>(&snapshots)
            .route_stream::<ForwardQuery>(&queries)
            .route::<ForwardChange>(&submitter)
            .route::<HoldPosition>(&reader)
            .route::<LookUpNamesWithoutWait>(&reader)
            .route::<At<LookUpNames>>(&reader)
            .route::<At<ListNames>>(&reader)
            .route::<At<FindUnusedVocabulary>>(&reader)
            .route::<At<RunQueryPart>>(&reader)
            .route::<At<CountPresent>>(&reader)
            .route::<At<InspectRecords>>(&reader)
            .route::<At<CountQuads>>(&reader)
            .route::<At<ReopenStore>>(&reader)
            .route::<GetPodStatus>(&status)
            .route::<GetTimeline>(&telemetry)
            .route::<GetWorkload>(&telemetry)
            .route::<GetRecoveryState>(&recovery)
            .route::<GetKeptFrames>(&replica)
            .route::<GetNewestLogFormat>(&replica)
            .route::<AnnounceShutdown>(&shutdown);

        // Each loop has a task to itself, so that one which waits for a silent pod delays no other.
        let mut loops = vec![
            head_requests.boxed(),
            writer.run(queued).boxed(),
            heartbeats.clone().measure_periodically().boxed(),
            heartbeats.poll_others().boxed(),
            split_hubs(replica.clone(), peers.clone(), submitter.clone()).boxed(),
            raise_log_format(replica.clone(), peers.clone(), submitter.clone()).boxed(),
            trim_kept_frames(replica.clone(), peers.clone()).boxed(),
            collector.clone().sweep_retired_graphs().boxed(),
            collector.clone().forget_unused_vertices().boxed(),
        ];
        // Work for the whole cluster runs on the first shard, which never leaves.
        if own.shard == ShardId(0) {
            loops.extend([
                LogTrimmer { replica: replica.clone(), peers, head, log, backlog: config.backlog }
                    .run()
                    .boxed(),
                scaler.clone().run().boxed(),
                collector.drop_unused_vocabulary().boxed(),
                expire_stagings(replica, writes.clone(), config.staging_timeout).boxed(),
            ]);
        }

        let (plans, rpc_server) = (Arc::new(Plans::new(plans)), RpcServer::new(own, router));
        let pod = Self {
            reader,
            queries,
            writes,
            submitter,
            status,
            gauges,
            activity,
            checker,
            recovery,
            plans,
            scaler,
            telemetry,
            shutdown,
            rpc_server,
        };
        Ok((pod, BackgroundTasks { follower, loops }))
    }
}
