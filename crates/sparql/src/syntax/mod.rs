//! Parses text into a syntax tree, with errors that a person can act on.
//!
//! `spargebra` does the parsing, with the patch in `vendor/`. Before it runs, `nesting` finds how much stack
//! it will need, and `names` refuses other stores' extensions.

mod blank_nodes;
mod error;
mod generalise;
mod memory;
mod names;
mod nesting;
mod prologue;
mod select;
mod template;
#[cfg(test)]
mod tests;
mod tokens;
mod tree;
mod vendors;

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use oxiri::{Iri, IriParseError};
use oxrdf::NamedNode;
use serde::{Deserialize, Serialize};
use shoal_algebra::QueryError;
use spargebra::{GraphUpdateOperation, Query, SparqlParser, Update, WrittenOperation, algebra::QueryDataset};

pub use self::{
    generalise::generalise,
    memory::ParseMemory,
    prologue::{RequestKind, declared_prefixes},
    tree::SyntaxTree,
};
pub(crate) use self::{template::QueryTemplate, tokens::variable_names};
use crate::GraphTransfer;

/// The limit on nesting in a compiled query, which is walked by recursion on ordinary stacks.
const MAX_DEPTH: usize = 200;
/// The base of relative IRIs in a text without `BASE`. It is the same on every pod, and names no real host.
const DEFAULT_BASE: &str = "http://shoal.invalid/";

/// Maps a prefix, without its colon, to its IRI.
pub type Prefixes = BTreeMap<String, String>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ParseOptions {
    /// The prefixes that a text may use without declaring them.
    pub prefixes: Arc<Prefixes>,
    /// The dataset from the protocol's parameters. It replaces `FROM`, and rules out `USING` and `WITH`.
    pub dataset: Option<ProtocolDataset>,
}

/// The IRIs of the graphs that a request's parameters name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProtocolDataset {
    pub default: Vec<String>,
    pub named: Vec<String>,
}

pub fn parse_query(text: &str, options: &ParseOptions) -> Result<SyntaxTree<Query>, QueryError> {
    SyntaxTree::parse(text, || {
        let parser = parser_for(text, false, &options.prefixes)?;
        let mut query = parser.parse_query(text).map_err(|error| error::of_parser(&error, text))?;
        if let Query::Select { pattern, .. } = &mut query {
            select::order_star(pattern, text);
        }
        let (Query::Select { dataset, base_iri, .. }
        | Query::Ask { dataset, base_iri, .. }
        | Query::Construct { dataset, base_iri, .. }
        | Query::Describe { dataset, base_iri, .. }) = &mut query;
        *base_iri = declared(base_iri.take());
        if let Some(given) = &options.dataset {
            *dataset = Some(given.checked()?);
        }
        Ok(query)
    })
}

/// How one operation of an update was written, which the syntax tree does not keep.
pub(crate) struct OperationSource {
    /// The indexes of the operations that the parser expanded it into.
    pub operations: Range<usize>,
    pub transfer: Option<GraphTransfer>,
    pub is_silent: bool,
    pub base: Option<Iri<String>>,
}

pub fn parse_update(text: &str, options: &ParseOptions) -> Result<SyntaxTree<Update>, QueryError> {
    parse_update_as_written(text, options).map(|(tree, _)| tree)
}

pub(crate) fn parse_update_as_written(
    text: &str,
    options: &ParseOptions,
) -> Result<(SyntaxTree<Update>, Vec<OperationSource>), QueryError> {
    let mut written = Vec::new();
    let dataset = options.dataset.as_ref().map(ProtocolDataset::checked).transpose()?;
    let tree = SyntaxTree::parse(text, || {
        let mut whole = Update { base_iri: None, operations: Vec::new() };
        let parser = parser_for(text, true, &options.prefixes)?;
        let parsed = parser.parse_update_as_written(text).map_err(|error| error::of_parser(&error, text))?;
        for WrittenOperation { offset, silent, base_iri, mut operations } in parsed {
            let transfer = transfer_at(text, offset);
            // The parser expands transfers into patterns too, but they name their own graphs.
            if let Some(dataset) = dataset.as_ref().filter(|_| transfer.is_none()) {
                operations.iter_mut().try_for_each(|operation| set_protocol_dataset(dataset, operation))?;
            }
            whole.base_iri = declared(base_iri);
            let first = whole.operations.len();
            whole.operations.append(&mut operations);
            let (operations, base) = (first..whole.operations.len(), whole.base_iri.clone());
            written.push(OperationSource { operations, transfer, is_silent: silent, base });
        }
        blank_nodes::number_inserted(&mut whole);
        Ok(whole)
    })?;
    Ok((tree, written))
}

fn parser_for(text: &str, is_update: bool, defaults: &Prefixes) -> Result<SparqlParser, QueryError> {
    let invalid =
        |error: IriParseError| QueryError::Syntax(format!("a base or a prefix is not an IRI: {error}"));
    let mut parser = SparqlParser::new().with_base_iri(DEFAULT_BASE).map_err(invalid)?;
    for (prefix, iri) in names::check(text, is_update, defaults)? {
        parser = parser.with_prefix(prefix, iri).map_err(invalid)?;
    }
    Ok(parser)
}

/// The kind of the operation that starts at `offset`, if it is a transfer.
fn transfer_at(text: &str, offset: usize) -> Option<GraphTransfer> {
    let starts_with = |keyword: &str| {
        text.get(offset..offset + keyword.len()).is_some_and(|start| start.eq_ignore_ascii_case(keyword))
    };
    [("ADD", GraphTransfer::Add), ("COPY", GraphTransfer::Copy), ("MOVE", GraphTransfer::Move)]
        .into_iter()
        .find_map(|(keyword, kind)| starts_with(keyword).then_some(kind))
}

/// Drops the default base. The function `IRI` should fail on a relative IRI, rather than resolve it against
/// that.
fn declared(base: Option<Iri<String>>) -> Option<Iri<String>> {
    base.filter(|base| base.as_str() != DEFAULT_BASE)
}

fn set_protocol_dataset(
    dataset: &QueryDataset,
    operation: &mut GraphUpdateOperation,
) -> Result<(), QueryError> {
    if let GraphUpdateOperation::DeleteInsert { using, .. } = operation
        && using.replace(dataset.clone()).is_some()
    {
        let why = "an update with USING or WITH cannot have using-graph-uri or using-named-graph-uri too";
        return Err(QueryError::Syntax(why.into()));
    }
    Ok(())
}

impl ProtocolDataset {
    fn checked(&self) -> Result<QueryDataset, QueryError> {
        let graph = |iri: &String| {
            vendors::check_iri(iri, iri, "")?;
            NamedNode::new(iri).map_err(|error| {
                QueryError::Syntax(format!("the graph {iri:?} is not an absolute IRI: {error}"))
            })
        };
        let graphs = |iris: &[String]| iris.iter().map(graph).collect::<Result<_, _>>();
        Ok(QueryDataset { default: graphs(&self.default)?, named: Some(graphs(&self.named)?) })
    }
}

pub(crate) fn check_depth(depth: usize) -> Result<(), QueryError> {
    if depth > MAX_DEPTH {
        return Err(QueryError::Limit(format!(
            "the query passed the limit of {MAX_DEPTH} levels of nesting"
        )));
    }
    Ok(())
}
