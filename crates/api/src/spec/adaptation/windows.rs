//! The `windows` field: the times at which the loop may change the cluster.

use chrono::{DateTime, Datelike, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Timelike, Utc, Weekday};
use chrono_tz::Tz;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::AdaptationError;

pub const MAX_WINDOWS: usize = 32;
const MINUTES_PER_DAY: u32 = 24 * 60;
/// How far to look for the next opening. Daylight saving can skip a weekly window once, so one week is too little.
const DAYS_AHEAD: usize = 15;

/// A stretch of time that recurs each week, by the clocks of one time zone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[schemars(!deny_unknown_fields)]
pub struct Window {
    /// The days on which it opens: some of Mon, Tue, Wed, Thu, Fri, Sat and Sun. By default, all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 7))]
    pub days: Vec<Day>,
    /// When it opens, from "00:00" to "23:59".
    #[schemars(length(max = 5), pattern(r"^([01][0-9]|2[0-3]):[0-5][0-9]$"))]
    pub start: String,
    /// When it closes, from "00:00" to "24:00". A time before start is on the next day. It must differ from start.
    #[schemars(length(max = 5), pattern(r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$"))]
    pub end: String,
    /// A name from the IANA time zone database, such as Europe/Berlin. By default, UTC.
    #[serde(default = "utc")]
    #[schemars(length(max = 64), pattern(r"^[A-Z][A-Za-z0-9_+-]*(/[A-Z][A-Za-z0-9_+-]*){0,2}$"))]
    pub time_zone: String,
}

fn utc() -> String {
    "UTC".into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Day {
    Mon,
    Tue,
    Wed,
    Thu,
    Fri,
    Sat,
    Sun,
}

/// The parsed windows. With none, the loop may change the cluster at any time.
#[derive(Clone, Debug)]
pub struct WindowSchedule(Vec<ParsedWindow>);

/// A valid window. `start` and `end` are minutes of the day.
#[derive(Clone, Debug)]
struct ParsedWindow {
    days: Vec<Day>,
    start: u32,
    end: u32,
    zone: Tz,
}

/// No window is open now. `until` is when the next one opens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OutsideWindows {
    pub until: Option<DateTime<Tz>>,
}

impl WindowSchedule {
    pub fn new(windows: &[Window]) -> Result<Self, AdaptationError> {
        if windows.len() > MAX_WINDOWS {
            let (expected, found) = (format!("at most {MAX_WINDOWS} windows"), windows.len().to_string());
            return Err(AdaptationError::Invalid { field: "windows", expected, found });
        }
        windows.iter().map(ParsedWindow::new).collect::<Result<_, _>>().map(Self)
    }

    pub fn outside_at(&self, now: DateTime<Utc>) -> Option<OutsideWindows> {
        let is_open = self.0.is_empty() || self.0.iter().any(|window| window.contains(now));
        if is_open {
            return None;
        }
        Some(OutsideWindows { until: self.0.iter().filter_map(|window| window.next_opening(now)).min() })
    }
}

impl ParsedWindow {
    fn new(Window { days, start, end, time_zone }: &Window) -> Result<Self, AdaptationError> {
        let invalid = |field, expected: &str, found: &str| AdaptationError::Invalid {
            field,
            expected: expected.into(),
            found: format!("{found:?}"),
        };
        let opens = minute_of_day(start).filter(|minute| *minute < MINUTES_PER_DAY);
        let opens = opens.ok_or_else(|| invalid("windows.start", "a time from 00:00 to 23:59", start))?;
        let closes = minute_of_day(end).filter(|minute| *minute != opens);
        let closes = closes
            .ok_or_else(|| invalid("windows.end", "a time from 00:00 to 24:00 other than start", end))?;
        let zone = time_zone.parse();
        let zone =
            zone.map_err(|_| invalid("windows.timeZone", "a time zone such as Europe/Berlin", time_zone))?;
        Ok(Self { days: days.clone(), start: opens, end: closes, zone })
    }

    fn opens_on(&self, day: Weekday) -> bool {
        self.days.is_empty() || self.days.iter().any(|listed| *listed as u32 == day.num_days_from_monday())
    }

    fn contains(&self, time: DateTime<Utc>) -> bool {
        let local = time.with_timezone(&self.zone);
        let (day, minute) = (local.weekday(), local.hour() * 60 + local.minute());
        if self.start < self.end {
            self.opens_on(day) && (self.start..self.end).contains(&minute)
        } else {
            self.opens_on(day) && minute >= self.start || self.opens_on(day.pred()) && minute < self.end
        }
    }

    fn next_opening(&self, now: DateTime<Utc>) -> Option<DateTime<Tz>> {
        let days = now.with_timezone(&self.zone).date_naive().iter_days().take(DAYS_AHEAD);
        let starts = days.map(|day| day.and_time(NaiveTime::MIN) + TimeDelta::minutes(self.start.into()));
        starts
            .flat_map(|start| self.occurrences(start))
            .find(|time| *time > now && self.contains(time.to_utc()))
    }

    /// The instants at which local clocks show `time`, of which daylight saving can make two. If the clocks skip it,
    /// the first instant after the gap.
    fn occurrences(&self, time: NaiveDateTime) -> impl Iterator<Item = DateTime<Tz>> {
        let later = (0..=MINUTES_PER_DAY).map(|minutes| time + TimeDelta::minutes(minutes.into()));
        let mut shown = later.map(|time| self.zone.from_local_datetime(&time));
        shown.find_map(|shown| Some([shown.earliest()?, shown.latest()?])).into_iter().flatten()
    }
}

fn minute_of_day(text: &str) -> Option<u32> {
    let number = |digits: &str| {
        let is_plain = digits.len() == 2 && digits.bytes().all(|digit| digit.is_ascii_digit());
        digits.parse::<u32>().ok().filter(|_| is_plain)
    };
    let (hours, minutes) = text.split_once(':')?;
    let minute = number(hours)? * 60 + number(minutes).filter(|minutes| *minutes < 60)?;
    (minute <= MINUTES_PER_DAY).then_some(minute)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_berlin(days: &[Day], start: &str, end: &str) -> Window {
        Window { days: days.into(), start: start.into(), end: end.into(), time_zone: "Europe/Berlin".into() }
    }

    /// Both times are in UTC.
    fn opens(windows: &[Window], now: &str) -> String {
        let closed =
            WindowSchedule::new(windows).unwrap().outside_at(format!("2026-{now}:00Z").parse().unwrap());
        closed
            .map_or("open".into(), |closed| closed.until.unwrap().to_utc().format("%m-%dT%H:%M").to_string())
    }

    #[test]
    fn a_window_that_crosses_midnight_belongs_to_the_day_on_which_it_opens() {
        // The 9th of January is a Friday.
        let night = [in_berlin(&[Day::Fri], "22:00", "06:00")];
        assert_eq!(
            ["01-09T03:00", "01-09T20:59", "01-09T21:00", "01-10T04:59", "01-10T05:00", "01-10T21:30"]
                .map(|now| opens(&night, now)),
            ["01-09T21:00", "01-09T21:00", "open", "open", "01-16T21:00", "01-16T21:00"]
        );
    }

    #[test]
    fn any_window_will_do_and_none_means_always() {
        let windows = [in_berlin(&[Day::Sun], "00:00", "24:00"), in_berlin(&[], "12:00", "13:00")];
        assert_eq!(
            ["01-10T09:00", "01-10T12:00", "01-11T22:59"].map(|now| opens(&windows, now)),
            ["01-10T11:00", "01-10T23:00", "open"]
        );
        assert_eq!(opens(&[], "01-10T09:00"), "open");
    }

    #[test]
    fn a_window_follows_the_clocks_when_they_change() {
        // At 01:00 UTC on these Sundays, Berlin goes from 02:00 to 03:00, and from 03:00 back to 02:00.
        let sunday = |start, end| [in_berlin(&[Day::Sun], start, end)];
        assert_eq!(opens(&sunday("02:30", "04:00"), "03-28T12:00"), "03-29T01:00");
        assert_eq!(opens(&sunday("02:10", "02:40"), "03-28T12:00"), "04-05T00:10");
        assert_eq!(
            ["10-25T00:20", "10-25T00:50", "10-25T01:20", "10-25T01:50"]
                .map(|now| opens(&sunday("02:10", "02:40"), now)),
            ["open", "10-25T01:10", "open", "11-01T01:10"]
        );
    }
}
