//! Complementary partitionings, as copy sets.

use std::sync::Arc;

use shoal_api::{
    plan::Action,
    spec::{AdaptationError, AdaptationSpec, ByteLimit},
};
use shoal_planners::{
    CopyForm,
    metis::{self, Complement, GroupOwners, Member},
};

use super::{
    CycleContext, PlannerOutcome, Proposal, counted,
    sets::{self, FILL, SetPacker},
};
use crate::{
    client::topology::{Coarsened, GraphReader},
    cycle::graph_sample::vertices,
    status::LoopError,
};

/// The start of the sets' origin, which ends with the number of partitionings that the budget allowed.
const ORIGIN: &str = "metis/";
/// The most copies on all shards together. It bounds a plan, and every shard's list of the sets.
const MAX_COPIES: u64 = 4_000_000;

pub(super) struct ComplementaryProposer {
    limit: ByteLimit,
    most: u64,
    max_imbalance: f64,
}

impl ComplementaryProposer {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, AdaptationError> {
        let (limit, most) = (spec.copy_budget.limit()?, u64::from(spec.metis.partitionings) - 1);
        Ok(Self { limit, most, max_imbalance: spec.max_imbalance })
    }

    /// Gives `None` if the budget has no room for a whole copy of the graph, or already holds all that it can. Sets
    /// that complement an earlier placement are replaced.
    pub async fn propose(
        &self,
        CycleContext { shards, snapshot, .. }: CycleContext<'_>,
        topology: &GraphReader,
        graph: Arc<Coarsened>,
        group_owners: GroupOwners,
        has_moved: bool,
    ) -> Result<Option<PlannerOutcome>, LoopError> {
        let budgets: Vec<_> =
            snapshot.shards.iter().map(|shard| self.limit.bytes(shard.record_bytes)).collect();
        let whole = snapshot.shards.iter().map(|shard| shard.record_bytes).sum::<u64>().max(1);
        let count = (budgets.iter().fold(0_u64, |sum, budget| sum.saturating_add(*budget)) / whole)
            .min(self.most)
            .min(MAX_COPIES / vertices(snapshot).max(1));
        if count == 0 {
            return Ok(None);
        }
        let (origin, held) = (format!("{ORIGIN}{count}"), shards.all_copy_sets().await?);
        if !has_moved && held.iter().any(|set| set.origin == origin) {
            return Ok(None);
        }
        let is_replaceable =
            |origin: &str| origin.starts_with(ORIGIN) || origin == shoal_planners::border::ORIGIN;
        let free_bytes = |(shard, budget): (usize, &u64)| {
            let staying = held.iter().filter(|set| set.shard == shard && !is_replaceable(&set.origin));
            let staying = staying.map(|set| set.bytes).sum::<u64>().min(snapshot.shards[shard].copy_bytes);
            ((*budget as f64 * FILL) as u64).saturating_sub(staying)
        };
        let (free_bytes, max_imbalance): (Vec<_>, _) =
            (budgets.iter().enumerate().map(free_bytes).collect(), self.max_imbalance);
        let solve = {
            let graph = graph.clone();
            move || {
                metis::complement(&graph.coarse, &group_owners, count as usize, &free_bytes, max_imbalance)
            }
        };
        let found =
            shoal_runtime::spawn_blocking(solve).await?.ok().filter(|found| !found.partitionings.is_empty());
        let Some(Complement { partitionings, fittest, gain }) = found else { return Ok(None) };

        let mut packers: Vec<_> =
            (0..shards.count()).map(|shard| SetPacker::new(shard, &origin, u64::MAX)).collect();
        let (mut copies, mut copied_bytes) = (0, 0);
        let copy = |Member { vertex, group, owner, bytes }| {
            let mut holders: Vec<_> =
                partitionings.iter().map(|parts| parts[group]).chain([fittest[group]]).collect();
            holders.sort_unstable();
            holders.dedup();
            for shard in holders.into_iter().filter(|shard| *shard != owner) {
                packers[shard].add(vertex, bytes, CopyForm::Full, shard == fittest[group]);
                (copies, copied_bytes) = (copies + 1, copied_bytes + bytes);
            }
        };
        topology.members(&graph, copy).await?;
        let old = sets::contents(shards, held.iter().filter(|set| is_replaceable(&set.origin))).await?;
        Ok(Some(PlannerOutcome::Proposal(Proposal {
            action: if old.is_empty() { Action::Copy } else { Action::Replace },
            reason: format!(
                "{} would keep {:.0}% of the short walks that now cross shards on one.",
                counted(partitionings.len(), "complementary partitioning", "complementary partitionings"),
                100.0 * gain
            ),
            vertices: copies,
            bytes: copied_bytes,
            steps: sets::replacing(old, packers, snapshot),
            gain_without_queries: Some(gain),
        })))
    }
}
