//! Expressions over one row. They are serializable, because shards evaluate them for each other.

use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{Column, ConstantIndex, Function};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Expression {
    Variable(Column),
    /// An IRI's index among the query's constants, and its text.
    Iri(ConstantIndex, Arc<str>),
    /// A literal, as [`shoal_model::term::encode_literal`] encodes it.
    Literal(Bytes),
    Apply(ScalarOp, Vec<Self>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ScalarOp {
    Or,
    And,
    Not,
    Bound,
    If,
    Coalesce,
    SameTerm,
    /// Whether the first argument equals any of the others.
    In,
    Compare(Comparison),
    Calculate(Arithmetic),
    Call(Function),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Comparison {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Unary plus.
    Plus,
    /// Unary minus.
    Minus,
}

impl Expression {
    #[inline]
    pub fn as_variable(&self) -> Option<Column> {
        if let Self::Variable(column) = self { Some(*column) } else { None }
    }

    /// The columns that the expression reads, each once.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = Vec::new();
        self.visit(&mut |part| {
            if let Self::Variable(column) = part
                && !columns.contains(column)
            {
                columns.push(*column);
            }
        });
        columns
    }

    /// Whether evaluating the expression can need the names of vertices, and not only their ids.
    pub fn may_need_names(&self) -> bool {
        self.calls(Function::involves_names)
    }

    /// Whether the expression can give different results for the same row.
    pub fn is_volatile(&self) -> bool {
        self.calls(Function::is_volatile)
    }

    fn calls(&self, test: fn(&Function) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |part| {
            found |= matches!(part, Self::Apply(ScalarOp::Call(function), _) if test(function))
        });
        found
    }

    fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        if let Self::Apply(_, arguments) = self {
            arguments.iter().for_each(|argument| argument.visit(visitor));
        }
    }
}
