//! The faults that a simulated cluster is given.

use std::time::Duration;

use shoal_model::PodId;
use shoal_store::storage::MemoryStorage;

use crate::harness::{Cluster, LinkFault, ProcessId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Crash,
    /// Every process dies at once.
    PowerCut,
    /// A server gets SIGTERM.
    Shutdown,
    Hang,
    /// Two processes cannot reach each other.
    Partition,
    /// A process can reach no other.
    Isolation,
    /// A process can send and not receive, or the reverse.
    OneWayPartition,
    Delay,
    Loss,
    FullDisk,
    /// A pod's volume is replaced by an empty one, while a sibling has the shard.
    LostVolume,
}

impl Fault {
    pub const ALL: [Self; 11] = [
        Self::Crash,
        Self::PowerCut,
        Self::Shutdown,
        Self::Hang,
        Self::Partition,
        Self::Isolation,
        Self::OneWayPartition,
        Self::Delay,
        Self::Loss,
        Self::FullDisk,
        Self::LostVolume,
    ];

    /// Crashes are the commonest, and a power cut, which hides all others, the rarest.
    pub fn random(cluster: &Cluster) -> Self {
        let weight = |fault| match fault {
            Self::Crash => 12,
            Self::PowerCut => 1,
            Self::Shutdown | Self::FullDisk | Self::LostVolume => 2,
            _ => 5,
        };
        pick(cluster, Self::ALL.into_iter().flat_map(|fault| vec![fault; weight(fault)]).collect())
    }

    /// Returns whom the fault struck, or `None` if it cannot be staged now. It lasts until the world is healed.
    pub async fn inflict(self, cluster: &Cluster) -> Option<Vec<ProcessId>> {
        let (world, random) = (&cluster.world, &cluster.world.random);
        let pod = some_pod(cluster);
        let victim = pick(cluster, vec![ProcessId::Server(pod), ProcessId::Server(pod), ProcessId::Log]);
        let any_process =
            pick(cluster, vec![victim, victim, victim, ProcessId::Storage(pod), ProcessId::Loop]);
        // A pod reaches its storage through a socket, which no fault of the network touches.
        let mut others = cluster.supervisor.processes();
        others.retain(|process| *process != victim && !matches!(process, ProcessId::Storage(_)));
        let (inward, outward) = pick(cluster, vec![(true, true), (true, false), (false, true)]);
        let break_links = |peers: &[ProcessId], (inward, outward), fault| {
            for peer in peers.iter().copied() {
                if inward {
                    world.network.break_link(peer, victim, fault);
                }
                if outward {
                    world.network.break_link(victim, peer, fault);
                }
            }
            Some(vec![victim])
        };
        match self {
            Self::Crash => world.kill(any_process),
            Self::Hang => world.network.hang(any_process),
            Self::PowerCut => {
                let all = cluster.supervisor.processes();
                all.iter().for_each(|process| world.kill(*process));
                return Some(all);
            }
            Self::Shutdown => {
                let world = world.clone();
                tokio::spawn(async move { world.terminate(pod).await });
                return Some(vec![ProcessId::Server(pod)]);
            }
            Self::Partition => {
                let peer = pick(cluster, others);
                return break_links(&[peer], (true, true), LinkFault::Partition).map(|_| vec![victim, peer]);
            }
            Self::Isolation => return break_links(&others, (true, true), LinkFault::Partition),
            Self::OneWayPartition => return break_links(&others, (inward, !inward), LinkFault::Partition),
            Self::Delay => {
                let most = Duration::from_millis(pick(cluster, vec![30, 300, 2500]));
                return break_links(&others, (inward, outward), LinkFault::Delay(most));
            }
            Self::Loss => {
                return break_links(&others, (inward, outward), LinkFault::Loss(random.range(0.05..0.6)));
            }
            Self::FullDisk => {
                world.fill_disk(pod);
                return Some(vec![ProcessId::Storage(pod)]);
            }
            Self::LostVolume => {
                lasting_sibling_with_data(cluster, pod).await?;
                world.replace_volume(pod, MemoryStorage::default());
                return Some(vec![ProcessId::Storage(pod)]);
            }
        }
        Some(vec![any_process])
    }
}

fn pick<T>(cluster: &Cluster, mut choices: Vec<T>) -> T {
    choices.swap_remove(cluster.world.random.range(0..choices.len()))
}

/// The writer is chosen more often than the others.
fn some_pod(cluster: &Cluster) -> PodId {
    let pods = cluster.supervisor.pods();
    match cluster.world.writer() {
        Some(writer) if pods.contains(&writer) && cluster.world.random.chance(0.35) => writer,
        _ => pick(cluster, pods),
    }
}

/// Another pod of the shard that the spec asks for, and whose volume holds the whole shard.
async fn lasting_sibling_with_data(cluster: &Cluster, pod: PodId) -> Option<PodId> {
    for sibling in (0..cluster.supervisor.base_replicas()).map(|replica| PodId { replica, ..pod }) {
        let stored =
            shoal_store::format::database::Database::peek(&cluster.world.volume(sibling), pod.shard).await;
        if sibling != pod && stored.unwrap().is_some_and(|(_, membership)| membership.serves(pod.shard)) {
            return Some(sibling);
        }
    }
    None
}
