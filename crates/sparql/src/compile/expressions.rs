//! Expressions, with their `EXISTS` subqueries.

use oxrdf::{Literal, vocab::xsd};
use shoal_algebra::{
    Arithmetic, Assignment, Column, Comparison, Exists, Expression, QueryError, ScalarExpression, ScalarOp,
};
use shoal_model::term::encode_literal;
use shoal_optimizer::rewrite;
use spargebra::algebra::{Expression as Parsed, GraphPattern};

use super::{Compiler, functions::compile_function};
use crate::syntax::check_depth;

impl<'a> Compiler<'a> {
    /// Compiles an expression over rows that have the columns in `scope`.
    pub(super) fn scalar(
        &mut self,
        expression: &'a Parsed,
        scope: &[Column],
    ) -> Result<ScalarExpression, QueryError> {
        let depth = self.depth;
        let mut compiler = ExpressionCompiler { compiler: self, scope, subqueries: Vec::new() };
        let expression = compiler.compile(expression, depth)?;
        Ok(ScalarExpression { expression, subqueries: compiler.subqueries })
    }

    /// Splits a condition at its `&&`s, so that each part can be checked as early as its variables allow.
    pub(super) fn conditions(
        &mut self,
        all: &'a Parsed,
        scope: &[Column],
    ) -> Result<Vec<ScalarExpression>, QueryError> {
        conjuncts(all).into_iter().map(|condition| self.scalar(condition, scope)).collect()
    }

    /// Adds an assignment of the value to a hidden column, and returns that column as an expression.
    pub(super) fn lift(&mut self, value: ScalarExpression, lifted: &mut Vec<Assignment>) -> Expression {
        let into = self.hidden_column();
        lifted.push(Assignment { into, value, is_output_only: false });
        Expression::Variable(into)
    }
}

struct ExpressionCompiler<'a, 'c> {
    compiler: &'c mut Compiler<'a>,
    scope: &'c [Column],
    subqueries: Vec<Exists>,
}

impl<'a> ExpressionCompiler<'a, '_> {
    fn compile(&mut self, parsed: &'a Parsed, depth: usize) -> Result<Expression, QueryError> {
        use Arithmetic::*;
        use Comparison::*;
        use ScalarOp::*;
        check_depth(depth)?;
        if let Some(number) = signed_number(parsed) {
            return Ok(Expression::Literal(encode_literal(number.as_ref()).into()));
        }
        let (operation, arguments): (_, Vec<&Parsed>) = match parsed {
            Parsed::Variable(variable) => return Ok(Expression::Variable(self.compiler.column(variable))),
            Parsed::NamedNode(iri) => {
                return Ok(Expression::Iri(self.compiler.constant(iri.as_str()), iri.as_str().into()));
            }
            Parsed::Literal(literal) => {
                return Ok(Expression::Literal(encode_literal(literal.as_ref()).into()));
            }
            Parsed::Bound(variable) => {
                return Ok(Expression::Apply(
                    Bound,
                    vec![Expression::Variable(self.compiler.column(variable))],
                ));
            }
            Parsed::Exists(pattern) => return Ok(Expression::Variable(self.exists(pattern, depth)?)),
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
            Parsed::FunctionCall(function, list) => {
                (Call(compile_function(function)?), list.iter().collect())
            }
        };
        let arguments = arguments.into_iter().map(|argument| self.compile(argument, depth + 1));
        Ok(Expression::Apply(operation, arguments.collect::<Result<_, _>>()?))
    }

    /// Compiles a subquery, and returns the column that will hold its truth value.
    fn exists(&mut self, pattern: &'a GraphPattern, depth: usize) -> Result<Column, QueryError> {
        let compiler = &mut *self.compiler;
        let (first_mention, outside, own_depth) =
            (compiler.mentions.len(), compiler.outside.len(), compiler.depth);
        compiler.outside.extend(self.scope);
        compiler.depth = depth;
        let ends_around = std::mem::take(&mut compiler.outer_path_ends);
        let pattern = compiler.operator(pattern)?;
        let path_ends = std::mem::replace(&mut compiler.outer_path_ends, ends_around);
        let mentioned =
            compiler.mentions[first_mention..].iter().filter(|column| compiler.outside.contains(column));
        let mut outer: Vec<_> = mentioned.copied().chain(compiler.graph_column()).collect();
        outer.sort_unstable();
        outer.dedup();
        compiler.outside.truncate(outside);
        compiler.depth = own_depth;

        let (into, row_id) = (compiler.hidden_column(), compiler.hidden_column());
        let pattern = if outer.is_empty() {
            pattern
        } else {
            rewrite::decorrelate_exists(pattern, &outer, row_id, &mut compiler.builder)
        };
        self.subqueries.push(Exists { into, pattern, outer, row_id, path_ends });
        Ok(into)
    }
}

/// Folds a sign into the number after it. Evaluated as an operator, the sign of `-01` would make it `-1`.
fn signed_number(parsed: &Parsed) -> Option<Literal> {
    let (sign, operand) = match parsed {
        Parsed::UnaryPlus(operand) => ('+', operand),
        Parsed::UnaryMinus(operand) => ('-', operand),
        _ => return None,
    };
    let Parsed::Literal(number) = &**operand else { return None };
    let unsigned = number.value().starts_with(|first: char| first.is_ascii_digit() || first == '.');
    if !unsigned || ![xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&number.datatype()) {
        return None;
    }
    Some(Literal::new_typed_literal(format!("{sign}{}", number.value()), number.datatype()))
}

fn conjuncts(condition: &Parsed) -> Vec<&Parsed> {
    if matches!(condition, Parsed::And(..)) { chain(condition) } else { vec![condition] }
}

/// The operands of `a || b || …` or `a && b && …`. It does not recurse, because generated queries have
/// thousands.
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
