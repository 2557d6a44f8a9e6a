//! A query's shape is its triple patterns without its operators and conditions. Routing and the placement
//! planners use it.

use shoal_model::Id;

use crate::{
    Column, ConstantIndex, Operator, Pattern, PatternTerm, Query, ScalarExpression, VariableLengthPath,
};

/// A shape has only the first patterns of a large query.
pub const MAX_SHAPE_EDGES: usize = 32;
/// Bounds the work for nested paths, each of which doubles it even if it adds no edge.
const MAX_OPERATORS: usize = 256;

/// A triple pattern, or a hop of a traversal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShapeEdge {
    pub subject: ShapeNode,
    /// `None` stands for any predicate.
    pub predicate: Option<Id>,
    pub object: ShapeNode,
    pub undirected: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShapeNode {
    /// Variables are numbered in order of appearance, so their names do not affect the shape.
    Variable(u32),
    Vertex(Id),
    Literal,
}

impl Query {
    /// The first patterns of all the query's operators. A subject or object that the store lacks becomes a
    /// variable, and a pattern whose predicate it lacks is left out.
    pub fn shape(&self, ids: &[Option<Id>]) -> Vec<ShapeEdge> {
        let mut builder = ShapeBuilder { ids, edges: Vec::new(), variables: Vec::new(), operators: 0 };
        builder.add(&self.plan.root, Scope::default());
        builder.edges
    }
}

/// Each repetition of a path's step has variables of its own, apart from its two ends.
#[derive(Clone, Copy, Default)]
struct Scope {
    number: usize,
    ends: Option<[(Column, ShapeNode); 2]>,
}

#[derive(PartialEq)]
enum Variable {
    Column { scope: usize, column: Column },
    Unknown(ConstantIndex),
    BetweenSteps { path: usize },
}

struct ShapeBuilder<'a> {
    ids: &'a [Option<Id>],
    edges: Vec<ShapeEdge>,
    variables: Vec<Variable>,
    operators: usize,
}

impl ShapeBuilder<'_> {
    fn add(&mut self, operator: &Operator, scope: Scope) {
        self.operators += 1;
        if self.operators > MAX_OPERATORS || self.edges.len() == MAX_SHAPE_EDGES {
            return;
        }
        operator.children().into_iter().for_each(|child| self.add(child, scope));
        match operator {
            Operator::Match(matching) => {
                matching.patterns.iter().for_each(|pattern| self.add_pattern(pattern, scope))
            }
            Operator::Path(path) => self.add_path(path, scope),
            Operator::LeftJoin { conditions, .. } | Operator::Filter { conditions, .. } => {
                conditions.iter().for_each(|condition| self.add_subqueries(condition, scope))
            }
            Operator::Extend { assignments, .. } => {
                assignments.iter().for_each(|assignment| self.add_subqueries(&assignment.value, scope))
            }
            _ => {}
        }
    }

    fn add_subqueries(&mut self, scalar: &ScalarExpression, scope: Scope) {
        scalar.subqueries.iter().for_each(|subquery| self.add(&subquery.pattern, scope));
    }

    fn add_pattern(&mut self, pattern: &Pattern, scope: Scope) {
        let predicate = pattern.predicate.id(self.ids);
        if self.edges.len() < MAX_SHAPE_EDGES
            && (predicate.is_some() || pattern.predicate.variable().is_some())
        {
            let (subject, object) = (self.end(&pattern.subject, scope), self.end(&pattern.object, scope));
            self.edges.push(ShapeEdge { subject, predicate, object, undirected: false });
        }
    }

    /// A repeating path is shown as two steps, which is enough to tell that one step leads to another.
    fn add_path(&mut self, path: &VariableLengthPath, scope: Scope) {
        let mut nodes = vec![self.end(&path.ends[0], scope)];
        if path.repeats {
            nodes.push(self.variable(Variable::BetweenSteps { path: self.operators }));
        }
        nodes.push(self.end(&path.ends[1], scope));
        for step in nodes.windows(2) {
            let ends = [0, 1].map(|end| (path.step_ends[end], step[end]));
            self.add(&path.step, Scope { number: self.operators, ends: Some(ends) });
        }
    }

    fn end(&mut self, term: &PatternTerm, scope: Scope) -> ShapeNode {
        match *term {
            PatternTerm::Literal(_) => ShapeNode::Literal,
            PatternTerm::Iri(constant) => term
                .id(self.ids)
                .map_or_else(|| self.variable(Variable::Unknown(constant)), ShapeNode::Vertex),
            PatternTerm::Variable(column) => match scope.ends.iter().flatten().find(|end| end.0 == column) {
                Some((_, end)) => *end,
                None => self.variable(Variable::Column { scope: scope.number, column }),
            },
        }
    }

    fn variable(&mut self, variable: Variable) -> ShapeNode {
        let number = self.variables.iter().position(|known| *known == variable).unwrap_or_else(|| {
            self.variables.push(variable);
            self.variables.len() - 1
        });
        ShapeNode::Variable(number as u32)
    }
}
