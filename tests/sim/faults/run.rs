//! One run: a cluster of a random shape, under clients, moves, copies, scaling and faults.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use shoal_runtime::Random;
use shoal_testing::faults::{
    checker,
    clients::{Clients, Load},
    history::History,
    recorder::{Endpoint, Recorder},
};
use tokio::time::sleep;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::nemesis::Fault;
use crate::harness::{Cluster, Mover, TIME_LIMIT, pod_id};

const EPISODES: usize = 20;
const MOST_SHARDS: u16 = 4;
const MOVER_PAUSE: Duration = Duration::from_millis(400);
const ANOMALIES_SHOWN: usize = 5;

/// What one run or several have done.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Totals {
    pub runs: usize,
    pub faults: BTreeMap<Fault, usize>,
    /// The faults that were drawn and could not be staged.
    pub skipped: BTreeMap<Fault, usize>,
    pub writes: usize,
    pub answers: usize,
    pub moves: usize,
    pub copied_bytes: usize,
    pub scalings: usize,
    pub simulated: Duration,
    pub marks: BTreeMap<String, usize>,
    /// A hash of the clients' history and of every message.
    pub digest: u64,
}

impl Totals {
    pub fn add(&mut self, other: Self) {
        fn add_counts<K: Ord>(sum: &mut BTreeMap<K, usize>, more: BTreeMap<K, usize>) {
            more.into_iter().for_each(|(key, count)| *sum.entry(key).or_default() += count);
        }
        add_counts(&mut self.faults, other.faults);
        add_counts(&mut self.skipped, other.skipped);
        add_counts(&mut self.marks, other.marks);
        self.runs += other.runs;
        self.writes += other.writes;
        self.answers += other.answers;
        self.moves += other.moves;
        self.copied_bytes += other.copied_bytes;
        self.scalings += other.scalings;
        self.simulated += other.simulated;
        self.digest ^= other.digest;
    }
}

/// Panics, and prints the seed, if a promise is broken or the cluster does not recover.
pub fn run(seed: u64) -> Totals {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    runtime.block_on(simulate(seed))
}

async fn simulate(seed: u64) -> Totals {
    let (cluster, shards) = random_cluster(seed).await;
    let mut endpoints: Vec<_> =
        cluster.supervisor.pods().into_iter().map(|pod| Endpoint { pod, client: cluster.pod(pod) }).collect();
    let recorder = Arc::new(Recorder::open(&endpoints[0]).await);
    // One more client keeps asking a pod that exists only while the cluster has grown.
    let extra = pod_id(shards.into(), 0);
    endpoints.push(Endpoint { pod: extra, client: cluster.pod(extra) });
    let load = Load {
        inserters: 2,
        pause: Duration::from_millis(250),
        pause_between_inserts: Duration::from_millis(100),
    };
    let mut clients = Clients::start(&recorder, &endpoints, load, seed);
    let mover = Mover::among(&cluster.grpc(), seed, MOVER_PAUSE);

    let mut totals = Totals { runs: 1, ..Totals::default() };
    for _ in 0..EPISODES {
        if cluster.world.random.chance(0.15) {
            cluster.supervisor.scale_to(cluster.world.random.range(shards..=MOST_SHARDS));
            totals.scalings += 1;
        }
        episode(&cluster, &recorder, &mut totals).await;
    }
    clients.stop().await;
    (totals.moves, totals.copied_bytes) = (mover.moved(), mover.copied_bytes());
    drop(mover);

    let history = recorder.close(&endpoints[..endpoints.len() - 1]).await;
    judge(&history);
    check_stored_data(&cluster).await;
    let trace = cluster.trace();
    assert_eq!(trace.errors, [""; 0], "a pod logged an error");
    Totals {
        writes: history.acknowledged().count(),
        answers: history.answers().count(),
        simulated: cluster.world.network.elapsed(),
        marks: trace.marks,
        digest: xxh3_64_with_seed(format!("{history:?}").as_bytes(), cluster.world.network.digest()),
        ..totals
    }
}

/// Also returns the number of shards that it starts with, and never goes below.
async fn random_cluster(seed: u64) -> (Cluster, u16) {
    let random = Random::from_seed(!seed);
    let (shards, replicas) = [(1, 2), (2, 1), (2, 2), (2, 2), (3, 1), (1, 3)][random.range(0..6)];
    let cache = ["1Ki", "64Mi"][random.range(0..2)];
    let history = ["262144", "67108864"][random.range(0..2)];
    let settings = format!(
        "replicas: {replicas}, server: {{cacheSize: {cache}}}, adaptation: {{interval: 2s, wasp: {{hubThreshold: 10}}}}"
    );
    let cluster = Cluster::seeded(seed, shards, &settings, &["--history-bytes", history]).await;
    for shard in 0..shards {
        cluster.ready_pods(shard, replicas).await;
    }
    (cluster, shards as u16)
}

/// Some faults that overlap, and then a wait until reads and writes go on.
async fn episode(cluster: &Cluster, recorder: &Recorder, totals: &mut Totals) {
    let random = &cluster.world.random;
    // Half of the time, dead processes stay dead until the end.
    cluster.supervisor.set_suspended(random.chance(0.5));
    for _ in 0..random.range(1..=4) {
        let fault = Fault::random(cluster);
        let victims = fault.inflict(cluster).await;
        tracing::info!(target: "shoal_sim", "{fault:?} of {victims:?}");
        *if victims.is_some() { &mut totals.faults } else { &mut totals.skipped }
            .entry(fault)
            .or_default() += 1;
        // Most are brief. Some outlast the writer's lease, and a few every time limit between pods.
        let longest = match random.range(0..100) {
            0..3 => 14_000,
            3..20 => 4000,
            _ => 300,
        };
        sleep(Duration::from_millis(random.range(0..longest))).await;
    }
    cluster.world.heal();
    cluster.supervisor.set_suspended(false);
    tracing::info!(target: "shoal_sim", "healed");
    let healed = recorder.now();
    while recorder.progress().write_began.min(recorder.progress().read_began) <= healed {
        assert!(
            recorder.now() < healed + TIME_LIMIT,
            "reads or writes have stopped:\n{}",
            recorder.last_requests()
        );
        sleep(Duration::from_millis(20)).await;
    }
}

fn judge(history: &History) {
    let anomalies = checker::check(history);
    for anomaly in anomalies.iter().take(ANOMALIES_SHOWN) {
        eprintln!("{:?}: {}", anomaly.kind, anomaly.evidence);
    }
    assert_eq!(anomalies.len(), 0, "anomalies");
}

/// Scaling has to end, every pod has to come back, and all of them have to agree.
async fn check_stored_data(cluster: &Cluster) {
    cluster.scaling_has_ended().await;
    let check = cluster.pods[0].check_every_pod().await;
    assert_eq!(check.faults, [""; 0]);
}
