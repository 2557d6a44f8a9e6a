//! Expressions: compiled once, sent to other shards as they are, and evaluated over tables.

mod cast;
mod compare;
mod datatypes;
mod decimal;
mod evaluate;
mod exact;
mod function;
mod library;
mod number;
mod operand;
mod order;
mod regexes;

use std::sync::Arc;

use bytes::Bytes;
pub use evaluate::{Environment, Evaluator};
use function::Function;
pub use number::Number;
pub use operand::{Operand, Outcome};
pub use order::OrderKey;
use oxrdf::{Literal, Variable, vocab::xsd};
use serde::{Deserialize, Serialize};
use shoal_model::term::encode_literal;
use spargebra::algebra::{Expression as Parsed, GraphPattern};

use crate::{QueryError, syntax::check_depth, table::Column};

/// An index into the list of a query's IRIs.
pub type Constant = usize;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Expression {
    Variable(Column),
    Iri(Constant, Arc<str>),
    Literal(Bytes),
    Apply(Operation, Vec<Self>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Operation {
    Or,
    And,
    Not,
    Bound,
    If,
    Coalesce,
    SameTerm,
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
    Plus,
    Minus,
}

/// What the names in an expression stand for.
pub trait Scope<'a> {
    fn column(&mut self, variable: &'a Variable) -> Column;
    fn constant(&mut self, iri: &'a str) -> Constant;
    /// The column that will hold the outcome.
    fn exists(&mut self, pattern: &'a GraphPattern, depth: usize) -> Result<Column, QueryError>;
}

impl Expression {
    pub fn compile<'a>(
        parsed: &'a Parsed,
        scope: &mut impl Scope<'a>,
        depth: usize,
    ) -> Result<Self, QueryError> {
        use Arithmetic::*;
        use Comparison::*;
        use Operation::*;
        check_depth(depth)?;
        if let Some(number) = signed_number(parsed) {
            return Ok(Self::Literal(encode_literal(number.as_ref()).into()));
        }
        let (operation, arguments): (_, Vec<&Parsed>) = match parsed {
            Parsed::Variable(variable) => return Ok(Self::Variable(scope.column(variable))),
            Parsed::NamedNode(iri) => {
                return Ok(Self::Iri(scope.constant(iri.as_str()), iri.as_str().into()));
            }
            Parsed::Literal(literal) => return Ok(Self::Literal(encode_literal(literal.as_ref()).into())),
            Parsed::Bound(variable) => {
                return Ok(Self::Apply(Bound, vec![Self::Variable(scope.column(variable))]));
            }
            Parsed::Exists(pattern) => return Ok(Self::Variable(scope.exists(pattern, depth)?)),
            Parsed::Or(..) => (Or, chain(parsed)),
            Parsed::And(..) => (And, chain(parsed)),
            Parsed::Not(a) => (Not, vec![a]),
            Parsed::If(a, b, c) => (If, vec![a, b, c]),
            Parsed::Coalesce(list) => (Coalesce, list.iter().collect()),
            Parsed::SameTerm(a, b) => (SameTerm, vec![a, b]),
            Parsed::In(a, list) => (In, std::iter::once(&**a).chain(list).collect()),
            Parsed::Equal(a, b) => (Compare(Equal), vec![a, b]),
            Parsed::Less(a, b) => (Compare(Less), vec![a, b]),
            Parsed::LessOrEqual(a, b) => (Compare(LessOrEqual), vec![a, b]),
            Parsed::Greater(a, b) => (Compare(Greater), vec![a, b]),
            Parsed::GreaterOrEqual(a, b) => (Compare(GreaterOrEqual), vec![a, b]),
            Parsed::Add(a, b) => (Calculate(Add), vec![a, b]),
            Parsed::Subtract(a, b) => (Calculate(Subtract), vec![a, b]),
            Parsed::Multiply(a, b) => (Calculate(Multiply), vec![a, b]),
            Parsed::Divide(a, b) => (Calculate(Divide), vec![a, b]),
            Parsed::UnaryPlus(a) => (Calculate(Plus), vec![a]),
            Parsed::UnaryMinus(a) => (Calculate(Minus), vec![a]),
            Parsed::FunctionCall(function, list) => (Call(Function::known(function)?), list.iter().collect()),
        };
        let arguments = arguments.into_iter().map(|argument| Self::compile(argument, scope, depth + 1));
        Ok(Self::Apply(operation, arguments.collect::<Result<_, _>>()?))
    }

    pub fn as_variable(&self) -> Option<Column> {
        if let Self::Variable(column) = self { Some(*column) } else { None }
    }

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

    /// Whether ids alone may not be enough to evaluate it.
    pub fn may_need_names(&self) -> bool {
        self.calls(Function::involves_names)
    }

    /// Whether it can give different results for the same row.
    pub fn is_volatile(&self) -> bool {
        self.calls(Function::is_volatile)
    }

    fn calls(&self, test: fn(&Function) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |part| {
            found |= matches!(part, Self::Apply(Operation::Call(function), _) if test(function))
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

/// The parser takes the sign of `-01` for an operator, which would respell the literal.
fn signed_number(parsed: &Parsed) -> Option<Literal> {
    let (sign, operand) = match parsed {
        Parsed::UnaryPlus(operand) => ('+', operand),
        Parsed::UnaryMinus(operand) => ('-', operand),
        _ => return None,
    };
    let Parsed::Literal(number) = &**operand else { return None };
    let unsigned = number.value().starts_with(|first: char| first.is_ascii_digit() || first == '.');
    (unsigned && [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&number.datatype()))
        .then(|| Literal::new_typed_literal(format!("{sign}{}", number.value()), number.datatype()))
}

pub fn conjuncts(condition: &Parsed) -> Vec<&Parsed> {
    if matches!(condition, Parsed::And(..)) { chain(condition) } else { vec![condition] }
}

/// The operands of `a || b || …` or `a && b && …`, which programs write by the thousand.
fn chain(root: &Parsed) -> Vec<&Parsed> {
    let (mut operands, mut pending) = (Vec::new(), vec![root]);
    while let Some(next) = pending.pop() {
        match (root, next) {
            (Parsed::Or(..), Parsed::Or(a, b)) | (Parsed::And(..), Parsed::And(a, b)) => {
                pending.extend([&**b, &**a])
            }
            _ => operands.push(next),
        }
    }
    operands
}
