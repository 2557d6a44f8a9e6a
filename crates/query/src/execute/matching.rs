//! Quad patterns, which go to the shards as pipelines.

use super::{
    Demand, Execution, Rows,
    components::{Component, components},
};
use crate::{
    QueryError,
    algebra::Match,
    names::is_made,
    pipeline::{self, Goal, Planned, Reduction},
    source::compute,
    table::{Table, Value},
};

impl Execution<'_> {
    /// A [`Reduction::Group`] may be asked only of a match that [is one pipeline](is_one_pipeline).
    pub(super) async fn matching(&mut self, matching: &Match, mut demand: Demand) -> Rows {
        let seeded = demand.seeds.as_ref().map_or(&[][..], |seeds| &seeds.columns);
        let components = components(&matching.patterns, &matching.conditions, seeded);
        let is_distinct = matches!(demand.reduction, Some(Reduction::Distinct));
        if is_distinct
            && demand.seeds.is_none()
            && !matching.variables().any(|column| demand.columns.contains(&column))
        {
            // All rows would be alike, so one will do, unless the caller counts them against a limit.
            demand.limit = demand.limit.or(Some(1));
        }
        if demand.limit.is_some() || components.len() > 1 && !is_distinct {
            demand.reduction = None;
        }

        let mut factors = Vec::new();
        for component in &components {
            let rows = self.component(component, &demand).await?;
            if rows.is_empty() {
                return Ok(rows);
            }
            factors.push(rows);
        }
        let mut rows = factors.pop().unwrap_or_else(|| Table::of_len(1));
        for factor in factors {
            let count = rows.len().checked_mul(factor.len());
            let count = count
                .ok_or_else(|| QueryError::Limit("the query has more rows than can be counted".into()))?;
            let count = count.min(demand.limit.unwrap_or(usize::MAX));
            let columns = rows.bound_columns().count() + factor.bound_columns().count();
            self.context.check_memory(count.saturating_mul(columns * size_of::<Value>()))?;
            compute(count, || rows.multiply(factor, count));
        }
        Ok(rows)
    }

    async fn component(
        &mut self,
        Component { patterns, conditions, .. }: &Component<'_>,
        demand: &Demand,
    ) -> Rows {
        let variables: Vec<_> = patterns.iter().flat_map(|pattern| pattern.variables()).collect();
        let seeds = demand.seeds_within(&variables, self.context);
        let goal = Goal {
            patterns,
            conditions,
            seeds: seeds.as_ref().map(|seeds| seeds.shape()),
            graphs: &self.graphs,
            output: &demand.columns,
            limit: demand.limit,
            reduction: demand.reduction.as_ref(),
        };
        let Some(Planned { pipeline, takes_seeds, outline }) =
            pipeline::plan(&goal, &self.environment, self.settings, self.context.catalog())
        else {
            return Ok(Table::default());
        };
        let mut start = Table::of_len(1);
        if let Some(seeds) = seeds.filter(|_| takes_seeds) {
            self.context.check_memory(seeds.rows.bytes())?;
            start = Table::clone(&seeds.rows);
            start.retain(|rows, row| {
                !seeds.columns.iter().any(|column| rows.get(row, *column).as_vertex().is_some_and(is_made))
            });
        }
        let progress = pipeline::run(self.context, pipeline, start, &mut self.names).await?;
        if let Some(profile) = &mut self.profile {
            for (step, (pattern, estimate)) in outline.into_iter().enumerate() {
                profile.note_pattern(
                    patterns[pattern],
                    estimate,
                    progress.made.get(&step).copied().unwrap_or(0),
                    self.query,
                );
            }
        }
        Ok(progress.finished)
    }
}

pub(super) fn is_one_pipeline(matching: &Match) -> bool {
    components(&matching.patterns, &matching.conditions, &[]).len() == 1
}
