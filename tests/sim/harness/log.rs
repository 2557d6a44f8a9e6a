//! The log, at the other end of the simulated network.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use shoal_api::plan::{Decision, Plan};
use shoal_log::{
    AppendAttempt, Head, Log, LogError, LogTail, MemoryLog, PlanStore, PlanUpdate, Rebuilt, TAIL_WAIT,
};
use shoal_memory::BackendUsage;
use shoal_model::{Frame, LogPoint, PodId, Position};

use super::{
    ProcessId, World,
    network::{Incarnation, NetworkError},
};

/// As for Redis.
const REPLY_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct RemoteLog {
    pub world: Arc<World>,
    pub caller: Incarnation,
}

impl RemoteLog {
    async fn call_within<T: Send + 'static>(
        &self,
        time_limit: Duration,
        work: impl Future<Output = T> + Send + 'static,
    ) -> Result<T, NetworkError> {
        self.world.network.call(&self.caller, ProcessId::Log, time_limit, work).await
    }

    async fn call<T: Send + 'static, F: Future<Output = Result<T, LogError>> + Send + 'static>(
        &self,
        work: impl FnOnce(MemoryLog) -> F,
    ) -> Result<T, LogError> {
        self.call_within(REPLY_TIMEOUT, work(self.world.log())).await.map_err(unreachable)?
    }
}

fn unreachable(error: NetworkError) -> LogError {
    LogError::Unreachable(error.to_string())
}

#[async_trait]
impl Log for RemoteLog {
    async fn head(&self) -> Result<Head, LogError> {
        self.call(|log| async move { log.head().await }).await
    }

    async fn try_append(&self, frame: &Frame) -> AppendAttempt {
        let (log, frame) = (self.world.log(), frame.clone());
        match self.call_within(REPLY_TIMEOUT, async move { log.try_append(&frame).await }).await {
            Ok(attempt) => attempt,
            Err(error @ NetworkError::Refused) => AppendAttempt::NotSent(unreachable(error)),
            Err(error) => AppendAttempt::NoReply(unreachable(error)),
        }
    }

    async fn tail(&self) -> Result<Box<dyn LogTail>, LogError> {
        self.call(|_| async { Ok(()) }).await?;
        Ok(Box::new(self.clone()))
    }

    async fn trim(&self, applied: Position) -> Result<(), LogError> {
        self.call(|log| async move { log.trim(applied).await }).await
    }

    async fn is_empty(&self) -> Result<bool, LogError> {
        self.call(|log| async move { log.is_empty().await }).await
    }

    async fn rebuild(&self, tip: LogPoint, end: LogPoint, frames: &[Bytes]) -> Result<Rebuilt, LogError> {
        let frames = frames.to_vec();
        self.call(|log| async move { log.rebuild(tip, end, &frames).await }).await
    }

    async fn claim_lease(&self, pod: PodId, term: Duration) -> Result<PodId, LogError> {
        let holder = self.call(|log| async move { log.claim_lease(pod, term).await }).await?;
        self.world.record_writer(holder);
        Ok(holder)
    }

    async fn release_lease(&self, pod: PodId) -> Result<(), LogError> {
        self.call(|log| async move { log.release_lease(pod).await }).await
    }

    async fn usage(&self) -> Result<BackendUsage, LogError> {
        self.call(|log| async move { log.usage().await }).await
    }
}

#[async_trait]
impl LogTail for RemoteLog {
    async fn read_after(&mut self, position: Position) -> Result<Vec<Bytes>, LogError> {
        let mut log = self.world.log();
        self.call_within(TAIL_WAIT + REPLY_TIMEOUT, async move { log.read_after(position).await })
            .await
            .map_err(unreachable)?
    }
}

#[async_trait]
impl PlanStore for RemoteLog {
    async fn list(&self) -> Result<Vec<Plan>, LogError> {
        self.call(|log| async move { log.list().await }).await
    }

    async fn steps(&self, name: &str) -> Result<Option<Vec<u8>>, LogError> {
        let name = name.to_owned();
        self.call(|log| async move { log.steps(&name).await }).await
    }

    async fn save(&self, update: PlanUpdate) -> Result<(), LogError> {
        self.call(|log| async move { log.save(update).await }).await
    }

    async fn decide(&self, name: &str, decision: Decision) -> Result<Decision, LogError> {
        let name = name.to_owned();
        self.call(|log| async move { log.decide(&name, decision).await }).await
    }

    async fn announce(&self, state: &str, lifetime: Duration) -> Result<(), LogError> {
        let state = state.to_owned();
        self.call(|log| async move { log.announce(&state, lifetime).await }).await
    }

    async fn announcement(&self) -> Result<Option<String>, LogError> {
        self.call(|log| async move { log.announcement().await }).await
    }

    async fn scaling_rate(&self) -> Result<Option<u64>, LogError> {
        self.call(|log| async move { log.scaling_rate().await }).await
    }

    async fn set_scaling_rate(&self, rate: Option<u64>) -> Result<(), LogError> {
        self.call(|log| async move { log.set_scaling_rate(rate).await }).await
    }
}
