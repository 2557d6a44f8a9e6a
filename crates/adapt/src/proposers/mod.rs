//! Each planner's part of a round: it fetches what the planner needs, and turns the result into steps.

mod border;
mod complementer;
mod copier;
mod moves;
mod partitioner;
mod refiner;
mod replicator;
mod sets;
mod wasp;

use shoal_api::plan::Action;
use shoal_planners::{Step, Workload};
use tokio::sync::watch;

use self::{
    border::BorderCopier, copier::Copier, partitioner::Partitioner, refiner::Refiner, replicator::Replicator,
    wasp::WaspMover,
};
use crate::{
    AdaptationSpec, Planner, Report, SpecError,
    rest::Patience,
    shards::{Shards, Survey},
    state::{Obstacle, State},
    study::Study,
};

pub(crate) struct Proposal {
    pub action: Action,
    pub reason: String,
    pub vertices: u64,
    pub bytes: u64,
    pub steps: Vec<Step>,
    /// The share of the graph's cut edges that it mends, if it needs no workload to be of use.
    pub gain_without_queries: Option<f64>,
}

/// Each text is words to follow the planner's name.
pub(crate) enum Idea {
    Proposal(Proposal),
    /// It had no cause to try.
    Nothing(&'static str),
    /// It tried, and may as well rest.
    Fruitless(&'static str),
    /// It goes on in the background.
    Working(&'static str),
}

/// Plans in one lane run one after another, so that each can be measured. The lanes run side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lane {
    Placement,
    Replicas,
}

/// The cluster in one round, and what the planners that were asked earlier are doing to it.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub shards: &'a Shards,
    pub survey: &'a Survey,
    pub report: &'a watch::Sender<Report>,
    pub is_being_partitioned: bool,
    /// A proposal would move much of the graph.
    pub has_moves: bool,
}

#[tonic::async_trait]
pub(crate) trait Proposer: Send + Sync {
    fn planner(&self) -> Planner;

    fn lane(&self) -> Lane {
        Lane::Placement
    }

    fn patience(&self) -> Patience {
        Patience::OF_QUICK_PLANNERS
    }

    /// Called in every round, also when there were no queries.
    async fn observe(&mut self, _: Scene<'_>, _seen: &Workload) -> Result<(), Obstacle> {
        Ok(())
    }

    async fn propose(&mut self, scene: Scene<'_>, study: &mut Study) -> Result<Idea, Obstacle>;

    /// Its last proposal has been carried out.
    fn applied(&mut self) {}

    /// The judge or a user found no merit in its last proposal.
    fn dismissed(&mut self) {}

    /// Another planner's proposal was better.
    fn overtaken(&mut self) {}

    /// The judge has found that its proposal would overload a shard. Tells whether it has a more careful one.
    fn tries_again_after_overload(&mut self) -> bool {
        false
    }
}

impl Scene<'_> {
    /// Says that a planner is about to take its time.
    fn announce_work(&self, planner: Planner) {
        Report::announce(self.report, &State::Planning(format!("{planner} is reading the graph")));
    }
}

impl Lane {
    pub fn of(action: Action) -> Self {
        match action {
            Action::Move | Action::Copy | Action::Replace => Self::Placement,
            Action::Replicate | Action::Retire => Self::Replicas,
        }
    }
}

/// Those that change the most come first.
pub(crate) fn for_spec(spec: &AdaptationSpec) -> Result<Vec<Box<dyn Proposer>>, SpecError> {
    let mut proposers: Vec<Box<dyn Proposer>> = vec![
        Box::new(Partitioner::new(spec)?),
        Box::new(Refiner::awapart(spec)),
        Box::new(Refiner::taper(spec)),
        Box::new(WaspMover::new(spec)?),
        Box::new(BorderCopier::new(spec)?),
        Box::new(Copier::new(spec)?),
        Box::new(Replicator::new(spec)),
    ];
    proposers.retain(|proposer| spec.runs(proposer.planner()));
    Ok(proposers)
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
