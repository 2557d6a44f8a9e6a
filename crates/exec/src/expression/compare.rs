//! Truth values and comparisons. The common cases are handled here, and the rest by the function library.

use std::{cmp::Ordering, str::FromStr};

use oxrdf::{LiteralRef, NamedNodeRef, vocab::xsd};
use oxsdatatypes::{Date, Double, Float};
use shoal_algebra::Comparison;

use super::{exact::ExactNumber, library, operand::ExpressionError};
use crate::expression::{ExpressionResult, Operand};

pub fn truth(operand: &Operand) -> ExpressionResult<bool> {
    if let Operand::Boolean(value) = operand {
        return Ok(*value);
    }
    ExactNumber::of(operand.literal()?)
        .map_or_else(|| library::truth(operand), |number| Ok(!number.is_zero()))
}

pub fn compare(comparison: Comparison, a: &Operand, b: &Operand) -> ExpressionResult<bool> {
    if a.is_vertex() || b.is_vertex() {
        return if comparison == Comparison::Equal { a.same_term(b) } else { Err(ExpressionError::Type) };
    }
    let Some(ordering) = known_ordering(a.literal()?, b.literal()?) else {
        return library::compare(comparison, a, b);
    };
    let ordering = ordering?;
    Ok(match comparison {
        Comparison::Equal => ordering.is_eq(),
        Comparison::Less => ordering.is_lt(),
        Comparison::LessOrEqual => ordering.is_le(),
        Comparison::Greater => ordering.is_gt(),
        Comparison::GreaterOrEqual => ordering.is_ge(),
    })
}

fn known_ordering(a: LiteralRef<'_>, b: LiteralRef<'_>) -> Option<ExpressionResult<Ordering>> {
    if a.datatype() == xsd::STRING && b.datatype() == xsd::STRING {
        return Some(Ok(a.value().cmp(b.value())));
    }
    if a.datatype() == xsd::DATE && b.datatype() == xsd::DATE {
        // With a time zone on one side only, it may not be known which is earlier.
        return Some(
            a.value()
                .parse::<Date>()
                .ok()?
                .partial_cmp(&b.value().parse().ok()?)
                .ok_or(ExpressionError::Type),
        );
    }
    if let (Some(a), Some(b)) = (ExactNumber::of(a), ExactNumber::of(b)) {
        return Some(Ok(a.cmp(&b)));
    }
    promoted::<Double>(a, b, xsd::DOUBLE).or_else(|| promoted::<Float>(a, b, xsd::FLOAT)).map(Ok)
}

/// The order of two numbers that have this datatype or are promoted to it.
fn promoted<T: FromStr + PartialOrd>(
    a: LiteralRef<'_>,
    b: LiteralRef<'_>,
    datatype: NamedNodeRef<'_>,
) -> Option<Ordering> {
    let value = |literal: LiteralRef<'_>| {
        if literal.datatype() == datatype || ExactNumber::of(literal).is_some() {
            literal.value().parse::<T>().ok()
        } else {
            None
        }
    };
    value(a)?.partial_cmp(&value(b)?)
}
