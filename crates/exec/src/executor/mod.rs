//! Evaluates a query's operators, on the pod that answers it.
//!
//! Each operator returns a whole table, as the algebra defines it. The [`Pushdown`] from its parent keeps
//! that table small. Above all, it has the input bindings, with which the second operand of a join starts
//! from all the rows of the first at once. So the number of rounds depends on a query's depth, and never
//! on its number of rows.

mod exists;
mod expressions;
mod group;
mod joins;
mod modifiers;
mod path;
mod patterns;
mod profile;
mod pushdown;
mod service;
mod terms;
mod triples;

use std::sync::Arc;

use futures::future::BoxFuture;
use shoal_algebra::{Column, ConstantIndex, LogicalPlan, Operator, Query, QueryError, QueryForm};
use shoal_model::{Id, hash::HashMap};

use self::profile::Profile;
use crate::{
    Answer, QueryContext, QuerySettings, Solutions, VertexNames,
    executor::pushdown::Pushdown,
    expression::Environment,
    fetch_names,
    operators::EvaluationScope,
    pipeline::ResolvedDataset,
    table::{Row, Table},
};

type TableResult = Result<Table, QueryError>;

/// Runs a query. `ids` has the id of each of [`Query::constants`] in the context's snapshot.
pub fn execute<'a>(
    query: &'a Query,
    ids: Vec<Option<Id>>,
    context: &'a Arc<QueryContext>,
    settings: &'a QuerySettings,
) -> BoxFuture<'a, Result<Answer, QueryError>> {
    // The box has the executor's code generated once, here, and not in each crate that awaits it.
    Box::pin(answer(query, ids, context, settings))
}

async fn answer(
    query: &Query,
    ids: Vec<Option<Id>>,
    context: &Arc<QueryContext>,
    settings: &QuerySettings,
) -> Result<Answer, QueryError> {
    let plan = query.plan();
    let graphs = |constants: &Vec<ConstantIndex>| {
        let mut graphs: Vec<_> = constants.iter().filter_map(|constant| *ids.get(*constant)?).collect();
        graphs.retain(|graph| context.catalog().graphs().contains(*graph));
        graphs.sort_unstable();
        graphs.dedup();
        graphs.into()
    };
    let mut executor = Executor {
        query,
        context,
        settings,
        dataset: ResolvedDataset {
            default: plan.dataset.default.as_ref().map(graphs),
            named: plan.dataset.named.as_ref().map(graphs),
        },
        environment: Arc::new(Environment::new(ids, plan.base_iri.clone(), context.source.now())),
        names: VertexNames::counted(context),
        named_by_query: HashMap::default(),
        outer: Vec::new(),
        blank_scope: 0,
        profile: settings.explain.then(|| Profile::start(context)),
    };
    let rows = executor.answer().await?;
    context.release_unused_memory();
    if let Some(profile) = executor.profile {
        return Ok(Answer::Explanation(profile.finish(rows.len(), context)));
    }
    Ok(match &plan.form {
        QueryForm::Ask => Answer::Boolean(!rows.is_empty()),
        QueryForm::Select(variables) => {
            Answer::Solutions(Solutions::new(variables.clone(), rows, executor.names))
        }
        QueryForm::Construct { .. } | QueryForm::Describe { .. } => {
            Answer::Triples(Solutions::of_triples(rows, executor.names))
        }
    })
}

struct Executor<'q> {
    query: &'q Query,
    context: &'q Arc<QueryContext>,
    settings: &'q QuerySettings,
    dataset: ResolvedDataset,
    environment: Arc<Environment>,
    names: VertexNames,
    /// The ids of the IRIs and blank nodes that the query has written or computed, whether stored or not.
    named_by_query: HashMap<Arc<str>, Id>,
    /// The outer rows of each `EXISTS` that is being evaluated, the innermost last.
    outer: Vec<Table>,
    /// A counter that keeps the blank nodes made for one table apart from those made for another.
    blank_scope: u64,
    profile: Option<Profile>,
}

impl Executor<'_> {
    async fn answer(&mut self) -> TableResult {
        let LogicalPlan { root, form, .. } = &**self.query.plan();
        match form {
            QueryForm::Ask => self.run(root, Pushdown { limit: Some(1), ..Pushdown::default() }).await,
            QueryForm::Select(variables) => {
                let columns: Vec<_> = variables.iter().map(|(_, column)| *column).collect();
                let rows = self.run(root, Pushdown::every_row(columns.clone())).await?;
                self.checked_len(&rows)?;
                self.fetch_names_in(&rows, &columns).await.map(|()| rows)
            }
            QueryForm::Construct { template, blanks } => self.construct(template, blanks).await,
            QueryForm::Describe { columns, triples, ends } => self.describe(columns, triples, *ends).await,
        }
    }

    fn run<'a>(&'a mut self, operator: &'a Operator, pushdown: Pushdown) -> BoxFuture<'a, TableResult> {
        let mut work = Box::pin(async move {
            self.context.check_time()?;
            if pushdown.limit == Some(0) {
                return Table::default().counted(self.context);
            }
            let start =
                self.profile.as_mut().map(|profile| profile.enter(operator, self.query, self.context));
            let limit = pushdown.limit;
            let rows = self.evaluate(operator, pushdown).await?.truncated(limit);
            if let Some((profile, start)) = self.profile.as_mut().zip(start) {
                profile.leave(start, rows.len(), self.context);
            }
            self.context.release_unused_memory();
            rows.counted(self.context)
        });
        // Polling recurses as deeply as the query is nested.
        const STACK: usize = 256 << 10;
        Box::pin(std::future::poll_fn(move |waker| {
            stacker::maybe_grow(STACK, 4 * STACK, || work.as_mut().poll(waker))
        }))
    }

    /// Each operator's future is boxed, so that a simple query does not pay for the state of the largest.
    fn evaluate<'a>(&'a mut self, operator: &'a Operator, pushdown: Pushdown) -> BoxFuture<'a, TableResult> {
        let ready = |rows| Box::pin(std::future::ready(Ok(rows)));
        match operator {
            Operator::Match(matching) => Box::pin(self.matching(matching, pushdown)),
            Operator::Values { columns, rows } => ready(self.values(columns, rows)),
            Operator::NamedGraphs(name) => ready(self.graph_rows(name)),
            Operator::OuterRows(columns) => ready(self.outer_rows(columns)),
            Operator::Path(path) => Box::pin(self.path_rows(path, pushdown)),
            Operator::Service(service) => Box::pin(self.service(service, pushdown)),
            Operator::Join(operands) => Box::pin(self.join(operands, pushdown)),
            Operator::Union(branches) => Box::pin(self.union(branches, pushdown)),
            Operator::LeftJoin { left, right, conditions } => {
                Box::pin(self.left_join(left, right, conditions, pushdown))
            }
            Operator::Minus { left, right, variables } => {
                Box::pin(self.minus(left, right, variables, pushdown))
            }
            Operator::Filter { inner, conditions } => Box::pin(self.filter(inner, conditions, pushdown)),
            Operator::Extend { inner, assignments } => Box::pin(self.extend(inner, assignments, pushdown)),
            Operator::InGraph { inner, hidden, variable } => {
                Box::pin(self.in_graph(inner, *hidden, *variable, pushdown))
            }
            Operator::Group { inner, grouping, every_graph } => {
                Box::pin(self.group(inner, grouping, *every_graph, pushdown))
            }
            Operator::Order { inner, keys } => Box::pin(self.order(inner, keys, pushdown)),
            Operator::Project { inner, columns } => Box::pin(self.project(inner, columns, pushdown)),
            Operator::Distinct { inner, columns } => Box::pin(self.distinct(inner, columns, pushdown)),
            Operator::Slice { inner, offset, limit, partition_by } => {
                Box::pin(self.slice(inner, *offset, *limit, partition_by, pushdown))
            }
        }
    }

    /// The number of rows, or an error if a list of them would not fit. A table without columns takes no
    /// memory, so it can be far longer than that.
    fn checked_len(&self, rows: &Table) -> Result<usize, QueryError> {
        self.context.check_memory(rows.len().saturating_mul(size_of::<Row>())).map(|()| rows.len())
    }

    fn scope(&self) -> EvaluationScope<'_> {
        EvaluationScope { environment: &self.environment, names: &self.names, context: self.context }
    }

    async fn fetch_names_in(&mut self, rows: &Table, columns: &[Column]) -> Result<(), QueryError> {
        let values: usize = columns.iter().map(|column| rows.column(*column).len()).sum();
        let _ids = self.context.reserve(values * size_of::<Id>())?;
        fetch_names(self.context, rows.vertices(columns), &mut self.names).await
    }
}
