//! METIS's moves, and the complementary partitionings. The graph is coarsened and partitioned in the
//! background, which takes minutes if it is large.

use std::{sync::Arc, time::Duration};

use shoal_api::spec::{AdaptationError, AdaptationSpec, MetisSpec, Planner};
use shoal_planners::{
    ShardId,
    metis::{self, AccessCounts, Frequencies, GroupOwners, MoveBatch, PartitionError},
};
use tokio::task::JoinSet;

use super::{
    CycleContext, PlannerOutcome, Proposal, Proposer, complementary::ComplementaryProposer, counted,
    moves::MoveLimits,
};
use crate::{
    client::topology::{Coarsened, GraphReader},
    cycle::{
        backoff::BackoffPolicy,
        graph_sample::{GraphSample, differs},
    },
    status::LoopError,
};

/// The other planners wait this long, since a new partitioning would overrule them.
const HEAD_START: Duration = Duration::from_secs(10);
/// A new partitioning has to cut this much less than the present one: as a share of the present cut, and as a share
/// of all the weight.
const MIN_IMPROVEMENT: f64 = 0.1;
const MIN_SAVING: f64 = 0.01;
/// Without queries, the graph is partitioned again only if this share of its vertices is still placed by hash.
const MIN_UNPLACED: f64 = 0.2;

pub(super) struct MetisProposer {
    spec: MetisSpec,
    max_imbalance: f64,
    move_limits: MoveLimits,
    complementary: ComplementaryProposer,
    /// The background job. The set holds at most one task, and stops it when it is dropped.
    job: JoinSet<Result<Option<Partitioning>, LoopError>>,
    /// The latest partitioning, until it has been carried out or turned down.
    found: Option<Partitioning>,
    /// The size of the graph when it was last partitioned in an idle cluster.
    bytes_when_idle: u64,
}

struct Partitioning {
    graph: Arc<Coarsened>,
    targets: Vec<ShardId>,
    /// The shares of the weight that are cut now, and that would be.
    before: f64,
    after: f64,
    /// Whether the busiest shard's load is past the bound, and this would bring it markedly down.
    relieves: bool,
    is_weighted: bool,
    /// Whether plans have carried out a part of the partitioning.
    is_begun: bool,
    /// How many vertices had to move at first.
    due: usize,
}

impl MetisProposer {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, AdaptationError> {
        Ok(Self {
            spec: spec.metis.clone(),
            max_imbalance: spec.max_imbalance,
            move_limits: MoveLimits::new(spec),
            complementary: ComplementaryProposer::new(spec)?,
            job: JoinSet::new(),
            found: None,
            bytes_when_idle: 0,
        })
    }

    /// Starts a job, or says why none is due.
    fn start(&mut self, context: CycleContext<'_>, sample: &GraphSample) -> Option<PlannerOutcome> {
        let is_new = differs(sample.bytes, self.bytes_when_idle, MIN_UNPLACED);
        if context.shards.count() < 2 {
            return Some(PlannerOutcome::NotTried("has only one shard"));
        } else if sample.is_idle && !sample.is_quiet() {
            return Some(PlannerOutcome::Waiting("waits for the load to end"));
        } else if sample.is_idle && !is_new {
            return Some(PlannerOutcome::NotTried("has partitioned the graph"));
        } else if !sample.is_idle
            && !sample.has_crossing_queries()
            && sample.load_imbalance <= self.max_imbalance
        {
            return Some(PlannerOutcome::NotTried("sees too few queries that cross shards"));
        }
        if sample.is_idle {
            self.bytes_when_idle = sample.bytes;
        }
        context.announce_work(Planner::Metis);
        let frequencies = sample.access_counts.as_ref().map(AccessCounts::frequencies).unwrap_or_default();
        let (topology, spec, shards) = (sample.topology.clone(), self.spec.clone(), context.shards.count());
        self.job.spawn(partition(topology, frequencies, spec, shards, self.max_imbalance));
        None
    }

    async fn next_proposal(
        &mut self,
        context: CycleContext<'_>,
        sample: &GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        // The partitioning is taken out, so that a failure below makes the planner start afresh.
        let Some(mut found) = self.found.take() else {
            return Ok(PlannerOutcome::Fruitless("finds the graph too small"));
        };
        let (graph, shards) = (found.graph.clone(), context.shards.count());
        let group_owners = group_owners(&sample.topology, &graph, shards).await?;
        if found.is_worthwhile(sample.is_idle, shards) {
            let mut batch =
                MoveBatch::new(&graph.coarse, &group_owners, &found.targets, self.move_limits.most());
            sample.topology.members(&graph, |member| batch.add(member)).await?;
            found.due = found.due.max(batch.remaining);
            // What is left after the last plan was held back by maxImbalance, or has been moved since.
            let is_over = found.is_begun && batch.remaining * 20 < found.due;
            let proposal =
                self.move_limits.proposal(batch.moves, context.snapshot, |count| found.reason(count));
            if let Some(proposal) = proposal.filter(|_| !is_over) {
                let gain = (1.0 - found.after / found.before) * proposal.vertices as f64 / found.due as f64;
                self.found = Some(found);
                return Ok(PlannerOutcome::Proposal(Proposal {
                    gain_without_queries: (gain > 0.0).then_some(gain),
                    ..proposal
                }));
            }
        }
        let outcome = self
            .complementary
            .propose(context, &sample.topology, graph, group_owners, found.is_begun)
            .await?;
        Ok(outcome.unwrap_or(if found.is_begun {
            PlannerOutcome::NotTried("has partitioned the graph")
        } else {
            PlannerOutcome::Fruitless("finds no partitioning that cuts markedly less")
        }))
    }
}

impl Partitioning {
    fn is_worthwhile(&self, is_idle: bool, shards: usize) -> bool {
        let chance = 1.0 / shards as f64;
        let unplaced = (self.graph.hashed_share - chance) / (1.0 - chance);
        // Topology alone must not undo what was placed for a workload.
        let may_move = self.is_weighted || !is_idle || unplaced >= MIN_UNPLACED;
        let cuts_less = self.before - self.after >= (MIN_IMPROVEMENT * self.before).max(MIN_SAVING);
        may_move && (cuts_less || self.relieves && !is_idle)
    }

    fn reason(&self, vertices: usize) -> String {
        format!(
            "A new partitioning cuts {:.1}% of the edges{} where the old cut {:.1}%, {}and moves {}.",
            100.0 * self.after,
            if self.is_weighted { ", weighted by the workload," } else { "" },
            100.0 * self.before,
            if self.relieves { "spreads the load, " } else { "" },
            counted(vertices, "vertex", "vertices"),
        )
    }
}

async fn group_owners(
    topology: &GraphReader,
    graph: &Coarsened,
    shards: usize,
) -> Result<GroupOwners, LoopError> {
    let mut group_owners = GroupOwners::new(&graph.coarse, shards);
    topology.members(graph, |member| group_owners.add(member)).await.map(|()| group_owners)
}

/// Coarsens and partitions the graph. Gives `None` if it is too small.
async fn partition(
    topology: GraphReader,
    frequencies: Frequencies,
    spec: MetisSpec,
    shards: usize,
    max_imbalance: f64,
) -> Result<Option<Partitioning>, LoopError> {
    let graph = Arc::new(topology.coarsen(&frequencies, &spec).await?);
    let (group_owners, is_weighted) =
        (group_owners(&topology, &graph, shards).await?, !frequencies.edges.is_empty());
    let solve = move || {
        let coarse = &graph.coarse;
        let mut targets = match metis::partition(coarse, shards, max_imbalance) {
            Ok(parts) => group_owners.matched(&parts),
            Err(PartitionError::TooSmall) => return Ok(None),
            Err(PartitionError::Metis(cause)) => return Err(LoopError::Metis(cause)),
        };
        group_owners.skip_needless_moves(coarse, &mut targets);
        let (before, after) = (coarse.present_cut(), coarse.cut(&targets, shards));
        let [load, new_load] =
            [&group_owners.shards(), &targets].map(|parts| coarse.load_imbalance(parts, shards));
        let relieves = load > max_imbalance && new_load < (1.0 - MIN_IMPROVEMENT) * load;
        Ok(Some(Partitioning {
            graph,
            targets,
            before,
            after,
            relieves,
            is_weighted,
            is_begun: false,
            due: 0,
        }))
    };
    shoal_runtime::spawn_blocking(solve).await?
}

#[tonic::async_trait]
impl Proposer for MetisProposer {
    fn planner(&self) -> Planner {
        Planner::Metis
    }

    fn backoff_policy(&self) -> BackoffPolicy {
        BackoffPolicy::FOR_GRAPH_READERS
    }

    async fn propose(
        &mut self,
        context: CycleContext<'_>,
        sample: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        if self.found.is_none() {
            let wait = if self.job.is_empty() { HEAD_START } else { Duration::ZERO };
            if self.job.is_empty()
                && let Some(outcome) = self.start(context, sample)
            {
                return Ok(outcome);
            }
            let Ok(Some(outcome)) = tokio::time::timeout(wait, self.job.join_next()).await else {
                return Ok(PlannerOutcome::Working("is partitioning the graph"));
            };
            self.found = outcome?.inspect_err(|_| self.bytes_when_idle = 0)?;
        }
        self.next_proposal(context, sample).await.inspect_err(|_| self.bytes_when_idle = 0)
    }

    fn applied(&mut self) {
        if let Some(found) = &mut self.found {
            found.is_begun = true;
        }
    }

    fn dismissed(&mut self) {
        self.found = None;
    }

    fn outranked(&mut self) {
        self.found.take_if(|found| !found.is_begun);
    }
}
