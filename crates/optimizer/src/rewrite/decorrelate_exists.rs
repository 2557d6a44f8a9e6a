//! Turns an `EXISTS` into joins, so that it is evaluated for all outer rows at once.
//!
//! By definition, `EXISTS` substitutes each outer row's values into its pattern, and then evaluates that.
//! The same answer comes from joining each leaf of the pattern with the outer rows. Each outer row has an
//! id, which keeps its solutions apart from those of the other rows.

use bytes::Bytes;
use oxrdf::{LiteralRef, vocab::xsd};
use shoal_algebra::{Assignment, Column, Expression, Operator, QueryBuilder, ScalarExpression, ScalarOp};
use shoal_model::term::encode_literal;

/// Returns an operator that gives the pattern's solutions for each outer row. A solution has that row's
/// values in the `outer` columns, and its id in `row_id`.
pub fn decorrelate_exists(
    pattern: Operator,
    outer: &[Column],
    row_id: Column,
    builder: &mut QueryBuilder<'_>,
) -> Operator {
    Decorrelator { builder }.correlate(pattern, &OuterColumns { columns: outer.to_vec(), row_id })
}

/// The columns of the outer rows that are visible in a part of the pattern.
struct OuterColumns {
    columns: Vec<Column>,
    row_id: Column,
}

impl OuterColumns {
    fn with_row_id(&self) -> Vec<Column> {
        [&self.columns[..], &[self.row_id]].concat()
    }

    fn join(&self, operands: impl IntoIterator<Item = Operator>) -> Operator {
        Operator::Join([Operator::OuterRows(self.with_row_id())].into_iter().chain(operands).collect())
    }
}

struct Decorrelator<'a, 'b> {
    builder: &'b mut QueryBuilder<'a>,
}

impl Decorrelator<'_, '_> {
    fn correlate(&mut self, operator: Operator, outer: &OuterColumns) -> Operator {
        use Operator::*;
        match operator {
            Join(operands) => {
                outer.join(operands.into_iter().map(|one| self.correlate_if_needed(one, outer)))
            }
            Union(branches) => Union(branches.into_iter().map(|one| self.correlate(one, outer)).collect()),
            LeftJoin { left, right, conditions } => LeftJoin {
                left: self.correlate(*left, outer).into(),
                right: self.correlate_if_needed(*right, outer).into(),
                conditions,
            },
            Minus { left, right, mut variables } => {
                // The join with the outer rows must not give the two sides a variable in common.
                let own = left.columns();
                variables.retain(|column| own.contains(column));
                Minus {
                    left: self.correlate(*left, outer).into(),
                    right: self.correlate_if_needed(*right, outer).into(),
                    variables,
                }
            }
            Filter { inner, conditions } => {
                Filter { inner: self.correlate(*inner, outer).into(), conditions }
            }
            Extend { inner, assignments } => {
                let inner = self.correlate(*inner, outer);
                self.extend_compatibly(inner, assignments, outer)
            }
            InGraph { inner, hidden, variable } => {
                InGraph { inner: self.correlate(*inner, outer).into(), hidden, variable }
            }
            Order { inner, keys } => Order { inner: self.correlate(*inner, outer).into(), keys },
            Slice { .. } | Distinct { .. } | Project { .. } | Group { .. }
                if is_correlated(&operator, &outer.columns) =>
            {
                let seen = OuterColumns {
                    columns: common(&outer.columns, &operator.columns()),
                    row_id: outer.row_id,
                };
                let modified = self.partition_by_row_id(operator, &seen);
                if seen.columns == outer.columns { modified } else { outer.join([modified]) }
            }
            Service(mut service) if !service.outer.is_empty() => {
                service.row_id = Some(outer.row_id);
                outer.join([Service(service)])
            }
            Match(_)
            | Values { .. }
            | NamedGraphs(_)
            | OuterRows(_)
            | Path(_)
            | Service(_)
            | Slice { .. }
            | Distinct { .. }
            | Project { .. }
            | Group { .. } => outer.join([operator]),
        }
    }

    /// Rewrites an operand that will be joined with rows which already have the outer values.
    fn correlate_if_needed(&mut self, operand: Operator, outer: &OuterColumns) -> Operator {
        if is_correlated(&operand, &outer.columns) { self.correlate(operand, outer) } else { operand }
    }

    /// Makes a subquery's modifiers apply to each outer row's solutions separately, and keeps their order.
    fn partition_by_row_id(&mut self, mut operator: Operator, outer: &OuterColumns) -> Operator {
        let add = |columns: &mut Vec<Column>| columns.push(outer.row_id);
        let (inner, is_modifier) = match &mut operator {
            Operator::Slice { inner, partition_by, .. } => {
                add(partition_by);
                (inner, true)
            }
            Operator::Distinct { inner, columns } => {
                add(columns);
                (inner, true)
            }
            Operator::Project { inner, columns } => {
                add(columns);
                (inner, false)
            }
            Operator::Group { inner, grouping, .. } => {
                add(&mut grouping.keys);
                (inner, false)
            }
            _ => return self.correlate(operator, outer),
        };
        let below = std::mem::replace(&mut **inner, Operator::Union(Vec::new()));
        **inner =
            if is_modifier { self.partition_by_row_id(below, outer) } else { self.correlate(below, outer) };
        operator
    }

    /// An assignment to a variable that the outer row binds must give the same term, as in a join.
    fn extend_compatibly(
        &mut self,
        inner: Operator,
        wanted: Vec<Assignment>,
        outer: &OuterColumns,
    ) -> Operator {
        let apply = |operation, arguments| ScalarExpression::from(Expression::Apply(operation, arguments));
        let (mut assignments, mut conditions) = (Vec::new(), Vec::new());
        for assignment in wanted {
            let into = assignment.into;
            if !outer.columns.contains(&into) {
                assignments.push(assignment);
                continue;
            }
            let hidden = self.builder.hidden_column();
            let both = || vec![Expression::Variable(into), Expression::Variable(hidden)];
            assignments.push(Assignment { into: hidden, ..assignment });
            let value = apply(ScalarOp::Coalesce, both());
            assignments.push(Assignment { into, value, is_output_only: false });
            let yes = Bytes::from(encode_literal(LiteralRef::new_typed_literal("true", xsd::BOOLEAN)));
            let same = Expression::Apply(ScalarOp::SameTerm, both());
            conditions.push(apply(ScalarOp::Coalesce, vec![same, Expression::Literal(yes)]));
        }
        let extended = Operator::Extend { inner: inner.into(), assignments };
        if conditions.is_empty() { extended } else { Operator::Filter { inner: extended.into(), conditions } }
    }
}

fn common(some: &[Column], others: &[Column]) -> Vec<Column> {
    some.iter().copied().filter(|column| others.contains(column)).collect()
}

/// Whether substituting values for the `outer` columns could give another answer than joining with them.
pub fn is_correlated(operator: &Operator, outer: &[Column]) -> bool {
    // If an operand always binds a column, the join alone ensures that it has the outer value there.
    let may_be_unbound = |operand: &Operator, read: &[Column]| {
        read.iter().any(|column| outer.contains(column) && !operand.always_binds(*column))
    };
    let reads = |operand, value: &ScalarExpression| may_be_unbound(operand, &value.columns());
    let itself = match operator {
        Operator::Filter { inner, conditions } => conditions.iter().any(|one| reads(inner, one)),
        Operator::Extend { inner, assignments } => assignments.iter().any(|one| reads(inner, &one.value)),
        Operator::LeftJoin { left, right, conditions } => {
            may_be_unbound(left, &right.columns()) || conditions.iter().any(|one| reads(left, one))
        }
        Operator::Minus { left, right, .. } => may_be_unbound(left, &right.columns()),
        Operator::Service(service) => service.outer.iter().any(|(_, column)| outer.contains(column)),
        Operator::Distinct { inner, columns } => may_be_unbound(inner, columns),
        Operator::Slice { inner, partition_by, .. } => {
            common(outer, &inner.columns()).iter().any(|column| !partition_by.contains(column))
        }
        // A variable that a subquery does not project is not the outer variable of the same name.
        Operator::Project { inner, columns } => return is_correlated(inner, &common(outer, columns)),
        Operator::Group { every_graph: Some(_), .. } => return false,
        Operator::Group { inner, grouping, .. } => {
            return may_be_unbound(inner, &grouping.keys)
                || is_correlated(inner, &common(outer, &grouping.keys));
        }
        Operator::Match(_)
        | Operator::Values { .. }
        | Operator::NamedGraphs(_)
        | Operator::OuterRows(_)
        | Operator::Path(_)
        | Operator::Join(_)
        | Operator::Union(_)
        | Operator::InGraph { .. }
        | Operator::Order { .. } => false,
    };
    itself || !outer.is_empty() && operator.children().into_iter().any(|child| is_correlated(child, outer))
}
