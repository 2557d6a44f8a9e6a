//! A simulated cluster, as a test drives it.

use std::{ops::Deref, sync::Arc};

use shoal_api::spec::parse_manifest;
use shoal_log::Log;
use shoal_model::PodId;
use shoal_testing::{ClusterClient, Pod, Process, eventually, manifest, pod_id, ready_pods, setting};

use super::{ProcessId, Trace, World, grpc, http, supervisor::Supervisor, trace::Tracer};

/// Names the seed to run, in place of a test's own.
pub const SEED_VARIABLE: &str = "SHOAL_SIM_SEED";

pub struct Cluster {
    client: ClusterClient,
    pub seed: u64,
    pub world: Arc<World>,
    pub supervisor: Arc<Supervisor>,
    tracer: Tracer,
}

impl Deref for Cluster {
    type Target = ClusterClient;

    fn deref(&self) -> &ClusterClient {
        &self.client
    }
}

impl Cluster {
    /// A cluster in which vertices move only when the test moves them.
    pub async fn fixed(shards: usize) -> Self {
        Self::start(shards, "adaptation: {mode: Disabled, extraReplicas: 16}").await
    }

    /// `settings` are further fields of the manifest's `spec`, in YAML's flow style.
    pub async fn start(shards: usize, settings: &str) -> Self {
        Self::seeded(setting(SEED_VARIABLE).unwrap_or(0), shards, settings, &[]).await
    }

    /// `flags` are further flags for `shoal shard`.
    pub async fn seeded(seed: u64, shards: usize, settings: &str, flags: &[&str]) -> Self {
        let spec = parse_manifest(&manifest(shards, settings)).unwrap();
        let (tracer, world) = (Tracer::start(), World::new(seed));
        let supervisor = Supervisor::start(&world, spec, flags);
        let addresses = grpc::addresses(&world, &world.network.start(ProcessId::Client));
        let client = ClusterClient {
            pods: (0..shards).map(|shard| http::client(&world, pod_id(shard, 0))).collect(),
            find_grpc: Box::new(move || addresses[..shards].to_vec()),
            clock: world.clock(),
        };
        let cluster = Self { client, seed, world, supervisor, tracer };
        cluster.ready().await;
        cluster
    }

    /// A client of any pod, be it there or not.
    pub fn pod(&self, pod: PodId) -> Pod {
        http::client(&self.world, pod)
    }

    /// The pods that a shard has now.
    pub fn replicas(&self, shard: usize) -> Vec<Pod> {
        self.supervisor
            .pods()
            .into_iter()
            .filter(|pod| pod.shard.index() == shard)
            .map(|pod| self.pod(pod))
            .collect()
    }

    pub async fn ready_pods(&self, shard: usize, count: usize) -> Vec<Pod> {
        ready_pods(count, || self.replicas(shard)).await
    }

    /// From then on, a pod that lacks anything has to be seeded.
    pub async fn log_is_trimmed(&self) {
        eventually("the log is trimmed", async || self.world.log().is_empty().await.unwrap().then_some(()))
            .await;
    }

    pub async fn scaling_has_ended(&self) {
        eventually("scaling has ended", async || {
            self.supervisor.report()?.scaling.filter(|scaling| scaling.is_done())
        })
        .await;
    }

    /// Kills the processes at once, and waits until they run again and the cluster serves.
    pub async fn crash(&self, processes: &[Process]) {
        processes.iter().for_each(|process| self.world.kill(process_id(*process)));
        for process in processes {
            eventually("a process is started again", async || {
                self.world.network.running(process_id(*process))
            })
            .await;
        }
        self.ready().await;
    }

    /// Kills every process, and waits until the cluster serves again.
    pub async fn restart(&self) {
        self.supervisor.processes().into_iter().for_each(|process| self.world.kill(process));
        self.recover().await;
    }

    /// Kills a process and suspends the supervisor, with its adaptation loop, so that the process stays dead.
    pub fn take_down(&self, process: Process) {
        self.suspend_supervisor();
        self.world.kill(process_id(process));
    }

    /// Undoes [`Self::take_down`].
    pub async fn recover(&self) {
        self.resume_supervisor();
        self.ready().await;
    }

    pub fn suspend_supervisor(&self) {
        self.supervisor.set_suspended(true);
        self.world.network.hang(ProcessId::Loop);
    }

    pub fn resume_supervisor(&self) {
        self.supervisor.set_suspended(false);
        self.world.network.resume(ProcessId::Loop);
    }

    pub fn trace(&self) -> Trace {
        self.tracer.trace()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // The world and its servers refer to each other, so only this frees them.
        self.supervisor.processes().into_iter().for_each(|process| self.world.kill(process));
        if self.tracer.panics() > 0 {
            eprintln!("The pods logged:\n{}", Vec::from(self.trace().lines).join("\n"));
            eprintln!("To replay this run, set {SEED_VARIABLE}={}", self.seed);
            assert!(std::thread::panicking(), "a task of the cluster panicked");
        }
    }
}

fn process_id(process: Process) -> ProcessId {
    match process {
        Process::Log => ProcessId::Log,
        Process::Shard(shard) => ProcessId::Server(pod_id(shard, 0)),
        Process::Redis(shard) => ProcessId::Storage(pod_id(shard, 0)),
        Process::Replica(shard, replica) => ProcessId::Server(pod_id(shard, replica)),
        Process::ReplicaRedis(shard, replica) => ProcessId::Storage(pod_id(shard, replica)),
    }
}
