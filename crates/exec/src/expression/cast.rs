//! Casts, by XPath's rules. The function library has only some of the datatypes, and casts between numbers
//! inexactly.

use oxrdf::{Literal, LiteralRef, NamedNodeRef, vocab::xsd};
use oxsdatatypes::DateTime;
use shoal_algebra::Function;

use super::{
    datatypes::{BinaryType, Datatype, XML_SPACE, collapse},
    exact::ExactNumber,
    library,
    operand::ExpressionError,
};
use crate::expression::{ExpressionResult, Number, Operand};

/// Whether [`Function::Cast`] supports this datatype.
pub fn is_cast_target(datatype: NamedNodeRef<'_>) -> bool {
    Datatype::of(datatype).is_some()
}

pub fn cast(datatype: NamedNodeRef<'_>, operand: &Operand) -> ExpressionResult {
    let text = match Datatype::of(datatype).ok_or(ExpressionError::Type)? {
        Datatype::Basic => return to_basic(datatype, operand),
        Datatype::Integer(range) => {
            whole(source(operand)?).filter(|value| range.contains(value)).map(|value| value.to_string())
        }
        Datatype::Text(kind) => kind.normalize(to_basic(xsd::STRING, operand)?.literal()?.value()),
        Datatype::DateTimeStamp => {
            let time = to_basic(xsd::DATE_TIME, operand)?.literal()?.value().parse::<DateTime>().ok();
            time.filter(|time| time.timezone_offset().is_some()).map(|time| time.to_string())
        }
        Datatype::AnyUri => {
            let suits = operand.is_vertex() || [xsd::STRING, datatype].contains(&source(operand)?.datatype());
            let text = to_basic(xsd::STRING, operand)?;
            suits.then_some(collapse(text.literal()?.value()))
        }
        Datatype::Binary(kind) => bytes(source(operand)?, kind).map(|bytes| kind.encode(&bytes)),
    };
    Ok(Operand::from_literal(LiteralRef::new_typed_literal(&text.ok_or(ExpressionError::Type)?, datatype)))
}

/// The literal to cast from. One whose datatype is derived from `xsd:string` is cast as a string.
fn source(operand: &Operand) -> ExpressionResult<LiteralRef<'_>> {
    let literal = operand.literal()?;
    Ok(match Datatype::of(literal.datatype()) {
        Some(Datatype::Text(_)) => LiteralRef::new_simple_literal(literal.value()),
        _ => literal,
    })
}

fn whole(literal: LiteralRef<'_>) -> Option<i128> {
    match (literal.datatype(), literal.value()) {
        (xsd::STRING, text) => {
            ExactNumber::of(LiteralRef::new_typed_literal(text.trim_matches(XML_SPACE), xsd::INTEGER))?
                .whole()
        }
        (xsd::BOOLEAN, "true" | "1") => Some(1),
        (xsd::BOOLEAN, "false" | "0") => Some(0),
        (xsd::FLOAT | xsd::DOUBLE, _) => ExactNumber::of(digits(literal)?.as_ref())?.whole(),
        _ => ExactNumber::of(literal)?.whole(),
    }
}

/// Decodes a binary literal. A string is read in the target's encoding.
fn bytes(literal: LiteralRef<'_>, target: BinaryType) -> Option<Vec<u8>> {
    match Datatype::of(literal.datatype())? {
        Datatype::Binary(kind) => kind.decode(literal.value()),
        _ if literal.datatype() == xsd::STRING => target.decode(literal.value()),
        _ => None,
    }
}

fn to_basic(datatype: NamedNodeRef<'_>, operand: &Operand) -> ExpressionResult {
    let in_library = |operand| library::call(&Function::Cast(datatype.as_str().to_owned()), &[operand]);
    let Some(mut literal) = source(operand).ok().filter(|_| datatype != xsd::STRING) else {
        return in_library(operand.clone());
    };
    if literal.datatype() == xsd::STRING {
        let text = literal.value().trim_matches(XML_SPACE);
        let read_as = if datatype == xsd::DECIMAL { xsd::DECIMAL } else { xsd::STRING };
        literal = LiteralRef::new_typed_literal(text, read_as);
    }
    let (exact, floating) =
        (ExactNumber::of(literal), [xsd::FLOAT, xsd::DOUBLE].contains(&literal.datatype()));
    let number = match (datatype, exact) {
        (xsd::DOUBLE, Some(_)) => literal.value().parse().ok().map(Number::Double),
        (xsd::FLOAT, Some(_)) => literal.value().parse().ok().map(Number::Float),
        (xsd::INTEGER | xsd::DECIMAL, Some(exact)) => narrow(exact, datatype),
        (xsd::INTEGER | xsd::DECIMAL, None) if floating => {
            digits(literal).and_then(|digits| narrow(ExactNumber::of(digits.as_ref())?, datatype))
        }
        _ => return in_library(Operand::from_literal(literal)),
    };
    number.map(Operand::from).ok_or(ExpressionError::Type)
}

fn narrow(exact: ExactNumber<'_>, datatype: NamedNodeRef<'_>) -> Option<Number> {
    if datatype == xsd::INTEGER {
        exact.truncated().map(Number::Integer)
    } else {
        exact.rounded().map(Number::Decimal)
    }
}

/// A float or a double as a decimal: all the digits of a whole one, and the fewest that identify any other.
fn digits(floating: LiteralRef<'_>) -> Option<Literal> {
    let number = Number::of(floating)?;
    let value = f64::from(number.double());
    let text = match number {
        _ if value.fract() == 0.0 => format!("{value:.0}"),
        Number::Float(value) => f32::from(value).to_string(),
        _ => value.to_string(),
    };
    Some(Literal::new_typed_literal(text, xsd::DECIMAL))
}
