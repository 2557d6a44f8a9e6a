//! A compiled query. It does not depend on the data: its IRIs are resolved to ids each time that it runs.

use std::sync::Arc;

use crate::{Match, Operator, PatternTerm};

/// A variable's number. It is the same in every operator and every table of one query.
pub type Column = usize;

/// An index into [`Query::constants`].
pub type ConstantIndex = usize;

/// A plan, with the IRIs that it refers to. A [`QueryBuilder`](crate::QueryBuilder) makes one.
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) constants: Vec<String>,
    pub(crate) plan: Arc<LogicalPlan>,
}

impl Query {
    /// The query's IRIs. Whoever runs the query passes their ids in this order.
    #[inline]
    pub fn constants(&self) -> &[String] {
        &self.constants
    }

    #[inline]
    pub fn plan(&self) -> &Arc<LogicalPlan> {
        &self.plan
    }

    /// The same plan with other IRIs, which must be distinct. An IRI that an expression uses must not
    /// change, because the expression also holds its text.
    pub fn with_constants(&self, constants: Vec<String>) -> Self {
        Self { constants, plan: self.plan.clone() }
    }

    /// Whether the query only matches patterns. Such a query yields to other tasks between batches.
    pub fn only_matches_patterns(&self) -> bool {
        let LogicalPlan { root, form, .. } = &*self.plan;
        let inner = if let Operator::Project { inner, .. } = root { inner } else { root };
        matches!(inner, Operator::Match(Match { conditions, .. }) if conditions.is_empty())
            && matches!(form, QueryForm::Select(_) | QueryForm::Ask)
    }
}

/// The part that is shared by queries which differ only in the IRIs of their patterns.
#[derive(Debug)]
pub struct LogicalPlan {
    /// The name of each column, as an explanation shows it.
    pub column_names: Vec<String>,
    pub root: Operator,
    pub form: QueryForm,
    pub dataset: Dataset,
    /// The IRI against which [`Function::Iri`](crate::Function::Iri) resolves relative ones.
    pub base_iri: Option<String>,
}

/// How the rows of the root operator become the answer.
#[derive(Debug)]
pub enum QueryForm {
    /// A table of these columns, each under its name.
    Select(Vec<(String, Column)>),
    /// Whether there is any row.
    Ask,
    /// The triples of the template, filled in for each row. The `blanks` columns get a new blank node in each
    /// row.
    Construct { template: Vec<[PatternTerm; 3]>, blanks: Vec<Column> },
    /// The triples whose subjects are the values of `columns`. The operator `triples` matches any triple, and
    /// binds its subject, predicate and object to `ends`.
    Describe { columns: Vec<Column>, triples: Operator, ends: [Column; 3] },
}

/// The graphs that a query reads. A field that is `None` stands for the store's own default graph, or for all
/// its named graphs.
#[derive(Debug, Default)]
pub struct Dataset {
    pub default: Option<Vec<ConstantIndex>>,
    pub named: Option<Vec<ConstantIndex>>,
}
