//! The fault checker on simulated clusters. docs/faults.md describes the method.

mod nemesis;
mod run;

use std::{
    process::Command,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use self::{
    nemesis::Fault,
    run::{Totals, run},
};
use crate::harness::{SEED_VARIABLE, setting};

const FIXED_SEEDS: std::ops::Range<u64> = 0..12;
const FRESH_SEEDS: usize = 4;
/// The paths that the fixed seeds have to reach, or they would say little.
const REQUIRED_MARKS: [&str; 9] = [
    "a change was sent again to find the writer",
    "a query started again",
    "a read failed at one pod of a shard",
    "a replica was seeded",
    "a shard asked to split a hub",
    "garbage was collected",
    "the writer evaluated a group again",
    "the writer evaluated an update again",
    "the writer looked names up again",
];

fn run_all(seeds: impl IntoIterator<Item = u64>) -> Totals {
    let mut totals = Totals::default();
    seeds.into_iter().for_each(|seed| totals.add(run(seed)));
    totals
}

#[test]
fn fixed_seeds_show_no_anomaly_and_reach_the_rare_paths() {
    let totals = run_all(FIXED_SEEDS);
    println!("{totals:#?}");
    assert_eq!(Vec::from_iter(totals.faults.into_keys()), Fault::ALL);
    assert!(totals.moves > 0 && totals.copied_bytes > 0 && totals.scalings > 0);
    for mark in REQUIRED_MARKS {
        assert!(totals.marks.contains_key(mark), "no run reached {mark:?}");
    }
}

/// With `SHOAL_SIM_SEED`, this replays that seed.
#[test]
fn fresh_seeds_show_no_anomaly() {
    let seeds =
        setting(SEED_VARIABLE).map_or_else(|| rand::random::<[u64; FRESH_SEEDS]>().into(), |seed| vec![seed]);
    let totals = run_all(seeds);
    println!("{totals:#?}");
    assert!(totals.writes > 0 && totals.answers > 0);
}

#[test]
fn a_seed_gives_the_same_history_in_another_process_and_another_seed_does_not() {
    let (first, other) = (run(100), run(101));
    assert_eq!(run(100), first);
    assert_ne!(first.digest, other.digest);

    let mut replay = Command::new(std::env::current_exe().unwrap());
    replay.args(["faults::fresh_seeds_show_no_anomaly", "--exact", "--nocapture"]).env(SEED_VARIABLE, "101");
    let printed = String::from_utf8(replay.output().unwrap().stdout).unwrap();
    assert!(printed.contains(&format!("{other:#?}")), "{printed}\nis not\n{other:#?}");
}

#[test]
#[ignore = "takes ten minutes: make test-sim"]
fn a_long_run_shows_no_anomaly() {
    let length = Duration::from_secs(setting("SHOAL_SIM_SECONDS").unwrap_or(600));
    let first_seed = setting(SEED_VARIABLE).unwrap_or_else(|| rand::random::<u32>().into());
    let (began, next_seed, has_failed) = (Instant::now(), AtomicU64::new(first_seed), AtomicBool::new(false));
    let work = || {
        let seeds = std::iter::repeat_with(|| next_seed.fetch_add(1, Relaxed));
        let runs = || run_all(seeds.take_while(|_| began.elapsed() < length && !has_failed.load(Relaxed)));
        std::panic::catch_unwind(runs).inspect_err(|_| has_failed.store(true, Relaxed)).unwrap_or_default()
    };
    let mut totals = Totals::default();
    thread::scope(|scope| {
        let threads: Vec<_> =
            (0..thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(work)).collect();
        threads.into_iter().for_each(|thread| totals.add(thread.join().unwrap()));
    });
    assert!(!has_failed.load(Relaxed), "a run failed after {:.0?}; its seed is above", began.elapsed());
    let faults: usize = totals.faults.values().sum();
    println!(
        "{totals:#?}\n{faults} faults in {:.0?}, from seed {first_seed} on, with no anomaly",
        began.elapsed()
    );
}
