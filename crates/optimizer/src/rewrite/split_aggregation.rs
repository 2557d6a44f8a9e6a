//! Splits an aggregation in two, so that each shard sends its groups instead of its rows.

use shoal_algebra::{Aggregate, AggregateFunction, Expression, Grouping};

pub struct SplitAggregation {
    /// Groups any subset of the rows.
    pub partial: Grouping,
    /// Merges the results of `partial`.
    pub merging: Grouping,
}

/// Returns `None` if an aggregate is over distinct values, which cannot be merged.
pub fn split_aggregation(grouping: &Grouping) -> Option<SplitAggregation> {
    let (mut partial, mut merging) = (Vec::new(), Vec::new());
    for aggregate in &grouping.aggregates {
        let Aggregate { into, function, distinct: None, .. } = aggregate else { return None };
        let merge = match *function {
            AggregateFunction::Average { counts } => {
                partial.push(Aggregate {
                    into: counts,
                    function: AggregateFunction::Count,
                    argument: None,
                    distinct: None,
                });
                partial.push(Aggregate { function: AggregateFunction::Sum, ..aggregate.clone() });
                AggregateFunction::MergedAverage { counts }
            }
            _ => {
                partial.push(aggregate.clone());
                if *function == AggregateFunction::Count { AggregateFunction::Sum } else { function.clone() }
            }
        };
        merging.push(Aggregate {
            into: *into,
            function: merge,
            argument: Some(Expression::Variable(*into)),
            distinct: None,
        });
    }
    let with = |aggregates| Grouping { keys: grouping.keys.clone(), aggregates };
    Some(SplitAggregation { partial: with(partial), merging: with(merging) })
}
