//! Estimates the cost of operators, to choose which operand of a join to evaluate next. Costs are in rows.

use shoal_algebra::{Column, Operator, PatternTerm};

use crate::{InputSummary, PlanningContext, order_patterns};

// These are guesses, since there are no statistics on how far a path leads, nor on other services.
const PATH_FROM_ONE_VERTEX: f64 = 50.0;
const BOUNDED_CALL: f64 = 1e6;
const WHOLE_GRAPH: f64 = 1e15;

/// The index of the operand that is cheapest to join with the rows `joined` so far. Each operand comes with
/// its columns. One that shares none with those rows starts from the join's own `inputs` instead.
pub fn cheapest_operand(
    operands: &[(&Operator, Vec<Column>)],
    joined: InputSummary<'_>,
    inputs: Option<InputSummary<'_>>,
    context: PlanningContext<'_>,
) -> usize {
    let join_cost = |(operand, columns): &(&Operator, Vec<Column>)| {
        if columns.iter().any(|column| joined.columns.contains(column)) {
            cost(operand, Some(joined), context)
        } else {
            cost(operand, inputs, context) * joined.rows as f64
        }
    };
    operands
        .iter()
        .map(join_cost)
        .enumerate()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(0, |(index, _)| index)
}

fn cost(operator: &Operator, inputs: Option<InputSummary<'_>>, context: PlanningContext<'_>) -> f64 {
    let known_values = |term: &PatternTerm| {
        let Some(column) = term.variable() else { return Some(1.0) };
        inputs.filter(|inputs| inputs.columns.contains(&column)).map(|inputs| inputs.rows as f64)
    };
    let each = || operator.children().into_iter().map(|child| cost(child, inputs, context));
    match operator {
        Operator::Match(matching) => {
            let patterns: Vec<_> = matching.patterns.iter().collect();
            order_patterns(&patterns, inputs, context).cost
        }
        Operator::OuterRows(_) => 0.0,
        Operator::Values { rows, .. } => rows.len() as f64,
        Operator::NamedGraphs(name) => known_values(name).map_or(WHOLE_GRAPH / 2.0, |_| 0.0),
        Operator::Path(path) => path
            .ends
            .iter()
            .filter_map(known_values)
            .map(|starts| starts * PATH_FROM_ONE_VERTEX)
            .fold(WHOLE_GRAPH, f64::min),
        Operator::Service(service) => {
            let uses_inputs = service
                .variables
                .iter()
                .any(|(_, column)| known_values(&PatternTerm::Variable(*column)).is_some());
            known_values(&service.endpoint)
                .map_or(f64::INFINITY, |_| if uses_inputs { BOUNDED_CALL } else { WHOLE_GRAPH })
        }
        Operator::Join(_) => each().fold(f64::INFINITY, f64::min),
        Operator::Union(_) => each().sum(),
        Operator::Slice { inner, limit, .. } => {
            cost(inner, None, context).min(limit.map_or(f64::INFINITY, |rows| rows as f64))
        }
        _ => each().next().unwrap_or(0.0),
    }
}
