//! `EXISTS` gives its pattern's variables the values of each outer row, and then evaluates it.
//!
//! For all outer rows at once, that is a join with them wherever a part of the pattern begins. Each
//! outer row has a number, its tag, which keeps its solutions apart from those of the others.

use bytes::Bytes;
use oxrdf::{LiteralRef, vocab::xsd};
use shoal_model::term::encode_literal;
use spargebra::algebra::GraphPattern;

use super::{Compiler, spell};
use crate::{
    algebra::{Assignment, Computed, Operator},
    expression::{Expression, Operation},
    table::Column,
};

/// The columns of the outer rows that a part of the pattern sees.
pub struct OuterRows {
    pub columns: Vec<Column>,
    pub tag: Column,
}

impl OuterRows {
    fn with_tag(&self) -> Vec<Column> {
        [&self.columns[..], &[self.tag]].concat()
    }

    fn join(&self, operands: impl IntoIterator<Item = Operator>) -> Operator {
        Operator::Join([Operator::Outer(self.with_tag())].into_iter().chain(operands).collect())
    }
}

impl<'a> Compiler<'a> {
    /// The outer variables whose values have to be put into a service's pattern. None if a join will do.
    pub(super) fn needed_by_service(&self, pattern: &'a GraphPattern) -> Vec<&'a str> {
        if self.outside.is_empty() {
            return Vec::new();
        }
        let text = spell::group(pattern, &[]);
        let mut names: Vec<_> = self
            .columns
            .iter()
            .filter(|((blank, name), column)| {
                !blank && self.outside.contains(column) && text.contains(&format!("?{name}"))
            })
            .map(|((_, name), _)| *name)
            .collect();
        names.sort_unstable();
        let mut apart = Compiler { depth: self.depth, ..Compiler::default() };
        let outer: Vec<_> = names.iter().map(|name| apart.column_named(false, name)).collect();
        apart.outside = outer.clone();
        // The other server may have functions that Shoal cannot compile.
        if apart.operator(pattern).is_ok_and(|operator| !depends_on(&operator, &outer)) {
            names.clear();
        }
        names
    }

    /// An operator that gives the solutions for each outer row, with that row's values and its tag.
    pub(super) fn correlate(&mut self, operator: Operator, outer: &OuterRows) -> Operator {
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
                // The outer rows must not give the two sides a variable in common.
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
                if depends_on(&operator, &outer.columns) =>
            {
                let seen = OuterRows { columns: common(&outer.columns, &operator.columns()), tag: outer.tag };
                let modified = self.modify_by_tag(operator, &seen);
                if seen.columns == outer.columns { modified } else { outer.join([modified]) }
            }
            Service(mut service) if !service.outer.is_empty() => {
                service.tag = Some(outer.tag);
                outer.join([Service(service)])
            }
            other => outer.join([other]),
        }
    }

    /// For an operand that will be joined with rows that have the outer values.
    fn correlate_if_needed(&mut self, operand: Operator, outer: &OuterRows) -> Operator {
        if depends_on(&operand, &outer.columns) { self.correlate(operand, outer) } else { operand }
    }

    /// Has a subquery's modifiers treat the solutions for each outer row apart, and keep their order.
    fn modify_by_tag(&mut self, mut operator: Operator, outer: &OuterRows) -> Operator {
        let add = |columns: &mut Vec<Column>| columns.push(outer.tag);
        let (inner, is_modifier) = match &mut operator {
            Operator::Slice { inner, per, .. } => {
                add(per);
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
        **inner = if is_modifier { self.modify_by_tag(below, outer) } else { self.correlate(below, outer) };
        operator
    }

    /// A value for a variable that the outer row has bound must be the same term, as in a join.
    fn extend_compatibly(&mut self, inner: Operator, wanted: Vec<Assignment>, outer: &OuterRows) -> Operator {
        let computed = |operation, arguments| Computed {
            expression: Expression::Apply(operation, arguments),
            tests: Vec::new(),
        };
        let (mut assignments, mut conditions) = (Vec::new(), Vec::new());
        for assignment in wanted {
            let into = assignment.into;
            if !outer.columns.contains(&into) {
                assignments.push(assignment);
                continue;
            }
            let hidden = self.hidden_column();
            let both = || vec![Expression::Variable(into), Expression::Variable(hidden)];
            assignments.push(Assignment { into: hidden, ..assignment });
            let value = computed(Operation::Coalesce, both());
            assignments.push(Assignment { into, value, only_shown: false });
            let yes = Bytes::from(encode_literal(LiteralRef::new_typed_literal("true", xsd::BOOLEAN)));
            let same = Expression::Apply(Operation::SameTerm, both());
            conditions.push(computed(Operation::Coalesce, vec![same, Expression::Literal(yes)]));
        }
        let extended = Operator::Extend { inner: inner.into(), assignments };
        if conditions.is_empty() { extended } else { Operator::Filter { inner: extended.into(), conditions } }
    }
}

fn common(some: &[Column], others: &[Column]) -> Vec<Column> {
    some.iter().copied().filter(|column| others.contains(column)).collect()
}

/// Whether giving it values for these columns first could differ from joining its solutions with them.
fn depends_on(operator: &Operator, outer: &[Column]) -> bool {
    // An operand that binds a column in every solution has the outer value there in all that survive the join.
    let is_open = |operand: &Operator, read: &[Column]| {
        read.iter().any(|column| outer.contains(column) && !operand.always_binds(*column))
    };
    let reads = |operand, value: &Computed| is_open(operand, &value.columns());
    let itself = match operator {
        Operator::Filter { inner, conditions } => conditions.iter().any(|one| reads(inner, one)),
        Operator::Extend { inner, assignments } => assignments.iter().any(|one| reads(inner, &one.value)),
        Operator::LeftJoin { left, right, conditions } => {
            is_open(left, &right.columns()) || conditions.iter().any(|one| reads(left, one))
        }
        Operator::Minus { left, right, .. } => is_open(left, &right.columns()),
        Operator::Service(service) => service.outer.iter().any(|(_, column)| outer.contains(column)),
        Operator::Distinct { inner, columns } => is_open(inner, columns),
        Operator::Slice { inner, per, .. } => {
            common(outer, &inner.columns()).iter().any(|column| !per.contains(column))
        }
        // A variable that a subquery does not give out is another one, whatever its name.
        Operator::Project { inner, columns } => return depends_on(inner, &common(outer, columns)),
        Operator::Group { every_graph: Some(_), .. } => return false,
        Operator::Group { inner, grouping, .. } => {
            return is_open(inner, &grouping.keys) || depends_on(inner, &common(outer, &grouping.keys));
        }
        _ => false,
    };
    itself || !outer.is_empty() && operator.children().into_iter().any(|child| depends_on(child, outer))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Query;

    /// Whether the pattern is evaluated by itself and then joined with the outer rows, which bind `?v`.
    fn is_semi_join(pattern: &str) -> bool {
        let query = Query::parse(&format!("SELECT ?v {{ ?v a ?c FILTER EXISTS {{ {pattern} }} }}")).unwrap();
        let Operator::Filter { conditions, .. } = query.root.children()[0] else { panic!("no filter") };
        fn joins_outer_rows(operator: &Operator) -> bool {
            matches!(operator, Operator::Outer(_)) || operator.children().into_iter().any(joins_outer_rows)
        }
        matches!(&conditions[0].tests[0].pattern, Operator::Join(operands)
            if !operands[1..].iter().any(joins_outer_rows))
    }

    #[test]
    fn a_pattern_stays_a_semi_join_where_that_gives_the_same_answer() {
        for (pattern, expected) in [
            ("?v <u:p> ?a . ?a <u:q>* ?b", true),
            ("SELECT DISTINCT ?v { ?v <u:p> ?a OPTIONAL { ?v <u:q> ?b } FILTER(isIRI(?v)) }", true),
            ("SELECT ?v { ?v <u:p> ?a } GROUP BY ?v HAVING(COUNT(*) > 1)", true),
            ("?v <u:p> ?a { SELECT ?a { ?a <u:p> ?v } LIMIT 1 }", true),
            ("SELECT ?v { ?v <u:p> ?a } LIMIT 1", false),
            ("SELECT ?v { ?a <u:p> ?b FILTER(?b = ?v) }", false),
            ("SELECT ?v { { ?v <u:p> ?a } UNION { ?a <u:q> ?b } } GROUP BY ?v", false),
        ] {
            assert_eq!(is_semi_join(pattern), expected, "{pattern}");
        }
    }
}
