//! Turns patterns, in their join order, into the steps of a pipeline.

use std::sync::Arc;

use shoal_algebra::{Column, Expression, Pattern, PatternTerm};
use shoal_model::{Catalog, Id, hash::HashSet};
use shoal_optimizer::{InputSummary, JoinOrder, JoinStep, PlanningContext, order_patterns};

use super::{GraphScope, PipelineStep, StepTerm};
use crate::{
    QuerySettings,
    expression::Environment,
    pipeline::{Pipeline, Reduction},
};

/// What a pipeline has to do.
pub struct PipelineSpec<'a> {
    pub patterns: &'a [&'a Pattern],
    pub conditions: &'a [&'a Expression],
    /// The input bindings that the pipeline may start from.
    pub inputs: Option<InputSummary<'a>>,
    pub dataset: &'a ResolvedDataset,
    pub output: &'a [Column],
    pub limit: Option<usize>,
    pub reduction: Option<&'a Reduction>,
}

/// The ids of a query's graphs, in ascending order. A field that is `None` stands for the store's own.
pub struct ResolvedDataset {
    pub default: Option<Arc<[Id]>>,
    pub named: Option<Arc<[Id]>>,
}

pub struct PlannedPipeline {
    pub pipeline: Pipeline,
    /// Whether the pipeline starts from the input bindings. Otherwise it starts from one empty row.
    pub uses_inputs: bool,
    /// For each step, the index of its pattern and the number of rows expected after it.
    pub estimates: Vec<(usize, f64)>,
}

/// Plans a pipeline. Returns `None` if nothing can match, as when the store lacks one of the constants.
pub fn plan(
    spec: &PipelineSpec<'_>,
    environment: &Arc<Environment>,
    settings: &QuerySettings,
    catalog: &Catalog,
) -> Option<PlannedPipeline> {
    let ids = &environment.ids;
    let planning = PlanningContext { ids, statistics: &settings.statistics, catalog };
    let JoinOrder { steps: order, uses_inputs, .. } = order_patterns(spec.patterns, spec.inputs, planning);
    let mut bound = match spec.inputs {
        Some(inputs) if uses_inputs => inputs.columns.to_vec(),
        _ => Vec::new(),
    };
    let mut conditions: Vec<_> =
        spec.conditions.iter().map(|condition| (*condition, condition.columns())).collect();
    let vertices = vertex_columns(spec.patterns);
    let mut steps = Vec::with_capacity(order.len());
    for &JoinStep { pattern: index, access, .. } in &order {
        let pattern = spec.patterns[index];
        let step_term = |term: &PatternTerm| match term {
            PatternTerm::Variable(column) if bound.contains(column) => Some(StepTerm::Bound(*column)),
            PatternTerm::Variable(column) => Some(StepTerm::Free(*column)),
            PatternTerm::Literal(bytes) => Some(StepTerm::Literal(bytes.clone())),
            PatternTerm::Iri(_) => term.id(ids).map(StepTerm::Vertex),
        };
        let (graph, allowed_graphs) = match (&pattern.graph, &spec.dataset.default) {
            (Some(name), _) => (GraphScope::Named(step_term(name)?), spec.dataset.named.clone()),
            (None, Some(graphs)) => match graphs[..] {
                [] => return None,
                [only] => (GraphScope::Named(StepTerm::Vertex(only)), None),
                _ => (GraphScope::Union, Some(graphs.clone())),
            },
            (None, None) => {
                (if settings.union_default_graph { GraphScope::Union } else { GraphScope::Default }, None)
            }
        };
        let (subject, predicate, object) =
            (step_term(&pattern.subject)?, step_term(&pattern.predicate)?, step_term(&pattern.object)?);
        bound.extend(pattern.variables());
        let ready =
            conditions.extract_if(.., |(_, columns)| columns.iter().all(|column| bound.contains(column)));
        let conditions = ready.map(|(condition, _)| condition.clone()).collect();
        steps.push(PipelineStep {
            subject,
            predicate,
            object,
            graph,
            allowed_graphs,
            access,
            conditions,
            needed: Vec::new(),
            kept: Vec::new(),
            vertex_edges_except: None,
            wants_vertex: pattern.object.variable().is_some_and(|column| vertices.contains(&column)),
            next: if steps.len() + 1 < order.len() { Some(steps.len() + 1) } else { None },
        });
    }
    mark_live_columns(&mut steps, spec.output);
    let pipeline = Pipeline {
        steps,
        environment: environment.clone(),
        limit: spec.limit,
        reduction: spec.reduction.cloned(),
    };
    Some(PlannedPipeline {
        pipeline,
        uses_inputs,
        estimates: order.iter().map(|step| (step.pattern, step.rows)).collect(),
    })
}

/// The variables that some pattern has as its subject, predicate or graph, and that so cannot be literals.
fn vertex_columns(patterns: &[&Pattern]) -> HashSet<Column> {
    let terms = patterns
        .iter()
        .flat_map(|pattern| [&pattern.subject, &pattern.predicate].into_iter().chain(&pattern.graph));
    terms.filter_map(PatternTerm::variable).collect()
}

/// Works out which columns each step must keep, so that rows drop the others as early as they can.
fn mark_live_columns(steps: &mut [PipelineStep], output: &[Column]) {
    let mut live = output.to_vec();
    for step in steps.iter_mut().rev() {
        step.kept = live.clone();
        live.extend(step.conditions.iter().flat_map(Expression::columns));
        step.needed = live.clone();
        let graph = if let GraphScope::Named(name) = &step.graph { Some(name) } else { None };
        for term in [&step.subject, &step.predicate, &step.object].into_iter().chain(graph) {
            match term {
                StepTerm::Bound(column) if !live.contains(column) => live.push(*column),
                StepTerm::Free(column) => live.retain(|other| other != column),
                _ => {}
            }
        }
    }
}
