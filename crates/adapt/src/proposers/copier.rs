//! Sedge's copy sets.

use std::{collections::HashMap, sync::Arc};

use shoal_api::plan::Action;
use shoal_planners::{
    CopySet, Form, Step, Workload,
    sedge::{self, Change, Copies, ORIGIN, SET_BYTES, Sedge, Space},
};

use super::{
    Idea, Proposal, Proposer, Scene, counted,
    sets::{BYTES_PER_ID, first_free_id},
};
use crate::{
    AdaptationSpec, Planner, SpecError,
    budget::Allowance,
    shards::{ShardError, Shards},
    state::Obstacle,
    study::Study,
};

/// Bounds the look-ups of a round.
const SETS_READ_PER_ROUND: usize = 512;

pub(super) struct Copier {
    /// Shared only with the thread that plans, for as long as it does.
    sedge: Arc<Sedge>,
    allowance: Allowance,
    proposed: Vec<Change>,
    is_idle: bool,
}

impl Copier {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, SpecError> {
        let max_copies = spec.pace().plan_size(spec.interval()?);
        let sedge = Arc::new(Sedge::new(sedge::Parameters { max_imbalance: spec.max_imbalance, max_copies }));
        Ok(Self { sedge, allowance: spec.copy_budget.allowance()?, proposed: Vec::new(), is_idle: true })
    }

    async fn describe_unknown_sets(&mut self, shards: &Shards) -> Result<(), ShardError> {
        let unknown = self.sedge.unknown_sets().into_iter().take(SETS_READ_PER_ROUND);
        let sets = shards.read_copy_sets(unknown.collect()).await?;
        let mut vertices: Vec<_> = sets.iter().flat_map(|set| &set.vertices).copied().collect();
        vertices.sort_unstable();
        vertices.dedup();
        let records = shards.records(&vertices).await?.into_iter().collect();
        sets.iter().for_each(|set| Arc::make_mut(&mut self.sedge).describe(set, &records));
        Ok(())
    }

    async fn proposal(&self, shards: &Shards) -> Result<Proposal, ShardError> {
        let slack = self.proposed.iter().flat_map(|change| &change.drop).copied().collect();
        let slack = shards.read_copy_sets(slack).await?;
        let new = || self.proposed.iter().map(|change| &change.make);
        let starts = counted(new().map(|set| set.starts.len()).sum(), "vertex", "vertices");
        let sets = counted(self.proposed.len(), "copy set", "copy sets");
        let (action, instead) = match slack.len() {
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
            steps: steps(&self.proposed, slack),
            gain_without_queries: None,
        })
    }
}

#[tonic::async_trait]
impl Proposer for Copier {
    fn planner(&self) -> Planner {
        Planner::Sedge
    }

    async fn observe(&mut self, scene: Scene<'_>, seen: &Workload) -> Result<(), Obstacle> {
        self.is_idle = seen.trail_count() == 0;
        if !self.is_idle {
            let sets = scene.shards.all_copy_sets().await?;
            Arc::make_mut(&mut self.sedge).observe(seen, sets);
        }
        Ok(())
    }

    async fn propose(&mut self, scene: Scene<'_>, _: &mut Study) -> Result<Idea, Obstacle> {
        let Scene { shards, survey, .. } = scene;
        let wanted = if self.is_idle { Vec::new() } else { self.sedge.wanted() };
        if wanted.is_empty() {
            return Ok(Idea::Nothing("sees no cross-shard hot spot"));
        }
        let spaces = survey
            .shards
            .iter()
            .map(|shard| Space { budget: self.allowance.bytes(shard.record_bytes), used: shard.copy_bytes });
        let spaces: Vec<_> = spaces.collect();
        if spaces.iter().all(|space| space.budget == 0) {
            return Ok(Idea::Nothing("has no copyBudget"));
        }
        self.describe_unknown_sets(shards).await?;
        Arc::make_mut(&mut self.sedge).skip_ids_below(first_free_id(survey));
        let copies = Copies { shards: spaces, records: shards.records(&wanted).await?.into_iter().collect() };
        let sedge = Arc::clone(&self.sedge);
        self.proposed = tokio::task::spawn_blocking(move || sedge.propose(&copies)).await?;
        if self.proposed.is_empty() {
            return Ok(Idea::Fruitless(
                "finds no copy set that is worth its room within copyBudget and maxImbalance",
            ));
        }
        Ok(Idea::Proposal(self.proposal(shards).await?))
    }

    fn applied(&mut self) {
        Arc::make_mut(&mut self.sedge).applied(&std::mem::take(&mut self.proposed));
    }
}

/// A step is one log entry, which carries the records.
fn steps(changes: &[Change], slack: Vec<CopySet>) -> Vec<Step> {
    let mut slack: HashMap<_, _> = slack.into_iter().map(|set| (set.id, set)).collect();
    let size = |change: &Change| change.make.bytes + BYTES_PER_ID * change.make.vertices.len() as u64;
    let mut bytes = 0;
    let groups = changes.chunk_by(|last, next| {
        bytes += size(last);
        let fits = bytes + size(next) <= SET_BYTES;
        if !fits {
            bytes = 0;
        }
        fits
    });
    let contents = |Change { make: set, .. }: &Change| CopySet {
        id: set.id,
        shard: set.shard,
        origin: ORIGIN.into(),
        form: Form::Full,
        vertices: set.vertices.clone(),
        starts: set.starts.clone(),
    };
    let step = |group: &[Change]| Step::CopySets {
        drop: group.iter().flat_map(|change| &change.drop).filter_map(|id| slack.remove(id)).collect(),
        make: group.iter().map(contents).collect(),
    };
    groups.map(step).collect()
}
