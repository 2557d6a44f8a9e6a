//! Graph patterns.

use oxrdf::Variable;
use shoal_algebra::{Assignment, Column, Match, Operator, PatternTerm, QueryError, SortKey};
use shoal_model::term::encode_literal;
use shoal_optimizer::rewrite;
use spargebra::{
    algebra::{GraphPattern as Parsed, OrderExpression},
    term::{GroundTerm, NamedNodePattern},
};

use super::{Compiler, in_scope};
use crate::syntax::check_depth;

type OperatorResult = Result<Operator, QueryError>;

impl<'a> Compiler<'a> {
    pub(super) fn operator(&mut self, pattern: &'a Parsed) -> OperatorResult {
        self.nested(|compiler| compiler.translate(pattern))
    }

    /// Runs `work` one level deeper, after checking the limit on nesting and growing the stack if needed.
    pub(super) fn nested<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, QueryError>,
    ) -> Result<T, QueryError> {
        const STACK: usize = 256 << 10;
        self.depth += 1;
        check_depth(self.depth)?;
        let result = stacker::maybe_grow(STACK, 4 * STACK, || work(self));
        self.depth -= 1;
        result
    }

    fn boxed(&mut self, pattern: &'a Parsed) -> Result<Box<Operator>, QueryError> {
        self.operator(pattern).map(Box::new)
    }

    fn translate(&mut self, pattern: &'a Parsed) -> OperatorResult {
        Ok(match pattern {
            Parsed::Bgp { patterns } if patterns.is_empty() => {
                self.in_every_graph(Operator::Match(Match::default()))?
            }
            Parsed::Bgp { patterns } => {
                let triples: Vec<_> = patterns.iter().map(|triple| self.triple(triple)).collect();
                let patterns = triples.into_iter().map(|triple| self.pattern(triple)).collect();
                rewrite::join(vec![Operator::Match(Match { patterns, conditions: Vec::new() })])?
            }
            Parsed::Path { subject, path, object } => {
                let ends = [self.term(subject), self.term(object)];
                self.path(path, ends, false)?
            }
            Parsed::Join { .. } => rewrite::join(self.operands(pattern)?)?,
            Parsed::Union { .. } => Operator::Union(self.operands(pattern)?),
            Parsed::LeftJoin { left, right, expression } => {
                let (left, right) = (self.operator(left)?, self.operator(right)?);
                let scope = [left.columns(), right.columns()].concat();
                let conditions = expression.as_ref().map(|all| self.conditions(all, &scope)).transpose()?;
                rewrite::left_join(left, right, conditions.unwrap_or_default())
            }
            Parsed::Minus { left, right } => Operator::Minus {
                variables: self.columns(in_scope(right)),
                left: self.boxed(left)?,
                right: self.boxed(right)?,
            },
            Parsed::Filter { expr, inner } => {
                let inner = self.operator(inner)?;
                let conditions = self.conditions(expr, &inner.columns())?;
                rewrite::filter(inner, conditions)
            }
            Parsed::Extend { .. } => self.extend(pattern)?,
            Parsed::Graph { name, inner } => self.in_graph(name, inner)?,
            Parsed::Values { variables, bindings } => self.values(variables, bindings)?,
            Parsed::Service { name, inner, silent } => {
                let service = self.service(name, inner, *silent);
                self.in_every_graph(Operator::Service(service))?
            }
            Parsed::Group { inner, variables, aggregates } => {
                let (inner_columns, inner) = (self.columns(in_scope(inner)), self.operator(inner)?);
                self.group(inner, inner_columns, variables, aggregates)?
            }
            Parsed::OrderBy { inner, expression } => self.order(inner, expression)?,
            Parsed::Project { inner, variables } => Operator::Project {
                inner: self.subquery(inner, variables)?,
                columns: self.columns_and_graph(variables),
            },
            Parsed::Distinct { inner } => Operator::Distinct {
                columns: self.columns_and_graph(in_scope(inner)),
                inner: self.boxed(inner)?,
            },
            Parsed::Reduced { inner } => self.operator(inner)?,
            Parsed::Slice { inner, start, length } => Operator::Slice {
                inner: self.boxed(inner)?,
                offset: *start,
                limit: *length,
                partition_by: self.graph_column().into_iter().collect(),
            },
            #[allow(unreachable_patterns, reason = "the parser has it only with some features")]
            _ => return Err(QueryError::Refused("LATERAL is not part of SPARQL 1.1".into())),
        })
    }

    /// The operands of a chain of joins or of unions. It does not recurse, because generated queries have
    /// thousands.
    fn operands(&mut self, root: &'a Parsed) -> Result<Vec<Operator>, QueryError> {
        let (mut operands, mut pending) = (Vec::new(), vec![root]);
        while let Some(next) = pending.pop() {
            match (root, next) {
                (Parsed::Join { .. }, Parsed::Join { left, right })
                | (Parsed::Union { .. }, Parsed::Union { left, right }) => {
                    pending.extend([&**right, &**left])
                }
                _ => operands.push(self.operator(next)?),
            }
        }
        Ok(operands)
    }

    /// The outer rows of an `EXISTS` reach into a subquery only through the variables that it projects.
    fn subquery(
        &mut self,
        pattern: &'a Parsed,
        projected: &'a [Variable],
    ) -> Result<Box<Operator>, QueryError> {
        let columns = projected.iter().filter_map(|variable| self.columns.get(&(false, variable.as_str())));
        let seen = columns.copied().filter(|column| self.outside.contains(column)).collect();
        let outside = std::mem::replace(&mut self.outside, seen);
        let operator = self.boxed(pattern);
        self.outside = outside;
        operator
    }

    fn extend(&mut self, mut pattern: &'a Parsed) -> OperatorResult {
        let mut chain = Vec::new();
        while let Parsed::Extend { inner, variable, expression } = pattern {
            chain.push((variable, expression));
            pattern = inner;
        }
        let inner = self.boxed(pattern)?;
        let (mut scope, mut assignments) = (inner.columns(), Vec::new());
        for (variable, expression) in chain.into_iter().rev() {
            let (value, into) = (self.scalar(expression, &scope)?, self.column(variable));
            scope.push(into);
            assignments.push(Assignment { into, value, is_output_only: false });
        }
        Ok(Operator::Extend { inner, assignments })
    }

    fn in_graph(&mut self, name: &'a NamedNodePattern, inner: &'a Parsed) -> OperatorResult {
        let name = self.named_term(name);
        let is_plain = matches!(inner, Parsed::Bgp { patterns } if !patterns.is_empty());
        let hidden = name.variable().filter(|_| !is_plain).map(|variable| (self.hidden_column(), variable));
        let active = hidden.map_or(name.clone(), |(hidden, _)| PatternTerm::Variable(hidden));
        let around = self.graph.replace(active);
        let inner = self.operator(inner);
        self.graph = around;
        let operator = match (hidden, inner?) {
            (Some((hidden, variable)), inner) => Operator::InGraph { inner: inner.into(), hidden, variable },
            (None, inner) if is_plain => inner,
            (None, inner) => rewrite::join(vec![Operator::NamedGraphs(name), inner])?,
        };
        self.in_every_graph(operator)
    }

    /// Within `GRAPH ?g`, repeats the rows of an operator that does not read the graph once for each graph.
    fn in_every_graph(&self, operator: Operator) -> OperatorResult {
        match self.graph_column() {
            Some(column) => {
                rewrite::join(vec![operator, Operator::NamedGraphs(PatternTerm::Variable(column))])
            }
            None => Ok(operator),
        }
    }

    pub(super) fn columns_and_graph(
        &mut self,
        variables: impl IntoIterator<Item = &'a Variable>,
    ) -> Vec<Column> {
        let mut columns = self.columns(variables);
        columns.extend(self.graph_column());
        columns
    }

    fn values(
        &mut self,
        variables: &'a [Variable],
        bindings: &'a [Vec<Option<GroundTerm>>],
    ) -> OperatorResult {
        let mut term = |term: &'a GroundTerm| match term {
            GroundTerm::NamedNode(iri) => PatternTerm::Iri(self.constant(iri.as_str())),
            GroundTerm::Literal(literal) => PatternTerm::Literal(encode_literal(literal.as_ref()).into()),
        };
        let rows = bindings
            .iter()
            .map(|row| row.iter().map(|cell| cell.as_ref().map(&mut term)).collect())
            .collect();
        let columns = self.columns(variables);
        self.in_every_graph(Operator::Values { columns, rows })
    }

    fn order(&mut self, inner: &'a Parsed, keys: &'a [OrderExpression]) -> OperatorResult {
        let (inner, mut lifted) = (self.operator(inner)?, Vec::new());
        let scope = inner.columns();
        let keys = keys.iter().map(|key| {
            let (OrderExpression::Asc(expression) | OrderExpression::Desc(expression)) = key;
            let scalar = self.scalar(expression, &scope)?;
            let is_plain = scalar.subqueries.is_empty() && !scalar.expression.is_volatile();
            let expression = if is_plain { scalar.expression } else { self.lift(scalar, &mut lifted) };
            Ok(SortKey { expression, descending: matches!(key, OrderExpression::Desc(_)) })
        });
        let keys = keys.collect::<Result<_, QueryError>>()?;
        Ok(Operator::Order { inner: rewrite::extend(inner, lifted).into(), keys })
    }
}
