//! Groups and aggregates. They come from the shards' counters if possible, or else from the shards' partial
//! aggregates, or else from all the rows.

use shoal_algebra::{
    Aggregate, AggregateFunction, Column, Grouping, Match, Operator, Pattern, PatternTerm, QueryError,
};
use shoal_model::{Corrupt, Id, hash::HashSet, term::encode_literal};
use shoal_optimizer::rewrite::{SplitAggregation, split_aggregation};

use super::{Executor, TableResult, patterns::is_one_pipeline};
use crate::{
    ShardReply, ShardRequest,
    blocking::block_if_large,
    executor::pushdown::Pushdown,
    expression::Number,
    operators,
    pipeline::Reduction,
    reading::{CountRequest, CountScope, QuadCount},
    table::{Cell, Table, Value},
};

impl Executor<'_> {
    pub(super) async fn group(
        &mut self,
        inner: &Operator,
        grouping: &Grouping,
        every_graph: Option<Column>,
        pushdown: Pushdown,
    ) -> TableResult {
        let mut below = Pushdown {
            inputs: pushdown.inputs_within(&grouping.keys, self.context),
            ..Pushdown::every_row(grouping.input())
        };
        let mut groups = match (inner, split_aggregation(grouping)) {
            (Operator::Match(matching), Some(SplitAggregation { partial, merging }))
                if is_one_pipeline(matching) =>
            {
                let partials = match self.read_counters(matching, grouping).await? {
                    Some(partials) => partials,
                    None => {
                        self.run(inner, Pushdown { reduction: Some(Reduction::Group(partial)), ..below })
                            .await?
                    }
                };
                self.aggregate(partials, &merging).await?
            }
            _ => {
                below.reduction = grouping.ignores_duplicates().then_some(Reduction::Distinct);
                let rows = self.run(inner, below).await?;
                self.aggregate(rows, grouping).await?
            }
        };
        if let Some(column) = every_graph {
            let found: HashSet<_> = groups.vertices(&[column]).into_iter().collect();
            let mut empty = self.graph_rows(&PatternTerm::Variable(column));
            empty.retain(|rows, row| {
                rows.get(row, column).as_vertex().is_some_and(|graph| !found.contains(&graph))
            });
            let of_nothing =
                self.aggregate(Table::default(), &Grouping { keys: Vec::new(), ..grouping.clone() }).await?;
            empty.multiply(of_nothing, empty.len());
            groups.append(empty);
        }
        Ok(groups)
    }

    async fn aggregate(&mut self, rows: Table, grouping: &Grouping) -> TableResult {
        self.fetch_names_in(&rows, &grouping.columns_needing_names()).await?;
        block_if_large(rows.len(), || operators::aggregate(grouping, rows, self.scope()))
    }

    /// Each shard's partial counts, or `None` if their counters cannot answer this grouping.
    async fn read_counters(
        &mut self,
        matching: &Match,
        grouping: &Grouping,
    ) -> Result<Option<Table>, QueryError> {
        let ([pattern], []) = (&matching.patterns[..], &matching.conditions[..]) else { return Ok(None) };
        let Some((request, each)) = self.count_request(pattern, grouping) else { return Ok(None) };
        let source = &*self.context.source;
        self.context.abandon_trail();
        let others = source.catalog().shards().filter(|shard| *shard != source.shard());
        let replies = self
            .context
            .round(others.map(|shard| (shard, ShardRequest::Count(request.clone()))).collect())
            .await?;
        let mut counts = Vec::new();
        for reply in replies.into_iter().chain([ShardReply::Counts(request.read_counters(source)?)]) {
            match reply {
                ShardReply::Counts(Some(more)) => counts.extend(more),
                ShardReply::Counts(None) => return Ok(None),
                _ => return Err(Corrupt("reply from a shard").into()),
            }
        }

        let mut partials = Table::of_len(counts.len());
        if let Some(column) = pattern.graph.as_ref().and_then(PatternTerm::variable) {
            partials.set_column(column, counts.iter().map(|count| Value::vertex(count.graph)).collect());
        }
        if let Some(column) = each {
            partials.set_cells(column, counts.iter().map(|count| count.each.map(Cell::Vertex)));
        }
        let cell = |count: &QuadCount| {
            Some(Cell::Literal(encode_literal(Number::count(count.quads).literal().as_ref()).into()))
        };
        grouping
            .aggregates
            .iter()
            .for_each(|aggregate| partials.set_cells(aggregate.into, counts.iter().map(cell)));
        if let Some(profile) = &mut self.profile {
            profile.note_counters(pattern, partials.len(), self.query);
        }
        Ok(Some(partials))
    }

    /// The request for the shards' counters, with the column of the predicate or class if each is counted
    /// separately.
    fn count_request(
        &self,
        pattern: &Pattern,
        grouping: &Grouping,
    ) -> Option<(CountRequest, Option<Column>)> {
        let (ids, variables) = (&self.environment.ids, pattern.variables().collect::<Vec<_>>());
        let counts_rows = |Aggregate { function, argument, .. }: &Aggregate| {
            let is_bound = |column| variables.contains(&column);
            *function == AggregateFunction::Count
                && argument.as_ref().is_none_or(|argument| argument.as_variable().is_some_and(is_bound))
        };
        let repeats = variables.iter().enumerate().any(|(at, column)| variables[..at].contains(column));
        if repeats
            || grouping.keys.contains(&pattern.subject.variable()?)
            || !grouping.aggregates.iter().all(counts_rows)
        {
            return None;
        }
        let scope = |term: &PatternTerm| match term.variable() {
            Some(column) => {
                Some(if grouping.keys.contains(&column) { CountScope::Each } else { CountScope::All })
            }
            None => term.id(ids).map(CountScope::One),
        };
        let (predicate, class) = (scope(&pattern.predicate)?, scope(&pattern.object)?);
        if class != CountScope::All && predicate != CountScope::One(Id::RDF_TYPE) {
            return None;
        }
        let graphs = match (&pattern.graph, self.dataset.default.as_deref()) {
            (Some(PatternTerm::Variable(_)), _) => self.named_graphs(),
            (Some(name), _) => {
                name.id(ids).filter(|graph| self.has_named_graph(*graph)).into_iter().collect()
            }
            (None, Some(&[only])) => vec![only],
            (None, None) if !self.settings.union_default_graph => vec![Id::DEFAULT_GRAPH],
            // Counters cannot answer for a union of graphs, in which a triple that several hold counts once.
            (None, _) => return None,
        };
        let each = [&pattern.predicate, &pattern.object]
            .into_iter()
            .filter_map(PatternTerm::variable)
            .find(|column| grouping.keys.contains(column));
        Some((CountRequest { graphs, predicate, class }, each))
    }
}
