//! METIS's moves, and the complementary partitionings. The graph is coarsened and partitioned in the
//! background, which takes minutes if it is large.

use std::{sync::Arc, time::Duration};

use shoal_planners::{
    ShardId,
    metis::{self, Frequencies, Heat, Homes, Instalment, PartitionError},
};
use tokio::task::JoinSet;

use super::{Idea, Proposal, Proposer, Scene, complementer::Complementer, counted, moves::Mover};
use crate::{
    AdaptationSpec, MetisSpec, Planner, SpecError,
    rest::Patience,
    state::Obstacle,
    study::{Study, differs},
    topology::{Coarsened, Topology},
};

/// The other planners wait this long, since a new partitioning would overrule them.
const HEAD_START: Duration = Duration::from_secs(10);
/// A new partitioning has to cut this much less than the present one: in proportion, and of all the weight.
const LEAST_IMPROVEMENT: f64 = 0.1;
const LEAST_SAVING: f64 = 0.01;
/// Without queries, it takes this share of vertices that nothing has placed to partition again.
const LEAST_UNPLACED: f64 = 0.2;

pub(super) struct Partitioner {
    spec: MetisSpec,
    max_imbalance: f64,
    mover: Mover,
    complementer: Complementer,
    /// Holds one task at most, and stops it when it is dropped.
    job: JoinSet<Result<Option<Partitioning>, Obstacle>>,
    /// Until it has been carried out or turned down.
    found: Option<Partitioning>,
    /// The size of the graph when it was last partitioned in an idle cluster.
    bytes_when_idle: u64,
}

struct Partitioning {
    graph: Arc<Coarsened>,
    targets: Vec<ShardId>,
    /// The shares of the weight that are cut.
    before: f64,
    after: f64,
    /// The busiest shard's load is past the bound, and this would bring it markedly down.
    relieves: bool,
    is_weighted: bool,
    /// Plans have carried out a part of it.
    is_begun: bool,
    /// How many vertices had to move at first.
    due: usize,
}

impl Partitioner {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, SpecError> {
        Ok(Self {
            spec: spec.metis.clone(),
            max_imbalance: spec.max_imbalance,
            mover: Mover::new(spec),
            complementer: Complementer::new(spec)?,
            job: JoinSet::new(),
            found: None,
            bytes_when_idle: 0,
        })
    }

    /// Starts a job, or says why none is due.
    fn start(&mut self, scene: Scene<'_>, study: &Study) -> Option<&'static str> {
        let is_new = differs(study.bytes, self.bytes_when_idle, LEAST_UNPLACED);
        if scene.shards.count() < 2 {
            return Some("has only one shard");
        } else if study.is_idle && !study.is_quiet() {
            return Some("waits for the load to end");
        } else if study.is_idle && !is_new {
            return Some("has partitioned the graph");
        } else if !study.is_idle
            && !study.has_crossing_queries()
            && study.load_imbalance <= self.max_imbalance
        {
            return Some("sees too few queries that cross shards");
        }
        if study.is_idle {
            self.bytes_when_idle = study.bytes;
        }
        scene.announce_work(Planner::Metis);
        let frequencies = study.heat.as_ref().map(Heat::frequencies).unwrap_or_default();
        let (topology, spec, shards) = (study.topology.clone(), self.spec.clone(), scene.shards.count());
        self.job.spawn(partition(topology, frequencies, spec, shards, self.max_imbalance));
        None
    }

    async fn next_proposal(&mut self, scene: Scene<'_>, study: &Study) -> Result<Idea, Obstacle> {
        // Taken, so that a failure on the way makes it start afresh.
        let Some(mut found) = self.found.take() else {
            return Ok(Idea::Fruitless("finds the graph too small"));
        };
        let (graph, shards) = (found.graph.clone(), scene.shards.count());
        let homes = homes(&study.topology, &graph, shards).await?;
        if found.is_worthwhile(study.is_idle, shards) {
            let mut instalment = Instalment::new(&graph.coarse, &homes, &found.targets, self.mover.most());
            study.topology.members(&graph, |member| instalment.add(member)).await?;
            found.due = found.due.max(instalment.due);
            // What is left after the last plan was held back by maxImbalance, or has been moved since.
            let is_over = found.is_begun && instalment.due * 20 < found.due;
            let proposal = self.mover.proposal(instalment.moves, scene.survey, |count| found.reason(count));
            if let Some(proposal) = proposal.filter(|_| !is_over) {
                let gain = (1.0 - found.after / found.before) * proposal.vertices as f64 / found.due as f64;
                self.found = Some(found);
                return Ok(Idea::Proposal(Proposal {
                    gain_without_queries: Some(gain).filter(|gain| *gain > 0.0),
                    ..proposal
                }));
            }
        }
        let idea = self.complementer.propose(scene, &study.topology, graph, homes, found.is_begun).await?;
        Ok(idea.unwrap_or(if found.is_begun {
            Idea::Nothing("has partitioned the graph")
        } else {
            Idea::Fruitless("finds no partitioning that cuts markedly less")
        }))
    }
}

impl Partitioning {
    fn is_worthwhile(&self, is_idle: bool, shards: usize) -> bool {
        let chance = 1.0 / shards as f64;
        let unplaced = (self.graph.hashed_share - chance) / (1.0 - chance);
        // Topology alone must not undo what was placed for a workload.
        let may_move = self.is_weighted || !is_idle || unplaced >= LEAST_UNPLACED;
        let cuts_less = self.before - self.after >= (LEAST_IMPROVEMENT * self.before).max(LEAST_SAVING);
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

async fn homes(topology: &Topology, graph: &Coarsened, shards: usize) -> Result<Homes, Obstacle> {
    let mut homes = Homes::new(&graph.coarse, shards);
    topology.members(graph, |member| homes.add(member)).await.map(|()| homes)
}

/// `None` if the graph is too small.
async fn partition(
    topology: Topology,
    frequencies: Frequencies,
    spec: MetisSpec,
    shards: usize,
    max_imbalance: f64,
) -> Result<Option<Partitioning>, Obstacle> {
    let graph = Arc::new(topology.coarsen(&frequencies, &spec).await?);
    let (homes, is_weighted) = (homes(&topology, &graph, shards).await?, !frequencies.edges.is_empty());
    let solve = move || {
        let coarse = &graph.coarse;
        let mut targets = match metis::partition(coarse, shards, max_imbalance) {
            Ok(parts) => homes.matched(&parts),
            Err(PartitionError::TooSmall) => return Ok(None),
            Err(PartitionError::Metis(cause)) => return Err(Obstacle::Metis(cause)),
        };
        homes.spare_needless_moves(coarse, &mut targets);
        let (before, after) = (coarse.present_cut(), coarse.cut(&targets, shards));
        let [load, new_load] = [&homes.shards(), &targets].map(|parts| coarse.load_imbalance(parts, shards));
        let relieves = load > max_imbalance && new_load < (1.0 - LEAST_IMPROVEMENT) * load;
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
    tokio::task::spawn_blocking(solve).await?
}

#[tonic::async_trait]
impl Proposer for Partitioner {
    fn planner(&self) -> Planner {
        Planner::Metis
    }

    fn patience(&self) -> Patience {
        Patience::OF_GRAPH_READERS
    }

    async fn propose(&mut self, scene: Scene<'_>, study: &mut Study) -> Result<Idea, Obstacle> {
        if self.found.is_none() {
            let patience = if self.job.is_empty() { HEAD_START } else { Duration::ZERO };
            if self.job.is_empty()
                && let Some(why) = self.start(scene, study)
            {
                return Ok(Idea::Nothing(why));
            }
            let Ok(Some(outcome)) = tokio::time::timeout(patience, self.job.join_next()).await else {
                return Ok(Idea::Working("is partitioning the graph"));
            };
            self.found = outcome?.inspect_err(|_| self.bytes_when_idle = 0)?;
        }
        self.next_proposal(scene, study).await.inspect_err(|_| self.bytes_when_idle = 0)
    }

    fn applied(&mut self) {
        self.found.iter_mut().for_each(|found| found.is_begun = true);
    }

    fn dismissed(&mut self) {
        self.found = None;
    }

    fn overtaken(&mut self) {
        self.found.take_if(|found| !found.is_begun);
    }
}
