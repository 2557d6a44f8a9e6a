//! From the parser's algebra to ours.

mod correlate;
mod expressions;
mod paths;
mod patterns;
mod rewrite;
mod spell;

use oxrdf::{NamedNode, Variable};
use shoal_model::{hash::HashMap, term::encode_literal};
use spargebra::{
    algebra::{GraphPattern, QueryDataset},
    term::{NamedNodePattern, TermPattern, TriplePattern},
};

use crate::{
    Query, QueryError,
    algebra::{Compiled, Dataset, Form, Match, Operator, Pattern, PatternTerm},
    expression::Constant,
    syntax,
    table::Column,
};

impl Query {
    pub fn parse(text: &str) -> Result<Self, QueryError> {
        syntax::parse_query(text, &syntax::ParseOptions::default())?.walk(Self::compile)
    }

    pub fn compile(query: &spargebra::Query) -> Result<Self, QueryError> {
        use spargebra::Query::{Ask, Construct, Describe, Select};
        let (Select { dataset, pattern, base_iri }
        | Ask { dataset, pattern, base_iri }
        | Describe { dataset, pattern, base_iri }
        | Construct { dataset, pattern, base_iri, .. }) = query;
        let mut compiler = Compiler::default();
        let mut root = compiler.operator(pattern)?;
        let form = match query {
            Ask { .. } => Form::Ask,
            Select { .. } => {
                rewrite::mark_only_shown(&mut root, &compiler.mentions, &[]);
                Form::Select(compiler.named_columns(in_scope(pattern)))
            }
            Construct { template, .. } => compiler.template(template),
            Describe { .. } => compiler.description(pattern),
        };
        let compiled = Compiled {
            root,
            form,
            dataset: dataset.as_ref().map(|dataset| compiler.dataset(dataset)).unwrap_or_default(),
            base_iri: base_iri.as_ref().map(|iri| iri.as_str().to_owned()),
            variables: compiler.variables,
        };
        Ok(Self { constants: compiler.constants, compiled: compiled.into() })
    }
}

fn in_scope(pattern: &GraphPattern) -> Vec<&Variable> {
    let (mut variables, mut seen) = (Vec::new(), shoal_model::hash::HashSet::default());
    pattern.on_in_scope_variable(|variable| variables.extend(seen.insert(variable).then_some(variable)));
    variables
}

#[derive(Default)]
struct Compiler<'a> {
    /// Blank nodes in patterns are variables too, kept apart by the flag.
    columns: HashMap<(bool, &'a str), Column>,
    variables: Vec<String>,
    /// Every use of a variable so far, in order.
    mentions: Vec<Column>,
    constants: Vec<String>,
    constant_index: HashMap<&'a str, Constant>,
    /// The active graph. `None` is the default graph.
    graph: Option<PatternTerm>,
    /// Within `EXISTS`, the columns of the rows around it.
    outside: Vec<Column>,
    /// Those that the innermost `EXISTS` has at an end of a path which may be empty.
    outer_path_ends: Vec<Column>,
    depth: usize,
}

impl<'a> Compiler<'a> {
    fn column(&mut self, variable: &'a Variable) -> Column {
        self.column_named(false, variable.as_str())
    }

    fn column_named(&mut self, blank: bool, name: &'a str) -> Column {
        let column = *self.columns.entry((blank, name)).or_insert_with(|| {
            let number = self.variables.len();
            self.variables.push(if blank { format!("_:{number}") } else { format!("?{name}") });
            number
        });
        self.mentions.push(column);
        column
    }

    fn hidden_column(&mut self) -> Column {
        self.variables.push(format!("_:{}", self.variables.len()));
        self.variables.len() - 1
    }

    fn columns(&mut self, variables: impl IntoIterator<Item = &'a Variable>) -> Vec<Column> {
        variables.into_iter().map(|variable| self.column(variable)).collect()
    }

    fn named_columns(&mut self, variables: Vec<&'a Variable>) -> Vec<(String, Column)> {
        variables.into_iter().map(|variable| (variable.as_str().to_owned(), self.column(variable))).collect()
    }

    fn constant(&mut self, iri: &'a str) -> Constant {
        *self.constant_index.entry(iri).or_insert_with(|| {
            self.constants.push(iri.to_owned());
            self.constants.len() - 1
        })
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

    /// In the active graph.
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

    fn template(&mut self, triples: &'a [TriplePattern]) -> Form {
        // A template's blank nodes have nothing to do with those of the pattern.
        self.columns.retain(|(blank, _), _| !blank);
        let template = triples.iter().map(|triple| self.triple(triple)).collect();
        let blanks =
            self.columns.iter().filter(|((blank, _), _)| *blank).map(|(_, column)| *column).collect();
        Form::Construct { template, blanks }
    }

    fn description(&mut self, pattern: &'a GraphPattern) -> Form {
        let ends = [(); 3].map(|()| self.hidden_column());
        let triples = self.single_pattern(ends.map(PatternTerm::Variable));
        Form::Describe { columns: self.columns(in_scope(pattern)), triples, ends }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_function_is_named() {
        let error = Query::parse("SELECT * { ?s ?p ?o FILTER(<u:f>(?o)) }").unwrap_err();
        assert!(error.to_string().contains("<u:f>"), "{error}");
    }

    #[test]
    fn long_chains_are_no_deep_nesting() {
        let unions = vec!["{ ?s ?p ?o }"; 1000].join(" UNION ");
        let binds: String = (0..1000).map(|n| format!("BIND({n} AS ?v{n}) ")).collect();
        assert!(Query::parse(&format!("SELECT ?s {{ {unions} {binds} }}")).is_ok());
    }
}
