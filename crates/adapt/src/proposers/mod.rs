//! Each planner's part of a cycle: it fetches what the planner needs, and turns the result into steps.

mod border;
mod complementary;
mod metis;
mod moves;
mod refiner;
mod replicator;
mod sedge;
mod sets;
mod wasp;

use shoal_api::{
    plan::Action,
    spec::{AdaptationError, AdaptationSpec, Planner},
};
use shoal_planners::{PlanStep, Workload};
use tokio::sync::watch;

use self::{
    border::BorderProposer, metis::MetisProposer, refiner::Refiner, replicator::ReplicaProposer,
    sedge::SedgeProposer, wasp::WaspProposer,
};
use crate::{
    Report,
    client::shards::{ClusterClient, ClusterSnapshot},
    cycle::{backoff::BackoffPolicy, graph_sample::GraphSample},
    status::{LoopError, LoopStatus},
};

pub(crate) struct Proposal {
    pub action: Action,
    pub reason: String,
    pub vertices: u64,
    pub bytes: u64,
    pub steps: Vec<PlanStep>,
    /// The share of the graph's cut edges that the proposal removes. `None` if it is of no use without a workload.
    pub gain_without_queries: Option<f64>,
}

/// What a planner says in one cycle. Each text is a phrase that follows the planner's name in the log.
pub(crate) enum PlannerOutcome {
    Proposal(Proposal),
    /// The planner had no reason to try.
    NotTried(&'static str),
    /// The planner waits for a bulk load, or for another planner, to finish.
    Waiting(&'static str),
    /// The planner would add a replica, but `extraReplicas` allows no more.
    AtReplicaLimit,
    /// The planner tried and found nothing, so it backs off.
    Fruitless(&'static str),
    /// The planner goes on working in the background.
    Working(&'static str),
}

#[derive(PartialEq, Eq)]
pub(crate) enum AfterOverload {
    /// The planner will make a more careful proposal in the next cycle.
    TryAgain,
    GiveUp,
}

/// Plans in one lane run one after another, so that each can be measured. The lanes run side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lane {
    Placement,
    Replicas,
}

/// The cluster in one cycle, and what the planners that were asked earlier are doing to it.
#[derive(Clone, Copy)]
pub(crate) struct CycleContext<'a> {
    pub shards: &'a ClusterClient,
    pub snapshot: &'a ClusterSnapshot,
    pub report: &'a watch::Sender<Report>,
    pub is_being_partitioned: bool,
    /// An earlier proposal of this cycle would move much of the graph.
    pub has_moves: bool,
}

#[tonic::async_trait]
pub(crate) trait Proposer: Send + Sync {
    fn planner(&self) -> Planner;

    fn lane(&self) -> Lane {
        Lane::Placement
    }

    fn backoff_policy(&self) -> BackoffPolicy {
        BackoffPolicy::FOR_QUICK_PLANNERS
    }

    /// Called in every cycle, also when there were no queries.
    async fn observe(&mut self, _: CycleContext<'_>, _seen: &Workload) -> Result<(), LoopError> {
        Ok(())
    }

    async fn propose(
        &mut self,
        context: CycleContext<'_>,
        sample: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError>;

    /// The planner's last proposal has been carried out.
    fn applied(&mut self) {}

    /// The judge or a user has turned the planner's last proposal down.
    fn dismissed(&mut self) {}

    /// Another planner's proposal was better.
    fn outranked(&mut self) {}

    /// The judge has found that the planner's last proposal would overload a shard.
    fn overloaded(&mut self) -> AfterOverload {
        AfterOverload::GiveUp
    }
}

impl CycleContext<'_> {
    /// Sets the loop's status to say that a planner has begun a long computation.
    fn announce_work(&self, planner: Planner) {
        Report::announce(self.report, &LoopStatus::Planning(format!("{planner} is reading the graph")));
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

/// The planners that the spec enables. Those that change the most come first.
pub(crate) fn for_spec(spec: &AdaptationSpec) -> Result<Vec<Box<dyn Proposer>>, AdaptationError> {
    let mut proposers: Vec<Box<dyn Proposer>> = vec![
        Box::new(MetisProposer::new(spec)?),
        Box::new(Refiner::awapart(spec)),
        Box::new(Refiner::taper(spec)),
        Box::new(WaspProposer::new(spec)?),
        Box::new(BorderProposer::new(spec)?),
        Box::new(SedgeProposer::new(spec)?),
        Box::new(ReplicaProposer::new(spec)),
    ];
    proposers.retain(|proposer| spec.runs(proposer.planner()));
    Ok(proposers)
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
