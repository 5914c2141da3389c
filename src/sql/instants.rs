//! Instants (`timestamptz`, MySQL's TIMESTAMP) are read and written in UTC, whatever the session's zone.

use std::borrow::Cow;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::Dialect;
use crate::schema::{Column, ColumnType, Value};

/// The length of `YYYY-MM-DD HH:MM:SS`.
pub(super) const CLOCK_LENGTH: usize = 19;

impl Dialect {
    pub fn set_named_zone(self, name: &str) -> String {
        match self {
            Self::Sqlite | Self::Postgres => format!("SET TIME ZONE {}", self.string(name)),
            Self::MySql => format!("SET time_zone = {}", self.string(name)),
        }
    }

    /// `east` is in seconds.
    pub fn set_zone_offset(self, east: i32) -> String {
        let minutes = self.allowed_offset(east).abs() / 60;
        let offset = format!("{}{:02}:{:02}", if east < 0 { '-' } else { '+' }, minutes / 60, minutes % 60);
        match self {
            Self::Sqlite | Self::Postgres if east == 0 => self.set_named_zone("UTC"),
            Self::Sqlite | Self::Postgres => format!("SET TIME ZONE INTERVAL '{offset}' HOUR TO MINUTE"),
            Self::MySql => self.set_named_zone(&offset),
        }
    }

    /// The nearest offset that a session can have. MariaDB takes none past 13 hours.
    pub fn allowed_offset(self, east: i32) -> i32 {
        let minutes = east / 60;
        60 * if self.writes_instants_as_local_time() { minutes.clamp(-779, 780) } else { minutes }
    }

    /// Whether the column is an instant, or one of PostgreSQL's arrays or ranges of them.
    pub(super) fn shows_instants(self, column: &Column) -> bool {
        let name = column.base_type.as_deref().unwrap_or_default().trim_end_matches("[]");
        column.kind == ColumnType::DateTime { zoned: true }
            || ["timestamp with time zone", "tstzrange", "tstzmultirange"].contains(&name)
    }
}

/// The time that a value for a column of instants gives, if it names no zone and so is in UTC.
pub(super) fn utc_clock(column: &Column, value: &Value) -> Option<NaiveDateTime> {
    let (ColumnType::DateTime { zoned: true }, Value::Text(text)) = (&column.kind, value) else { return None };
    let (day, rest) = NaiveDate::parse_and_remainder(text.trim(), "%Y-%m-%d").ok()?;
    let time = match rest.trim_start_matches([' ', 'T']) {
        "" => NaiveTime::MIN,
        time => ["%H:%M:%S%.f", "%H:%M"].iter().find_map(|form| NaiveTime::parse_from_str(time, form).ok())?,
    };
    (1..=9999).contains(&day.year()).then(|| day.and_time(time))
}

/// `YYYY-MM-DD HH:MM:SS` in UTC.
pub(super) fn clock_at(unix: i64) -> String {
    DateTime::from_timestamp(unix, 0).unwrap_or_default().naive_utc().to_string()
}

/// PostgreSQL's text as a session in UTC gives it. In an array or a range each instant stands in quotes.
pub(super) fn shown_in_utc(text: &str) -> String {
    let parts: Vec<Cow<str>> = text.split('"').map(|part| in_utc(part).map_or(part.into(), Cow::Owned)).collect();
    parts.join("\"")
}

/// For `2020-01-31 12:00:00.5-05`. The offset may have minutes and seconds, and ` BC` may follow.
fn in_utc(text: &str) -> Option<String> {
    // In an array of ranges, the quote after it is escaped.
    let (text, escape) = text.split_at(text.trim_end_matches('\\').len());
    let (text, is_bc) = text.strip_suffix(" BC").map_or((text, false), |rest| (rest, true));
    let (year, rest) = text.split_once('-').filter(|_| !text.ends_with("+00"))?;
    let year = year.parse::<i32>().ok().map(|year| if is_bc { 1 - year } else { year })?;
    let whole = format!("{year:+}-{rest}");
    let (clock, rest) = NaiveDateTime::parse_and_remainder(&whole, "%Y-%m-%d %H:%M:%S").ok()?;
    let (fraction, offset) = rest.split_at(rest.find(['+', '-'])?);
    let parts = offset[1..].split(':').zip([3_600, 60, 1]).map(|(part, unit)| Some(part.parse::<i64>().ok()? * unit));
    let east = parts.sum::<Option<i64>>()? * if offset.starts_with('-') { -1 } else { 1 };
    let utc = clock.checked_sub_signed(TimeDelta::try_seconds(east)?)?;
    let (is_ad, year) = utc.year_ce();
    Some(format!("{year:04}{}{fraction}+00{}{escape}", utc.format("-%m-%d %H:%M:%S"), if is_ad { "" } else { " BC" }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instant_in_a_text_is_moved_to_utc() {
        for (shown, utc) in [
            ("2020-11-01 01:30:00.25-04", "2020-11-01 05:30:00.25+00"),
            ("2020-01-01 05:00:00+05:45", "2019-12-31 23:15:00+00"),
            ("0001-12-31 19:03:58-04:56:02 BC", "0001-01-01 00:00:00+00"),
            ("0044-03-15 12:00:00+01 BC", "0044-03-15 11:00:00+00 BC"),
            ("10000-01-01 08:59:59+09", "9999-12-31 23:59:59+00"),
            ("-infinity", "-infinity"),
            (r#"["2020-01-01 00:00:00-05",)"#, r#"["2020-01-01 05:00:00+00",)"#),
            (r#"{"[\"2020-01-01 00:00:00-05\",)",NULL}"#, r#"{"[\"2020-01-01 05:00:00+00\",)",NULL}"#),
        ] {
            assert_eq!(shown_in_utc(shown), utc);
        }
    }
}
