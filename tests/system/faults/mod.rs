//! Clients record what they are told while processes die, links fail and data moves. A checker then judges
//! the history. docs/faults.md describes the method.

mod checker;
mod clients;
mod control;
mod disk;
mod figures;
mod history;
mod nemesis;
mod network;
mod planted;
mod recorder;
mod requests;
mod rig;
mod soak;

use std::{env, fs, sync::Arc, time::Duration};

use rand::prelude::*;
use shoal_api::health::Check;
use shoal_model::{CatalogKey, Id, wire};

use self::{
    clients::{Backup, Clients},
    history::History,
    nemesis::{Episode, Fault},
    recorder::{Door, Recorder},
    rig::{Part, Rig, pod},
};
use crate::harness::{Cluster, Mover, Pod, eventually, shoal};

const SHARDS: u16 = 2;
const MOVER_PAUSE: Duration = Duration::from_millis(100);
const ANOMALIES_SHOWN: usize = 10;

/// The seed fixes the order of the faults and each client's choices, but not how the processes interleave.
struct Plan {
    seed: u64,
    replicas: u16,
    inserters: usize,
    /// The run goes on, in rounds of every kind of fault, until it has had both.
    faults: usize,
    writes: usize,
    /// Or until this time is up, if there is one.
    time_limit: Option<Duration>,
    /// The share of faults that outlast the cluster's timeouts.
    lasting: f64,
    /// The faults from one change of the number of shards to the next, at least.
    faults_per_scaling: usize,
}

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

#[tokio::test(flavor = "multi_thread")]
async fn a_short_run_of_faults_shows_no_anomaly() {
    control::run_if_asked().await;
    run(Plan {
        seed: setting("SHOAL_FAULT_SEED").unwrap_or(1),
        replicas: 2,
        inserters: 4,
        faults: 1,
        writes: 200,
        time_limit: None,
        lasting: 0.0,
        faults_per_scaling: 1,
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes about twenty minutes: make test-faults"]
async fn a_long_run_of_faults_shows_no_anomaly() {
    run(Plan {
        seed: setting("SHOAL_FAULT_SEED").unwrap_or_else(rand::random),
        replicas: setting("SHOAL_FAULT_REPLICAS").unwrap_or(2).try_into().unwrap(),
        inserters: setting("SHOAL_FAULT_INSERTERS").unwrap_or(64) as usize,
        faults: setting("SHOAL_FAULT_COUNT").unwrap_or(500) as usize,
        writes: setting("SHOAL_FAULT_WRITES").unwrap_or(100_000) as usize,
        time_limit: setting("SHOAL_FAULT_SECONDS").map(Duration::from_secs),
        lasting: 0.125,
        faults_per_scaling: 10,
    })
    .await;
}

async fn run(plan: Plan) {
    println!("Seed {}, replicas: {}", plan.seed, plan.replicas);
    let mut rig = Rig::start(SHARDS, plan.replicas, true).await;
    if rig.disks.is_empty() {
        println!("No disk is filled, since this user may not mount one.");
    }
    let doors = rig.doors();
    let recorder = Arc::new(Recorder::open(doors[0]).await);
    let mut clients = Clients::start(&recorder, &doors, plan.inserters, rig.path("backups"), plan.seed);
    let mover = Mover::among(&rig.grpc(), plan.seed, MOVER_PAUSE);

    let (episodes, scalings) = inflict_faults(&plan, &mut rig, &recorder).await;
    let splits = || count_splits(&rig);
    eventually("there have been moves, copies, splits and a backup", async || {
        (mover.moved() > 0 && mover.copied_bytes() > 0 && splits() > 0 && !clients.backups().is_empty())
            .then_some(())
    })
    .await;
    clients.stop().await;
    let backups = clients.backups();
    println!(
        "{} faults in {:.0?}, beside {} moves, {} bytes of copies, {} splits, {scalings} scalings begun and {} backups",
        episodes.len(),
        recorder.now(),
        mover.moved(),
        mover.copied_bytes(),
        splits(),
        backups.len(),
    );
    drop(mover);

    read_restored(backups.last().unwrap(), &recorder).await;
    let history = recorder.close(&doors).await;
    println!("{}\n\n{}", figures::totals(&history), figures::pauses(&history, &episodes));
    judge(&history, &episodes, &rig);

    let first = Pod::new(doors[0].port);
    let check = eventually("every pod is checked", async || {
        let check: Check = serde_json::from_str(&first.get("/check").await.ok()?).unwrap();
        check.skipped.is_empty().then_some(check)
    })
    .await;
    println!("{check:?}");
    assert_eq!(check.faults, [""; 0]);
}

/// As the first pod has stored them. A key of the catalog begins with a byte for its kind.
fn count_splits(rig: &Rig) -> i64 {
    let kind = wire::encode(&CatalogKey::Split { hub: Id(0), predicate: Id(0) }).unwrap()[0];
    let script = format!(
        "local count = 0
         for _, key in ipairs(redis.call('HKEYS', 'catalog')) do
             if key:byte(1) == {kind} then count = count + 1 end
         end
         return count"
    );
    rig.script(Part::Redis(pod(0, 0)), &script).unwrap_or(0)
}

/// Also gives the number of scalings that it began.
async fn inflict_faults(plan: &Plan, rig: &mut Rig, recorder: &Recorder) -> (Vec<Episode>, usize) {
    let rng = &mut StdRng::seed_from_u64(plan.seed);
    let (mut episodes, mut wanted) = (Vec::new(), SHARDS);
    eventually("the first scaling begins", async || rig.scale(&mut wanted).then_some(())).await;
    let (mut scalings, mut scaled_at) = (1, 0);
    while (episodes.len() < plan.faults || recorder.progress().acknowledged < plan.writes)
        && plan.time_limit.is_none_or(|limit| recorder.now() < limit)
    {
        let mut round = Fault::all(rig);
        round.shuffle(rng);
        for fault in round {
            episodes.push(
                nemesis::inflict(fault, rng.random_bool(plan.lasting), rig, recorder, rng.random()).await,
            );
            if episodes.len() >= scaled_at + plan.faults_per_scaling && rig.scale(&mut wanted) {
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

async fn read_restored(backup: &Backup, recorder: &Recorder) {
    let cluster = Cluster::fixed(1).await;
    let target = &cluster.pods[0];
    let mut command = tokio::process::Command::from(shoal());
    let output = command.env("SHOAL_ENDPOINT", target.url("")).arg("restore").arg(&backup.folder).output();
    let output = output.await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    recorder.read_backup(Door { pod: pod(0, 0), port: target.port }, backup.span, backup.position).await;
}

fn judge(history: &History, episodes: &[Episode], rig: &Rig) {
    let anomalies = checker::check(history);
    for anomaly in anomalies.iter().take(ANOMALIES_SHOWN) {
        println!("{:?}: {}", anomaly.kind, anomaly.evidence);
    }
    if !anomalies.is_empty() {
        let text = format!("{anomalies:?}\n{episodes:?}\n{history:?}").replace("}, ", "},\n");
        fs::write(rig.path("history"), text).unwrap();
    }
    assert_eq!(anomalies.len(), 0, "anomalies");
    assert_eq!(rig.panics(), [""; 0]);
}
