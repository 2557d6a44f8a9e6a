//! Matches quad patterns, which run on the shards as pipelines.

use shoal_algebra::{Match, QueryError};
use shoal_optimizer::{Component, connected_components};

use super::{Executor, TableResult};
use crate::{
    blocking::block_if_large,
    executor::pushdown::{InputBindings, Pushdown},
    pipeline::{self, PipelineSpec, PlannedPipeline, Reduction},
    reading::is_query_local,
    table::{Table, Value},
};

impl Executor<'_> {
    /// Only a match that [is one pipeline](is_one_pipeline) may be given a [`Reduction::Group`].
    pub(super) async fn matching(&mut self, matching: &Match, mut pushdown: Pushdown) -> TableResult {
        let input_columns = pushdown.inputs.as_ref().map_or(&[][..], |inputs| &inputs.columns);
        let components = connected_components(&matching.patterns, &matching.conditions, input_columns);
        let is_distinct = matches!(pushdown.reduction, Some(Reduction::Distinct));
        if is_distinct
            && pushdown.inputs.is_none()
            && !matching.variables().any(|column| pushdown.columns.contains(&column))
        {
            // All rows would be equal, so one is enough, unless the parent counts them against a limit.
            pushdown.limit = pushdown.limit.or(Some(1));
        }
        if pushdown.limit.is_some() || components.len() > 1 && !is_distinct {
            pushdown.reduction = None;
        }

        let mut factors = Vec::new();
        for component in &components {
            let rows = self.component(component, &pushdown).await?;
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
            let count = count.min(pushdown.limit.unwrap_or(usize::MAX));
            let columns = rows.bound_columns().count() + factor.bound_columns().count();
            self.context.check_memory(count.saturating_mul(columns * size_of::<Value>()))?;
            block_if_large(count, || rows.multiply(factor, count));
        }
        Ok(rows)
    }

    async fn component(
        &mut self,
        Component { patterns, conditions, .. }: &Component<'_>,
        pushdown: &Pushdown,
    ) -> TableResult {
        let variables: Vec<_> = patterns.iter().flat_map(|pattern| pattern.variables()).collect();
        let inputs = pushdown.inputs_within(&variables, self.context);
        let spec = PipelineSpec {
            patterns,
            conditions,
            inputs: inputs.as_ref().map(InputBindings::summary),
            dataset: &self.dataset,
            output: &pushdown.columns,
            limit: pushdown.limit,
            reduction: pushdown.reduction.as_ref(),
        };
        let Some(PlannedPipeline { pipeline, uses_inputs, estimates }) =
            pipeline::plan(&spec, &self.environment, self.settings, self.context.catalog())
        else {
            return Ok(Table::default());
        };
        let mut start = Table::of_len(1);
        if let Some(inputs) = inputs.filter(|_| uses_inputs) {
            self.context.check_memory(inputs.rows.bytes())?;
            start = Table::clone(&inputs.rows);
            start.retain(|rows, row| {
                !inputs
                    .columns
                    .iter()
                    .any(|column| rows.get(row, *column).as_vertex().is_some_and(is_query_local))
            });
        }
        let output = pipeline::run(self.context, pipeline, start, &mut self.names).await?;
        if let Some(profile) = &mut self.profile {
            for (step, (pattern, estimate)) in estimates.into_iter().enumerate() {
                profile.note_pattern(
                    patterns[pattern],
                    estimate,
                    output.produced.get(&step).copied().unwrap_or(0),
                    self.query,
                );
            }
        }
        Ok(output.finished)
    }
}

pub(super) fn is_one_pipeline(matching: &Match) -> bool {
    connected_components(&matching.patterns, &matching.conditions, &[]).len() == 1
}
