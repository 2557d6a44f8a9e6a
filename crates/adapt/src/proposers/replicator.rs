//! Sedge's extra replicas.

use shoal_api::{
    plan::Action,
    spec::{AdaptationSpec, Planner},
};
use shoal_planners::{
    Sample, Workload,
    sedge::{Replication, ReplicationChange},
};

use super::{CycleContext, Lane, PlannerOutcome, Proposal, Proposer};
use crate::{cycle::graph_sample::GraphSample, status::LoopError};

pub(super) struct ReplicaProposer(Replication);

impl ReplicaProposer {
    pub fn new(spec: &AdaptationSpec) -> Self {
        Self(Replication::new(spec.max_imbalance, spec.extra_replicas))
    }
}

#[tonic::async_trait]
impl Proposer for ReplicaProposer {
    fn planner(&self) -> Planner {
        Planner::Sedge
    }

    fn lane(&self) -> Lane {
        Lane::Replicas
    }

    async fn observe(
        &mut self,
        CycleContext { snapshot, .. }: CycleContext<'_>,
        seen: &Workload,
    ) -> Result<(), LoopError> {
        let loads = seen.samples.iter().map(Sample::load);
        self.0.observe(&loads.zip(snapshot.shards.iter().map(|shard| shard.pods)).collect::<Vec<_>>());
        Ok(())
    }

    async fn propose(
        &mut self,
        CycleContext { snapshot, .. }: CycleContext<'_>,
        _: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        let Some(ReplicationChange { gains, loses, steps }) = self.0.propose() else {
            return Ok(if self.0.hottest().is_some() {
                PlannerOutcome::AtReplicaLimit
            } else {
                PlannerOutcome::NotTried("sees no hot shard")
            });
        };
        let Some((hot, share)) = gains else {
            let reason = format!("Shard {} no longer needs its extra replica.", loses.unwrap_or_default());
            return Ok(PlannerOutcome::Proposal(Proposal {
                action: Action::Retire,
                reason,
                vertices: 0,
                bytes: 0,
                steps,
                gain_without_queries: None,
            }));
        };
        let source = loses.map(|shard| format!(", which shard {shard} needs less")).unwrap_or_default();
        let shard = snapshot.shards.get(hot).ok_or(LoopError::Absent(hot))?;
        Ok(PlannerOutcome::Proposal(Proposal {
            action: Action::Replicate,
            reason: format!(
                "Shard {hot} runs {:.0}% of the queries, and needs another replica{source}.",
                100.0 * share
            ),
            vertices: shard.vertices,
            bytes: shard.record_bytes + shard.copy_bytes,
            steps,
            gain_without_queries: None,
        }))
    }
}
