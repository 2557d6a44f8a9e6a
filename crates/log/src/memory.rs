//! A log in memory, for simulations and tests. A test in `shoal-redis` checks that both behave alike.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::Mutex;
use shoal_api::plan::{Decision, Plan};
use shoal_memory::BackendUsage;
use shoal_model::{Frame, LogPoint, PodId, Position};
use tokio::{
    sync::Notify,
    time::{Instant, timeout},
};

use crate::{
    AppendAttempt, FRAMES_PER_READ, Head, Log, LogError, LogTail, PlanStore, PlanUpdate, Rebuilt, TAIL_WAIT,
};

/// Clones share one log.
#[derive(Clone, Default)]
pub struct MemoryLog {
    contents: Arc<Mutex<Contents>>,
    appended: Arc<Notify>,
}

#[derive(Clone, Default)]
struct Contents {
    head: Head,
    frames: BTreeMap<Position, Bytes>,
    /// The writer, and when its lease ends.
    lease: Option<(PodId, Instant)>,
    plans: BTreeMap<String, Plan>,
    steps: BTreeMap<String, Vec<u8>>,
    decisions: BTreeMap<String, Decision>,
    /// What the loop last announced, and when that expires.
    announcement: Option<(String, Instant)>,
    scaling_rate: Option<u64>,
}

impl MemoryLog {
    /// An independent copy, as a snapshot of its volume would be.
    pub fn duplicate(&self) -> Self {
        Self { contents: Arc::new(Mutex::new(self.contents.lock().clone())), appended: Arc::default() }
    }

    fn frames_after(&self, position: Position) -> Vec<Bytes> {
        let contents = self.contents.lock();
        contents.frames.range(position + 1..).take(FRAMES_PER_READ).map(|(_, frame)| frame.clone()).collect()
    }
}

impl Contents {
    /// An empty log belongs to no cluster yet, so any cluster's first frame follows it.
    fn ends_at(&self, tip: LogPoint) -> bool {
        self.head.tip == tip || (self.head.tip.position == 0 && tip.position == 0)
    }
}

#[async_trait]
impl Log for MemoryLog {
    async fn head(&self) -> Result<Head, LogError> {
        Ok(self.contents.lock().head)
    }

    async fn try_append(&self, frame: &Frame) -> AppendAttempt {
        let mut contents = self.contents.lock();
        if contents.ends_at(frame.previous) {
            contents.frames.insert(frame.point.position, Bytes::copy_from_slice(&frame.bytes));
            contents.head = Head { tip: frame.point, committed: frame.committed };
            self.appended.notify_waiters();
        }
        match contents.frames.get(&frame.point.position) {
            _ if contents.head.tip == frame.point => AppendAttempt::Appended,
            Some(found) if *found == frame.bytes => AppendAttempt::Appended,
            Some(_) => AppendAttempt::Conflict,
            None => AppendAttempt::Absent,
        }
    }

    async fn tail(&self) -> Result<Box<dyn LogTail>, LogError> {
        Ok(Box::new(self.clone()))
    }

    async fn trim(&self, applied: Position) -> Result<(), LogError> {
        let frames = &mut self.contents.lock().frames;
        *frames = frames.split_off(&(applied + 1));
        Ok(())
    }

    async fn is_empty(&self) -> Result<bool, LogError> {
        Ok(self.contents.lock().frames.is_empty())
    }

    async fn rebuild(&self, tip: LogPoint, end: LogPoint, frames: &[Bytes]) -> Result<Rebuilt, LogError> {
        let mut contents = self.contents.lock();
        if !contents.ends_at(tip) {
            return Ok(Rebuilt::TipMoved);
        }
        contents.frames = (end.position + 1 - frames.len() as u64..).zip(frames.iter().cloned()).collect();
        contents.head = Head { tip: end, committed: end.position };
        self.appended.notify_waiters();
        Ok(Rebuilt::Yes)
    }

    async fn claim_lease(&self, pod: PodId, term: Duration) -> Result<PodId, LogError> {
        let (lease, now) = (&mut self.contents.lock().lease, Instant::now());
        match *lease {
            Some((holder, end)) if holder != pod && now < end => Ok(holder),
            _ => Ok(lease.insert((pod, now + term)).0),
        }
    }

    async fn release_lease(&self, pod: PodId) -> Result<(), LogError> {
        self.contents.lock().lease.take_if(|(holder, _)| *holder == pod);
        Ok(())
    }

    async fn usage(&self) -> Result<BackendUsage, LogError> {
        let used_bytes = self.contents.lock().frames.values().map(|frame| frame.len() as u64).sum();
        Ok(BackendUsage { used_bytes, ..BackendUsage::default() })
    }
}

#[async_trait]
impl LogTail for MemoryLog {
    async fn read_after(&mut self, position: Position) -> Result<Vec<Bytes>, LogError> {
        let next_frames = async {
            loop {
                let appended = self.appended.notified();
                let frames = self.frames_after(position);
                if !frames.is_empty() {
                    return frames;
                }
                appended.await;
            }
        };
        Ok(timeout(TAIL_WAIT, next_frames).await.unwrap_or_default())
    }
}

#[async_trait]
impl PlanStore for MemoryLog {
    async fn list(&self) -> Result<Vec<Plan>, LogError> {
        let contents = self.contents.lock();
        let with_decision =
            |plan: &Plan| Plan { decision: contents.decisions.get(&plan.name).copied(), ..plan.clone() };
        let mut plans: Vec<_> = contents.plans.values().map(with_decision).collect();
        plans.sort_by_key(Plan::number);
        Ok(plans)
    }

    async fn steps(&self, name: &str) -> Result<Option<Vec<u8>>, LogError> {
        Ok(self.contents.lock().steps.get(name).cloned())
    }

    async fn save(&self, update: PlanUpdate) -> Result<(), LogError> {
        let (mut contents, name) = (self.contents.lock(), update.plan.name.clone());
        if let Some(steps) = update.steps {
            contents.steps.insert(name.clone(), steps);
        }
        if update.clears_decision {
            contents.decisions.remove(&name);
        }
        contents.plans.insert(name, update.plan);
        for name in &update.expired {
            contents.plans.remove(name);
            contents.steps.remove(name);
            contents.decisions.remove(name);
        }
        Ok(())
    }

    async fn decide(&self, name: &str, decision: Decision) -> Result<Decision, LogError> {
        Ok(*self.contents.lock().decisions.entry(name.to_owned()).or_insert(decision))
    }

    async fn announce(&self, state: &str, lifetime: Duration) -> Result<(), LogError> {
        self.contents.lock().announcement = Some((state.to_owned(), Instant::now() + lifetime));
        Ok(())
    }

    async fn announcement(&self) -> Result<Option<String>, LogError> {
        let announcement = self.contents.lock().announcement.clone();
        Ok(announcement.filter(|(_, expiry)| Instant::now() < *expiry).map(|(state, _)| state))
    }

    async fn scaling_rate(&self) -> Result<Option<u64>, LogError> {
        Ok(self.contents.lock().scaling_rate)
    }

    async fn set_scaling_rate(&self, rate: Option<u64>) -> Result<(), LogError> {
        self.contents.lock().scaling_rate = rate;
        Ok(())
    }
}
