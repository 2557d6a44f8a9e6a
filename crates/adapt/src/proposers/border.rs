//! Copies of what lies behind each shard's border.

use shoal_api::{
    plan::Action,
    spec::{AdaptationError, AdaptationSpec, ByteLimit, Planner},
};
use shoal_planners::{
    CopyForm, CopySet, ShardId,
    border::{self, Border, BorderCopy, CopyCapacity, ORIGIN, QueriesGraph},
    copy_sets::HeldSet,
    excerpt::{Excerpt, ExcerptPlacement},
};

use super::{
    CycleContext, PlannerOutcome, Proposal, Proposer, counted,
    sets::{self, FILL, SetPacker},
};
use crate::{
    client::shards::ClusterSnapshot,
    cycle::{backoff::BackoffPolicy, graph_sample::GraphSample},
    status::LoopError,
};

/// The copies are cut into this many sets, so that Sedge can replace them a little at a time.
const SETS_PER_BUDGET: u64 = 64;
const SMALLEST_SET_BYTES: u64 = 256;
/// The most copies on all shards together. It bounds a plan, and every shard's list of the sets.
const MAX_COPIES: usize = 1_000_000;
/// A new border has to differ from the old in this share of its copies.
const MIN_NEW_SHARE: f64 = 0.1;

pub(super) struct BorderProposer {
    parameters: border::Parameters,
    limit: ByteLimit,
}

impl BorderProposer {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, AdaptationError> {
        let parameters = border::Parameters { reluctance: spec.border.reluctance };
        Ok(Self { parameters, limit: spec.copy_budget.limit()? })
    }

    fn budget(&self, snapshot: &ClusterSnapshot, shard: ShardId) -> u64 {
        (self.limit.bytes(snapshot.shards[shard].record_bytes) as f64 * FILL) as u64
    }

    /// The part of the shard's budget that the other planners' sets leave.
    fn capacity(
        &self,
        snapshot: &ClusterSnapshot,
        shard: ShardId,
        held: &[HeldSet],
        others: &[CopySet],
        graph: (&Excerpt, &ExcerptPlacement),
    ) -> CopyCapacity {
        let ((excerpt, placement), sets) = (graph, others.iter().filter(|set| set.shard == shard));
        let mut capacity =
            CopyCapacity { bytes: 0, held: sets.flat_map(|set| &set.vertices).copied().collect() };
        let copies = capacity
            .held
            .iter()
            .filter_map(|id| excerpt.index_of(*id))
            .filter(|at| placement.owners[*at] != shard);
        let in_excerpt: u64 = copies.map(|index| excerpt.vertices()[index].bytes).sum();
        let own: u64 =
            held.iter().filter(|set| set.shard == shard && set.origin == ORIGIN).map(|set| set.bytes).sum();
        let used = in_excerpt.max(snapshot.shards[shard].copy_bytes.saturating_sub(own));
        capacity.bytes = self.budget(snapshot, shard).saturating_sub(used);
        capacity
    }

    fn proposal(
        &self,
        snapshot: &ClusterSnapshot,
        Border { mut copies, covered }: Border,
        old: Vec<CopySet>,
    ) -> Option<Proposal> {
        let most = MAX_COPIES / copies.len().max(1);
        copies.iter_mut().for_each(|copies| copies.truncate(most));
        let (mut new, mut packers) = (Vec::<BorderCopy>::new(), Vec::new());
        for (shard, copies) in copies.iter().enumerate() {
            let mut had: Vec<_> = (old.iter().filter(|set| set.shard == shard))
                .flat_map(|set| set.vertices.iter().map(|vertex| (*vertex, set.form == CopyForm::Full)))
                .collect();
            had.sort_unstable();
            new.extend(
                copies
                    .iter()
                    .filter(|copy| had.binary_search(&(copy.vertex, copy.form == CopyForm::Full)).is_err()),
            );
            let mut packer = SetPacker::new(
                shard,
                ORIGIN,
                (self.budget(snapshot, shard) / SETS_PER_BUDGET).max(SMALLEST_SET_BYTES),
            );
            copies.iter().for_each(|copy| packer.add(copy.vertex, copy.bytes, copy.form, false));
            packers.push(packer);
        }
        let all = || copies.iter().flatten();
        let new_share = new.len() as f64 / all().count().max(1) as f64;
        let full = all().filter(|copy| copy.form == CopyForm::Full).count();
        if new_share < MIN_NEW_SHARE {
            return None;
        }
        Some(Proposal {
            action: if old.is_empty() { Action::Copy } else { Action::Replace },
            reason: format!(
                "{} behind the shards' borders, {full} of them full, would hold the far ends of {:.0}% of the cut edges.",
                counted(all().count(), "copy", "copies"),
                100.0 * covered
            ),
            vertices: new.len() as u64,
            bytes: new.iter().map(|copy| copy.bytes).sum(),
            steps: sets::replacing(old, packers, snapshot),
            gain_without_queries: Some(covered * new_share),
        })
    }
}

#[tonic::async_trait]
impl Proposer for BorderProposer {
    fn planner(&self) -> Planner {
        Planner::Border
    }

    fn backoff_policy(&self) -> BackoffPolicy {
        BackoffPolicy::FOR_GRAPH_READERS
    }

    async fn propose(
        &mut self,
        context: CycleContext<'_>,
        sample: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        let CycleContext { shards, snapshot, .. } = context;
        if (0..shards.count()).all(|shard| self.budget(snapshot, shard) == 0) {
            return Ok(PlannerOutcome::NotTried("has no copyBudget"));
        } else if context.is_being_partitioned || context.has_moves {
            return Ok(PlannerOutcome::Waiting("waits for the borders to settle"));
        } else if sample.is_idle && !sample.is_quiet() {
            return Ok(PlannerOutcome::Waiting("waits for the load to end"));
        } else if !sample.is_idle && !sample.has_crossing_queries() {
            return Ok(PlannerOutcome::NotTried("sees too few queries that cross shards"));
        }
        let held = shards.all_copy_sets().await?;
        let (old, others): (Vec<_>, Vec<_>) =
            sets::contents(shards, held.iter()).await?.into_iter().partition(|set| set.origin == ORIGIN);
        // Existing copies stay, since they may have been chosen for a workload that this loop has not seen.
        if sample.window.is_empty() && !old.is_empty() && !sample.has_changed() {
            return Ok(PlannerOutcome::Fruitless("has copied the borders"));
        }
        context.announce_work(Planner::Border);
        let (excerpt, placement) = sample.excerpt(snapshot).await?;
        let capacity = |shard| self.capacity(snapshot, shard, &held, &others, (&excerpt, &placement));
        let (capacities, parameters): (Vec<_>, _) =
            ((0..shards.count()).map(capacity).collect(), self.parameters);
        let queries = QueriesGraph::of(&sample.window);
        let border = move || border::replicate(&parameters, &queries, &excerpt, &placement, &capacities);
        Ok(match self.proposal(snapshot, shoal_runtime::spawn_blocking(border).await?, old) {
            Some(proposal) => PlannerOutcome::Proposal(proposal),
            None => PlannerOutcome::Fruitless("finds nothing better to copy within copyBudget"),
        })
    }
}
