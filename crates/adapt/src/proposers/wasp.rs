//! WASP's moves. Vertices stay due when the judge dismisses their moves.

use std::{sync::Arc, time::Duration};

use shoal_api::spec::{AdaptationError, AdaptationSpec, Planner};
use shoal_model::hash::HashSet;
use shoal_planners::{
    Placement, VertexId, Workload,
    wasp::{self, Wasp},
};

use super::{AfterOverload, CycleContext, PlannerOutcome, Proposer, counted, moves::of_moves};
use crate::{
    client::shards::{ClusterClient, ClusterSnapshot, ShardError},
    cycle::graph_sample::GraphSample,
    plans::pace::Pace,
    status::LoopError,
};

pub(super) struct WaspProposer {
    /// Shared with the planning thread, and only while that runs.
    state: Arc<WaspState>,
    pace: Pace,
    interval: Duration,
    proposed: wasp::WaspProposal,
    is_idle: bool,
    /// Set after an overload. WASP balances traversals, but the judge counts queries, so keeping the queries' starts
    /// where they are leaves every shard's load as it is.
    keeps_starts: bool,
}

#[derive(Clone)]
struct WaspState {
    wasp: Wasp,
    /// The locations of the vertices in the edge log, and of no others, which bounds its size.
    placement: Placement,
    /// The vertices in the edge log that a query has started from.
    starts: HashSet<VertexId>,
}

impl WaspProposer {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, AdaptationError> {
        let (pace, interval) = (Pace::of(spec), spec.interval()?);
        let wasp = Wasp::new(wasp::Parameters {
            threshold: spec.wasp.threshold,
            edge_log_size: spec.wasp.edge_log_size as usize,
            half_life: spec.half_life()?,
            max_imbalance: spec.max_imbalance,
            max_moves: pace.plan_size(interval),
        });
        let state = Arc::new(WaspState { wasp, placement: Placement::default(), starts: HashSet::default() });
        Ok(Self {
            state,
            pace,
            interval,
            proposed: wasp::WaspProposal::default(),
            is_idle: true,
            keeps_starts: false,
        })
    }

    /// Looks up new vertices and those that are due, whose records may have grown. If any shard's size has changed,
    /// it looks up all.
    async fn refresh_placement(
        &mut self,
        shards: &ClusterClient,
        snapshot: &ClusterSnapshot,
    ) -> Result<(), ShardError> {
        let WaspState { wasp, placement, .. } = Arc::make_mut(&mut self.state);
        let shard_bytes = snapshot.shards.iter().map(|shard| shard.record_bytes).collect();
        if std::mem::replace(&mut placement.shard_bytes, shard_bytes) != placement.shard_bytes {
            placement.locations.clear();
        }
        placement.locations.retain(|vertex, _| wasp.is_active(*vertex) && !wasp.is_due(*vertex));
        let unknown: Vec<_> =
            wasp.active_vertices().filter(|vertex| !placement.locations.contains_key(vertex)).collect();
        placement.locations.extend(shards.locate(&unknown).await?);
        Ok(())
    }
}

#[tonic::async_trait]
impl Proposer for WaspProposer {
    fn planner(&self) -> Planner {
        Planner::Wasp
    }

    async fn observe(&mut self, _: CycleContext<'_>, seen: &Workload) -> Result<(), LoopError> {
        self.is_idle = seen.edges.is_empty();
        if !self.is_idle {
            let WaspState { wasp, starts, .. } = Arc::make_mut(&mut self.state);
            wasp.observe(&seen.edges, self.interval);
            starts.extend(seen.samples.iter().flat_map(|sample| &sample.trails).map(|trail| trail.start));
            starts.retain(|start| wasp.is_active(*start));
        }
        Ok(())
    }

    async fn propose(
        &mut self,
        context: CycleContext<'_>,
        _: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        if self.is_idle || !self.state.wasp.has_due_vertex() {
            return Ok(PlannerOutcome::NotTried("has no vertex that has reached its threshold"));
        }
        self.refresh_placement(context.shards, context.snapshot).await?;
        let (state, keeps_starts) = (Arc::clone(&self.state), self.keeps_starts);
        self.proposed = shoal_runtime::spawn_blocking(move || {
            let WaspState { wasp, placement, starts } = &*state;
            wasp.propose_keeping(placement, |vertex| keeps_starts && starts.contains(&vertex))
        })
        .await?;

        let moves = &self.proposed.moves;
        if moves.is_empty() {
            self.applied();
            return Ok(PlannerOutcome::Fruitless("finds no move that is worth its cost within maxImbalance"));
        }
        let vertices = counted(moves.len(), "vertex", "vertices");
        let reason = format!("Queries mostly follow the edges of {vertices} to other shards.");
        Ok(PlannerOutcome::Proposal(of_moves(moves, self.pace, reason)))
    }

    fn dismissed(&mut self) {
        self.keeps_starts = false;
    }

    fn overloaded(&mut self) -> AfterOverload {
        if self.keeps_starts {
            return AfterOverload::GiveUp;
        }
        self.keeps_starts = true;
        AfterOverload::TryAgain
    }

    fn applied(&mut self) {
        self.keeps_starts = false;
        let WaspState { wasp, placement, .. } = Arc::make_mut(&mut self.state);
        wasp.applied(&self.proposed);
        for step in std::mem::take(&mut self.proposed).moves {
            placement.locations.remove(&step.vertex);
        }
    }
}
