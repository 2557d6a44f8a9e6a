//! Integers and decimals of any size, for comparisons. The function library stops at 64 bits and 18 places.

use std::cmp::Ordering;

use oxrdf::{LiteralRef, NamedNodeRef, vocab::xsd};
use oxsdatatypes::{Decimal, Integer};

use super::{datatypes::Datatype, decimal, decimal::PLACES};

#[rustfmt::skip]
const INTEGERS: [NamedNodeRef<'static>; 13] = [
    xsd::INTEGER, xsd::INT, xsd::LONG, xsd::SHORT, xsd::BYTE, xsd::UNSIGNED_LONG, xsd::UNSIGNED_INT, xsd::UNSIGNED_SHORT,
    xsd::UNSIGNED_BYTE, xsd::POSITIVE_INTEGER, xsd::NEGATIVE_INTEGER, xsd::NON_POSITIVE_INTEGER, xsd::NON_NEGATIVE_INTEGER,
];

/// A number's digits, without leading or trailing zeros. Zero has no digits, and is not negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExactNumber<'a> {
    negative: bool,
    whole: &'a str,
    fraction: &'a str,
}

impl<'a> ExactNumber<'a> {
    pub fn of(literal: LiteralRef<'a>) -> Option<Self> {
        let (form, is_decimal) = (literal.value(), literal.datatype() == xsd::DECIMAL);
        if !is_decimal && !INTEGERS.contains(&literal.datatype()) {
            return None;
        }
        let digits = form.strip_prefix(['+', '-']).unwrap_or(form);
        let (whole, fraction) = digits.split_once('.').filter(|_| is_decimal).unwrap_or((digits, ""));
        if whole.len() + fraction.len() == 0
            || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        Some(Self { negative: form.starts_with('-') && whole.len() + fraction.len() > 0, whole, fraction })
    }

    pub fn is_zero(&self) -> bool {
        self.whole.is_empty() && self.fraction.is_empty()
    }

    /// Whether the number is within the bounds of this datatype, if that has any.
    pub fn fits(&self, datatype: NamedNodeRef<'_>) -> bool {
        let Some(Datatype::Integer(range)) = Datatype::of(datatype) else { return true };
        range.contains(&self.whole().unwrap_or(if self.negative { i128::MIN } else { i128::MAX }))
    }

    /// The number without its fraction, or `None` if that is too large.
    pub fn whole(&self) -> Option<i128> {
        self.signed(self.whole.bytes())
    }

    /// Like [`Self::whole`], in the 64 bits that arithmetic uses.
    pub fn truncated(&self) -> Option<Integer> {
        i64::try_from(self.whole()?).ok().map(Integer::from)
    }

    /// The number rounded to the places that arithmetic keeps, or `None` if it is too large.
    pub fn rounded(&self) -> Option<Decimal> {
        let places = self.fraction.bytes().chain(std::iter::repeat(b'0')).take(PLACES);
        let rounds_up = self.fraction.as_bytes().get(PLACES).is_some_and(|digit| *digit >= b'5');
        let units = self.signed(self.whole.bytes().chain(places))?;
        units.checked_add(self.sign() * i128::from(rounds_up)).map(decimal::from_units)
    }

    fn signed(&self, mut digits: impl Iterator<Item = u8>) -> Option<i128> {
        digits.try_fold(0_i128, |value, digit| {
            value.checked_mul(10)?.checked_add(self.sign() * i128::from(digit - b'0'))
        })
    }

    fn sign(&self) -> i128 {
        if self.negative { -1 } else { 1 }
    }
}

impl Ord for ExactNumber<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let magnitude = |number: &Self| (number.whole.len(), number.whole, number.fraction);
        let by_magnitude = magnitude(self).cmp(&magnitude(other));
        other.negative.cmp(&self.negative).then(if self.negative {
            by_magnitude.reverse()
        } else {
            by_magnitude
        })
    }
}

impl PartialOrd for ExactNumber<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(form: &str) -> Option<ExactNumber<'_>> {
        ExactNumber::of(LiteralRef::new_typed_literal(form, xsd::DECIMAL))
    }

    #[test]
    fn numbers_of_any_size_compare_by_value() {
        let ascending = [
            "-30000000000000000000",
            "-1.5",
            "0",
            ".1234567890123456789012",
            "1.",
            "9",
            "100000000000000000000",
        ];
        assert!(ascending.map(|form| decimal(form).unwrap()).is_sorted_by(|a, b| a < b));
        assert_eq!((decimal("-0.0"), decimal("+01.50")), (decimal("0"), decimal("1.5")));
    }

    #[test]
    fn an_ill_typed_form_is_no_number() {
        assert_eq!(["", ".", "-", "1e3", "1.2.3", " 1"].map(decimal), [None; 6]);
        assert_eq!(ExactNumber::of(LiteralRef::new_typed_literal("1.0", xsd::INTEGER)), None);
    }
}
