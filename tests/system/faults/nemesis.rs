//! Brings one fault about, ends it, and waits until the cluster serves again.

use std::time::Duration;

use rand::prelude::*;
use rustix::process::Signal;
use shoal_testing::faults::recorder::Recorder;
use tokio::time::sleep;

use super::{
    network::{Host, NetworkState},
    testbed::{Part, Testbed, host},
};
use crate::harness::eventually;

const BRIEF_MILLIS: std::ops::Range<u64> = 50..400;
/// Longer than the writer's lease, and than a pod waits for the log.
const LASTING: Duration = Duration::from_millis(3500);
/// How long a dead replica is kept dead at most, if writes do not go on without it.
const LONGEST_ABSENCE: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    /// The server of a pod that is not the writer.
    Shard,
    Redis,
    Writer,
    Log,
    Loop,
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Kill(Target),
    Stop(Target),
    CutLink,
    OneWayLink,
    SlowLink,
    LostReplies,
    FullDisk,
}

impl Fault {
    /// Every kind that any user can stage.
    pub fn unprivileged() -> Vec<Self> {
        let targets = [Target::Shard, Target::Redis, Target::Writer, Target::Log, Target::Loop, Target::All];
        let links = [Self::CutLink, Self::OneWayLink, Self::SlowLink, Self::LostReplies];
        targets.into_iter().flat_map(|at| [Self::Kill(at), Self::Stop(at)]).chain(links).collect()
    }

    pub fn kills_one_replica(self) -> bool {
        matches!(self, Self::Kill(Target::Shard | Target::Redis | Target::Writer))
    }
}

#[derive(Clone, Debug)]
pub struct Episode {
    pub fault: Fault,
    pub victims: Vec<Host>,
    pub began: Duration,
    /// When the cause was gone, or the killed processes were started again.
    pub healed: Duration,
    pub recovered: Duration,
}

pub async fn inflict(
    fault: Fault,
    lasts: bool,
    testbed: &mut Testbed,
    recorder: &Recorder,
    seed: u64,
) -> Episode {
    let rng = &mut StdRng::seed_from_u64(seed);
    let brief = Duration::from_millis(rng.random_range(BRIEF_MILLIS));
    let began = recorder.now();
    let victims = begin(fault, testbed, rng);
    let struck = recorder.now();
    sleep(if lasts { LASTING } else { brief }).await;
    // Otherwise its return would hide how long the others take to do without it.
    if fault.kills_one_replica() && testbed.replicas > 1 {
        while recorder.progress().write_began < struck && recorder.now() < struck + LONGEST_ABSENCE {
            sleep(Duration::from_millis(10)).await;
        }
    }

    testbed.network.set(NetworkState::Healthy);
    testbed.disks.iter().for_each(|(_, disk)| disk.free());
    testbed.signal(&testbed.parts(), Signal::CONT);
    testbed.restart_dead();
    let healed = recorder.now();
    testbed.recover().await;
    eventually(&format!("reads and writes go on after {fault:?} of {victims:?}"), async || {
        testbed.restart_dead();
        let progress = recorder.progress();
        (progress.write_began.min(progress.read_began) > healed).then_some(())
    })
    .await;
    Episode { fault, victims, began, healed, recovered: recorder.now() }
}

fn begin(fault: Fault, testbed: &mut Testbed, rng: &mut StdRng) -> Vec<Host> {
    let pods = testbed.pods();
    let writer = testbed.writer().filter(|writer| pods.contains(writer)).unwrap_or(pods[0]);
    let other = *pods.iter().filter(|pod| **pod != writer).choose(rng).unwrap();
    let any = *pods.choose(rng).unwrap();
    let parts = |target| match target {
        Target::Shard => vec![Part::Server(other)],
        Target::Redis => vec![Part::Redis(any)],
        Target::Writer => vec![Part::Server(writer)],
        Target::Log => vec![Part::Log],
        Target::Loop => vec![Part::Loop],
        Target::All => testbed.parts(),
    };
    let mut hosts = [Host::Pod(writer), Host::Pod(other), Host::Log];
    hosts.shuffle(rng);
    let [victim, peer, _] = hosts;
    let state = match fault {
        Fault::Kill(target) => {
            let parts = parts(target);
            testbed.kill(&parts);
            return parts.into_iter().map(host).collect();
        }
        Fault::Stop(target) => {
            testbed.signal(&parts(target), Signal::STOP);
            return parts(target).into_iter().map(host).collect();
        }
        Fault::FullDisk => {
            let (part, disk) = testbed.disks.choose(rng).unwrap();
            disk.fill();
            return vec![host(*part)];
        }
        Fault::CutLink if rng.random() => NetworkState::Isolated(victim),
        Fault::CutLink => NetworkState::Cut(victim, peer),
        Fault::OneWayLink if rng.random() => NetworkState::InboundCut(victim),
        Fault::OneWayLink => NetworkState::OutboundCut(victim),
        Fault::SlowLink => NetworkState::Slow(victim),
        Fault::LostReplies => NetworkState::LosingReplies(victim),
    };
    testbed.network.set(state);
    vec![victim]
}
