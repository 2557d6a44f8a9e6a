//! Products and quotients of decimals, rounded to 18 places. `oxsdatatypes` fails where it would have to
//! round.

use oxsdatatypes::Decimal;

pub const PLACES: usize = 18;
const ONE: i128 = 10_i128.pow(PLACES as u32);

/// Returns `None` if the product overflows.
pub fn product(a: Decimal, b: Decimal) -> Option<Decimal> {
    scale(units(a), units(b), ONE).map(from_units)
}

/// Returns `None` if the quotient overflows, or if `b` is zero.
pub fn quotient(a: Decimal, b: Decimal) -> Option<Decimal> {
    scale(units(a), ONE, units(b)).map(from_units)
}

/// The decimal that is this many units in the last place.
pub fn from_units(units: i128) -> Decimal {
    Decimal::from_be_bytes(units.to_be_bytes())
}

fn units(decimal: Decimal) -> i128 {
    i128::from_be_bytes(decimal.to_be_bytes())
}

/// `value * times / over`, with a half rounded away from zero.
fn scale(value: i128, times: i128, over: i128) -> Option<i128> {
    let divisor = over.unsigned_abs();
    let (low, high) = value.unsigned_abs().carrying_mul(times.unsigned_abs(), 0);
    if high >= divisor {
        return None;
    }
    let (whole, rest) = if high == 0 { (low / divisor, low % divisor) } else { divide(high, low, divisor) };
    let magnitude = whole.checked_add(u128::from(rest >= divisor - rest))?;
    if (value < 0) ^ (times < 0) ^ (over < 0) {
        0_i128.checked_sub_unsigned(magnitude)
    } else {
        magnitude.try_into().ok()
    }
}

/// Long division of 256 bits, where `high < divisor <= 2^127`. Gives the quotient and the remainder.
fn divide(high: u128, low: u128, divisor: u128) -> (u128, u128) {
    (0..u128::BITS).rev().fold((0, high), |(whole, rest), bit| {
        let rest = (rest << 1) | ((low >> bit) & 1);
        if rest >= divisor { ((whole << 1) | 1, rest - divisor) } else { (whole << 1, rest) }
    })
}
