//! Moves conditions into matches, where the shards check them as soon as their columns are bound.

use shoal_algebra::{Column, Expression, Operator, ScalarExpression};

/// Whether every row of an operator comes from a match that checks the condition.
#[derive(Clone, Copy, PartialEq)]
enum Coverage {
    Complete,
    Incomplete,
}

/// Copies the conditions into the operator's matches. Returns those that must still be checked above it.
pub fn push_down_filter(
    operator: &mut Operator,
    mut conditions: Vec<ScalarExpression>,
) -> Vec<ScalarExpression> {
    conditions.retain(|ScalarExpression { expression, subqueries }| {
        let columns = expression.columns();
        if !subqueries.is_empty() || expression.is_volatile() || columns.is_empty() {
            return true;
        }
        // Shards have no names at hand, so they keep the rows that they cannot decide without them.
        push(operator, expression, &columns) == Coverage::Incomplete || expression.may_need_names()
    });
    conditions
}

fn push(operator: &mut Operator, condition: &Expression, columns: &[Column]) -> Coverage {
    match operator {
        Operator::Match(matching) => {
            if !columns.iter().all(|column| matching.variables().any(|bound| bound == *column)) {
                return Coverage::Incomplete;
            }
            matching.conditions.push(condition.clone());
            Coverage::Complete
        }
        Operator::Join(operands) => {
            for operand in operands {
                if push(operand, condition, columns) == Coverage::Complete {
                    return Coverage::Complete;
                }
            }
            Coverage::Incomplete
        }
        Operator::Union(branches) => {
            let mut coverage = Coverage::Complete;
            for branch in branches {
                if push(branch, condition, columns) == Coverage::Incomplete {
                    coverage = Coverage::Incomplete;
                }
            }
            coverage
        }
        Operator::LeftJoin { left: inner, .. }
        | Operator::Minus { left: inner, .. }
        | Operator::Filter { inner, .. }
        | Operator::Extend { inner, .. }
        | Operator::InGraph { inner, .. } => push(inner, condition, columns),
        _ => Coverage::Incomplete,
    }
}
