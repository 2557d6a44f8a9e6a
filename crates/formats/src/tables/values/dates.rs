//! Dates and times as people and spreadsheets write them, respelled as XSD does. The caller checks the
//! calendar.

use chrono::{FixedOffset, NaiveDateTime, Offset, TimeZone};
use chrono_tz::Tz;

use crate::tables::DateOrder;

const NOT_A_DATE: &str = "is not a date such as 2024-01-31, 31 Jan 2024 or 2024-01-31T09:30:00Z";
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy, Debug)]
pub enum Zone {
    Utc,
    Fixed(FixedOffset),
    Named(Tz),
}

impl Zone {
    /// Parses `Z`, `+02:00` or `Europe/Berlin`.
    pub fn parse(text: &str) -> Option<Self> {
        match text {
            "Z" | "UTC" => Some(Self::Utc),
            _ => text.parse().map(Self::Fixed).ok().or_else(|| text.parse().map(Self::Named).ok()),
        }
    }

    /// The offset in XSD's spelling. `local` is a date and a time, or only a time.
    fn offset_at(self, local: &str) -> Result<String, &'static str> {
        let offset = match self {
            Self::Utc => return Ok("Z".to_owned()),
            Self::Fixed(offset) => offset,
            Self::Named(zone) => {
                let local = local.parse::<NaiveDateTime>().ok();
                // Neo4j takes the earlier of the two instants in the hour that clocks repeat.
                let instant = local.and_then(|local| zone.from_local_datetime(&local).earliest());
                instant.ok_or("is no instant in its time zone; write it with an offset")?.offset().fix()
            }
        };
        Ok(normalize_offset(&offset.to_string()))
    }
}

/// Returns the date, and any time after it, in XSD's spelling.
/// `zone` is for a time that names none.
pub fn date_time(text: &str, order: Option<DateOrder>, zone: Option<Zone>) -> Result<String, &'static str> {
    let (text, name) = split_zone_name(text);
    let (date, time) = split_time(text);
    let date = normalize_date(date, order)?;
    let Some(time) = time else { return name.map_or(Ok(date), |_| Err(NOT_A_DATE)) };
    let (clock, offset) = normalize_time(time);
    let zone = match name.filter(|_| offset.is_empty()) {
        Some(name) => Some(Zone::parse(name).ok_or("names an unknown time zone; write it with an offset")?),
        None => zone,
    };
    with_offset(format!("{date}T{clock}"), &offset, zone)
}

/// The start of a day that `date_time` returned.
pub fn midnight(date: &str, zone: Option<Zone>) -> Result<String, &'static str> {
    with_offset(format!("{date}T00:00:00"), "", zone)
}

pub fn time(text: &str, zone: Option<Zone>) -> Result<String, &'static str> {
    let (clock, offset) = normalize_time(text);
    with_offset(clock, &offset, zone)
}

fn with_offset(local: String, offset: &str, zone: Option<Zone>) -> Result<String, &'static str> {
    match zone.filter(|_| offset.is_empty()) {
        Some(zone) => zone.offset_at(&local).map(|offset| local + &offset),
        None => Ok(local + offset),
    }
}

/// Splits off the name in Neo4j's `…T10:30:00+02:00[Europe/Berlin]`.
fn split_zone_name(text: &str) -> (&str, Option<&str>) {
    match text.strip_suffix(']').and_then(|text| text.split_once('[')) {
        Some((text, name)) => (text, Some(name)),
        None => (text, None),
    }
}

/// Splits the date from the time, which starts with the digits before the first colon.
fn split_time(text: &str) -> (&str, Option<&str>) {
    let Some((before_colon, _)) = text.split_once(':') else { return (text, None) };
    let before_hour = before_colon.trim_end_matches(|last: char| last.is_ascii_digit());
    match before_hour.strip_suffix(['T', ' ']) {
        Some(date) => (date.trim_end_matches([' ', ',']), Some(&text[before_hour.len()..])),
        None => (text, None),
    }
}

/// The order that some of these dates show, and that none contradicts.
pub fn shared_order<'a>(dates: impl Iterator<Item = &'a str>) -> Option<DateOrder> {
    let mut orders = dates.filter_map(|text| evident_order(split_time(text).0));
    orders.next().filter(|first| orders.all(|other| other == *first))
}

fn evident_order(date: &str) -> Option<DateOrder> {
    let mut numbers = date.split(['-', '/', '.']).map(|part| part.parse::<u8>().ok());
    match (numbers.next()??, numbers.next()??) {
        // Where dates are written with dots, the day comes first.
        _ if date.contains('.') => Some(DateOrder::Dmy),
        (13.., _) => Some(DateOrder::Dmy),
        (_, 13..) => Some(DateOrder::Mdy),
        _ => None,
    }
}

/// Turns weeks into days, since XSD has no weeks.
pub fn duration(text: &str) -> String {
    let weeks = text.strip_prefix('P').and_then(|rest| rest.strip_suffix('W')?.parse::<u32>().ok());
    weeks.map_or_else(|| text.to_owned(), |weeks| format!("P{}D", u64::from(weeks) * 7))
}

fn normalize_date(date: &str, order: Option<DateOrder>) -> Result<String, &'static str> {
    if let Some(date) = with_month_name(date) {
        return Ok(date);
    }
    if date.len() == 8 && date.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(format!("{}-{}-{}", &date[..4], &date[4..6], &date[6..]));
    }
    let parts: Vec<_> = date.splitn(4, ['-', '/', '.']).collect();
    if !parts.iter().all(|part| part.starts_with(|first: char| first.is_ascii_digit())) {
        return Err(NOT_A_DATE);
    }
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 => (year, month, day),
        [first, second, year] if year.len() == 4 => match order.or_else(|| evident_order(date)) {
            Some(DateOrder::Dmy) => (year, second, first),
            Some(DateOrder::Mdy) => (year, first, second),
            None if first == second => (year, first, second),
            None => return Err("may start with the day or the month; give --date-order dmy or mdy"),
        },
        _ => return Err(NOT_A_DATE),
    };
    Ok(format!("{year}-{month:0>2}-{day:0>2}"))
}

/// Parses `14 Mar 1990`, `14-MAR-1990`, `March 14th, 1990` or `1990 Mar 14`.
fn with_month_name(date: &str) -> Option<String> {
    let date = date.to_ascii_lowercase();
    let mut parts: Vec<_> = date.split([' ', '-', '/', '.', ',']).filter(|part| !part.is_empty()).collect();
    let month_of = |word: &str| MONTHS.iter().position(|name| word.len() >= 3 && name.starts_with(word));
    let (at, month) = parts.iter().enumerate().find_map(|(at, part)| Some((at, month_of(part)? + 1)))?;
    parts.remove(at);
    let (year, day) = match parts[..] {
        [day, year] if year.parse::<u16>().is_ok() && year.len() == 4 => (year, day),
        [year, day] if year.parse::<u16>().is_ok() && year.len() == 4 => (year, day),
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].iter().find_map(|suffix| day.strip_suffix(suffix)).unwrap_or(day);
    Some(format!("{year}-{month:02}-{:02}", day.parse::<u8>().ok()?))
}

/// The time on a 24-hour clock with its seconds, and the offset, which may be empty.
fn normalize_time(text: &str) -> (String, String) {
    let text = text.to_ascii_uppercase().replace("UTC", "Z").replace("GMT", "Z");
    let (clock, offset) = text.split_at(text.find(['Z', '+', '-']).unwrap_or(text.len()));
    let clock = from_twelve_hours(clock.trim()).unwrap_or_else(|| clock.trim().to_owned());
    let padding = if clock.find(':') == Some(1) { "0" } else { "" };
    let seconds = if clock.matches(':').count() == 1 { ":00" } else { "" };
    (format!("{padding}{clock}{seconds}"), normalize_offset(offset))
}

fn from_twelve_hours(clock: &str) -> Option<String> {
    let (clock, added) = match clock.strip_suffix("AM") {
        Some(clock) => (clock, 0),
        None => (clock.strip_suffix("PM")?, 12),
    };
    let (hour, rest) = clock.trim_end().split_once(':')?;
    let hour = hour.parse::<u8>().ok().filter(|hour| (1..=12).contains(hour))?;
    Some(format!("{}:{rest}", hour % 12 + added))
}

fn normalize_offset(offset: &str) -> String {
    let offset = match (offset.get(..3), offset.get(3..)) {
        (Some(hours), Some(minutes)) if !offset.contains(':') => format!("{hours}:{minutes:0>2}"),
        _ => offset.to_owned(),
    };
    if offset == "+00:00" { "Z".to_owned() } else { offset }
}
