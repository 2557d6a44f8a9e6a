//! Property paths. All but those that repeat or may be empty are joins and unions of patterns.

use spargebra::algebra::PropertyPathExpression as Path;

use super::{Compiler, rewrite};
use crate::{
    QueryError,
    algebra::{Closure, Match, Operator, PatternTerm, PatternTerm::Variable},
    expression::{Expression, Operation},
};

impl<'a> Compiler<'a> {
    /// `is_step` tells that it is part of another path's step, which itself decides where an empty path leads.
    pub(super) fn path(
        &mut self,
        path: &'a Path,
        ends: [PatternTerm; 2],
        is_step: bool,
    ) -> Result<Operator, QueryError> {
        self.nested(|this| {
            let [from, to] = ends.clone();
            Ok(match path {
                Path::NamedNode(iri) => {
                    let predicate = PatternTerm::Iri(this.constant(iri.as_str()));
                    this.single_pattern([from, predicate, to])
                }
                Path::Reverse(path) => this.path(path, [to, from], is_step)?,
                Path::Sequence(first, second) => {
                    let middle = Variable(this.hidden_column());
                    let first = this.path(first, [from, middle.clone()], is_step)?;
                    rewrite::join(vec![first, this.path(second, [middle, to], is_step)?])?
                }
                Path::Alternative(a, b) => {
                    Operator::Union(vec![this.path(a, ends.clone(), is_step)?, this.path(b, ends, is_step)?])
                }
                Path::NegatedPropertySet(iris) => {
                    let predicate = this.hidden_column();
                    let iris = iris
                        .iter()
                        .map(|iri| Expression::Iri(this.constant(iri.as_str()), iri.as_str().into()));
                    let among = Expression::Apply(
                        Operation::In,
                        [Expression::Variable(predicate)].into_iter().chain(iris).collect(),
                    );
                    Operator::Match(Match {
                        patterns: vec![this.pattern([from, Variable(predicate), to])],
                        conditions: vec![Expression::Apply(Operation::Not, vec![among])],
                    })
                }
                Path::ZeroOrMore(step) | Path::OneOrMore(step) | Path::ZeroOrOne(step) => {
                    let step_ends = [this.hidden_column(), this.hidden_column()];
                    let outer_ends = ends.each_ref().map(|end| {
                        end.variable().filter(|column| this.outside.contains(column) && may_be_empty(path))
                    });
                    this.outer_path_ends.extend(outer_ends.iter().flatten());
                    Operator::Closure(Box::new(Closure {
                        ends,
                        graph: this.graph.clone(),
                        step: this.path(step, step_ends.map(Variable), true)?,
                        step_ends,
                        repeats: !matches!(path, Path::ZeroOrOne(_)),
                        nodes: may_be_empty(path).then(|| this.nodes(Variable(step_ends[0]))),
                        is_known_node: [is_step; 2],
                        is_outer: outer_ends.map(|column| column.is_some()),
                    }))
                }
            })
        })
    }

    fn nodes(&mut self, node: PatternTerm) -> Operator {
        let [predicate, other] = [(); 2].map(|()| Variable(self.hidden_column()));
        Operator::Union(vec![
            self.single_pattern([node.clone(), predicate.clone(), other.clone()]),
            self.single_pattern([other, predicate, node]),
        ])
    }
}

fn may_be_empty(path: &Path) -> bool {
    match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        Path::Reverse(path) | Path::OneOrMore(path) => may_be_empty(path),
        Path::Sequence(a, b) => may_be_empty(a) && may_be_empty(b),
        Path::Alternative(a, b) => may_be_empty(a) || may_be_empty(b),
    }
}
