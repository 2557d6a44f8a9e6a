//! Rewrites, one to a file, and constructors that apply them to the operator being built.
//!
//! A compiler builds its tree from the leaves up, so a constructor's operands are already rewritten.

mod decorrelate_exists;
mod mark_known_path_ends;
mod mark_output_only;
mod merge_joins;
mod push_down_filter;
mod split_aggregation;

use shoal_algebra::{Assignment, Match, Operator, QueryError, ScalarExpression};

pub use self::{
    decorrelate_exists::{decorrelate_exists, is_correlated},
    mark_output_only::mark_output_only,
    split_aggregation::{SplitAggregation, split_aggregation},
};
use self::{
    mark_known_path_ends::mark_known_path_ends, merge_joins::merge_joins, push_down_filter::push_down_filter,
};

/// Choosing a join order takes time quadratic in the number of patterns.
const MAX_PATTERNS: usize = 2000;

/// Builds an [`Operator::Join`], or the only operand that is left after merging.
pub fn join(operands: Vec<Operator>) -> Result<Operator, QueryError> {
    let (merged, mut others) = merge_joins(operands);
    if merged.patterns.len() + others.len() > MAX_PATTERNS {
        return Err(QueryError::Limit(format!(
            "the query passed the limit of {MAX_PATTERNS} joined patterns"
        )));
    }
    others.iter_mut().for_each(|other| mark_known_path_ends(other, &merged.patterns));
    if !merged.patterns.is_empty() || others.is_empty() {
        others.insert(0, Operator::Match(merged));
    }
    Ok(if others.len() == 1 { others.remove(0) } else { Operator::Join(others) })
}

/// Builds an [`Operator::LeftJoin`].
pub fn left_join(left: Operator, mut right: Operator, conditions: Vec<ScalarExpression>) -> Operator {
    let mut required = &left;
    while let Operator::LeftJoin { left, .. } = required {
        required = left;
    }
    if let Operator::Match(Match { patterns, .. }) = required {
        mark_known_path_ends(&mut right, patterns);
    }
    let conditions = push_down_filter(&mut right, conditions);
    Operator::LeftJoin { left: left.into(), right: right.into(), conditions }
}

/// Builds an [`Operator::Filter`], unless the shards can check all the conditions while they match.
pub fn filter(mut inner: Operator, conditions: Vec<ScalarExpression>) -> Operator {
    let mut conditions = push_down_filter(&mut inner, conditions);
    // Conditions with subqueries go last, where the fewest rows are left.
    conditions.sort_by_key(|condition| !condition.subqueries.is_empty());
    if conditions.is_empty() { inner } else { Operator::Filter { inner: inner.into(), conditions } }
}

/// Builds an [`Operator::Extend`], unless there is nothing to assign.
pub fn extend(inner: Operator, assignments: Vec<Assignment>) -> Operator {
    if assignments.is_empty() { inner } else { Operator::Extend { inner: inner.into(), assignments } }
}
