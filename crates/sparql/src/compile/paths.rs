//! Property paths. Those that neither repeat nor may be empty become joins and unions of patterns.

use shoal_algebra::{
    Expression, Match, Operator, PatternTerm, PatternTerm::Variable, QueryError, ScalarOp, VariableLengthPath,
};
use shoal_optimizer::rewrite;
use spargebra::algebra::PropertyPathExpression as Path;

use super::Compiler;

impl<'a> Compiler<'a> {
    /// `is_step` says that the path is part of another path's step. That outer path then decides which nodes
    /// the empty path matches.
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
                        ScalarOp::In,
                        [Expression::Variable(predicate)].into_iter().chain(iris).collect(),
                    );
                    Operator::Match(Match {
                        patterns: vec![this.pattern([from, Variable(predicate), to])],
                        conditions: vec![Expression::Apply(ScalarOp::Not, vec![among])],
                    })
                }
                Path::ZeroOrMore(step) | Path::OneOrMore(step) | Path::ZeroOrOne(step) => {
                    let step_ends = [this.hidden_column(), this.hidden_column()];
                    let outer_ends = ends.each_ref().map(|end| {
                        end.variable().filter(|column| this.outside.contains(column) && may_be_empty(path))
                    });
                    this.outer_path_ends.extend(outer_ends.iter().flatten());
                    Operator::Path(Box::new(VariableLengthPath {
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

    /// An operator that binds `node` to each subject and object of the active graph.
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
