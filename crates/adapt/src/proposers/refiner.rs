//! TAPER's and AWAPart's moves, which both follow from the queries' shapes and an excerpt of the graph.

use shoal_api::spec::{AdaptationSpec, AwapartSpec, Linkage, Planner, TaperSpec};
use shoal_planners::{
    Move, RecentShapes, awapart,
    excerpt::{Excerpt, ExcerptPlacement},
    taper,
};

use super::{AfterOverload, CycleContext, PlannerOutcome, Proposer, counted, moves::MoveLimits};
use crate::{
    cycle::{backoff::BackoffPolicy, graph_sample::GraphSample},
    status::LoopError,
};

/// These planners only estimate loads. Each further attempt leaves more room for their error.
const ATTEMPTS: i32 = 3;
const NARROWING: f64 = 0.4;
/// The share of the allowed imbalance that TAPER gets. It uses all of it, and the judge needs a margin for chance.
const TAPER_LEEWAY: f64 = 0.5;

#[derive(Clone, Copy)]
enum Method {
    Taper(taper::Parameters),
    Awapart(awapart::Parameters),
}

pub(super) struct Refiner {
    method: Method,
    move_limits: MoveLimits,
    /// How often the judge has found an overload since the planner last gave up.
    overloads: i32,
}

impl Refiner {
    pub fn taper(spec: &AdaptationSpec) -> Self {
        let move_limits = MoveLimits::new(spec);
        Self {
            method: Method::Taper(taper_parameters(&spec.taper, spec.max_imbalance, move_limits.most())),
            move_limits,
            overloads: 0,
        }
    }

    pub fn awapart(spec: &AdaptationSpec) -> Self {
        let move_limits = MoveLimits::new(spec);
        Self {
            method: Method::Awapart(awapart_parameters(
                &spec.awapart,
                spec.max_imbalance,
                move_limits.most(),
            )),
            move_limits,
            overloads: 0,
        }
    }
}

fn taper_parameters(spec: &TaperSpec, max_imbalance: f64, max_moves: usize) -> taper::Parameters {
    taper::Parameters {
        max_imbalance: 1.0 + TAPER_LEEWAY * (max_imbalance - 1.0),
        max_moves,
        safe_introversion: spec.safe_introversion,
        max_family: spec.max_family as usize,
        min_gain: spec.min_gain,
    }
}

fn awapart_parameters(spec: &AwapartSpec, max_imbalance: f64, max_moves: usize) -> awapart::Parameters {
    let linkage = match spec.linkage {
        Linkage::Single => awapart::Linkage::Single,
        Linkage::Complete => awapart::Linkage::Complete,
        Linkage::Average => awapart::Linkage::Average,
    };
    awapart::Parameters {
        max_imbalance,
        max_moves,
        linkage,
        cut_distance: spec.cut_distance,
        loads_as_sampled: false,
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

    fn moves(self, window: &RecentShapes, excerpt: &Excerpt, placement: &ExcerptPlacement) -> Vec<Move> {
        match self {
            Self::Taper(parameters) => taper::iterate(&parameters, window, excerpt, placement),
            Self::Awapart(parameters) => awapart::propose(&parameters, window, excerpt, placement),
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

    fn backoff_policy(&self) -> BackoffPolicy {
        BackoffPolicy::FOR_GRAPH_READERS
    }

    async fn propose(
        &mut self,
        context: CycleContext<'_>,
        sample: &mut GraphSample,
    ) -> Result<PlannerOutcome, LoopError> {
        if !sample.has_crossing_queries() {
            return Ok(PlannerOutcome::NotTried("sees too few queries that cross shards"));
        } else if matches!(self.method, Method::Taper(_)) && taper::patterns(&sample.window) == 0 {
            return Ok(PlannerOutcome::NotTried("sees no queries that follow paths"));
        } else if context.is_being_partitioned {
            return Ok(PlannerOutcome::Waiting("waits for metis"));
        }
        context.announce_work(self.planner());
        let ((excerpt, placement), window, method) = (
            sample.excerpt(context.snapshot).await?,
            sample.window.clone(),
            self.method.after_overloads(self.overloads),
        );
        let moves =
            shoal_runtime::spawn_blocking(move || method.moves(&window, &excerpt, &placement)).await?;
        let reason = |count| method.reason(&counted(count, "vertex", "vertices"));
        Ok(match self.move_limits.proposal(moves, context.snapshot, reason) {
            Some(proposal) => PlannerOutcome::Proposal(proposal),
            None => PlannerOutcome::Fruitless("finds no better placement within maxImbalance"),
        })
    }

    fn overloaded(&mut self) -> AfterOverload {
        self.overloads = (self.overloads + 1) % ATTEMPTS;
        if self.overloads > 0 { AfterOverload::TryAgain } else { AfterOverload::GiveUp }
    }
}
