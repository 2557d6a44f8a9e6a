//! Calls to the pods of one shard.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use futures::future::join_all;
use parking_lot::Mutex;
use shoal_model::{PodId, Replicas};
use shoal_planners::ShardId;
use shoal_proto::{
    Address, Channel, CopySetUse, ListCopySetsRequest, MeasureRequest, Measurement,
    control_client::ControlClient,
};
use tonic::{Code, Response, Status};

use crate::client::totals::{Counters, Totals};

pub(crate) const READ_TIMEOUT: Duration = Duration::from_secs(5);
/// How many pods are tried until the shard's replica count is known. The first pod may be the one that is down.
const PODS_TO_TRY: u16 = 4;

pub(crate) type Client = ControlClient<Channel>;

#[derive(Debug, thiserror::Error)]
#[error("shard {shard}: {cause}")]
pub(crate) struct ShardError {
    pub shard: ShardId,
    pub cause: String,
}

impl ShardError {
    pub fn no_such(shard: ShardId) -> Self {
        Self { shard, cause: "no such shard".into() }
    }
}

pub(crate) struct ShardClient {
    shard: ShardId,
    address: Address,
    clients: Mutex<Vec<Client>>,
    /// The pod that answered last.
    preferred: AtomicUsize,
    activity: Mutex<Totals<usize>>,
    uses: Mutex<Totals<u64>>,
    lost_data: Mutex<Vec<(PodId, String)>>,
}

impl ShardClient {
    pub fn new(shard: ShardId, address: Address) -> Self {
        let (clients, preferred, activity, uses, lost_data) = Default::default();
        let pods = Self { shard, address, clients, preferred, activity, uses, lost_data };
        pods.resize(PODS_TO_TRY);
        pods
    }

    pub fn resize(&self, count: u16) {
        let (mut clients, count) = (self.clients.lock(), count.clamp(1, Replicas::MAX_PODS));
        clients.truncate(count.into());
        let added = (clients.len() as u16..count).map_while(|replica| self.address.of_replica(replica));
        clients.extend(added.map(|address| Client::at(&address)));
    }

    /// Calls one pod, and the next if that one is down. The call has to be safe to repeat.
    pub async fn any<T, F>(&self, limit: Duration, call: impl Fn(Client) -> F) -> Result<T, ShardError>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let mut clients: Vec<_> = self.clients.lock().iter().cloned().enumerate().collect();
        let preferred = self.preferred.load(Relaxed);
        clients.sort_by_key(|(replica, _)| *replica != preferred);
        let mut first_failure = None;
        for (replica, client) in clients {
            match within(limit, call(client)).await {
                Ok(reply) => {
                    self.preferred.store(replica, Relaxed);
                    return Ok(reply);
                }
                Err(status) if matches!(status.code(), Code::InvalidArgument | Code::ResourceExhausted) => {
                    return Err(self.error(Some(status)));
                }
                Err(status) => _ = first_failure.get_or_insert(status),
            }
        }
        Err(self.error(first_failure))
    }

    /// Calls every pod, and gives each reply with its replica number. It fails only if no pod answers.
    pub async fn all<T, F>(&self, call: impl Fn(Client) -> F) -> Result<Vec<(usize, T)>, ShardError>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        self.replies(self.each(call).await)
    }

    async fn each<T, F>(&self, call: impl Fn(Client) -> F) -> Vec<Result<T, Status>>
    where
        F: Future<Output = Result<Response<T>, Status>>,
    {
        let clients = self.clients.lock().clone();
        join_all(clients.into_iter().map(|client| within(READ_TIMEOUT, call(client)))).await
    }

    fn replies<T>(&self, outcomes: Vec<Result<T, Status>>) -> Result<Vec<(usize, T)>, ShardError> {
        let (mut replies, mut first_failure) = (Vec::new(), None);
        for (replica, outcome) in outcomes.into_iter().enumerate() {
            match outcome {
                Ok(reply) => replies.push((replica, reply)),
                Err(status) => _ = first_failure.get_or_insert(status),
            }
        }
        if replies.is_empty() { Err(self.error(first_failure)) } else { Ok(replies) }
    }

    /// The measurement of the pod that is furthest in the log, with the activity of all pods added up, and the number
    /// of ready pods.
    pub async fn measure(&self) -> Result<(Measurement, u16), ShardError> {
        let outcomes = self.each(|mut pod| async move { pod.measure(MeasureRequest {}).await }).await;
        *self.lost_data.lock() = self.losses(&outcomes);
        let mut replies = self.replies(outcomes)?;
        let counters = replies.iter_mut().map(|(replica, measured)| Counters {
            replica: *replica,
            process: measured.process,
            values: activity(measured).into_iter().map(|count| *count).enumerate().collect(),
        });
        let sums = self.activity.lock().update(counters.collect()).clone();
        let ready = replies.len() as u16;
        let (replica, mut measured) = replies
            .into_iter()
            .max_by_key(|(_, measured)| (!measured.replicas.is_empty(), measured.position))
            .ok_or_else(|| self.error(None))?;
        self.preferred.store(replica, Relaxed);
        for (index, count) in activity(&mut measured).into_iter().enumerate() {
            *count = sums.get(&index).copied().unwrap_or(0);
        }
        Ok((measured, ready))
    }

    pub fn lost_data(&self) -> Vec<(PodId, String)> {
        self.lost_data.lock().clone()
    }

    /// Nothing is lost while one pod is ready, since that will seed the others.
    fn losses(&self, outcomes: &[Result<Measurement, Status>]) -> Vec<(PodId, String)> {
        let shard = shoal_model::ShardId(self.shard as u16);
        let failures: Option<Vec<_>> = outcomes.iter().map(|outcome| outcome.as_ref().err()).collect();
        let lost =
            (0..).zip(failures.unwrap_or_default()).filter(|(_, status)| status.code() == Code::DataLoss);
        lost.map(|(replica, status)| (PodId { shard, replica }, status.message().to_owned())).collect()
    }

    /// The shard's copy sets, with their uses on all pods added up.
    pub async fn copy_sets(&self) -> Result<Vec<CopySetUse>, ShardError> {
        let replies =
            self.all(|mut pod| async move { pod.list_copy_sets(ListCopySetsRequest {}).await }).await?;
        let counters = replies.iter().map(|(replica, listed)| Counters {
            replica: *replica,
            process: listed.process,
            values: listed.sets.iter().map(|set| (set.id, set.uses)).collect(),
        });
        let uses = self.uses.lock().update(counters.collect()).clone();
        let sets = replies.into_iter().take(1).flat_map(|(_, listed)| listed.sets);
        Ok(sets.map(|set| CopySetUse { uses: uses.get(&set.id).copied().unwrap_or(0), ..set }).collect())
    }

    fn error(&self, status: Option<Status>) -> ShardError {
        let (shard, cause) = (self.shard, status.as_ref().map_or("it has no pod", Status::message));
        tracing::debug!(shard, cause, "a call failed");
        ShardError { shard, cause: cause.to_owned() }
    }
}

/// The counters of work that the pods share between them.
fn activity(measured: &mut Measurement) -> [&mut u64; 4] {
    let Measurement { local_queries, distributed_queries, cut_traversals, uncut_traversals, .. } = measured;
    [local_queries, distributed_queries, cut_traversals, uncut_traversals]
}

pub(crate) async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<Response<T>, Status>>,
) -> Result<T, Status> {
    let late = |_| Status::deadline_exceeded(format!("no answer within {limit:?}"));
    Ok(tokio::time::timeout(limit, call).await.map_err(late)??.into_inner())
}
