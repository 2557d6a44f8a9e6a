//! WASP's moves. Vertices stay due when the judge dismisses their moves.

use std::{collections::HashSet, sync::Arc, time::Duration};

use shoal_planners::{
    Placement, VertexId, Workload,
    wasp::{self, Wasp},
};

use super::{Idea, Proposer, Scene, counted, moves::of_moves};
use crate::{
    AdaptationSpec, Planner, SpecError,
    pace::Pace,
    shards::{ShardError, Shards, Survey},
    state::Obstacle,
    study::Study,
};

pub(super) struct WaspMover {
    /// Shared only with the thread that plans, for as long as it does.
    knowledge: Arc<Knowledge>,
    pace: Pace,
    interval: Duration,
    proposed: wasp::Proposal,
    is_idle: bool,
    /// WASP balances traversals, and the judge the queries that a shard runs. After an overload, the vertices
    /// that queries start from therefore stay, which leaves every shard the queries that it has.
    keeps_starts: bool,
}

#[derive(Clone)]
struct Knowledge {
    wasp: Wasp,
    /// Holds only vertices of the edge log, which bounds it.
    placement: Placement,
    /// Those of them that a query has started from.
    starts: HashSet<VertexId>,
}

impl WaspMover {
    pub fn new(spec: &AdaptationSpec) -> Result<Self, SpecError> {
        let (pace, interval) = (spec.pace(), spec.interval()?);
        let wasp = Wasp::new(wasp::Parameters {
            threshold: spec.wasp.threshold,
            edge_log_size: spec.wasp.edge_log_size as usize,
            half_life: spec.half_life()?,
            max_imbalance: spec.max_imbalance,
            max_moves: pace.plan_size(interval),
        });
        let knowledge = Arc::new(Knowledge { wasp, placement: Placement::default(), starts: HashSet::new() });
        Ok(Self {
            knowledge,
            pace,
            interval,
            proposed: wasp::Proposal::default(),
            is_idle: true,
            keeps_starts: false,
        })
    }

    /// Asks about new vertices, about those that are due, whose records may have grown, and about all if
    /// any plan has moved vertices.
    async fn refresh_placement(&mut self, shards: &Shards, survey: &Survey) -> Result<(), ShardError> {
        let Knowledge { wasp, placement, .. } = Arc::make_mut(&mut self.knowledge);
        let shard_bytes = survey.shards.iter().map(|shard| shard.record_bytes).collect();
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
impl Proposer for WaspMover {
    fn planner(&self) -> Planner {
        Planner::Wasp
    }

    async fn observe(&mut self, _: Scene<'_>, seen: &Workload) -> Result<(), Obstacle> {
        self.is_idle = seen.edges.is_empty();
        if !self.is_idle {
            let Knowledge { wasp, starts, .. } = Arc::make_mut(&mut self.knowledge);
            wasp.observe(&seen.edges, self.interval);
            starts.extend(seen.samples.iter().flat_map(|sample| &sample.trails).map(|trail| trail.start));
            starts.retain(|start| wasp.is_active(*start));
        }
        Ok(())
    }

    async fn propose(&mut self, scene: Scene<'_>, _: &mut Study) -> Result<Idea, Obstacle> {
        let wasp = &self.knowledge.wasp;
        if self.is_idle || !wasp.active_vertices().any(|vertex| wasp.is_due(vertex)) {
            return Ok(Idea::Nothing("has no vertex that has reached its threshold"));
        }
        self.refresh_placement(scene.shards, scene.survey).await?;
        let (knowledge, keeps_starts) = (Arc::clone(&self.knowledge), self.keeps_starts);
        self.proposed = tokio::task::spawn_blocking(move || {
            let Knowledge { wasp, placement, starts } = &*knowledge;
            wasp.propose_keeping(placement, |vertex| keeps_starts && starts.contains(&vertex))
        })
        .await?;

        let moves = &self.proposed.moves;
        if moves.is_empty() {
            self.applied();
            return Ok(Idea::Fruitless("finds no move that is worth its cost within maxImbalance"));
        }
        let vertices = counted(moves.len(), "vertex", "vertices");
        let reason = format!("Queries mostly follow the edges of {vertices} to other shards.");
        Ok(Idea::Proposal(of_moves(moves, self.pace, reason)))
    }

    fn dismissed(&mut self) {
        self.keeps_starts = false;
    }

    fn tries_again_after_overload(&mut self) -> bool {
        !std::mem::replace(&mut self.keeps_starts, true)
    }

    fn applied(&mut self) {
        self.keeps_starts = false;
        let Knowledge { wasp, placement, .. } = Arc::make_mut(&mut self.knowledge);
        wasp.applied(&self.proposed);
        for step in std::mem::take(&mut self.proposed).moves {
            placement.locations.remove(&step.vertex);
        }
    }
}
