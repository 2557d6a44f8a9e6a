//! The order of `ORDER BY`. SPARQL's `<` is partial; this extends it to all terms.

use std::{cmp::Ordering, sync::Arc};

use bytes::Bytes;
use oxrdf::vocab::xsd;
use oxsdatatypes::{DateTime, DayTimeDuration, Decimal, Double, TimezoneOffset};
use shoal_model::term;

use super::{
    exact::ExactNumber,
    library::{TypedValue, typed_value},
};
use crate::expression::{ExpressionResult, Operand};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OrderKey {
    Unbound,
    Blank(Arc<str>),
    Iri(Arc<str>),
    Number(NumberKey),
    Boolean(bool),
    /// Seconds from an arbitrary start.
    Instant(Decimal),
    Text(TextKey),
}

impl From<ExpressionResult> for OrderKey {
    fn from(outcome: ExpressionResult) -> Self {
        match outcome {
            Ok(Operand::Vertex { name: Some(name), .. }) if term::is_blank(&name) => Self::Blank(name),
            Ok(Operand::Vertex { name: Some(name), .. }) => Self::Iri(name),
            Ok(Operand::Boolean(value)) => Self::Boolean(value),
            Ok(Operand::Literal(bytes)) => by_value(&bytes).unwrap_or_else(|| Self::Text(TextKey::of(bytes))),
            Ok(Operand::Vertex { name: None, .. }) | Err(_) => Self::Unbound,
        }
    }
}

fn by_value(bytes: &Bytes) -> Option<OrderKey> {
    let literal = term::decode_literal(bytes).ok()?;
    if literal.datatype() == xsd::STRING || literal.language().is_some() {
        return None;
    }
    // Adding zero turns -0 into 0.
    let number =
        |double: Double, exact| OrderKey::Number(NumberKey { rounded: f64::from(double) + 0.0, exact });
    if ExactNumber::of(literal).is_some() {
        return Some(number(literal.value().parse().ok()?, Some(bytes.clone())));
    }
    let instant = |time: DateTime| {
        // A time without a zone is taken to be in UTC.
        let time = time.adjust(Some(TimezoneOffset::UTC))?;
        let since: DayTimeDuration = time.checked_sub("1970-01-01T00:00:00Z".parse::<DateTime>().ok()?)?;
        Some(OrderKey::Instant(since.as_seconds()))
    };
    match typed_value(literal) {
        TypedValue::FloatLiteral(value) => Some(number(value.into(), None)),
        TypedValue::DoubleLiteral(value) => Some(number(value, None)),
        TypedValue::BooleanLiteral(value) => Some(OrderKey::Boolean(value.into())),
        TypedValue::DateTimeLiteral(value) => instant(value),
        TypedValue::DateLiteral(value) => instant(value.try_into().ok()?),
        TypedValue::DayTimeDurationLiteral(value) => Some(OrderKey::Instant(value.as_seconds())),
        _ => None,
    }
}

#[derive(Clone, Debug)]
pub struct NumberKey {
    rounded: f64,
    /// The literal of an integer or a decimal, to tell apart those that round alike.
    exact: Option<Bytes>,
}

impl NumberKey {
    fn exact(&self) -> Option<ExactNumber<'_>> {
        ExactNumber::of(term::decode_literal(self.exact.as_ref()?).ok()?)
    }
}

impl Ord for NumberKey {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rounded.total_cmp(&other.rounded).then_with(|| self.exact().cmp(&other.exact()))
    }
}

impl PartialOrd for NumberKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for NumberKey {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for NumberKey {}

/// Orders literals by their text, whose bytes sort as its code points do, and then by datatype or language.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TextKey {
    form: Bytes,
    kind: Bytes,
}

impl TextKey {
    fn of(mut literal: Bytes) -> Self {
        let length = term::decode_literal(&literal).map_or(0, |decoded| decoded.value().len());
        Self { form: literal.split_off(literal.len() - length), kind: literal }
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::LiteralRef;

    use super::*;

    #[test]
    fn values_order_by_value_and_kinds_as_sparql_says() {
        let typed = |form, datatype| Operand::from_literal(LiteralRef::new_typed_literal(form, datatype));
        let ascending = [
            Operand::named("_:x"),
            Operand::named("urn:a"),
            typed("-1e3", xsd::DOUBLE),
            typed("2", xsd::INTEGER),
            typed("2.5", xsd::DECIMAL),
            typed("010", xsd::INT),
            typed("9007199254740992", xsd::INTEGER),
            typed("9007199254740993", xsd::INTEGER),
            typed("100000000000000000000", xsd::INTEGER),
            typed("2019-01-01T00:00:00", xsd::DATE_TIME),
            typed("2020-01-01T09:00:00+05:00", xsd::DATE_TIME),
            typed("2020-01-01T05:00:00Z", xsd::DATE_TIME),
            typed("10", xsd::STRING),
            typed("9", xsd::STRING),
        ];
        let keys = ascending.map(|operand| OrderKey::from(Ok(operand)));
        assert!(keys.is_sorted_by(|a, b| a < b), "{keys:#?}");
    }
}
