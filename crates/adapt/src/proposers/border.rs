//! Copies of what lies behind each shard's border.

use shoal_api::plan::Action;
use shoal_planners::{
    CopySet, Form, ShardId,
    border::{self, Border, ORIGIN, QueriesGraph, Replica, Room},
    copy_sets::HeldSet,
    excerpt::{Excerpt, Sites},
};

use super::{
    Idea, Proposal, Proposer, Scene, counted,
    sets::{self, FILL, Packing},
};
use crate::{
    AdaptationSpec, Planner, SpecError, budget::Allowance, rest::Patience, shards::Survey, state::Obstacle,
    study::Study,
};

/// Small sets give way to Sedge's a little at a time.
const SETS_PER_BUDGET: u64 = 64;
const SMALLEST_SET_BYTES: u64 = 256;
/// Over all shards. It bounds a plan, and every shard's list of the sets.
const MOST_COPIES: usize = 1_000_000;
/// A new border has to differ from the old in this share of its copies.
const LEAST_NEWS: f64 = 0.1;

pub(super) struct BorderCopier {
    parameters: border::Parameters,
    allowance: Allowance,
}

impl BorderCopier {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, SpecError> {
        let parameters = border::Parameters { reluctance: spec.border.reluctance };
        Ok(Self { parameters, allowance: spec.copy_budget.allowance()? })
    }

    fn budget(&self, survey: &Survey, shard: ShardId) -> u64 {
        (self.allowance.bytes(survey.shards[shard].record_bytes) as f64 * FILL) as u64
    }

    /// What is left beside the other planners' sets.
    fn room(
        &self,
        survey: &Survey,
        shard: ShardId,
        held: &[HeldSet],
        others: &[CopySet],
        graph: (&Excerpt, &Sites),
    ) -> Room {
        let ((excerpt, sites), sets) = (graph, others.iter().filter(|set| set.shard == shard));
        let mut room = Room { bytes: 0, held: sets.flat_map(|set| &set.vertices).copied().collect() };
        let copies =
            room.held.iter().filter_map(|id| excerpt.index_of(*id)).filter(|at| sites.owners[*at] != shard);
        let in_excerpt: u64 = copies.map(|index| excerpt.vertices()[index].bytes).sum();
        let own: u64 =
            held.iter().filter(|set| set.shard == shard && set.origin == ORIGIN).map(|set| set.bytes).sum();
        let used = in_excerpt.max(survey.shards[shard].copy_bytes.saturating_sub(own));
        room.bytes = self.budget(survey, shard).saturating_sub(used);
        room
    }

    fn proposal(
        &self,
        survey: &Survey,
        Border { mut copies, covered }: Border,
        old: Vec<CopySet>,
    ) -> Option<Proposal> {
        let most = MOST_COPIES / copies.len().max(1);
        copies.iter_mut().for_each(|copies| copies.truncate(most));
        let (mut new, mut packings) = (Vec::<Replica>::new(), Vec::new());
        for (shard, copies) in copies.iter().enumerate() {
            let mut had: Vec<_> = (old.iter().filter(|set| set.shard == shard))
                .flat_map(|set| set.vertices.iter().map(|vertex| (*vertex, set.form == Form::Full)))
                .collect();
            had.sort_unstable();
            new.extend(
                copies
                    .iter()
                    .filter(|copy| had.binary_search(&(copy.vertex, copy.form == Form::Full)).is_err()),
            );
            let mut packing = Packing::new(
                shard,
                ORIGIN,
                (self.budget(survey, shard) / SETS_PER_BUDGET).max(SMALLEST_SET_BYTES),
            );
            copies.iter().for_each(|copy| packing.add(copy.vertex, copy.bytes, copy.form, false));
            packings.push(packing);
        }
        let all = || copies.iter().flatten();
        let news = new.len() as f64 / all().count().max(1) as f64;
        let full = all().filter(|copy| copy.form == Form::Full).count();
        (news >= LEAST_NEWS).then(|| Proposal {
            action: if old.is_empty() { Action::Copy } else { Action::Replace },
            reason: format!(
                "{} behind the shards' borders, {full} of them full, would hold the far ends of {:.0}% of the cut edges.",
                counted(all().count(), "copy", "copies"),
                100.0 * covered
            ),
            vertices: new.len() as u64,
            bytes: new.iter().map(|copy| copy.bytes).sum(),
            steps: sets::replacing(old, packings, survey),
            gain_without_queries: Some(covered * news),
        })
    }
}

#[tonic::async_trait]
impl Proposer for BorderCopier {
    fn planner(&self) -> Planner {
        Planner::Border
    }

    fn patience(&self) -> Patience {
        Patience::OF_GRAPH_READERS
    }

    async fn propose(&mut self, scene: Scene<'_>, study: &mut Study) -> Result<Idea, Obstacle> {
        let Scene { shards, survey, .. } = scene;
        if (0..shards.count()).all(|shard| self.budget(survey, shard) == 0) {
            return Ok(Idea::Nothing("has no copyBudget"));
        } else if scene.is_being_partitioned || scene.has_moves {
            return Ok(Idea::Nothing("waits for the borders to settle"));
        } else if study.is_idle && !study.is_quiet() {
            return Ok(Idea::Nothing("waits for the load to end"));
        } else if !study.is_idle && !study.has_crossing_queries() {
            return Ok(Idea::Nothing("sees too few queries that cross shards"));
        }
        let held = shards.all_copy_sets().await?;
        let (old, others): (Vec<_>, Vec<_>) =
            sets::contents(shards, held.iter()).await?.into_iter().partition(|set| set.origin == ORIGIN);
        // They may have been chosen for a workload that this loop has not seen.
        if study.window.is_empty() && !old.is_empty() && !study.has_changed() {
            return Ok(Idea::Fruitless("has copied the borders"));
        }
        scene.announce_work(Planner::Border);
        let (excerpt, sites) = study.excerpt(survey).await?;
        let room = |shard| self.room(survey, shard, &held, &others, (&excerpt, &sites));
        let (rooms, parameters): (Vec<_>, _) = ((0..shards.count()).map(room).collect(), self.parameters);
        let queries = QueriesGraph::of(&study.window);
        let border = move || border::replicate(&parameters, &queries, &excerpt, &sites, &rooms);
        Ok(match self.proposal(survey, tokio::task::spawn_blocking(border).await?, old) {
            Some(proposal) => Idea::Proposal(proposal),
            None => Idea::Fruitless("finds nothing better to copy within copyBudget"),
        })
    }
}
