//! Turns patterns, in their join order, into the steps of a pipeline.

use std::sync::Arc;

use shoal_model::{Catalog, Id, hash::HashSet};

use super::{
    Graph, Pipeline, Place, Reduction, Step,
    join_order::{Choice, Order, choose},
};
use crate::{
    Settings,
    algebra::{Pattern, PatternTerm},
    expression::{Environment, Expression},
    table::Column,
};

/// What a pipeline has to do.
pub struct Goal<'a> {
    pub patterns: &'a [&'a Pattern],
    pub conditions: &'a [&'a Expression],
    /// The columns and the number of the rows that it may start from.
    pub seeds: Option<(&'a [Column], usize)>,
    pub graphs: &'a Graphs,
    pub output: &'a [Column],
    pub limit: Option<usize>,
    pub reduction: Option<&'a Reduction>,
}

/// A query's dataset, in ascending order. `None` is the store's own.
pub struct Graphs {
    pub default: Option<Arc<[Id]>>,
    pub named: Option<Arc<[Id]>>,
}

pub struct Planned {
    pub pipeline: Pipeline,
    pub takes_seeds: bool,
    /// For each step, its pattern and the rows expected after it.
    pub outline: Vec<(usize, f64)>,
}

/// `None` if nothing can match, because the store does not know one of the constants.
pub fn plan(
    goal: &Goal<'_>,
    environment: &Arc<Environment>,
    settings: &Settings,
    catalog: &Catalog,
) -> Option<Planned> {
    let ids = &environment.ids;
    let Order { steps: order, takes_seeds, .. } = choose(goal.patterns, goal.seeds, ids, settings, catalog);
    let mut bound =
        goal.seeds.filter(|_| takes_seeds).map(|(columns, _)| columns.to_vec()).unwrap_or_default();
    let mut conditions: Vec<_> =
        goal.conditions.iter().map(|condition| (*condition, condition.columns())).collect();
    let vertices = vertex_columns(goal.patterns);
    let mut steps = Vec::with_capacity(order.len());
    for &Choice { pattern: index, access, .. } in &order {
        let pattern = goal.patterns[index];
        let place = |term: &PatternTerm| match term {
            PatternTerm::Variable(column) if bound.contains(column) => Some(Place::Bound(*column)),
            PatternTerm::Variable(column) => Some(Place::Free(*column)),
            PatternTerm::Literal(bytes) => Some(Place::Literal(bytes.clone())),
            PatternTerm::Iri(_) => term.id(ids).map(Place::Vertex),
        };
        let (graph, among) = match (&pattern.graph, &goal.graphs.default) {
            (Some(name), _) => (Graph::Named(place(name)?), goal.graphs.named.clone()),
            (None, Some(graphs)) => match graphs[..] {
                [] => return None,
                [only] => (Graph::Named(Place::Vertex(only)), None),
                _ => (Graph::Union, Some(graphs.clone())),
            },
            (None, None) => (if settings.union_default_graph { Graph::Union } else { Graph::Default }, None),
        };
        let (subject, predicate, object) =
            (place(&pattern.subject)?, place(&pattern.predicate)?, place(&pattern.object)?);
        bound.extend(pattern.variables());
        let ready =
            conditions.extract_if(.., |(_, columns)| columns.iter().all(|column| bound.contains(column)));
        let conditions = ready.map(|(condition, _)| condition.clone()).collect();
        steps.push(Step {
            subject,
            predicate,
            object,
            graph,
            among,
            access,
            conditions,
            needed: Vec::new(),
            kept: Vec::new(),
            links_but: None,
            wants_vertex: pattern.object.variable().is_some_and(|column| vertices.contains(&column)),
            next: Some(steps.len() + 1).filter(|next| *next < order.len()),
        });
    }
    mark_live_columns(&mut steps, goal.output);
    let pipeline = Pipeline {
        steps,
        environment: environment.clone(),
        limit: goal.limit,
        reduction: goal.reduction.cloned(),
    };
    Some(Planned {
        pipeline,
        takes_seeds,
        outline: order.iter().map(|choice| (choice.pattern, choice.rows)).collect(),
    })
}

/// The variables that some pattern has where no literal can be.
fn vertex_columns(patterns: &[&Pattern]) -> HashSet<Column> {
    let terms = patterns
        .iter()
        .flat_map(|pattern| [&pattern.subject, &pattern.predicate].into_iter().chain(&pattern.graph));
    terms.filter_map(PatternTerm::variable).collect()
}

/// Rows shed their columns as early as they can. A plain count ends with none.
fn mark_live_columns(steps: &mut [Step], output: &[Column]) {
    let mut live = output.to_vec();
    for step in steps.iter_mut().rev() {
        step.kept = live.clone();
        live.extend(step.conditions.iter().flat_map(Expression::columns));
        step.needed = live.clone();
        let graph = if let Graph::Named(name) = &step.graph { Some(name) } else { None };
        for place in [&step.subject, &step.predicate, &step.object].into_iter().chain(graph) {
            match place {
                Place::Bound(column) if !live.contains(column) => live.push(*column),
                Place::Free(column) => live.retain(|other| other != column),
                _ => {}
            }
        }
    }
}
