//! Parses cells into typed literals.

pub mod arrays;
pub mod attributes;
pub mod dates;
pub mod ids;
pub mod numbers;

use std::str::FromStr;

use oxrdf::{Literal, NamedNodeRef, vocab::xsd};
use oxsdatatypes::{Date, DateTime, Duration, Time, TimezoneOffset};

use crate::tables::{
    DateOrder,
    schema::dialect::Dialect,
    values::{dates::Zone, numbers::NumberParser},
};

const NOT_ISO: &str = "is not a valid date, time or duration of ISO 8601";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Datatype {
    Text,
    Boolean,
    Integer,
    Decimal,
    Double,
    Date,
    DateTime,
    LocalDateTime,
    Time,
    LocalTime,
    Duration,
}

impl Datatype {
    /// The type that Neptune or Neo4j has under this name, which is in lower case.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "string" | "char" | "point" => Self::Text,
            "bool" | "boolean" => Self::Boolean,
            "byte" | "short" | "int" | "integer" | "long" => Self::Integer,
            "decimal" => Self::Decimal,
            "float" | "double" => Self::Double,
            "date" => Self::Date,
            "datetime" => Self::DateTime,
            "localdatetime" => Self::LocalDateTime,
            "time" => Self::Time,
            "localtime" => Self::LocalTime,
            "duration" => Self::Duration,
            _ => return None,
        })
    }

    pub fn has_date(self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::LocalDateTime)
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Double)
    }
}

pub struct ValueParser {
    pub numbers: NumberParser,
    pub date_order: Option<DateOrder>,
    pub dialect: Dialect,
}

impl ValueParser {
    /// An error is the end of a sentence that says what is wrong with the text. `zone` applies to times
    /// that name none.
    pub fn literal(
        &mut self,
        cell: &str,
        datatype: Datatype,
        zone: Option<Zone>,
    ) -> Result<Literal, &'static str> {
        let text = cell.trim();
        let typed = Literal::new_typed_literal;
        // Neptune and Neo4j take a time without a zone to be in UTC.
        let zone = zone.or((self.dialect != Dialect::Plain).then_some(Zone::Utc));
        match datatype {
            Datatype::Text => Ok(Literal::new_simple_literal(cell)),
            Datatype::Boolean => match text.to_lowercase().as_str() {
                "true" => Ok(true.into()),
                "t" | "yes" | "y" | "1" if self.dialect == Dialect::Plain => Ok(true.into()),
                "t" | "yes" | "y" | "1" => {
                    Err("is false to Neptune and Neo4j, but may mean true; write true or false, \
                     or give the column another type with --skip-lines and --columns")
                }
                "false" | "f" | "no" | "n" | "0" => Ok(false.into()),
                _ => Err("is neither true nor false; if it means \"no value\", name it with --null"),
            },
            Datatype::Integer => Ok(typed(integer(&self.numbers.read(text, true)?)?, xsd::INTEGER)),
            Datatype::Decimal => match self.numbers.read(text, false)? {
                number if number.contains(['e', 'E']) => Err("has an exponent, which needs the type double"),
                number => Ok(typed(number, xsd::DECIMAL)),
            },
            Datatype::Double => match not_finite(text) {
                Some(name) => Ok(typed(name.to_owned(), xsd::DOUBLE)),
                None => Ok(typed(double(&self.numbers.read(text, false)?)?, xsd::DOUBLE)),
            },
            // Neptune's `Date` is an instant, whether or not it is written with a time.
            Datatype::Date | Datatype::DateTime if self.dialect == Dialect::Neptune => {
                let instant = self.date_time(text, zone)?.parse::<DateTime>().ok();
                let utc = instant.and_then(|instant| instant.adjust(Some(TimezoneOffset::UTC)));
                Ok(typed(utc.ok_or(NOT_ISO)?.to_string(), xsd::DATE_TIME))
            }
            Datatype::Date => match dates::date_time(text, self.date_order, zone)? {
                day if !day.contains('T') => checked::<Date>(day, xsd::DATE),
                moment if self.dialect == Dialect::Plain => checked::<DateTime>(moment, xsd::DATE_TIME),
                _ => Err("has a time; give the column the type datetime, with --skip-lines and --columns"),
            },
            Datatype::DateTime => checked::<DateTime>(self.date_time(text, zone)?, xsd::DATE_TIME),
            Datatype::LocalDateTime => checked::<DateTime>(self.date_time(text, None)?, xsd::DATE_TIME),
            Datatype::Time => checked::<Time>(dates::time(text, zone)?, xsd::TIME),
            Datatype::LocalTime => checked::<Time>(dates::time(text, None)?, xsd::TIME),
            Datatype::Duration => checked::<Duration>(dates::duration(text), xsd::DURATION),
        }
    }

    fn date_time(&self, text: &str, zone: Option<Zone>) -> Result<String, &'static str> {
        match dates::date_time(text, self.date_order, zone)? {
            moment if moment.contains('T') => Ok(moment),
            day => dates::midnight(&day, zone),
        }
    }
}

pub fn not_finite(text: &str) -> Option<&'static str> {
    let names =
        [("nan", "NaN"), ("inf", "INF"), ("infinity", "INF"), ("-inf", "-INF"), ("-infinity", "-INF")];
    let text = text.trim_start_matches('+');
    names.into_iter().find(|(written, _)| text.eq_ignore_ascii_case(written)).map(|(_, name)| name)
}

/// Writes the canonical form, so that `5` in a query matches `05` and `5.0` in a file.
fn integer(number: &str) -> Result<String, &'static str> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if number.contains(['e', 'E']) || fraction.bytes().any(|digit| digit != b'0') {
        return Err("is not a whole number; check the column's type, and --decimal");
    }
    Ok(match whole.trim_start_matches(['-', '0']) {
        "" => "0".to_owned(),
        digits if whole.starts_with('-') => format!("-{digits}"),
        digits => digits.to_owned(),
    })
}

/// Writes one spelling for each value, so that a file saved again by a spreadsheet adds nothing.
fn double(number: &str) -> Result<String, &'static str> {
    match number.parse::<f64>() {
        Ok(value) if value == 0.0 || (1e-7..1e21).contains(&value.abs()) => Ok(value.to_string()),
        Ok(value) if value.is_finite() => Ok(format!("{value:e}")),
        _ => Err("is too large for a double"),
    }
}

fn checked<T: FromStr>(text: String, datatype: NamedNodeRef<'_>) -> Result<Literal, &'static str> {
    match text.parse::<T>() {
        Ok(_) => Ok(Literal::new_typed_literal(text, datatype)),
        Err(_) => Err(NOT_ISO),
    }
}
