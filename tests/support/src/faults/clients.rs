//! The load. Most clients keep to one pod, so that one which is cut off is still asked, and holds up no other's clients.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use rand::prelude::*;
use tokio::{task::JoinSet, time::sleep};

use super::{
    history::{ACCOUNTS, BANK, COUNTERS, Change, Subject},
    recorder::{Endpoint, Recorder},
};

/// Twice the hub threshold, so that each bucket is split while it is filled.
pub const BUCKET_ITEMS: usize = 40;
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);

/// How hard the clients work.
#[derive(Clone, Copy)]
pub struct Load {
    pub inserters: usize,
    /// Between two reads of one client. The other pauses are multiples of it.
    pub pause: Duration,
    pub pause_between_inserts: Duration,
}

struct ClientState {
    recorder: Arc<Recorder>,
    endpoints: Vec<Endpoint>,
    next_name: AtomicUsize,
    load: Load,
    is_over: AtomicBool,
}

pub struct Clients {
    shared: Arc<ClientState>,
    tasks: JoinSet<()>,
}

impl Clients {
    pub fn start(recorder: &Arc<Recorder>, endpoints: &[Endpoint], load: Load, seed: u64) -> Self {
        let shared = Arc::new(ClientState {
            recorder: Arc::clone(recorder),
            endpoints: endpoints.to_vec(),
            next_name: AtomicUsize::new(0),
            load,
            is_over: AtomicBool::new(false),
        });
        let (mut tasks, mut seeds) = (JoinSet::new(), StdRng::seed_from_u64(seed));
        let mut client = |endpoint: &Endpoint| Client {
            shared: Arc::clone(&shared),
            endpoint: endpoint.clone(),
            rng: StdRng::from_rng(&mut seeds),
        };
        for endpoint in endpoints {
            tasks.spawn(client(endpoint).read());
            tasks.spawn(client(endpoint).transfer_and_swap());
        }
        for endpoint in endpoints.iter().cycle().take(load.inserters) {
            tasks.spawn(client(endpoint).insert());
        }
        tasks.spawn(client(&endpoints[0]).read_own_writes_elsewhere());
        tasks.spawn(client(&endpoints[0]).load_and_drop());
        Self { shared, tasks }
    }

    /// Lets every request end, so that the history has them all.
    pub async fn stop(&mut self) {
        self.shared.is_over.store(true, Relaxed);
        std::mem::take(&mut self.tasks).join_all().await;
    }
}

struct Client {
    shared: Arc<ClientState>,
    endpoint: Endpoint,
    rng: StdRng,
}

impl Client {
    async fn read(mut self) {
        while self.is_running() {
            let recent = self.shared.recorder.recent_subject(self.rng.random_range(0..4));
            let subject = recent.filter(|_| self.rng.random()).unwrap_or(Subject::Counter(BANK));
            self.shared.recorder.read(&self.endpoint, subject).await;
            sleep(self.shared.load.pause).await;
        }
    }

    async fn transfer_and_swap(mut self) {
        while self.is_running() {
            let transfer = self.some_transfer();
            self.write(transfer).await;
            let counter = self.rng.random_range(BANK + 1..COUNTERS);
            let answer = self.shared.recorder.read(&self.endpoint, Subject::Counter(counter)).await;
            if let Some(expected) = answer.and_then(|answer| answer.seen.counts.first().copied()) {
                self.write(Change::Swap { counter, expected }).await;
            }
            sleep(2 * self.shared.load.pause).await;
        }
    }

    async fn insert(self) {
        while self.is_running() {
            let bucket = self.new_name();
            for item in (0..BUCKET_ITEMS).take_while(|_| self.is_running()) {
                self.write(Change::Insert { bucket, item }).await;
                if !self.shared.load.pause_between_inserts.is_zero() {
                    sleep(self.shared.load.pause_between_inserts).await;
                }
            }
        }
    }

    async fn read_own_writes_elsewhere(mut self) {
        while self.is_running() {
            let insert = Change::Insert { bucket: self.new_name(), item: self.rng.random_range(0..2) };
            for change in [insert, self.some_transfer()] {
                self.write(change).await;
                self.read_elsewhere(change.subject()).await;
            }
            sleep(self.shared.load.pause).await;
        }
    }

    async fn load_and_drop(mut self) {
        let mut loaded = None;
        for graph in 0.. {
            if !self.is_running() {
                return;
            }
            if self.write(Change::Load { graph }).await
                && let Some(older) = loaded.replace(graph)
            {
                self.write(Change::Drop { graph: older }).await;
                self.read_elsewhere(Subject::Graph(older)).await;
            }
            self.read_elsewhere(Subject::Graph(graph)).await;
            sleep(5 * self.shared.load.pause).await;
        }
    }

    async fn write(&self, change: Change) -> bool {
        let is_acknowledged = self.shared.recorder.write(&self.endpoint, change).await;
        if !is_acknowledged {
            sleep(PAUSE_AFTER_FAILURE).await;
        }
        is_acknowledged
    }

    async fn read_elsewhere(&mut self, subject: Subject) {
        self.change_endpoint();
        self.shared.recorder.read(&self.endpoint, subject).await;
    }

    fn change_endpoint(&mut self) {
        let others = self.shared.endpoints.iter().filter(|endpoint| endpoint.pod != self.endpoint.pod);
        self.endpoint = others.choose(&mut self.rng).unwrap().clone();
    }

    fn some_transfer(&mut self) -> Change {
        let from = self.rng.random_range(0..ACCOUNTS);
        let to = (from + self.rng.random_range(1..ACCOUNTS)) % ACCOUNTS;
        Change::Transfer { from, to, amount: self.rng.random_range(1..100) }
    }

    fn new_name(&self) -> usize {
        self.shared.next_name.fetch_add(1, Relaxed)
    }

    fn is_running(&self) -> bool {
        !self.shared.is_over.load(Relaxed)
    }
}
