//! Calls into `spareval`'s function library, one operation at a time. No other file uses that crate.
//!
//! The library rewrites literals in canonical form, so an operation that only passes a term through must not
//! come here.

use std::sync::LazyLock;

use oxrdf::{LiteralRef, NamedNode, Term, Variable};
use shoal_algebra::{Arithmetic, Comparison, Function};
pub use spareval::ExpressionTerm as TypedValue;
use spareval::QueryEvaluator;
use sparopt::algebra::{Expression as Library, Function as LibraryFunction};

use super::operand::ExpressionError;
use crate::expression::{ExpressionResult, Operand};

static EVALUATOR: LazyLock<QueryEvaluator> = LazyLock::new(QueryEvaluator::new);

/// Converts an argument. Every operation that reaches the library is an error on a blank node.
fn constant(operand: &Operand) -> ExpressionResult<Library> {
    match operand.to_term()? {
        Term::NamedNode(iri) => Ok(Library::NamedNode(iri)),
        Term::Literal(literal) => Ok(Library::Literal(literal)),
        Term::BlankNode(_) => Err(ExpressionError::Type),
    }
}

fn literal(operand: Option<&Operand>) -> ExpressionResult<Box<Library>> {
    Ok(Box::new(Library::Literal(operand.ok_or(ExpressionError::Type)?.literal()?.into_owned())))
}

fn no_bindings<'a>() -> [(&'a Variable, Term); 0] {
    []
}

fn evaluate(expression: &Library) -> ExpressionResult {
    EVALUATOR
        .evaluate_expression(expression, no_bindings())
        .as_ref()
        .map(Operand::from_term)
        .ok_or(ExpressionError::Type)
}

fn test(expression: &Library) -> ExpressionResult<bool> {
    EVALUATOR
        .evaluate_effective_boolean_value_expression(expression, no_bindings())
        .ok_or(ExpressionError::Type)
}

/// Parses a literal as a value of its datatype.
pub fn typed_value(literal: LiteralRef<'_>) -> TypedValue {
    Term::from(literal.into_owned()).into()
}

pub fn truth(operand: &Operand) -> ExpressionResult<bool> {
    test(&*literal(Some(operand))?)
}

pub fn compare(comparison: Comparison, a: &Operand, b: &Operand) -> ExpressionResult<bool> {
    let operation = match comparison {
        Comparison::Equal => Library::Equal,
        Comparison::Less => Library::Less,
        Comparison::LessOrEqual => Library::LessOrEqual,
        Comparison::Greater => Library::Greater,
        Comparison::GreaterOrEqual => Library::GreaterOrEqual,
    };
    test(&operation(literal(Some(a))?, literal(Some(b))?))
}

pub fn calculate(arithmetic: Arithmetic, operands: &[Operand]) -> ExpressionResult {
    let (a, b) = (literal(operands.first())?, || literal(operands.get(1)));
    evaluate(&match arithmetic {
        Arithmetic::Add => Library::Add(a, b()?),
        Arithmetic::Subtract => Library::Subtract(a, b()?),
        Arithmetic::Multiply => Library::Multiply(a, b()?),
        Arithmetic::Divide => Library::Divide(a, b()?),
        Arithmetic::Plus => Library::UnaryPlus(a),
        Arithmetic::Minus => Library::UnaryMinus(a),
    })
}

pub fn call(function: &Function, operands: &[Operand]) -> ExpressionResult {
    if !function.involves_names() && operands.iter().any(Operand::is_vertex) {
        return Err(ExpressionError::Type);
    }
    evaluate(&Library::FunctionCall(
        library_function(function),
        operands.iter().map(constant).collect::<ExpressionResult<_>>()?,
    ))
}

fn library_function(function: &Function) -> LibraryFunction {
    macro_rules! same_names {
        ($($name:ident)*) => {
            match function {
                $(Function::$name => LibraryFunction::$name,)*
                Function::Cast(datatype) => LibraryFunction::Custom(NamedNode::new_unchecked(datatype)),
            }
        };
    }
    same_names! {
        Str Lang LangMatches Datatype Iri BNode Rand Abs Ceil Floor Round Concat SubStr StrLen Replace UCase
        LCase EncodeForUri Contains StrStarts StrEnds StrBefore StrAfter Year Month Day Hours Minutes Seconds
        Timezone Tz Now Uuid StrUuid Md5 Sha1 Sha256 Sha384 Sha512 StrLang StrDt IsIri IsBlank IsLiteral
        IsNumeric Regex Adjust
    }
}
