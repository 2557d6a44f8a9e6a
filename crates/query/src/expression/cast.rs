//! Casts, by XPath's rules. The library has only some datatypes, and casts between numbers inexactly.

use oxrdf::{Literal, LiteralRef, NamedNodeRef, vocab::xsd};
use oxsdatatypes::DateTime;
use spargebra::algebra::Function::Custom;

use super::{
    datatypes::{Binary, Datatype, XML_SPACE, collapse},
    exact::Exact,
    function::Function,
    library,
    number::Number,
    operand::{Failure, Operand, Outcome},
};

pub fn cast(datatype: NamedNodeRef<'_>, operand: &Operand) -> Outcome {
    let text = match Datatype::of(datatype).ok_or(Failure::Error)? {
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
    Ok(Operand::from_literal(LiteralRef::new_typed_literal(&text.ok_or(Failure::Error)?, datatype)))
}

/// A literal of a datatype that is derived from `xsd:string` is cast as a string is.
fn source(operand: &Operand) -> Outcome<LiteralRef<'_>> {
    let literal = operand.literal()?;
    Ok(match Datatype::of(literal.datatype()) {
        Some(Datatype::Text(_)) => LiteralRef::new_simple_literal(literal.value()),
        _ => literal,
    })
}

fn whole(literal: LiteralRef<'_>) -> Option<i128> {
    match (literal.datatype(), literal.value()) {
        (xsd::STRING, text) => {
            Exact::of(LiteralRef::new_typed_literal(text.trim_matches(XML_SPACE), xsd::INTEGER))?.whole()
        }
        (xsd::BOOLEAN, "true" | "1") => Some(1),
        (xsd::BOOLEAN, "false" | "0") => Some(0),
        (xsd::FLOAT | xsd::DOUBLE, _) => Exact::of(digits(literal)?.as_ref())?.whole(),
        _ => Exact::of(literal)?.whole(),
    }
}

/// A string is read in the target's encoding.
fn bytes(literal: LiteralRef<'_>, target: Binary) -> Option<Vec<u8>> {
    match Datatype::of(literal.datatype())? {
        Datatype::Binary(kind) => kind.decode(literal.value()),
        _ if literal.datatype() == xsd::STRING => target.decode(literal.value()),
        _ => None,
    }
}

fn to_basic(datatype: NamedNodeRef<'_>, operand: &Operand) -> Outcome {
    let in_library = |operand| library::call(&Function(Custom(datatype.into_owned())), &[operand]);
    let Some(mut literal) = source(operand).ok().filter(|_| datatype != xsd::STRING) else {
        return in_library(operand.clone());
    };
    if literal.datatype() == xsd::STRING {
        let text = literal.value().trim_matches(XML_SPACE);
        let read_as = if datatype == xsd::DECIMAL { xsd::DECIMAL } else { xsd::STRING };
        literal = LiteralRef::new_typed_literal(text, read_as);
    }
    let (exact, floating) = (Exact::of(literal), [xsd::FLOAT, xsd::DOUBLE].contains(&literal.datatype()));
    let number = match (datatype, exact) {
        (xsd::DOUBLE, Some(_)) => literal.value().parse().ok().map(Number::Double),
        (xsd::FLOAT, Some(_)) => literal.value().parse().ok().map(Number::Float),
        (xsd::INTEGER | xsd::DECIMAL, Some(exact)) => narrow(exact, datatype),
        (xsd::INTEGER | xsd::DECIMAL, None) if floating => {
            digits(literal).and_then(|digits| narrow(Exact::of(digits.as_ref())?, datatype))
        }
        _ => return in_library(Operand::from_literal(literal)),
    };
    number.map(Operand::from).ok_or(Failure::Error)
}

fn narrow(exact: Exact<'_>, datatype: NamedNodeRef<'_>) -> Option<Number> {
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
