//! Sedge's copy sets.

use std::sync::Arc;

use shoal_api::{
    plan::Action,
    spec::{AdaptationError, AdaptationSpec, ByteLimit, Planner},
};
use shoal_model::hash::HashMap;
use shoal_planners::{
    CopyForm, CopySet, PlanStep, Workload,
    sedge::{self, CopySpace, CopyState, ORIGIN, SET_BYTES, Sedge, SetChange},
};

use super::{
    CycleContext, PlannerOutcome, Proposal, Proposer, counted,
    sets::{BYTES_PER_ID, first_free_id},
};
use crate::{
    client::shards::{ClusterClient, ShardError},
    cycle::graph_sample::GraphSample,
    plans::pace::Pace,
    status::LoopError,
};

/// Bounds the look-ups of one cycle.
const SETS_READ_PER_CYCLE: usize = 512;

pub(super) struct SedgeProposer {
    /// Shared with the planning thread, and only while that runs.
    sedge: Arc<Sedge>,
    limit: ByteLimit,
    proposed: Vec<SetChange>,
    is_idle: bool,
}

impl SedgeProposer {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, AdaptationError> {
        let max_copies = Pace::of(spec).plan_size(spec.interval()?);
        let sedge = Arc::new(Sedge::new(sedge::Parameters { max_imbalance: spec.max_imbalance, max_copies }));
        Ok(Self { sedge, limit: spec.copy_budget.limit()?, proposed: Vec::new(), is_idle: true })
    }

    async fn describe_unknown_sets(&mut self, shards: &ClusterClient) -> Result<(), ShardError> {
        let unknown = self.sedge.unknown_sets().into_iter().take(SETS_READ_PER_CYCLE);
        let sets = shards.read_copy_sets(unknown.collect()).await?;
        let mut vertices: Vec<_> = sets.iter().flat_map(|set| &set.vertices).copied().collect();
        vertices.sort_unstable();
        vertices.dedup();
        let records = shards.records(&vertices).await?.into_iter().collect();
        sets.iter().for_each(|set| Arc::make_mut(&mut self.sedge).describe(set, &records));
        Ok(())
    }

    async fn proposal(&self, shards: &ClusterClient) -> Result<Proposal, ShardError> {
        let replaced = self.proposed.iter().flat_map(|change| &change.drop).copied().collect();
        let replaced = shards.read_copy_sets(replaced).await?;
        let new = || self.proposed.iter().map(|change| &change.make);
        let starts = counted(new().map(|set| set.starts.len()).sum(), "vertex", "vertices");
        let sets = counted(self.proposed.len(), "copy set", "copy sets");
        let (action, instead) = match replaced.len() {
            0 => (Action::Copy, String::new()),
            count => {
                (Action::Replace, format!(", in place of {}", counted(count, "slack one", "slack ones")))
            }
        };
        Ok(Proposal {
            action,
            reason: format!(
                "Queries from {starts} cross shards, and {sets} would hold what they read{instead}."
            ),
            vertices: new().map(|set| set.new_copies as u64).sum(),
            bytes: new().map(|set| set.bytes).sum(),
            steps: steps(&self.proposed, replaced),
            gain_without_queries: None,
        })
    }
}

#[tonic::async_trait]
impl Proposer for SedgeProposer {
    fn planner(&self) -> Planner {
        Planner::Sedge
    }

    async fn observe(&mut self, context: CycleContext<'_>, seen: &Workload) -> Result<(), LoopError> {
        self.is_idle = seen.trail_count() == 0;
        if !self.is_idle {
            let sets = context.shards.all_copy_sets().await?;
            Arc::make_mut(&mut self.sedge).observe(seen, sets);
        }
        Ok(())
    }

    async fn propose(
        &mut self,
        context: CycleContext<'_>,
        _: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        let CycleContext { shards, snapshot, .. } = context;
        let wanted = if self.is_idle { Vec::new() } else { self.sedge.wanted() };
        if wanted.is_empty() {
            return Ok(PlannerOutcome::NotTried("sees no cross-shard hot spot"));
        }
        let spaces = snapshot
            .shards
            .iter()
            .map(|shard| CopySpace { budget: self.limit.bytes(shard.record_bytes), used: shard.copy_bytes });
        let spaces: Vec<_> = spaces.collect();
        if spaces.iter().all(|space| space.budget == 0) {
            return Ok(PlannerOutcome::NotTried("has no copyBudget"));
        }
        self.describe_unknown_sets(shards).await?;
        Arc::make_mut(&mut self.sedge).skip_ids_below(first_free_id(snapshot));
        let copies =
            CopyState { shards: spaces, records: shards.records(&wanted).await?.into_iter().collect() };
        let sedge = Arc::clone(&self.sedge);
        self.proposed = shoal_runtime::spawn_blocking(move || sedge.propose(&copies)).await?;
        if self.proposed.is_empty() {
            return Ok(PlannerOutcome::Fruitless(
                "finds no copy set that is worth its room within copyBudget and maxImbalance",
            ));
        }
        Ok(PlannerOutcome::Proposal(self.proposal(shards).await?))
    }

    fn applied(&mut self) {
        Arc::make_mut(&mut self.sedge).applied(&std::mem::take(&mut self.proposed));
    }
}

/// Groups the changes into steps that each fit in one log entry, which carries the records.
fn steps(changes: &[SetChange], replaced: Vec<CopySet>) -> Vec<PlanStep> {
    let mut replaced: HashMap<_, _> = replaced.into_iter().map(|set| (set.id, set)).collect();
    let size = |change: &SetChange| change.make.bytes + BYTES_PER_ID * change.make.vertices.len() as u64;
    let mut bytes = 0;
    let groups = changes.chunk_by(|last, next| {
        bytes += size(last);
        let fits = bytes + size(next) <= SET_BYTES;
        if !fits {
            bytes = 0;
        }
        fits
    });
    let contents = |SetChange { make: set, .. }: &SetChange| CopySet {
        id: set.id,
        shard: set.shard,
        origin: ORIGIN.into(),
        form: CopyForm::Full,
        vertices: set.vertices.clone(),
        starts: set.starts.clone(),
    };
    let step = |group: &[SetChange]| PlanStep::CopySets {
        drop: group.iter().flat_map(|change| &change.drop).filter_map(|id| replaced.remove(id)).collect(),
        make: group.iter().map(contents).collect(),
    };
    groups.map(step).collect()
}
