//! Numbers a query's columns and constants while a language builds its operators.

use std::sync::Arc;

use shoal_model::hash::HashMap;

use crate::{Column, ConstantIndex, Dataset, LogicalPlan, Operator, Query, QueryForm};

#[derive(Default)]
pub struct QueryBuilder<'a> {
    column_names: Vec<String>,
    constants: Vec<String>,
    constant_indexes: HashMap<&'a str, ConstantIndex>,
}

impl<'a> QueryBuilder<'a> {
    /// A new column for a variable, whose name is written as explanations should show it. Each call gives
    /// another column, because only the language knows the scope of a name.
    pub fn named_column(&mut self, name: String) -> Column {
        self.column_names.push(name);
        self.column_names.len() - 1
    }

    /// A new column for a value that the user has not named.
    pub fn hidden_column(&mut self) -> Column {
        self.named_column(format!("_:{}", self.column_names.len()))
    }

    /// The index of an IRI. Equal IRIs get the same index.
    pub fn constant(&mut self, iri: &'a str) -> ConstantIndex {
        *self.constant_indexes.entry(iri).or_insert_with(|| {
            self.constants.push(iri.to_owned());
            self.constants.len() - 1
        })
    }

    /// Finishes the query. All columns and constants in the arguments must come from this builder.
    pub fn build(self, root: Operator, form: QueryForm, dataset: Dataset, base_iri: Option<String>) -> Query {
        let plan = LogicalPlan { column_names: self.column_names, root, form, dataset, base_iri };
        Query { constants: self.constants, plan: Arc::new(plan) }
    }
}
