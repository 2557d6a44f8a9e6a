//! Processes die by SIGKILL under writes, moves and replicas that come and go.
//! No acknowledged write is lost, and no read sees half of one.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use futures::future::join_all;
use oxrdf::Term;
use rand::prelude::*;

use crate::harness::{Cluster, Mover, Pod, Process, Row, eventually};

/// Each part is a subject of its own, so a write touches every shard or nearly.
const PARTS: usize = 6;
/// The first finds the parts by their predicate; the second walks to them over in-lists and a split hub.
const READS: [&str; 2] = [
    "SELECT ?write ?part { ?part <urn:of> ?write }",
    "SELECT ?write ?part { ?write <urn:in> <urn:all> . ?part <urn:of> ?write . ?part <urn:label> ?label }",
];
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_millis(20);

/// What the clients know of each write, by its number.
#[derive(Clone, Default)]
struct Ledger {
    begun: usize,
    inserted: BTreeSet<usize>,
    being_deleted: BTreeSet<usize>,
    deleted: BTreeSet<usize>,
}

#[derive(Default)]
struct Clients {
    ledger: Mutex<Ledger>,
    fresh_reads: AtomicUsize,
    done: AtomicBool,
}

#[tokio::test(flavor = "multi_thread")]
async fn acknowledged_writes_survive_kills_and_no_read_sees_half_a_write() {
    let settings = "server: {queryTimeout: 5s}, adaptation: {mode: Disabled, wasp: {hubThreshold: 20}}";
    let cluster = Cluster::start(3, settings).await;
    let (clients, mover) = (Clients::default(), Mover::start(&cluster, 1).with_replicas(&cluster, 1));

    // One at a time, which meets the writer wherever it is, and then all at once.
    let everything: Vec<Process> = cluster.every_process().collect();
    let kills = async {
        for victims in everything.chunks(1).chain([&everything[..]]) {
            clients.make_progress(&mover).await;
            cluster.crash(victims).await;
        }
        eventually("replicas have come and gone", async || (mover.replicas_made() > 1).then_some(())).await;
        clients.make_progress(&mover).await;
        clients.done.store(true, SeqCst);
    };
    let writers = join_all((0..3).map(|seed| clients.write(&cluster.pods, seed)));
    let readers = join_all((0..2).map(|seed| clients.read(&cluster.pods, seed)));
    tokio::join!(kills, writers, readers);

    let ledger = clients.ledger();
    let mut answers = BTreeSet::new();
    for (pod, query) in cluster.pods.iter().flat_map(|pod| READS.map(|query| (pod, query))) {
        let present = whole_writes(&pod.rows(query).await);
        check_fresh(&present, &ledger, &ledger);
        answers.insert(present);
    }
    assert_eq!(answers.len(), 1, "the pods, or the two ways to read, disagree");
    assert_eq!(cluster.pods[0].dump().await.len(), answers.first().unwrap().len() * (2 * PARTS + 1));
}

impl Clients {
    fn ledger(&self) -> Ledger {
        self.ledger.lock().unwrap().clone()
    }

    async fn make_progress(&self, mover: &Mover) {
        let counts = || {
            [self.ledger().inserted.len(), self.fresh_reads.load(SeqCst), mover.moved(), mover.copied_bytes()]
        };
        let before = counts();
        let advanced = || counts().iter().zip(before).all(|(now, before)| *now >= before + 20);
        eventually("writes, reads and moves go through", async || advanced().then_some(())).await;
    }

    /// Inserts a new write, and half the time deletes an old one in the same request. Never retries.
    async fn write(&self, pods: &[Pod], seed: u64) {
        let rng = &mut StdRng::seed_from_u64(seed);
        while !self.done.load(SeqCst) {
            let (new, old) = {
                let ledger = &mut *self.ledger.lock().unwrap();
                ledger.begun += 1;
                let old = ledger
                    .inserted
                    .difference(&ledger.being_deleted)
                    .next()
                    .copied()
                    .filter(|_| rng.random());
                ledger.being_deleted.extend(old);
                (ledger.begun, old)
            };
            let pod = pods.choose(rng).unwrap();
            let outcome = match old {
                Some(old) => {
                    pod.update(&format!(
                        "DELETE DATA {{ {} }} ; INSERT DATA {{ {} }}",
                        quads(old),
                        quads(new)
                    ))
                    .await
                }
                None => pod.store("/store", "application/n-quads", &quads(new)).await,
            };
            if let Err(refusal) = outcome {
                assert!(refusal.status.is_none_or(|status| status >= 500), "{refusal:?}");
                tokio::time::sleep(PAUSE_AFTER_REFUSAL).await;
                continue;
            }
            let mut ledger = self.ledger.lock().unwrap();
            ledger.inserted.insert(new);
            ledger.deleted.extend(old);
        }
    }

    async fn read(&self, pods: &[Pod], seed: u64) {
        let rng = &mut StdRng::seed_from_u64(seed);
        while !self.done.load(SeqCst) {
            let before = self.ledger();
            let (pod, text) = (pods.choose(rng).unwrap(), READS.choose(rng).unwrap());
            let allows_stale = *[false, true].choose(rng).unwrap();
            match if allows_stale { pod.query_or_stale(text).await } else { pod.query(text).await } {
                Ok(answer) => {
                    assert!(allows_stale || !answer.stale, "a stale answer that was not asked for");
                    let present = whole_writes(&answer.rows);
                    if !answer.stale {
                        check_fresh(&present, &before, &self.ledger());
                        self.fresh_reads.fetch_add(1, SeqCst);
                    }
                }
                Err(refusal) => {
                    assert!(refusal.status.is_none_or(|status| status >= 500), "{refusal:?}");
                    tokio::time::sleep(PAUSE_AFTER_REFUSAL).await;
                }
            }
        }
    }
}

fn quads(write: usize) -> String {
    let part =
        |i| format!("<urn:{write}/{i}> <urn:of> <urn:{write}> .\n<urn:{write}/{i}> <urn:label> \"{i}\" .\n");
    (0..PARTS).map(part).chain([format!("<urn:{write}> <urn:in> <urn:all> .\n")]).collect()
}

/// The writes that an answer shows, each of which must be whole.
fn whole_writes(rows: &[Row]) -> BTreeSet<usize> {
    let mut parts = BTreeMap::<usize, usize>::new();
    for row in rows {
        let Term::NamedNode(write) = &row["write"] else { panic!("{row:?} names no write") };
        *parts.entry(write.as_str()["urn:".len()..].parse().unwrap()).or_default() += 1;
    }
    assert_eq!(parts.iter().find(|(_, count)| **count != PARTS), None, "a write, and the parts seen of it");
    parts.into_keys().collect()
}

/// `before` and `after` are the ledger when the read began and when it ended.
fn check_fresh(present: &BTreeSet<usize>, before: &Ledger, after: &Ledger) {
    let lost = before.inserted.difference(&after.being_deleted).find(|write| !present.contains(write));
    assert_eq!(lost, None, "an acknowledged insert is missing");
    assert_eq!(before.deleted.intersection(present).next(), None, "an acknowledged delete is undone");
}
