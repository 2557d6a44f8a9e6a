//! Grouping and aggregates.

use serde::{Deserialize, Serialize};

use crate::{Column, Expression};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grouping {
    pub keys: Vec<Column>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Aggregate {
    pub into: Column,
    pub function: AggregateFunction,
    /// The value to aggregate. `None` counts rows. For `Min`, `Max` and `Sample` it must be a variable.
    pub argument: Option<Expression>,
    /// Rows of a group that agree in these columns count once.
    pub distinct: Option<Vec<Column>>,
}

/// An error or an unbound argument in any row leaves the result unbound, except for `Count` and `Sample`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum AggregateFunction {
    Count,
    Sum,
    /// `counts` is an unused column, which holds the row counts if the average is computed in parts.
    Average {
        counts: Column,
    },
    /// Merges partial averages. The argument has their sums, and the column `counts` their row counts.
    MergedAverage {
        counts: Column,
    },
    Min,
    Max,
    Sample,
    /// Joins the values' texts with this separator.
    Concat(String),
}

impl Grouping {
    /// The columns that the groups bind.
    pub fn output(&self) -> impl Iterator<Item = Column> {
        self.keys.iter().copied().chain(self.aggregates.iter().map(|aggregate| aggregate.into))
    }

    /// The columns that grouping reads.
    pub fn input(&self) -> Vec<Column> {
        let read = |aggregate: &Aggregate| {
            let of_argument = aggregate.argument.iter().flat_map(Expression::columns);
            of_argument.chain(aggregate.distinct.iter().flatten().copied()).collect::<Vec<_>>()
        };
        self.keys.iter().copied().chain(self.aggregates.iter().flat_map(read)).collect()
    }

    /// The columns whose vertices' names must be fetched before grouping.
    pub fn columns_needing_names(&self) -> Vec<Column> {
        let named = |aggregate: &Aggregate| {
            let reads_terms = matches!(
                aggregate.function,
                AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Concat(_)
            );
            let argument =
                aggregate.argument.as_ref().filter(|argument| reads_terms || argument.may_need_names());
            argument.map(Expression::columns).unwrap_or_default()
        };
        self.aggregates.iter().flat_map(named).collect()
    }

    /// Whether duplicate rows in the input make no difference.
    pub fn ignores_duplicates(&self) -> bool {
        let ignores = |one: &Aggregate| {
            one.distinct.is_some()
                || matches!(
                    one.function,
                    AggregateFunction::Min | AggregateFunction::Max | AggregateFunction::Sample
                )
        };
        self.aggregates.iter().all(ignores)
    }
}
