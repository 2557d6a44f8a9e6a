//! Expressions with their `EXISTS` tests, and aggregates.

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression as Parsed, GraphPattern};

use super::{Compiler, correlate::OuterRows, rewrite};
use crate::{
    QueryError,
    algebra::{Assignment, Computed, Exists, Operator},
    expression::{Constant, Expression, Scope, conjuncts},
    operators::{Aggregate, Fold, Grouping},
    table::Column,
};

impl<'a> Compiler<'a> {
    /// `scope` has the columns of the rows that it is evaluated over.
    pub(super) fn computed(
        &mut self,
        expression: &'a Parsed,
        scope: &[Column],
    ) -> Result<Computed, QueryError> {
        let depth = self.depth;
        let mut surroundings = Surroundings { compiler: self, scope, tests: Vec::new() };
        Ok(Computed {
            expression: Expression::compile(expression, &mut surroundings, depth)?,
            tests: surroundings.tests,
        })
    }

    /// Conditions that together say the same, and that can each be checked as early as it allows.
    pub(super) fn conditions(
        &mut self,
        all: &'a Parsed,
        scope: &[Column],
    ) -> Result<Vec<Computed>, QueryError> {
        conjuncts(all).into_iter().map(|condition| self.computed(condition, scope)).collect()
    }

    /// Has the value worked out beforehand, and gives the variable that will hold it.
    pub(super) fn lift(&mut self, value: Computed, lifted: &mut Vec<Assignment>) -> Expression {
        let into = self.hidden_column();
        lifted.push(Assignment { into, value, only_shown: false });
        Expression::Variable(into)
    }

    /// `variables` are those of `inner` that the query can see.
    pub(super) fn group(
        &mut self,
        inner: Operator,
        variables: Vec<Column>,
        keys: &'a [Variable],
        parsed: &'a [(Variable, AggregateExpression)],
    ) -> Result<Operator, QueryError> {
        let (scope, mut lifted, mut aggregates) = (inner.columns(), Vec::new(), Vec::new());
        for (into, aggregate) in parsed {
            let (fold, argument, distinct) = match aggregate {
                AggregateExpression::CountSolutions { distinct } => {
                    (Fold::Count, None, distinct.then(|| variables.clone()))
                }
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    let (fold, value) = (self.fold(name)?, self.computed(expr, &scope)?);
                    // These compare terms, or hand one on, and so need them in a column.
                    let needs_column = *distinct || matches!(fold, Fold::Min | Fold::Max | Fold::Sample);
                    let is_ready =
                        value.tests.is_empty() && (!needs_column || value.expression.as_variable().is_some());
                    let argument = if is_ready { value.expression } else { self.lift(value, &mut lifted) };
                    let distinct = distinct.then(|| argument.columns());
                    (fold, Some(argument), distinct)
                }
            };
            aggregates.push(Aggregate { into: self.column(into), fold, argument, distinct });
        }
        Ok(Operator::Group {
            inner: rewrite::extend(inner, lifted).into(),
            every_graph: self.graph_column().filter(|_| keys.is_empty()),
            grouping: Grouping { keys: self.columns_and_graph(keys), aggregates },
        })
    }

    fn fold(&mut self, function: &AggregateFunction) -> Result<Fold, QueryError> {
        Ok(match function {
            AggregateFunction::Count => Fold::Count,
            AggregateFunction::Sum => Fold::Sum,
            AggregateFunction::Avg => Fold::Average { spare: self.hidden_column() },
            AggregateFunction::Min => Fold::Min,
            AggregateFunction::Max => Fold::Max,
            AggregateFunction::Sample => Fold::Sample,
            AggregateFunction::GroupConcat { separator } => {
                Fold::Concat(separator.as_deref().unwrap_or(" ").into())
            }
            AggregateFunction::Custom(iri) => {
                return Err(QueryError::Refused(format!("Shoal does not have the aggregate {iri}")));
            }
        })
    }
}

struct Surroundings<'a, 'c> {
    compiler: &'c mut Compiler<'a>,
    scope: &'c [Column],
    tests: Vec<Exists>,
}

impl<'a> Scope<'a> for Surroundings<'a, '_> {
    fn column(&mut self, variable: &'a Variable) -> Column {
        self.compiler.column(variable)
    }

    fn constant(&mut self, iri: &'a str) -> Constant {
        self.compiler.constant(iri)
    }

    fn exists(&mut self, pattern: &'a GraphPattern, depth: usize) -> Result<Column, QueryError> {
        let compiler = &mut *self.compiler;
        let (first_mention, outside, own_depth) =
            (compiler.mentions.len(), compiler.outside.len(), compiler.depth);
        compiler.outside.extend(self.scope);
        compiler.depth = depth;
        let ends_around = std::mem::take(&mut compiler.outer_path_ends);
        let pattern = compiler.operator(pattern)?;
        let path_ends = std::mem::replace(&mut compiler.outer_path_ends, ends_around);
        let mentioned =
            compiler.mentions[first_mention..].iter().filter(|column| compiler.outside.contains(column));
        let mut outer: Vec<_> = mentioned.copied().chain(compiler.graph_column()).collect();
        outer.sort_unstable();
        outer.dedup();
        compiler.outside.truncate(outside);
        compiler.depth = own_depth;

        let (into, tag) = (compiler.hidden_column(), compiler.hidden_column());
        let pattern = if outer.is_empty() {
            pattern
        } else {
            compiler.correlate(pattern, &OuterRows { columns: outer.clone(), tag })
        };
        self.tests.push(Exists { into, pattern, outer, tag, path_ends });
        Ok(into)
    }
}
