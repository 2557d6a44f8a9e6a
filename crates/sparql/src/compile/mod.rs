//! Compiles the parser's syntax tree to the algebra.

mod aggregates;
mod expressions;
mod functions;
mod paths;
mod patterns;
mod service;
mod unparse;

use oxrdf::{NamedNode, Variable};
use shoal_algebra::{
    Column, ConstantIndex, Dataset, Match, Operator, Pattern, PatternTerm, Query, QueryBuilder, QueryError,
    QueryForm,
};
use shoal_model::{
    hash::{HashMap, HashSet},
    term::encode_literal,
};
use shoal_optimizer::rewrite;
use spargebra::{
    algebra::{GraphPattern, QueryDataset},
    term::{NamedNodePattern, TermPattern, TriplePattern},
};

use crate::{ParseOptions, syntax};

/// Parses and compiles a query, without the plan cache.
pub fn compile_query(text: &str, options: &ParseOptions) -> Result<Query, QueryError> {
    syntax::parse_query(text, options)?.with_stack(compile_tree)
}

pub(crate) fn compile_tree(query: &spargebra::Query) -> Result<Query, QueryError> {
    use spargebra::Query::{Ask, Construct, Describe, Select};
    let (Select { dataset, pattern, base_iri }
    | Ask { dataset, pattern, base_iri }
    | Describe { dataset, pattern, base_iri }
    | Construct { dataset, pattern, base_iri, .. }) = query;
    let mut compiler = Compiler::default();
    let mut root = compiler.operator(pattern)?;
    let form = match query {
        Ask { .. } => QueryForm::Ask,
        Select { .. } => {
            rewrite::mark_output_only(&mut root, &compiler.mentions);
            QueryForm::Select(compiler.named_columns(in_scope(pattern)))
        }
        Construct { template, .. } => compiler.template(template),
        Describe { .. } => compiler.description(pattern),
    };
    let dataset = dataset.as_ref().map(|dataset| compiler.dataset(dataset)).unwrap_or_default();
    let base_iri = base_iri.as_ref().map(|iri| iri.as_str().to_owned());
    Ok(compiler.builder.build(root, form, dataset, base_iri))
}

/// The variables that a pattern binds, in order of first appearance.
fn in_scope(pattern: &GraphPattern) -> Vec<&Variable> {
    let (mut variables, mut seen) = (Vec::new(), HashSet::default());
    pattern.on_in_scope_variable(|variable| variables.extend(seen.insert(variable).then_some(variable)));
    variables
}

#[derive(Default)]
struct Compiler<'a> {
    /// The column of each name. Blank nodes in patterns are variables too, and have `true` in their key.
    columns: HashMap<(bool, &'a str), Column>,
    builder: QueryBuilder<'a>,
    /// Every use of a variable so far, in order.
    mentions: Vec<Column>,
    /// The active graph. `None` is the default graph.
    graph: Option<PatternTerm>,
    /// Within an `EXISTS`, the columns of the outer rows.
    outside: Vec<Column>,
    /// The outer columns that the innermost `EXISTS` has at an end of a path which may be empty.
    outer_path_ends: Vec<Column>,
    depth: usize,
}

impl<'a> Compiler<'a> {
    fn column(&mut self, variable: &'a Variable) -> Column {
        self.column_named(false, variable.as_str())
    }

    fn column_named(&mut self, blank: bool, name: &'a str) -> Column {
        let column = *self.columns.entry((blank, name)).or_insert_with(|| {
            if blank { self.builder.hidden_column() } else { self.builder.named_column(format!("?{name}")) }
        });
        self.mentions.push(column);
        column
    }

    fn hidden_column(&mut self) -> Column {
        self.builder.hidden_column()
    }

    fn columns(&mut self, variables: impl IntoIterator<Item = &'a Variable>) -> Vec<Column> {
        variables.into_iter().map(|variable| self.column(variable)).collect()
    }

    fn named_columns(&mut self, variables: Vec<&'a Variable>) -> Vec<(String, Column)> {
        variables.into_iter().map(|variable| (variable.as_str().to_owned(), self.column(variable))).collect()
    }

    fn constant(&mut self, iri: &'a str) -> ConstantIndex {
        self.builder.constant(iri)
    }

    fn term(&mut self, term: &'a TermPattern) -> PatternTerm {
        match term {
            TermPattern::NamedNode(iri) => PatternTerm::Iri(self.constant(iri.as_str())),
            TermPattern::BlankNode(node) => PatternTerm::Variable(self.column_named(true, node.as_str())),
            TermPattern::Literal(literal) => PatternTerm::Literal(encode_literal(literal.as_ref()).into()),
            TermPattern::Variable(variable) => PatternTerm::Variable(self.column(variable)),
        }
    }

    fn named_term(&mut self, term: &'a NamedNodePattern) -> PatternTerm {
        match term {
            NamedNodePattern::NamedNode(iri) => PatternTerm::Iri(self.constant(iri.as_str())),
            NamedNodePattern::Variable(variable) => PatternTerm::Variable(self.column(variable)),
        }
    }

    fn triple(&mut self, triple: &'a TriplePattern) -> [PatternTerm; 3] {
        [self.term(&triple.subject), self.named_term(&triple.predicate), self.term(&triple.object)]
    }

    /// The triple as a pattern in the active graph.
    fn pattern(&self, [subject, predicate, object]: [PatternTerm; 3]) -> Pattern {
        Pattern { subject, predicate, object, graph: self.graph.clone() }
    }

    fn single_pattern(&self, triple: [PatternTerm; 3]) -> Operator {
        Operator::Match(Match { patterns: vec![self.pattern(triple)], conditions: Vec::new() })
    }

    fn graph_column(&self) -> Option<Column> {
        self.graph.as_ref().and_then(PatternTerm::variable)
    }

    fn dataset(&mut self, dataset: &'a QueryDataset) -> Dataset {
        let mut constants =
            |iris: &'a Vec<NamedNode>| iris.iter().map(|iri| self.constant(iri.as_str())).collect();
        Dataset { default: Some(constants(&dataset.default)), named: dataset.named.as_ref().map(constants) }
    }

    fn template(&mut self, triples: &'a [TriplePattern]) -> QueryForm {
        // A template's blank nodes have nothing to do with those of the pattern.
        self.columns.retain(|(blank, _), _| !blank);
        let template = triples.iter().map(|triple| self.triple(triple)).collect();
        let mut blanks: Vec<_> =
            self.columns.iter().filter(|((blank, _), _)| *blank).map(|(_, column)| *column).collect();
        // The map's order depends on the parser's random labels, and must not reach the answer.
        blanks.sort_unstable();
        QueryForm::Construct { template, blanks }
    }

    fn description(&mut self, pattern: &'a GraphPattern) -> QueryForm {
        let ends = [(); 3].map(|()| self.hidden_column());
        let triples = self.single_pattern(ends.map(PatternTerm::Variable));
        QueryForm::Describe { columns: self.columns(in_scope(pattern)), triples, ends }
    }
}
