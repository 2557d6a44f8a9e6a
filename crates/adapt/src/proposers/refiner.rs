//! TAPER's and AWAPart's moves, which both follow from the queries' shapes and an excerpt of the graph.

use shoal_planners::{
    Move, Window, awapart,
    excerpt::{Excerpt, Sites},
    taper,
};

use super::{Idea, Proposer, Scene, counted, moves::Mover};
use crate::{AdaptationSpec, Planner, rest::Patience, state::Obstacle, study::Study};

/// These planners only estimate loads. Each further attempt leaves more room for their error.
const ATTEMPTS: i32 = 3;
const NARROWING: f64 = 0.4;

#[derive(Clone, Copy)]
enum Method {
    Taper(taper::Parameters),
    Awapart(awapart::Parameters),
}

pub(super) struct Refiner {
    method: Method,
    mover: Mover,
    /// How often the judge has found its loads too uneven, since it last gave up.
    overloads: i32,
}

impl Refiner {
    pub fn taper(spec: &AdaptationSpec) -> Self {
        let mover = Mover::new(spec);
        Self {
            method: Method::Taper(spec.taper.parameters(spec.max_imbalance, mover.most())),
            mover,
            overloads: 0,
        }
    }

    pub fn awapart(spec: &AdaptationSpec) -> Self {
        let mover = Mover::new(spec);
        Self {
            method: Method::Awapart(spec.awapart.parameters(spec.max_imbalance, mover.most())),
            mover,
            overloads: 0,
        }
    }
}

impl Method {
    fn after_overloads(mut self, overloads: i32) -> Self {
        if let Self::Awapart(parameters) = &mut self {
            parameters.loads_as_sampled = overloads > 0;
        }
        let (Self::Taper(taper::Parameters { max_imbalance, .. })
        | Self::Awapart(awapart::Parameters { max_imbalance, .. })) = &mut self;
        *max_imbalance = 1.0 + NARROWING.powi(overloads) * (*max_imbalance - 1.0);
        self
    }

    fn moves(self, window: &Window, excerpt: &Excerpt, sites: &Sites) -> Vec<Move> {
        match self {
            Self::Taper(parameters) => taper::iterate(&parameters, window, excerpt, sites),
            Self::Awapart(parameters) => awapart::propose(&parameters, window, excerpt, sites),
        }
    }

    fn reason(self, vertices: &str) -> String {
        match self {
            Self::Taper(_) => {
                format!("The paths that queries take mostly lead from {vertices} to other shards.")
            }
            Self::Awapart(_) => {
                format!("Queries use the features of {vertices} together with those on other shards.")
            }
        }
    }
}

#[tonic::async_trait]
impl Proposer for Refiner {
    fn planner(&self) -> Planner {
        match self.method {
            Method::Taper(_) => Planner::Taper,
            Method::Awapart(_) => Planner::Awapart,
        }
    }

    fn patience(&self) -> Patience {
        Patience::OF_GRAPH_READERS
    }

    async fn propose(&mut self, scene: Scene<'_>, study: &mut Study) -> Result<Idea, Obstacle> {
        if !study.has_crossing_queries() {
            return Ok(Idea::Nothing("sees too few queries that cross shards"));
        } else if matches!(self.method, Method::Taper(_)) && taper::patterns(&study.window) == 0 {
            return Ok(Idea::Nothing("sees no queries that follow paths"));
        } else if scene.is_being_partitioned {
            return Ok(Idea::Nothing("waits for metis"));
        }
        scene.announce_work(self.planner());
        let ((excerpt, sites), window, method) = (
            study.excerpt(scene.survey).await?,
            study.window.clone(),
            self.method.after_overloads(self.overloads),
        );
        let moves = tokio::task::spawn_blocking(move || method.moves(&window, &excerpt, &sites)).await?;
        let reason = |count| method.reason(&counted(count, "vertex", "vertices"));
        Ok(match self.mover.proposal(moves, scene.survey, reason) {
            Some(proposal) => Idea::Proposal(proposal),
            None => Idea::Fruitless("finds no better placement within maxImbalance"),
        })
    }

    fn tries_again_after_overload(&mut self) -> bool {
        self.overloads = (self.overloads + 1) % ATTEMPTS;
        self.overloads > 0
    }
}
