//! `GROUP BY` and aggregates.

use oxrdf::Variable;
use shoal_algebra::{Aggregate, AggregateFunction, Column, Grouping, Operator, QueryError};
use shoal_optimizer::rewrite;
use spargebra::algebra::{AggregateExpression, AggregateFunction as Parsed};

use super::Compiler;

impl<'a> Compiler<'a> {
    /// `variables` are the columns of `inner` that the query can name. `COUNT(DISTINCT *)` compares those.
    pub(super) fn group(
        &mut self,
        inner: Operator,
        variables: Vec<Column>,
        keys: &'a [Variable],
        parsed: &'a [(Variable, AggregateExpression)],
    ) -> Result<Operator, QueryError> {
        let (scope, mut lifted, mut aggregates) = (inner.columns(), Vec::new(), Vec::new());
        for (into, aggregate) in parsed {
            let (function, argument, distinct) = match aggregate {
                AggregateExpression::CountSolutions { distinct } => {
                    (AggregateFunction::Count, None, distinct.then(|| variables.clone()))
                }
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    let (function, value) = (self.aggregate_function(name)?, self.scalar(expr, &scope)?);
                    // These aggregates compare terms or return one of them, so their argument must be in a
                    // column.
                    let needs_column = *distinct
                        || matches!(
                            function,
                            AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample
                        );
                    let is_ready = value.subqueries.is_empty()
                        && (!needs_column || value.expression.as_variable().is_some());
                    let argument = if is_ready { value.expression } else { self.lift(value, &mut lifted) };
                    let distinct = distinct.then(|| argument.columns());
                    (function, Some(argument), distinct)
                }
            };
            aggregates.push(Aggregate { into: self.column(into), function, argument, distinct });
        }
        Ok(Operator::Group {
            inner: rewrite::extend(inner, lifted).into(),
            every_graph: self.graph_column().filter(|_| keys.is_empty()),
            grouping: Grouping { keys: self.columns_and_graph(keys), aggregates },
        })
    }

    fn aggregate_function(&mut self, function: &Parsed) -> Result<AggregateFunction, QueryError> {
        Ok(match function {
            Parsed::Count => AggregateFunction::Count,
            Parsed::Sum => AggregateFunction::Sum,
            Parsed::Avg => AggregateFunction::Average { counts: self.hidden_column() },
            Parsed::Min => AggregateFunction::Min,
            Parsed::Max => AggregateFunction::Max,
            Parsed::Sample => AggregateFunction::Sample,
            Parsed::GroupConcat { separator } => {
                AggregateFunction::Concat(separator.as_deref().unwrap_or(" ").into())
            }
            Parsed::Custom(iri) => {
                return Err(QueryError::Refused(format!("Shoal does not have the aggregate {iri}")));
            }
        })
    }
}
