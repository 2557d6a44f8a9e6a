//! Groups and aggregates: from the shards' counters, from their partial results, or here.

use shoal_model::{Corrupt, Id, term::encode_literal};

use super::{Demand, Execution, Rows, matching::is_one_pipeline};
use crate::{
    QueryError, Reply, Request,
    algebra::{Match, Operator, Pattern, PatternTerm},
    census::{Among, Census, Tally},
    expression::Number,
    operators::{Aggregate, Fold, Grouping},
    pipeline::Reduction,
    source::compute,
    table::{Cell, Column, Table, Value},
};

impl Execution<'_> {
    pub(super) async fn group(
        &mut self,
        inner: &Operator,
        grouping: &Grouping,
        every_graph: Option<Column>,
        demand: Demand,
    ) -> Rows {
        let mut below = Demand {
            seeds: demand.seeds_within(&grouping.keys, self.context),
            ..Demand::every_row(grouping.input())
        };
        let mut groups = match (inner, grouping.in_parts()) {
            (Operator::Match(matching), Some((partial, merging))) if is_one_pipeline(matching) => {
                let parts = match self.census(matching, grouping).await? {
                    Some(parts) => parts,
                    None => {
                        self.run(inner, Demand { reduction: Some(Reduction::Group(partial)), ..below })
                            .await?
                    }
                };
                self.fold(parts, &merging).await?
            }
            _ => {
                below.reduction = grouping.ignores_repeats().then_some(Reduction::Distinct);
                let rows = self.run(inner, below).await?;
                self.fold(rows, grouping).await?
            }
        };
        if let Some(column) = every_graph {
            let found: shoal_model::hash::HashSet<_> = groups.vertices(&[column]).into_iter().collect();
            let mut empty = self.graph_rows(&PatternTerm::Variable(column));
            empty.retain(|rows, row| {
                rows.get(row, column).as_vertex().is_some_and(|graph| !found.contains(&graph))
            });
            let of_nothing =
                self.fold(Table::default(), &Grouping { keys: Vec::new(), ..grouping.clone() }).await?;
            empty.multiply(of_nothing, empty.len());
            groups.append(empty);
        }
        Ok(groups)
    }

    async fn fold(&mut self, rows: Table, grouping: &Grouping) -> Rows {
        self.name(&rows, &grouping.named()).await?;
        compute(rows.len(), || grouping.apply(rows, self.tools()))
    }

    /// The partial counts, if the shards' counters have them.
    async fn census(&mut self, matching: &Match, grouping: &Grouping) -> Result<Option<Table>, QueryError> {
        let ([pattern], []) = (&matching.patterns[..], &matching.conditions[..]) else { return Ok(None) };
        let Some((census, each)) = self.census_for(pattern, grouping) else { return Ok(None) };
        let source = &*self.context.source;
        self.context.abandon_trail();
        let others = source.catalog().shards().filter(|shard| *shard != source.shard());
        let replies =
            self.context.round(others.map(|shard| (shard, Request::Count(census.clone()))).collect()).await?;
        let mut tallies = Vec::new();
        for reply in replies.into_iter().chain([Reply::Counts(census.take(source)?)]) {
            match reply {
                Reply::Counts(Some(more)) => tallies.extend(more),
                Reply::Counts(None) => return Ok(None),
                _ => return Err(Corrupt("reply from a shard").into()),
            }
        }

        let mut parts = Table::of_len(tallies.len());
        if let Some(column) = pattern.graph.as_ref().and_then(PatternTerm::variable) {
            parts.set_column(column, tallies.iter().map(|tally| Value::vertex(tally.graph)).collect());
        }
        each.into_iter().for_each(|column| {
            parts.set_cells(column, tallies.iter().map(|tally| tally.each.map(Cell::Vertex)))
        });
        let count = |tally: &Tally| {
            Some(Cell::Literal(encode_literal(Number::count(tally.quads).literal().as_ref()).into()))
        };
        grouping
            .aggregates
            .iter()
            .for_each(|aggregate| parts.set_cells(aggregate.into, tallies.iter().map(count)));
        if let Some(profile) = &mut self.profile {
            profile.note_counters(pattern, parts.len(), self.query);
        }
        Ok(Some(parts))
    }

    /// What to ask, and the column of the predicate or class if each is counted apart.
    fn census_for(&self, pattern: &Pattern, grouping: &Grouping) -> Option<(Census, Option<Column>)> {
        let (ids, variables) = (&self.environment.ids, pattern.variables().collect::<Vec<_>>());
        let counts_rows = |Aggregate { fold, argument, .. }: &Aggregate| {
            let is_bound = |column| variables.contains(&column);
            *fold == Fold::Count
                && argument.as_ref().is_none_or(|argument| argument.as_variable().is_some_and(is_bound))
        };
        let repeats = variables.iter().enumerate().any(|(at, column)| variables[..at].contains(column));
        if repeats
            || grouping.keys.contains(&pattern.subject.variable()?)
            || !grouping.aggregates.iter().all(counts_rows)
        {
            return None;
        }
        let among = |term: &PatternTerm| match term.variable() {
            Some(column) => Some(if grouping.keys.contains(&column) { Among::Each } else { Among::All }),
            None => term.id(ids).map(Among::One),
        };
        let (predicate, class) = (among(&pattern.predicate)?, among(&pattern.object)?);
        if class != Among::All && predicate != Among::One(Id::RDF_TYPE) {
            return None;
        }
        let graphs = match (&pattern.graph, self.graphs.default.as_deref()) {
            (Some(PatternTerm::Variable(_)), _) => self.named_graphs(),
            (Some(name), _) => {
                name.id(ids).filter(|graph| self.has_named_graph(*graph)).into_iter().collect()
            }
            (None, Some(&[only])) => vec![only],
            (None, None) if !self.settings.union_default_graph => vec![Id::DEFAULT_GRAPH],
            // A triple that several graphs hold counts once.
            (None, _) => return None,
        };
        let each = [&pattern.predicate, &pattern.object]
            .into_iter()
            .filter_map(PatternTerm::variable)
            .find(|column| grouping.keys.contains(column));
        Some((Census { graphs, predicate, class }, each))
    }
}
