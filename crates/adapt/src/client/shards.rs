//! Calls to the shards, each with a time limit. What a shard's pods count is added up.

use std::{sync::Arc, time::Duration};

use futures::future::{join_all, try_join_all};
use parking_lot::Mutex;
use shoal_model::{PodId, Replicas};
use shoal_planners::{
    CopyForm, CopySet, Move, ShardId, Workload,
    copy_sets::{HeldSet, SetId},
    sedge,
};
use shoal_proto::{
    Address, ChangeCopySetsRequest, Measurement, MoveReply, MoveRequest, NewCopySet, ObserveRequest,
    ReadCopySetsRequest, SetReplicasRequest, VertexMove,
};
use tokio::time::Instant;

pub(crate) use crate::client::pods::ShardError;
use crate::{
    client::{
        observation,
        pods::{Client, READ_TIMEOUT, ShardClient},
    },
    report::Measurements,
    status::LoopError,
};

/// A move queues behind writes, which may be bulk loads.
const MOVE_TIMEOUT: Duration = Duration::from_secs(30);

/// Every shard, as measured at one time.
pub(crate) struct ClusterSnapshot {
    pub position: u64,
    pub shards: Vec<ShardSnapshot>,
}

pub(crate) struct ShardSnapshot {
    pub vertices: u64,
    pub record_bytes: u64,
    pub copy_bytes: u64,
    pub pods: sedge::PodCounts,
    pub ready_pods: u16,
}

#[derive(Clone)]
pub(crate) struct ClusterClient {
    pods: Arc<[ShardClient]>,
    /// The log position and the replica counts of the newest measurement that had them.
    replicas: Arc<Mutex<(u64, Vec<Replicas>)>>,
}

impl ClusterClient {
    pub fn new(addresses: &[Address]) -> Self {
        let pods =
            addresses.iter().cloned().enumerate().map(|(shard, address)| ShardClient::new(shard, address));
        Self { pods: pods.collect(), replicas: Arc::default() }
    }

    pub fn count(&self) -> usize {
        self.pods.len()
    }

    /// Each shard's replica counts, as last measured. The list is empty while they are unknown.
    pub fn replicas(&self) -> Vec<Replicas> {
        self.replicas.lock().1.clone()
    }

    /// The pods that had lost their data when they were last measured.
    pub fn lost_data(&self) -> Vec<(PodId, String)> {
        self.pods.iter().flat_map(ShardClient::lost_data).collect()
    }

    pub async fn measure(&self) -> Measurements {
        let at = Instant::now();
        let measured = join_all((0..self.count()).map(|shard| self.measure_pods(shard))).await.into_iter();
        let (shards, ready_pods) = measured
            .map(|found| found.map_or((None, 0), |(measured, ready)| (Some(measured), ready)))
            .unzip();
        Measurements { at, shards, ready_pods, replicas: self.replicas() }
    }

    pub async fn snapshot(&self) -> Result<ClusterSnapshot, LoopError> {
        let Measurements { shards, ready_pods, replicas, .. } = self.measure().await;
        let position = shards.iter().flatten().map(|measured| measured.position).max().unwrap_or(0);
        let one = |(shard, (measured, ready_pods)): (ShardId, (Option<Measurement>, u16))| {
            let Measurement { vertices, record_bytes, copy_bytes, .. } =
                measured.ok_or(LoopError::Absent(shard))?;
            let Replicas { base, extra } = replicas.get(shard).copied().unwrap_or_default();
            Ok(ShardSnapshot {
                vertices,
                record_bytes,
                copy_bytes,
                pods: sedge::PodCounts { base, extra },
                ready_pods,
            })
        };
        let shards =
            shards.into_iter().zip(ready_pods).enumerate().map(one).collect::<Result<_, LoopError>>()?;
        Ok(ClusterSnapshot { position, shards })
    }

    pub async fn measure_one(&self, shard: ShardId) -> Result<Measurement, ShardError> {
        Ok(self.measure_pods(shard).await?.0)
    }

    async fn measure_pods(&self, shard: ShardId) -> Result<(Measurement, u16), ShardError> {
        let (measured, ready) = self.pods(shard)?.measure().await?;
        let mut known = self.replicas.lock();
        if measured.replicas.len() == self.count() && measured.position >= known.0 {
            let number = |count: u32| count.min(Replicas::MAX.into()) as u16;
            let replicas =
                measured.replicas.iter().map(|n| Replicas { base: number(n.base), extra: number(n.extra) });
            *known = (measured.position, replicas.collect());
            self.pods.iter().zip(&known.1).for_each(|(pods, replicas)| pods.resize(replicas.pods()));
        }
        Ok((measured, ready))
    }

    /// Takes what the pods have sampled. A pod that does not answer has nothing.
    pub async fn observe(&self) -> Workload {
        let calls = self
            .pods
            .iter()
            .map(|pods| pods.all(|mut pod| async move { pod.observe(ObserveRequest {}).await }));
        let mut workload = Workload::default();
        for replies in join_all(calls).await {
            observation::add_shard(&mut workload, replies.unwrap_or_default());
        }
        workload
    }

    /// Moves vertices. One that is no longer on the shard where the plan found it stays.
    pub async fn apply(&self, moves: &[Move]) -> Result<MoveReply, ShardError> {
        let Some(first) = moves.first() else {
            return Ok(MoveReply::default());
        };
        let moves = moves
            .iter()
            .map(|step| VertexMove { vertex: step.vertex, from: step.from as u32, to: step.to as u32 })
            .collect();
        let request = &MoveRequest { moves };
        let call = |mut pod: Client| async move { pod.r#move(request.clone()).await };
        self.pods(first.from)?.any(MOVE_TIMEOUT, call).await
    }

    pub async fn copy_sets(&self, shard: ShardId) -> Result<Vec<HeldSet>, ShardError> {
        let sets = self.pods(shard)?.copy_sets().await?.into_iter();
        Ok(sets
            .map(|set| HeldSet { id: set.id, shard, origin: set.origin, bytes: set.bytes, uses: set.uses })
            .collect())
    }

    pub async fn all_copy_sets(&self) -> Result<Vec<HeldSet>, ShardError> {
        Ok(try_join_all((0..self.count()).map(|shard| self.copy_sets(shard))).await?.concat())
    }

    /// Reads the contents of sets. One that does not exist is left out.
    pub async fn read_copy_sets(&self, ids: Vec<SetId>) -> Result<Vec<CopySet>, ShardError> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let request = &ReadCopySetsRequest { ids };
        let call = |mut pod: Client| async move { pod.read_copy_sets(request.clone()).await };
        let set = |NewCopySet { id, shard, origin, ids_only, vertices, starts }| CopySet {
            id,
            shard: shard as ShardId,
            origin,
            form: if ids_only { CopyForm::IdsOnly } else { CopyForm::Full },
            vertices,
            starts,
        };
        Ok(self.pods(0)?.any(READ_TIMEOUT, call).await?.sets.into_iter().map(set).collect())
    }

    /// Drops and makes sets on any shards, through one. Returns the size of the records that were sent.
    pub async fn change_copy_sets(
        &self,
        through: ShardId,
        drop: Vec<SetId>,
        make: &[CopySet],
    ) -> Result<u64, ShardError> {
        let make =
            make.iter().cloned().map(|CopySet { id, shard, origin, form, vertices, starts }| NewCopySet {
                id,
                shard: shard as u32,
                origin,
                ids_only: form == CopyForm::IdsOnly,
                vertices,
                starts,
            });
        let request = &ChangeCopySetsRequest { drop, make: make.collect() };
        let call = |mut pod: Client| async move { pod.change_copy_sets(request.clone()).await };
        let reply = self.pods(through)?.any(MOVE_TIMEOUT, call).await?;
        tracing::debug!(bytes = reply.bytes, "changed copy sets");
        Ok(reply.bytes)
    }

    pub async fn set_base_replicas(&self, shard: ShardId, base: u16) -> Result<(), ShardError> {
        self.set_replicas(SetReplicasRequest { shard: shard as u32, base: Some(base.into()), extra: None })
            .await
    }

    /// The cluster refuses a lower number unless one of the pods that stay is ready.
    pub async fn set_extra_replicas(&self, shard: ShardId, extra: u16) -> Result<(), ShardError> {
        self.set_replicas(SetReplicasRequest { shard: shard as u32, base: None, extra: Some(extra.into()) })
            .await
    }

    async fn set_replicas(&self, request: SetReplicasRequest) -> Result<(), ShardError> {
        let shard = request.shard as ShardId;
        self.pods(shard)?.any(MOVE_TIMEOUT, |mut pod| async move { pod.set_replicas(request).await }).await?;
        // This only learns the new number sooner, so a failure does not matter.
        _ = self.measure_pods(shard).await;
        Ok(())
    }

    pub fn pods(&self, shard: ShardId) -> Result<&ShardClient, ShardError> {
        self.pods.get(shard).ok_or_else(|| ShardError::no_such(shard))
    }
}
