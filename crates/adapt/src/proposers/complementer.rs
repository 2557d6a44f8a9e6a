//! Complementary partitionings, as copy sets.

use std::sync::Arc;

use shoal_api::plan::Action;
use shoal_planners::{
    Form,
    metis::{self, Complement, Homes, Member},
};

use super::{
    Idea, Proposal, Scene, counted,
    sets::{self, FILL, Packing},
};
use crate::{
    AdaptationSpec, SpecError,
    budget::Allowance,
    state::Obstacle,
    study::vertices,
    topology::{Coarsened, Topology},
};

/// Followed by the number of partitionings that the budget allowed.
const ORIGIN: &str = "metis/";
/// It bounds a plan, and every shard's list of the sets.
const MOST_COPIES: u64 = 4_000_000;

pub(super) struct Complementer {
    allowance: Allowance,
    most: u64,
    max_imbalance: f64,
}

impl Complementer {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, SpecError> {
        let (allowance, most) = (spec.copy_budget.allowance()?, u64::from(spec.metis.partitionings) - 1);
        Ok(Self { allowance, most, max_imbalance: spec.max_imbalance })
    }

    /// `None` if the budget has no room for a whole copy, or holds all that it can. Those that
    /// complement an earlier placement are replaced.
    pub async fn propose(
        &self,
        Scene { shards, survey, .. }: Scene<'_>,
        topology: &Topology,
        graph: Arc<Coarsened>,
        homes: Homes,
        has_moved: bool,
    ) -> Result<Option<Idea>, Obstacle> {
        let budgets: Vec<_> =
            survey.shards.iter().map(|shard| self.allowance.bytes(shard.record_bytes)).collect();
        let whole = survey.shards.iter().map(|shard| shard.record_bytes).sum::<u64>().max(1);
        let count = (budgets.iter().fold(0_u64, |sum, budget| sum.saturating_add(*budget)) / whole)
            .min(self.most)
            .min(MOST_COPIES / vertices(survey).max(1));
        if count == 0 {
            return Ok(None);
        }
        let (origin, held) = (format!("{ORIGIN}{count}"), shards.all_copy_sets().await?);
        if !has_moved && held.iter().any(|set| set.origin == origin) {
            return Ok(None);
        }
        let gives_way = |origin: &str| origin.starts_with(ORIGIN) || origin == shoal_planners::border::ORIGIN;
        let room = |(shard, budget): (usize, &u64)| {
            let staying = held.iter().filter(|set| set.shard == shard && !gives_way(&set.origin));
            let staying = staying.map(|set| set.bytes).sum::<u64>().min(survey.shards[shard].copy_bytes);
            ((*budget as f64 * FILL) as u64).saturating_sub(staying)
        };
        let (room, max_imbalance): (Vec<_>, _) =
            (budgets.iter().enumerate().map(room).collect(), self.max_imbalance);
        let solve = {
            let graph = graph.clone();
            move || metis::complement(&graph.coarse, &homes, count as usize, &room, max_imbalance)
        };
        let found =
            tokio::task::spawn_blocking(solve).await?.ok().filter(|found| !found.partitionings.is_empty());
        let Some(Complement { partitionings, fittest, gain }) = found else { return Ok(None) };

        let mut packings: Vec<_> =
            (0..shards.count()).map(|shard| Packing::new(shard, &origin, u64::MAX)).collect();
        let (mut copies, mut copied_bytes) = (0, 0);
        let copy = |Member { vertex, group, owner, bytes }| {
            let mut holders: Vec<_> =
                partitionings.iter().map(|parts| parts[group]).chain([fittest[group]]).collect();
            holders.sort_unstable();
            holders.dedup();
            for shard in holders.into_iter().filter(|shard| *shard != owner) {
                packings[shard].add(vertex, bytes, Form::Full, shard == fittest[group]);
                (copies, copied_bytes) = (copies + 1, copied_bytes + bytes);
            }
        };
        topology.members(&graph, copy).await?;
        let old = sets::contents(shards, held.iter().filter(|set| gives_way(&set.origin))).await?;
        Ok(Some(Idea::Proposal(Proposal {
            action: if old.is_empty() { Action::Copy } else { Action::Replace },
            reason: format!(
                "{} would keep {:.0}% of the short walks that now cross shards on one.",
                counted(partitionings.len(), "complementary partitioning", "complementary partitionings"),
                100.0 * gain
            ),
            vertices: copies,
            bytes: copied_bytes,
            steps: sets::replacing(old, packings, survey),
            gain_without_queries: Some(gain),
        })))
    }
}
