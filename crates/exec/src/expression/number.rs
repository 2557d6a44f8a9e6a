//! Arithmetic on two numbers, with XPath's promotion of types.

use std::{ops, str::FromStr};

use oxrdf::{Literal, LiteralRef, vocab::xsd};
use oxsdatatypes::{Decimal, Double, Float, Integer};
use shoal_algebra::Arithmetic;

use super::{
    decimal,
    exact::ExactNumber,
    library::{TypedValue, typed_value},
};
use crate::expression::Operand;

/// The variants are in the order of type promotion.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Integer(Integer),
    Decimal(Decimal),
    Float(Float),
    Double(Double),
}

impl Number {
    pub fn count(count: u64) -> Self {
        Self::Integer(i64::try_from(count).unwrap_or(i64::MAX).into())
    }

    pub fn of(literal: LiteralRef<'_>) -> Option<Self> {
        if literal.datatype() == xsd::INTEGER {
            return literal.value().parse().ok().map(Self::Integer);
        }
        if literal.datatype() == xsd::DECIMAL {
            return ExactNumber::of(literal)?.rounded().map(Self::Decimal);
        }
        Some(match typed_value(literal) {
            TypedValue::IntegerLiteral(value) => Self::Integer(value),
            TypedValue::FloatLiteral(value) => Self::Float(value),
            TypedValue::DoubleLiteral(value) => Self::Double(value),
            _ => return None,
        })
    }

    /// Returns `None` if the sum overflows.
    pub fn plus(self, other: Self) -> Option<Self> {
        self.calculate(Arithmetic::Add, other)
    }

    /// Divides this sum by `count`. The mean of no numbers is zero.
    pub fn mean(self, count: Self) -> Option<Self> {
        if count.decimal()? == Decimal::default() {
            Some(count)
        } else {
            self.calculate(Arithmetic::Divide, count)
        }
    }

    /// Returns `None` on overflow, and for an integer or a decimal divided by zero.
    pub fn calculate(self, arithmetic: Arithmetic, other: Self) -> Option<Self> {
        use Arithmetic::{Add, Divide, Minus, Multiply, Plus, Subtract};
        Some(match (self, arithmetic, other) {
            (Self::Integer(a), Add, Self::Integer(b)) => Self::Integer(a.checked_add(b)?),
            (Self::Integer(a), Subtract, Self::Integer(b)) => Self::Integer(a.checked_sub(b)?),
            (Self::Integer(a), Multiply, Self::Integer(b)) => Self::Integer(a.checked_mul(b)?),
            (Self::Double(_), ..) | (.., Self::Double(_)) => {
                Self::Double(floating(self.double(), arithmetic, other.double())?)
            }
            (Self::Float(_), ..) | (.., Self::Float(_)) => {
                Self::Float(floating(self.float(), arithmetic, other.float())?)
            }
            (_, Add, _) => Self::Decimal(self.decimal()?.checked_add(other.decimal()?)?),
            (_, Subtract, _) => Self::Decimal(self.decimal()?.checked_sub(other.decimal()?)?),
            (_, Multiply, _) => Self::Decimal(decimal::product(self.decimal()?, other.decimal()?)?),
            (_, Divide, _) => Self::Decimal(decimal::quotient(self.decimal()?, other.decimal()?)?),
            (_, Plus | Minus, _) => return None,
        })
    }

    pub fn literal(self) -> Literal {
        let (text, datatype) = match self {
            Self::Integer(value) => (value.to_string(), xsd::INTEGER),
            Self::Decimal(value) => (value.to_string(), xsd::DECIMAL),
            Self::Float(value) => (value.to_string(), xsd::FLOAT),
            Self::Double(value) => (value.to_string(), xsd::DOUBLE),
        };
        Literal::new_typed_literal(text, datatype)
    }

    fn decimal(self) -> Option<Decimal> {
        match self {
            Self::Integer(value) => Some(value.into()),
            Self::Decimal(value) => Some(value),
            Self::Float(_) | Self::Double(_) => None,
        }
    }

    fn float(self) -> Float {
        match self {
            Self::Integer(value) => value.into(),
            Self::Decimal(value) => nearest(value),
            Self::Float(value) => value,
            Self::Double(value) => value.into(),
        }
    }

    pub fn double(self) -> Double {
        match self {
            Self::Integer(value) => value.into(),
            Self::Decimal(value) => nearest(value),
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
        }
    }
}

impl From<Number> for Operand {
    fn from(number: Number) -> Self {
        Self::from_literal(number.literal().as_ref())
    }
}

/// Converts a decimal by way of its digits, because the conversion in `oxsdatatypes` rounds twice.
fn nearest<T: FromStr + From<Decimal>>(value: Decimal) -> T {
    value.to_string().parse().unwrap_or_else(|_| value.into())
}

fn floating<T>(a: T, arithmetic: Arithmetic, b: T) -> Option<T>
where
    T: ops::Add<Output = T> + ops::Sub<Output = T> + ops::Mul<Output = T> + ops::Div<Output = T>,
{
    match arithmetic {
        Arithmetic::Add => Some(a + b),
        Arithmetic::Subtract => Some(a - b),
        Arithmetic::Multiply => Some(a * b),
        Arithmetic::Divide => Some(a / b),
        Arithmetic::Plus | Arithmetic::Minus => None,
    }
}
