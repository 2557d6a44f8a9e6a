//! Clients record what they are told while processes die, links fail and data moves. A checker then judges
//! the history. docs/faults.md describes the method.

mod backups;
mod control;
mod disk;
mod figures;
mod nemesis;
mod network;
mod planted;
mod soak;
mod testbed;

use std::{fs, sync::Arc, time::Duration};

use rand::prelude::*;
use shoal_model::{CatalogKey, Id, wire};
use shoal_testing::{
    faults::{
        checker,
        clients::{Clients, Load},
        history::History,
        recorder::Recorder,
    },
    pod_id,
};

use self::{
    backups::BackupClient,
    nemesis::{Episode, Fault},
    testbed::{Part, Testbed},
};
use crate::harness::{Mover, eventually, setting};

const SHARDS: u16 = 2;
const CLIENT_PAUSE: Duration = Duration::from_millis(40);
const MOVER_PAUSE: Duration = Duration::from_millis(100);
const ANOMALIES_SHOWN: usize = 10;

/// The seed fixes the order of the faults and each client's choices, but not how the processes interleave.
struct Plan {
    seed: u64,
    faults: Vec<Fault>,
    replicas: u16,
    inserters: usize,
    /// The run goes on, in rounds of those faults, until it has had both.
    fault_count: usize,
    writes: usize,
    /// Or until this time is up, if there is one.
    time_limit: Option<Duration>,
    /// The share of faults that outlast the cluster's timeouts.
    lasting: f64,
    /// The faults from one change of the number of shards to the next, at least.
    faults_per_scaling: usize,
}

fn short_run() -> Plan {
    Plan {
        seed: setting("SHOAL_FAULT_SEED").unwrap_or(1),
        replicas: 2,
        inserters: 4,
        faults: Fault::unprivileged(),
        fault_count: 1,
        writes: 200,
        time_limit: None,
        lasting: 0.0,
        faults_per_scaling: 1,
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_short_run_of_faults_shows_no_anomaly() {
    control::run_if_asked().await;
    run(short_run()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs root, to mount small disks: make test-privileged"]
async fn privileged_full_disks_show_no_anomaly() {
    let faults = vec![Fault::FullDisk];
    run(Plan { faults, fault_count: 3, ..short_run() }).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes about twenty minutes: make test-faults"]
async fn a_long_run_of_faults_shows_no_anomaly() {
    run(Plan {
        seed: setting("SHOAL_FAULT_SEED").unwrap_or_else(rand::random),
        replicas: setting("SHOAL_FAULT_REPLICAS").unwrap_or(2).try_into().unwrap(),
        inserters: setting("SHOAL_FAULT_INSERTERS").unwrap_or(64) as usize,
        faults: [Fault::unprivileged(), vec![Fault::FullDisk]].concat(),
        fault_count: setting("SHOAL_FAULT_COUNT").unwrap_or(500) as usize,
        writes: setting("SHOAL_FAULT_WRITES").unwrap_or(100_000) as usize,
        time_limit: setting("SHOAL_FAULT_SECONDS").map(Duration::from_secs),
        lasting: 0.125,
        faults_per_scaling: 10,
    })
    .await;
}

async fn run(plan: Plan) {
    println!("Seed {}, replicas: {}", plan.seed, plan.replicas);
    let mut testbed = Testbed::start(SHARDS, plan.replicas, plan.faults.contains(&Fault::FullDisk)).await;
    let endpoints = testbed.endpoints();
    let recorder = Arc::new(Recorder::open(&endpoints[0]).await);
    let load = Load { inserters: plan.inserters, pause: CLIENT_PAUSE, pause_between_inserts: Duration::ZERO };
    let mut clients = Clients::start(&recorder, &endpoints, load, plan.seed);
    let mut backup_client = BackupClient::start(&recorder, &endpoints, testbed.path("backups"));
    let mover = Mover::among(&testbed.grpc(), plan.seed, MOVER_PAUSE);

    let (episodes, scalings) = inflict_faults(&plan, &mut testbed, &recorder).await;
    let splits = || count_splits(&testbed);
    eventually("there have been moves, copies and splits", async || {
        (mover.moved() > 0 && mover.copied_bytes() > 0 && splits() > 0).then_some(())
    })
    .await;
    let backups = backup_client.stop().await;
    clients.stop().await;
    println!(
        "{} faults in {:.0?}, beside {} moves, {} bytes of copies, {} splits, {scalings} scalings begun and {backups} backups",
        episodes.len(),
        recorder.now(),
        mover.moved(),
        mover.copied_bytes(),
        splits(),
    );
    drop(mover);

    backup_client.read_last(&recorder).await;
    let history = recorder.close(&endpoints).await;
    println!("{}\n\n{}", figures::totals(&history), figures::pauses(&history, &episodes));
    judge(&history, &episodes, &testbed);

    let check = endpoints[0].client.check_every_pod().await;
    println!("{check:?}");
    assert_eq!(check.faults, [""; 0]);
}

/// As the first pod has stored them. A key of the catalog begins with a byte for its kind.
fn count_splits(testbed: &Testbed) -> i64 {
    let kind = wire::encode(&CatalogKey::Split { hub: Id(0), predicate: Id(0) }).unwrap()[0];
    let script = format!(
        "local count = 0
         for _, key in ipairs(redis.call('HKEYS', 'catalog')) do
             if key:byte(1) == {kind} then count = count + 1 end
         end
         return count"
    );
    testbed.script(Part::Redis(pod_id(0, 0)), &script).unwrap_or(0)
}

/// Also gives the number of scalings that it began.
async fn inflict_faults(plan: &Plan, testbed: &mut Testbed, recorder: &Recorder) -> (Vec<Episode>, usize) {
    let rng = &mut StdRng::seed_from_u64(plan.seed);
    let (mut episodes, mut wanted) = (Vec::new(), SHARDS);
    eventually("the first scaling begins", async || testbed.scale(&mut wanted).then_some(())).await;
    let (mut scalings, mut scaled_at) = (1, 0);
    while (episodes.len() < plan.fault_count || recorder.progress().acknowledged < plan.writes)
        && plan.time_limit.is_none_or(|limit| recorder.now() < limit)
    {
        let mut round = plan.faults.clone();
        round.shuffle(rng);
        for fault in round {
            episodes.push(
                nemesis::inflict(fault, rng.random_bool(plan.lasting), testbed, recorder, rng.random()).await,
            );
            if episodes.len() >= scaled_at + plan.faults_per_scaling && testbed.scale(&mut wanted) {
                (scalings, scaled_at) = (scalings + 1, episodes.len());
            }
        }
        println!(
            "{:.0?}: {} faults, {} writes",
            recorder.now(),
            episodes.len(),
            recorder.progress().acknowledged
        );
    }
    (episodes, scalings)
}

fn judge(history: &History, episodes: &[Episode], testbed: &Testbed) {
    let anomalies = checker::check(history);
    for anomaly in anomalies.iter().take(ANOMALIES_SHOWN) {
        println!("{:?}: {}", anomaly.kind, anomaly.evidence);
    }
    if !anomalies.is_empty() {
        let text = format!("{anomalies:?}\n{episodes:?}\n{history:?}").replace("}, ", "},\n");
        fs::write(testbed.path("history"), text).unwrap();
    }
    assert_eq!(anomalies.len(), 0, "anomalies");
    assert_eq!(testbed.panics(), [""; 0]);
}
