//! Sedge's extra replicas.

use shoal_api::plan::Action;
use shoal_planners::{
    Sample, Workload,
    sedge::{Replication, ReplicationChange},
};

use super::{Idea, Lane, Proposal, Proposer, Scene};
use crate::{AdaptationSpec, Planner, state::Obstacle, study::Study};

pub(super) struct Replicator(Replication);

impl Replicator {
    pub fn new(spec: &AdaptationSpec) -> Self {
        Self(Replication::new(spec.max_imbalance, spec.extra_replicas))
    }
}

#[tonic::async_trait]
impl Proposer for Replicator {
    fn planner(&self) -> Planner {
        Planner::Sedge
    }

    fn lane(&self) -> Lane {
        Lane::Replicas
    }

    async fn observe(&mut self, Scene { survey, .. }: Scene<'_>, seen: &Workload) -> Result<(), Obstacle> {
        let loads = seen.samples.iter().map(Sample::load);
        self.0.observe(&loads.zip(survey.shards.iter().map(|shard| shard.pods)).collect::<Vec<_>>());
        Ok(())
    }

    async fn propose(&mut self, Scene { survey, .. }: Scene<'_>, _: &mut Study) -> Result<Idea, Obstacle> {
        let Some(ReplicationChange { gains, loses, steps }) = self.0.propose() else {
            return Ok(Idea::Nothing(if self.0.hottest().is_some() {
                "sees a hot shard, but extraReplicas allows no further pod"
            } else {
                "sees no hot shard"
            }));
        };
        let Some((hot, share)) = gains else {
            let reason = format!("Shard {} no longer needs its extra replica.", loses.unwrap_or_default());
            return Ok(Idea::Proposal(Proposal {
                action: Action::Retire,
                reason,
                vertices: 0,
                bytes: 0,
                steps,
                gain_without_queries: None,
            }));
        };
        let source = loses.map(|shard| format!(", which shard {shard} needs less")).unwrap_or_default();
        let shard = survey.shards.get(hot).ok_or(Obstacle::Absent(hot))?;
        Ok(Idea::Proposal(Proposal {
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
