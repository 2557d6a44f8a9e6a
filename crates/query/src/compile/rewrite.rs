//! Builds operators in the forms that run best: patterns merged, and conditions as low as they go.

use crate::{
    QueryError,
    algebra::{Assignment, Computed, Match, Operator, Pattern, PatternTerm},
    expression::Expression,
    table::Column,
};

/// Choosing an order takes time in the square of this.
const MAX_PATTERNS: usize = 2000;

pub fn join(operands: Vec<Operator>) -> Result<Operator, QueryError> {
    let (mut merged, mut others) = (Match::default(), Vec::new());
    for operand in
        operands.into_iter().flat_map(|one| if let Operator::Join(many) = one { many } else { vec![one] })
    {
        match operand {
            Operator::Match(Match { patterns, conditions }) => {
                merged.patterns.extend(patterns);
                merged.conditions.extend(conditions);
            }
            other => others.push(other),
        }
    }
    if merged.patterns.len() + others.len() > MAX_PATTERNS {
        return Err(QueryError::Limit(format!(
            "the query passed the limit of {MAX_PATTERNS} joined patterns"
        )));
    }
    others.iter_mut().for_each(|other| vouch(other, &|end, graph| is_node(&merged.patterns, end, graph)));
    if !merged.patterns.is_empty() || others.is_empty() {
        others.insert(0, Operator::Match(merged));
    }
    Ok(if others.len() == 1 { others.remove(0) } else { Operator::Join(others) })
}

pub fn left_join(left: Operator, mut right: Operator, mut conditions: Vec<Computed>) -> Operator {
    let mut required = &left;
    while let Operator::LeftJoin { left, .. } = required {
        required = left;
    }
    if let Operator::Match(Match { patterns, .. }) = required {
        vouch(&mut right, &|end, graph| is_node(patterns, end, graph));
    }
    conditions.retain(|condition| !settle_below(&mut right, condition));
    Operator::LeftJoin { left: left.into(), right: right.into(), conditions }
}

pub fn filter(mut inner: Operator, mut conditions: Vec<Computed>) -> Operator {
    conditions.retain(|condition| !settle_below(&mut inner, condition));
    // The others leave fewer rows to ask about.
    conditions.sort_by_key(|condition| !condition.tests.is_empty());
    if conditions.is_empty() { inner } else { Operator::Filter { inner: inner.into(), conditions } }
}

pub fn extend(inner: Operator, assignments: Vec<Assignment>) -> Operator {
    if assignments.is_empty() { inner } else { Operator::Extend { inner: inner.into(), assignments } }
}

/// Hands the condition to the shards where it can, and tells whether that is the last word on it.
fn settle_below(operator: &mut Operator, Computed { expression, tests }: &Computed) -> bool {
    let columns = expression.columns();
    let can_go = tests.is_empty() && !expression.is_volatile() && !columns.is_empty();
    can_go && push(operator, expression, &columns) && !expression.may_need_names()
}

fn push(operator: &mut Operator, condition: &Expression, columns: &[Column]) -> bool {
    match operator {
        Operator::Match(matching) => {
            let is_bound = columns.iter().all(|column| matching.variables().any(|bound| bound == *column));
            matching.conditions.extend(is_bound.then(|| condition.clone()));
            is_bound
        }
        Operator::Join(operands) => operands.iter_mut().any(|operand| push(operand, condition, columns)),
        Operator::Union(branches) => {
            branches.iter_mut().filter_map(|branch| push(branch, condition, columns).then_some(())).count()
                == branches.len()
        }
        Operator::LeftJoin { left: inner, .. }
        | Operator::Minus { left: inner, .. }
        | Operator::Filter { inner, .. }
        | Operator::Extend { inner, .. }
        | Operator::InGraph { inner, .. } => push(inner, condition, columns),
        _ => false,
    }
}

fn is_node(patterns: &[Pattern], end: &PatternTerm, graph: &Option<PatternTerm>) -> bool {
    patterns
        .iter()
        .any(|pattern| pattern.graph == *graph && (pattern.subject == *end || pattern.object == *end))
}

/// Spares paths the look-up of whether an end is in the graph at all.
fn vouch(operator: &mut Operator, is_node: &dyn Fn(&PatternTerm, &Option<PatternTerm>) -> bool) {
    match operator {
        Operator::Closure(path) => {
            for (end, is_known) in path.ends.iter().zip(&mut path.is_known_node) {
                *is_known |= is_node(end, &path.graph);
            }
        }
        Operator::Join(operands) | Operator::Union(operands) => {
            operands.iter_mut().for_each(|operand| vouch(operand, is_node))
        }
        _ => {}
    }
}

/// Finds what a query computes last, and names only once more, in its projection.
pub fn mark_only_shown(root: &mut Operator, mentions: &[Column], shown: &[Column]) {
    match root {
        Operator::Slice { inner, .. } | Operator::Order { inner, .. } => {
            mark_only_shown(inner, mentions, shown)
        }
        Operator::Project { inner, columns } => mark_only_shown(inner, mentions, columns),
        Operator::Extend { assignments, .. } => {
            for assignment in assignments.iter_mut().filter(|assignment| shown.contains(&assignment.into)) {
                assignment.only_shown =
                    mentions.iter().filter(|column| **column == assignment.into).count() == 2;
            }
        }
        _ => {}
    }
}
