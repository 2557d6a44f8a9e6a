//! Takes a change to the one pod that appends to the log.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use shoal_runtime::{Random, mark};
use tokio::time::{Instant, sleep};

use super::{
    change::Change, commands::AnyCommand, committed::Committed, lease::WriterLease, memory::WriteMemory,
    queue::WriteQueue,
};
use crate::{
    Failure,
    membership::Peers,
    replica::Replica,
    rpc::{CallError, Request},
};

/// Long enough for a dead writer's lease to run out.
const FIND_WRITER_TIMEOUT: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// Hands a change to the pod that holds the writer's lease.
#[derive(Serialize, Deserialize)]
pub(crate) struct ForwardChange {
    cluster: u64,
    /// It is stored in the change's entry.
    id: u64,
    change: Change,
}

impl Request for ForwardChange {
    const NAME: &'static str = "change";
    /// Above what the largest write takes. The transport finds out much sooner that a pod is gone.
    const TIMEOUT: Option<Duration> = Some(Duration::from_secs(300));
    type Reply = Committed;
    type Handler = Submitter;

    async fn handle(self, submitter: &Arc<Submitter>) -> Result<Committed, Failure> {
        submitter.replica.check_cluster(self.cluster)?;
        // This renews the lease.
        submitter.lease.holder().await?;
        submitter.queue.commit(self.id, self.change).await
    }
}

pub struct Submitter {
    pub(crate) replica: Arc<Replica>,
    pub(crate) peers: Arc<Peers>,
    pub(crate) lease: Arc<WriterLease>,
    pub(crate) queue: WriteQueue,
    pub(crate) memory: WriteMemory,
    pub(crate) random: Random,
}

impl Submitter {
    /// The command is in the log when this returns, but this pod may not have applied it yet.
    pub async fn execute(&self, command: impl Into<AnyCommand>) -> Result<Committed, Failure> {
        self.submit(Change::Command(command.into())).await
    }

    pub(super) async fn submit(&self, change: Change) -> Result<Committed, Failure> {
        let cluster = self.replica.latest()?.point().cluster;
        let _memory = change.batch().map(|batch| self.memory.reserve(batch)).transpose()?;
        let (request, started) = (ForwardChange { cluster, id: self.random.value(), change }, Instant::now());
        loop {
            let holder = self.lease.holder().await?;
            if holder == self.peers.own || !self.peers.view().addressable.contains(holder) {
                return self.queue.commit(request.id, request.change).await;
            }
            match self.peers.rpc.call_once(holder, &request).await {
                Ok(committed) => return Ok(committed),
                Err(CallError::NotSent(_)) if started.elapsed() < FIND_WRITER_TIMEOUT => {
                    sleep(RETRY_PAUSE).await
                }
                Err(CallError::NotSent(failure) | CallError::Failed(failure)) => return Err(failure),
                Err(CallError::NoReply(failure)) => return Err(Failure::outcome_unknown(failure)),
            }
            mark!("a change was sent again to find the writer");
        }
    }
}
