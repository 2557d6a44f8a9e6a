//! Does for a simulated cluster what `shoal up` and the operator do: it runs the adaptation loop, restarts what dies,
//! and runs as many pods as the loop reports.

use std::{collections::BTreeSet, num::NonZero, sync::Arc, time::Duration};

use clap::{Args, FromArgMatches};
use parking_lot::Mutex;
use shoal_adapt::{Adapter, Report};
use shoal_api::spec::GraphClusterSpec;
use shoal_model::{PodId, ShardId};
use shoal_node::Config;
use shoal_store::{removal, storage::MemoryStorage};
use tokio::time::sleep;

use super::{ProcessId, World, grpc};

pub const MAX_SHARDS: u16 = 6;
const PERIOD: Duration = Duration::from_millis(50);
/// More than one, so that queries split their work into tasks as they do on a real machine.
const PARALLELISM: usize = 2;

pub struct Supervisor {
    world: Arc<World>,
    state: Mutex<SupervisorState>,
}

struct SupervisorState {
    spec: GraphClusterSpec,
    config: Config,
    pods: BTreeSet<PodId>,
    adapter: Option<Adapter>,
    is_suspended: bool,
}

impl Supervisor {
    pub fn start(world: &Arc<World>, spec: GraphClusterSpec, flags: &[&str]) -> Arc<Self> {
        let config = shard_config(&spec, flags);
        let state =
            SupervisorState { spec, config, pods: BTreeSet::new(), adapter: None, is_suspended: false };
        let supervisor = Arc::new(Self { world: world.clone(), state: Mutex::new(state) });
        supervisor.state.lock().add_pods_of_spec();
        // A pod can take seconds to stop, and dead processes must not wait for that.
        supervisor.repeat(|supervisor| async move { supervisor.start_dead_processes() });
        supervisor.repeat(|supervisor| async move {
            for (pod, whole_shard) in supervisor.follow_report() {
                supervisor.remove(pod, whole_shard).await;
            }
        });
        supervisor
    }

    pub fn pods(&self) -> Vec<PodId> {
        self.state.lock().pods.iter().copied().collect()
    }

    /// The pods that the spec gives each shard.
    pub fn base_replicas(&self) -> u16 {
        self.state.lock().spec.replicas
    }

    pub fn processes(&self) -> Vec<ProcessId> {
        let of_pods =
            self.pods().into_iter().flat_map(|pod| [ProcessId::Server(pod), ProcessId::Storage(pod)]);
        of_pods.chain([ProcessId::Log, ProcessId::Loop]).collect()
    }

    /// The loop's latest report, if the loop runs.
    pub fn report(&self) -> Option<Report> {
        self.state.lock().adapter.as_ref().map(|adapter| adapter.reports().borrow().clone())
    }

    /// While it is suspended, dead processes stay dead.
    pub fn set_suspended(&self, is_suspended: bool) {
        self.state.lock().is_suspended = is_suspended;
    }

    /// Restarts the loop, which then takes the cluster to this number of shards.
    pub fn scale_to(&self, shards: u16) {
        let mut state = self.state.lock();
        (state.spec.shards, state.adapter) = (shards, None);
        state.add_pods_of_spec();
        self.world.kill(ProcessId::Loop);
    }

    /// Runs `work` periodically, unless the supervisor is suspended, until it is dropped.
    fn repeat<F: Future<Output = ()> + Send + 'static>(self: &Arc<Self>, work: fn(Arc<Self>) -> F) {
        let weak = Arc::downgrade(self);
        tokio::spawn(async move {
            while let Some(supervisor) = weak.upgrade() {
                if !supervisor.state.lock().is_suspended {
                    work(supervisor).await;
                }
                sleep(PERIOD).await;
            }
        });
    }

    /// Adds the pods that the loop's report asks for. It returns those to remove, and whether their whole shard goes.
    fn follow_report(&self) -> Vec<(PodId, bool)> {
        let state = &mut *self.state.lock();
        let Some(reports) = state.adapter.as_ref().map(Adapter::reports) else { return Vec::new() };
        let Report { pods: counts, scaling: Some(scaling), .. } = &*reports.borrow() else {
            return Vec::new();
        };
        let members = scaling.membership.members.max(1);
        let wanted = |shard: ShardId| counts.get(shard.index()).map(|count| state.spec.replicas.max(*count));
        for shard in (0..members).map(ShardId) {
            state.pods.extend((0..wanted(shard).unwrap_or(1)).map(|replica| PodId { shard, replica }));
        }
        let is_surplus = |pod: &&PodId| {
            pod.shard.0 >= members || wanted(pod.shard).is_some_and(|count| pod.replica >= count)
        };
        state.pods.iter().rev().filter(is_surplus).map(|pod| (*pod, pod.shard.0 >= members)).collect()
    }

    async fn remove(&self, pod: PodId, whole_shard: bool) {
        let reason =
            removal::reason_to_keep(&self.world.volume(pod), pod.shard, whole_shard, &self.world.log()).await;
        // A pod that has yet to learn that its shard has left is asked again later.
        if reason.unwrap().is_none() {
            self.state.lock().pods.remove(&pod);
            self.world.terminate(pod).await;
            self.world.replace_volume(pod, MemoryStorage::default());
        }
    }

    fn start_dead_processes(&self) {
        let (world, dead) = (
            &self.world,
            self.processes().into_iter().filter(|id| self.world.network.running(*id).is_none()),
        );
        for process in dead {
            let state = &mut *self.state.lock();
            match process {
                ProcessId::Server(pod) => world.start_server(pod, &state.config),
                ProcessId::Loop => {
                    let (spec, addresses) =
                        (&state.spec, grpc::addresses(world, &world.network.start(process)));
                    let adapter = Adapter::with_clock(
                        spec.shards,
                        spec.adaptation.clone(),
                        addresses,
                        spec.replicas,
                        world.clock(),
                    );
                    state.adapter = Some(adapter.unwrap());
                }
                _ => _ = world.network.start(process),
            }
        }
    }
}

impl SupervisorState {
    fn add_pods_of_spec(&mut self) {
        for shard in (0..self.spec.shards).map(ShardId) {
            self.pods.extend((0..self.spec.replicas).map(|replica| PodId { shard, replica }));
        }
    }
}

/// The flags of `shoal shard`, as `shoal up` would give them. No socket is opened.
fn shard_config(spec: &GraphClusterSpec, flags: &[&str]) -> Config {
    let peers: Vec<_> = (0..MAX_SHARDS).map(grpc::address).collect();
    let usual = format!(
        "shard --shard 0 --initial-shards {} --peers {} --grpc unix:/unused --redis unix:/unused --log unix:/unused \
         --http 127.0.0.1:7700 --allow-other-users --loopback-host-only",
        spec.shards,
        peers.join(",")
    );
    let arguments =
        usual.split(' ').chain(flags.iter().copied()).map(str::to_owned).chain(spec.shard_arguments());
    let mut matches = Config::augment_args(clap::Command::new("shard")).get_matches_from(arguments);
    let mut config = Config::from_arg_matches_mut(&mut matches).unwrap();
    config.parallelism = NonZero::new(PARALLELISM);
    config
}
