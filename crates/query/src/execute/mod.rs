//! Runs a query's operators, on the pod that answers it.
//!
//! Each operator gives a whole table, as SPARQL's algebra defines it. The [`Demand`] from above is what
//! keeps tables small: above all its seeds, with which the second operand of a join starts from the
//! first one's rows, all at once. So rounds follow a query's depth, and never its rows.

mod closure;
mod components;
mod computing;
mod cost;
mod demand;
mod exists;
mod grouping;
mod joins;
mod matching;
mod profile;
mod service;
mod terms;
mod triples;

use std::sync::Arc;

use futures::future::BoxFuture;
use shoal_model::{Id, Statistics, hash::HashMap};

use self::{demand::Demand, profile::Profile};
use crate::{
    Answer, Context, Names, Query, QueryError,
    algebra::{Compiled, Form, Operator},
    expression::{Constant, Environment},
    fetch_names,
    operators::{self, SortKey},
    pipeline::{Graphs, Reduction},
    source::compute,
    table::{Column, Row, Table},
};

type Rows = Result<Table, QueryError>;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub statistics: Arc<Statistics>,
    pub union_default_graph: bool,
    /// The query runs, and its answer is what it did.
    pub explain: bool,
}

impl Query {
    /// `ids` has the id of each of [`Self::constants`] at the position of the context's source.
    pub async fn execute(
        &self,
        ids: Vec<Option<Id>>,
        context: &Arc<Context>,
        settings: &Settings,
    ) -> Result<Answer, QueryError> {
        let graphs = |constants: &Vec<Constant>| {
            let mut graphs: Vec<_> = constants.iter().filter_map(|constant| *ids.get(*constant)?).collect();
            graphs.retain(|graph| context.catalog().graphs().contains(*graph));
            graphs.sort_unstable();
            graphs.dedup();
            graphs.into()
        };
        let mut execution = Execution {
            query: self,
            context,
            settings,
            graphs: Graphs {
                default: self.dataset.default.as_ref().map(graphs),
                named: self.dataset.named.as_ref().map(graphs),
            },
            environment: Arc::new(Environment::new(ids, self.base_iri.clone())),
            names: Names::counted(context),
            named_by_query: HashMap::default(),
            outer: Vec::new(),
            salt: 0,
            profile: settings.explain.then(|| Profile::start(context)),
        };
        let rows = execution.answer().await?;
        context.release_unused_memory();
        if let Some(profile) = execution.profile {
            return Ok(Answer::plan(profile.finish(rows.len(), context)));
        }
        Ok(match &self.form {
            Form::Ask => Answer::boolean(!rows.is_empty()),
            Form::Select(variables) => Answer::solutions(variables.clone(), rows, execution.names),
            Form::Construct { .. } | Form::Describe { .. } => Answer::triples(rows, execution.names),
        })
    }
}

struct Execution<'q> {
    query: &'q Query,
    context: &'q Arc<Context>,
    settings: &'q Settings,
    graphs: Graphs,
    environment: Arc<Environment>,
    names: Names,
    /// The ids of the IRIs and blank nodes that the query has come up with, stored or not.
    named_by_query: HashMap<Arc<str>, Id>,
    /// The rows of each `EXISTS` that is being evaluated, the innermost last.
    outer: Vec<Table>,
    /// Differs for each table that expressions are evaluated over.
    salt: u64,
    profile: Option<Profile>,
}

impl Execution<'_> {
    async fn answer(&mut self) -> Rows {
        let Compiled { root, form, .. } = &*self.query.compiled;
        match form {
            Form::Ask => self.run(root, Demand { limit: Some(1), ..Demand::default() }).await,
            Form::Select(variables) => {
                let columns: Vec<_> = variables.iter().map(|(_, column)| *column).collect();
                let rows = self.run(root, Demand::every_row(columns.clone())).await?;
                self.countable(&rows)?;
                self.name(&rows, &columns).await.map(|()| rows)
            }
            Form::Construct { template, blanks } => self.construct(template, blanks).await,
            Form::Describe { columns, triples, ends } => self.describe(columns, triples, *ends).await,
        }
    }

    fn run<'a>(&'a mut self, operator: &'a Operator, demand: Demand) -> BoxFuture<'a, Rows> {
        let mut work = Box::pin(async move {
            self.context.check_time()?;
            if demand.limit == Some(0) {
                return Table::default().counted(self.context);
            }
            let entered =
                self.profile.as_mut().map(|profile| profile.enter(operator, self.query, self.context));
            let limit = demand.limit;
            let rows = self.evaluate(operator, demand).await?.truncated(limit);
            if let Some((profile, entered)) = self.profile.as_mut().zip(entered) {
                profile.leave(entered, rows.len(), self.context);
            }
            self.context.release_unused_memory();
            rows.counted(self.context)
        });
        // Polling goes as deep as the query is nested.
        const STACK: usize = 256 << 10;
        Box::pin(std::future::poll_fn(move |waker| {
            stacker::maybe_grow(STACK, 4 * STACK, || work.as_mut().poll(waker))
        }))
    }

    /// Each is boxed, so that a simple query does not pay for the state of the largest operator.
    fn evaluate<'a>(&'a mut self, operator: &'a Operator, demand: Demand) -> BoxFuture<'a, Rows> {
        let ready = |rows| Box::pin(std::future::ready(Ok(rows)));
        match operator {
            Operator::Match(matching) => Box::pin(self.matching(matching, demand)),
            Operator::Values { columns, rows } => ready(self.values(columns, rows)),
            Operator::Graphs(name) => ready(self.graph_rows(name)),
            Operator::Outer(columns) => ready(self.outer_rows(columns)),
            Operator::Closure(path) => Box::pin(self.closure(path, demand)),
            Operator::Service(service) => Box::pin(self.service(service, demand)),
            Operator::Join(operands) => Box::pin(self.join(operands, demand)),
            Operator::Union(branches) => Box::pin(self.union(branches, demand)),
            Operator::LeftJoin { left, right, conditions } => {
                Box::pin(self.left_join(left, right, conditions, demand))
            }
            Operator::Minus { left, right, variables } => {
                Box::pin(self.minus(left, right, variables, demand))
            }
            Operator::Filter { inner, conditions } => Box::pin(self.filter(inner, conditions, demand)),
            Operator::Extend { inner, assignments } => Box::pin(self.extend(inner, assignments, demand)),
            Operator::InGraph { inner, hidden, variable } => {
                Box::pin(self.in_graph(inner, *hidden, *variable, demand))
            }
            Operator::Group { inner, grouping, every_graph } => {
                Box::pin(self.group(inner, grouping, *every_graph, demand))
            }
            Operator::Order { inner, keys } => Box::pin(self.order(inner, keys, demand)),
            Operator::Project { inner, columns } => Box::pin(self.project(inner, columns, demand)),
            Operator::Distinct { inner, columns } => Box::pin(self.distinct(inner, columns, demand)),
            Operator::Slice { inner, offset, limit, per } => {
                Box::pin(self.slice(inner, *offset, *limit, per, demand))
            }
        }
    }

    async fn order(&mut self, inner: &Operator, keys: &[SortKey], demand: Demand) -> Rows {
        let sorted_by = operators::sorted_by(keys);
        let reduction = demand.limit.map(|count| Reduction::Top { keys: keys.to_vec(), count });
        let below = demand.widened(sorted_by.clone(), None);
        let mut rows =
            self.run(inner, Demand { reduction: reduction.or(below.reduction.clone()), ..below }).await?;
        self.name(&rows, &sorted_by).await?;
        compute(self.countable(&rows)?, || operators::order(&mut rows, keys, demand.limit, self.tools()))?;
        Ok(rows)
    }

    async fn project(&mut self, inner: &Operator, columns: &[Column], demand: Demand) -> Rows {
        let hidden: Vec<_> = inner.columns().into_iter().filter(|column| !columns.contains(column)).collect();
        let mut below =
            Demand { seeds: demand.seeds_within(columns, self.context), ..demand.keeping_rows([], &hidden) };
        below.columns.retain(|column| columns.contains(column));
        let mut rows = self.run(inner, below).await?;
        rows.keep_columns(columns);
        Ok(rows)
    }

    async fn distinct(&mut self, inner: &Operator, columns: &[Column], demand: Demand) -> Rows {
        let mut rows = Table::default();
        for limit in demand.tries() {
            rows = self
                .run(inner, Demand { limit, ..Demand::distinct(columns.to_vec(), demand.seeds.clone()) })
                .await?;
            let given = self.countable(&rows)?;
            compute(given, || operators::distinct(&mut rows, columns, self.context))?;
            if is_settled(given, limit, &rows, &demand) {
                break;
            }
        }
        Ok(rows)
    }

    async fn slice(
        &mut self,
        inner: &Operator,
        offset: usize,
        limit: Option<usize>,
        per: &[Column],
        demand: Demand,
    ) -> Rows {
        let limit = limit.iter().chain(&demand.limit).min().copied();
        let mut below = Demand::every_row(demand.columns);
        below.columns.extend(per);
        if per.is_empty() {
            below.limit = limit.map(|limit| limit.saturating_add(offset));
        }
        let mut rows = self.run(inner, below).await?;
        compute(self.countable(&rows)?, || operators::slice(&mut rows, offset, limit, per, self.context))?;
        Ok(rows)
    }

    /// Rows without columns cost nothing to count, but anything else done with them takes memory.
    fn countable(&self, rows: &Table) -> Result<usize, QueryError> {
        self.context.check_memory(rows.len().saturating_mul(size_of::<Row>())).map(|()| rows.len())
    }

    fn tools(&self) -> (&Environment, &Names, &Context) {
        (&self.environment, &self.names, self.context)
    }

    async fn name(&mut self, rows: &Table, columns: &[Column]) -> Result<(), QueryError> {
        let values: usize = columns.iter().map(|column| rows.column(*column).len()).sum();
        let _ids = self.context.reserve(values * size_of::<Id>())?;
        fetch_names(self.context, rows.vertices(columns), &mut self.names).await
    }
}

/// Whether one of [`Demand::tries`] will do: the operand has no more than it gave, or enough are left.
fn is_settled(given: usize, tried: Option<usize>, left: &Table, demand: &Demand) -> bool {
    tried.is_none_or(|tried| given < tried) || demand.limit.is_some_and(|limit| left.len() >= limit)
}
