//! The machines of a simulated cluster: their volumes, and the processes that run on them.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use parking_lot::Mutex;
use shoal_cluster::{Environment, Shutdown, StopMode, rpc::RpcServer};
use shoal_exec::MemoryPool;
use shoal_log::MemoryLog;
use shoal_model::PodId;
use shoal_node::{Config, Credentials, Outbound, Server};
use shoal_runtime::Random;
use shoal_store::storage::MemoryStorage;
use tokio::time::{sleep, timeout};

use super::{
    ProcessId,
    host::{SimClock, SimHost},
    log::RemoteLog,
    network::{Incarnation, Network},
    storage::RemoteStorage,
    transport::SimTransport,
};

const MAX_CLOCK_SKEW: Duration = Duration::from_millis(200);
/// The time that a stopping pod's last replies get to leave it.
const LAST_REPLIES: Duration = Duration::from_millis(100);

pub struct World {
    pub network: Arc<Network>,
    pub random: Random,
    state: Mutex<WorldState>,
}

#[derive(Default)]
struct WorldState {
    log: MemoryLog,
    volumes: BTreeMap<PodId, MemoryStorage>,
    servers: BTreeMap<PodId, Arc<RunningServer>>,
    full_disks: BTreeSet<PodId>,
    last_writer: Option<PodId>,
}

pub struct RunningServer {
    pub incarnation: Incarnation,
    pub http: axum::Router,
    pub grpc: tonic::service::Routes,
    pub rpc: RpcServer,
    shutdown: Arc<Shutdown>,
    query_timeout: Duration,
}

impl World {
    pub fn new(seed: u64) -> Arc<Self> {
        shoal_model::hash::seed_this_thread(seed);
        let random = Random::from_seed(seed);
        Arc::new(Self { network: Network::new(random.clone()), random, state: Mutex::default() })
    }

    /// The log's volume, to be read or changed without the network.
    pub fn log(&self) -> MemoryLog {
        self.state.lock().log.clone()
    }

    /// Kills the log, and gives it another volume.
    pub fn replace_log(&self, volume: MemoryLog) {
        self.kill(ProcessId::Log);
        self.state.lock().log = volume;
    }

    /// A pod's volume, which is empty when it is first used.
    pub fn volume(&self, pod: PodId) -> MemoryStorage {
        self.state.lock().volumes.entry(pod).or_default().clone()
    }

    /// Kills the pod's storage, and gives it another volume.
    pub fn replace_volume(&self, pod: PodId, volume: MemoryStorage) {
        self.kill(ProcessId::Storage(pod));
        self.state.lock().volumes.insert(pod, volume);
    }

    pub fn fill_disk(&self, pod: PodId) {
        self.state.lock().full_disks.insert(pod);
    }

    pub fn disk_is_full(&self, pod: PodId) -> bool {
        self.state.lock().full_disks.contains(&pod)
    }

    /// Ends every fault but the death of a process.
    pub fn heal(&self) {
        self.state.lock().full_disks.clear();
        self.network.heal();
    }

    /// The pod that the log last named as the holder of the writer's lease.
    pub fn writer(&self) -> Option<PodId> {
        self.state.lock().last_writer
    }

    pub(super) fn record_writer(&self, pod: PodId) {
        self.state.lock().last_writer = Some(pod);
    }

    pub(super) fn server(&self, pod: PodId) -> Option<Arc<RunningServer>> {
        self.state.lock().servers.get(&pod).cloned()
    }

    pub fn clock(&self) -> Arc<SimClock> {
        Arc::new(SimClock { network: self.network.clone(), skew: Duration::ZERO })
    }

    /// Like SIGKILL. Volumes keep all that was committed to them.
    pub fn kill(&self, process: ProcessId) {
        self.network.kill(process);
        match process {
            ProcessId::Server(pod) => {
                let server = self.state.lock().servers.remove(&pod);
                drop(server);
            }
            ProcessId::Storage(pod) => self.volume(pod).disconnect_all(),
            ProcessId::Log | ProcessId::Loop | ProcessId::Client => {}
        }
    }

    /// Like SIGTERM. It returns when the server has ended.
    pub async fn terminate(&self, pod: PodId) {
        let Some(server) = self.server(pod) else { return };
        let stop = async {
            server.shutdown.drain_peers(StopMode::Graceful).await;
            server.rpc.stop();
            sleep(LAST_REPLIES).await;
        };
        tokio::select! {
            biased;
            () = server.incarnation.died() => {}
            _ = timeout(StopMode::Graceful.time_limit(server.query_timeout), stop) => self.kill(ProcessId::Server(pod)),
        }
    }

    pub(super) fn start_server(self: &Arc<Self>, pod: PodId, template: &Config) {
        let mut config = template.clone();
        (config.shard, config.replica) = (pod.shard.0, pod.replica);
        let (world, incarnation) = (self.clone(), self.network.start(ProcessId::Server(pod)));
        let log = Arc::new(RemoteLog { world: world.clone(), caller: incarnation.clone() });
        let outbound = Arc::new(Outbound::new(&config));
        let environment = Environment {
            log: log.clone(),
            plans: log,
            storage: Arc::new(RemoteStorage { world: world.clone(), caller: incarnation.clone(), pod }),
            transport: Arc::new(SimTransport { world: world.clone(), caller: incarnation.clone() }),
            clock: Arc::new(SimClock {
                network: self.network.clone(),
                skew: self.random.range(Duration::ZERO..MAX_CLOCK_SKEW),
            }),
            random: Random::from_seed(self.random.value()),
            host: Arc::new(SimHost { world, pod }),
            federation: outbound.clone(),
            memory_pool: MemoryPool::new(config.pool_limits()),
        };
        let (credentials, query_timeout) =
            (Arc::new(Credentials::open(&config).unwrap()), config.query_timeout);
        let Server { http, grpc, rpc, shutdown, tasks, .. } =
            Server::new(&Arc::new(config), &credentials, outbound, environment).unwrap();
        let server =
            RunningServer { incarnation: incarnation.clone(), http, grpc, rpc, shutdown, query_timeout };
        self.state.lock().servers.insert(pod, Arc::new(server));
        tokio::spawn(async move {
            tokio::select! {
                biased;
                () = incarnation.died() => {}
                fatal = tasks.run() => tracing::error!("{pod} ended by itself: {fatal}"),
            }
        });
    }
}
