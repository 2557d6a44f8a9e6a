//! Which processes run, and what becomes of the messages between them.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use shoal_model::PodId;
use shoal_runtime::Random;
use tokio::{
    sync::{Notify, oneshot},
    task::yield_now,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;
use xxhash_rust::xxh3::xxh3_64_with_seed;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ProcessId {
    Server(PodId),
    Storage(PodId),
    Log,
    Loop,
    /// The test itself, which never fails.
    Client,
}

/// A fault of the messages in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkFault {
    /// Messages are held, and arrive when the fault ends, even if their sender has given up by then.
    Partition,
    /// Each message takes up to this long.
    Delay(Duration),
    /// Each message is lost with this probability, and its connection breaks.
    Loss(f64),
}

/// One run of a process, from its start to its death.
#[derive(Clone)]
pub struct Incarnation {
    pub id: ProcessId,
    death: CancellationToken,
}

impl Incarnation {
    pub fn is_dead(&self) -> bool {
        self.death.is_cancelled()
    }

    pub async fn died(&self) {
        self.death.cancelled().await;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NetworkError {
    /// The request was certainly not carried out.
    #[error("Connection refused")]
    Refused,
    #[error("Connection reset")]
    Reset,
    #[error("timed out")]
    TimedOut,
}

pub struct Network {
    random: Random,
    began: Instant,
    state: Mutex<NetworkState>,
    changed: Notify,
}

#[derive(Default)]
struct NetworkState {
    running: BTreeMap<ProcessId, Incarnation>,
    hung: Vec<ProcessId>,
    faults: BTreeMap<(ProcessId, ProcessId), LinkFault>,
    /// A hash of every delivery so far, with its time.
    digest: u64,
}

impl Network {
    pub fn new(random: Random) -> Arc<Self> {
        Arc::new(Self { random, began: Instant::now(), state: Mutex::default(), changed: Notify::new() })
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// Two runs have the same digest only if the same messages arrived in the same order, at the same times.
    pub fn digest(&self) -> u64 {
        self.state.lock().digest
    }

    pub fn start(&self, id: ProcessId) -> Incarnation {
        let incarnation = Incarnation { id, death: CancellationToken::new() };
        assert!(self.state.lock().running.insert(id, incarnation.clone()).is_none(), "{id:?} runs twice");
        incarnation
    }

    pub fn running(&self, id: ProcessId) -> Option<Incarnation> {
        self.state.lock().running.get(&id).cloned()
    }

    /// What the process has already sent may still arrive.
    pub fn kill(&self, id: ProcessId) {
        if let Some(incarnation) = self.state.lock().running.remove(&id) {
            incarnation.death.cancel();
        }
        self.resume(id);
    }

    /// Nothing reaches the process or leaves it until it resumes, so to the others it is stopped.
    pub fn hang(&self, id: ProcessId) {
        self.state.lock().hung.push(id);
    }

    pub fn resume(&self, id: ProcessId) {
        self.state.lock().hung.retain(|hung| *hung != id);
        self.changed.notify_waiters();
    }

    pub fn break_link(&self, from: ProcessId, to: ProcessId, fault: LinkFault) {
        self.state.lock().faults.insert((from, to), fault);
    }

    /// Ends every fault of a link, and every hang.
    pub fn heal(&self) {
        let mut state = self.state.lock();
        state.faults.clear();
        state.hung.clear();
        self.changed.notify_waiters();
    }

    /// Returns when a message of this size arrives.
    pub async fn transit(&self, from: ProcessId, to: ProcessId, bytes: usize) -> Result<(), NetworkError> {
        self.usual_latency(from == ProcessId::Client).await;
        let fault = loop {
            let changed = self.changed.notified();
            let (fault, is_hung) = {
                let state = self.state.lock();
                (state.faults.get(&(from, to)).copied(), state.hung.iter().any(|id| [from, to].contains(id)))
            };
            if !is_hung && fault != Some(LinkFault::Partition) {
                break fault;
            }
            changed.await;
        };
        match fault {
            Some(LinkFault::Delay(most)) => sleep(self.random.range(Duration::ZERO..most)).await,
            Some(LinkFault::Loss(probability)) if self.random.chance(probability) => {
                return Err(NetworkError::Reset);
            }
            _ => {}
        }
        let delivery = [from.number(), to.number(), bytes as u64, self.elapsed().as_millis() as u64];
        let digest = &mut self.state.lock().digest;
        *digest = xxh3_64_with_seed(delivery.map(u64::to_le_bytes).as_flattened(), *digest);
        Ok(())
    }

    /// Tokio's timers count whole milliseconds, so most messages only let some other tasks go first. A client's
    /// request always takes time, or a busy client would keep the clock from advancing.
    async fn usual_latency(&self, takes_time: bool) {
        match self.random.range(0..100) {
            0 => sleep(Duration::from_millis(self.random.range(2..20))).await,
            draw if draw < 20 || takes_time => sleep(Duration::from_millis(1)).await,
            draw => {
                for _ in 0..draw % 3 {
                    yield_now().await;
                }
            }
        }
    }

    /// Has `callee` do `work`. A request that is on its way is carried out even if the caller gives up or dies.
    pub async fn call<T: Send + 'static>(
        self: &Arc<Self>,
        caller: &Incarnation,
        callee: ProcessId,
        time_limit: Duration,
        work: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, NetworkError> {
        let Some(callee) = self.running(callee).filter(|_| !caller.is_dead()) else {
            // This pause also keeps the tasks that a dead process has left behind from spinning.
            sleep(Duration::from_millis(1)).await;
            return Err(NetworkError::Refused);
        };
        let (network, from, (reply, outcome)) = (self.clone(), caller.id, oneshot::channel());
        tokio::spawn(async move {
            let exchange = async {
                network.transit(from, callee.id, 0).await?;
                let value = work.await;
                network.transit(callee.id, from, 0).await.map(|()| value)
            };
            _ = reply.send(tokio::select! {
                biased;
                () = callee.died() => Err(NetworkError::Reset),
                outcome = exchange => outcome,
            });
        });
        timeout(time_limit, outcome)
            .await
            .map_err(|_| NetworkError::TimedOut)?
            .unwrap_or(Err(NetworkError::Reset))
    }
}

impl ProcessId {
    fn number(self) -> u64 {
        let of = |pod: PodId| u64::from(pod.shard.0) << 16 | u64::from(pod.replica);
        match self {
            Self::Server(pod) => of(pod) << 3,
            Self::Storage(pod) => of(pod) << 3 | 1,
            Self::Log => 2,
            Self::Loop => 3,
            Self::Client => 4,
        }
    }
}
