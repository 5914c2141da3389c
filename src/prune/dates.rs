//! Reads a stored value as a point in time. A value that is not clearly a date is never guessed at.

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Utc};

use crate::base::time::Zone;
pub use crate::config::Unit;
use crate::schema::Value;

/// Why a value gives no moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undated {
    Null,
    /// `0000-00-00`, the empty string or 0.
    Zero,
    Unreadable,
}

/// Unix seconds from 1973 to the year 5138. A smaller number is more likely a count, a Julian day
/// or `20260131`; a larger one, milliseconds.
pub(super) const PLAUSIBLE_SECONDS: std::ops::Range<i64> = 100_000_000..100_000_000_000;

/// A date or time as it was written.
#[derive(Clone, Copy, Debug)]
pub(super) enum Written {
    Day(NaiveDate),
    WallClock(NaiveDateTime),
    Instant(DateTime<Utc>),
}

/// The latest moment that `value` can mean, so that an ambiguous date never makes a row due too early: the end of a
/// day, or the second pass through an hour that the clocks repeat.
pub(super) fn latest_moment(value: &Value, zone: Zone, unit: Unit) -> Result<DateTime<Utc>, Undated> {
    let text = match value {
        Value::Null => return Err(Undated::Null),
        Value::Int(number) => return unix(*number as f64, unit),
        Value::Float(number) => return unix(*number, unit),
        Value::Bool(_) | Value::Text(_) | Value::Bytes(_) => value.as_str().ok_or(Undated::Unreadable)?.trim(),
    };
    let moment = match parse(text) {
        Some(Written::Instant(instant)) => Some(instant),
        Some(Written::WallClock(clock)) => on_the_clock(clock, zone).map(|(_, latest)| latest),
        Some(Written::Day(day)) => {
            day.and_hms_micro_opt(23, 59, 59, 999_999).and_then(|end| on_the_clock(end, zone)).map(|(_, latest)| latest)
        }
        None if text.is_empty() || text.starts_with("0000-00-00") => return Err(Undated::Zero),
        None if text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => {
            return unix(text.parse().map_err(|_| Undated::Unreadable)?, unit);
        }
        None => None,
    };
    moment.ok_or(Undated::Unreadable)
}

fn unix(number: f64, unit: Unit) -> Result<DateTime<Utc>, Undated> {
    if number == 0.0 {
        return Err(Undated::Zero);
    }
    let fits = PLAUSIBLE_SECONDS.contains(&(number as i64 / unit.per_second()));
    let microseconds = number * (1_000_000 / unit.per_second()) as f64;
    DateTime::from_timestamp_micros(microseconds as i64).filter(|_| fits).ok_or(Undated::Unreadable)
}

/// The earliest and the latest moment at which the zone's clocks show `clock`. A time that they
/// skip is read by the offsets before and after the change.
pub(super) fn on_the_clock(clock: NaiveDateTime, zone: Zone) -> Option<(DateTime<Utc>, DateTime<Utc>)> {
    let readings = zone.from_local_datetime(&clock);
    if let Some((earliest, latest)) = readings.earliest().zip(readings.latest()) {
        return Some((earliest.to_utc(), latest.to_utc()));
    }
    let by_offset_of = |days: i64| {
        let shift = TimeDelta::days(days);
        zone.from_local_datetime(&clock.checked_add_signed(shift)?).earliest()?.to_utc().checked_sub_signed(shift)
    };
    by_offset_of(2).zip(by_offset_of(-2))
}

/// `YYYY-MM-DD`, then perhaps `HH:MM[:SS[.fraction]]` after a space or `T`, then perhaps an offset.
pub(super) fn parse(text: &str) -> Option<Written> {
    let mut rest = text;
    let day = NaiveDate::from_ymd_opt(
        digits(&mut rest, "", 4)? as i32,
        digits(&mut rest, "-", 2)?,
        digits(&mut rest, "-", 2)?,
    )?;
    if rest.is_empty() {
        return Some(Written::Day(day));
    }
    rest = rest.strip_prefix([' ', 'T', 't'])?;
    let (hour, minute, second) =
        (digits(&mut rest, "", 2)?, digits(&mut rest, ":", 2)?, digits(&mut rest, ":", 2).unwrap_or(0));
    let mut microseconds = 0;
    if let Some(fraction) = rest.strip_prefix('.') {
        rest = fraction.trim_start_matches(|c: char| c.is_ascii_digit());
        microseconds = format!("{:0<6.6}", &fraction[..fraction.len() - rest.len()]).parse().ok()?;
    }
    let clock = day.and_time(NaiveTime::from_hms_micro_opt(hour, minute, second, microseconds)?);
    match rest.trim_start() {
        "" => Some(Written::WallClock(clock)),
        "Z" | "z" | "UTC" => Some(Written::Instant(clock.and_utc())),
        zone => Some(Written::Instant(offset(zone)?.from_local_datetime(&clock).single()?.to_utc())),
    }
}

/// `+02`, `+0200` or `+02:00`.
fn offset(text: &str) -> Option<FixedOffset> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut rest = text.strip_prefix(['+', '-'])?;
    let hours = digits(&mut rest, "", 2)?;
    let minutes = digits(&mut rest, ":", 2).or_else(|| digits(&mut rest, "", 2)).unwrap_or(0);
    FixedOffset::east_opt(sign * (hours * 3_600 + minutes * 60) as i32).filter(|_| rest.is_empty())
}

/// Takes `before` and then `count` digits from the start of `rest`.
fn digits(rest: &mut &str, before: &str, count: usize) -> Option<u32> {
    let (number, after) = rest.strip_prefix(before)?.split_at_checked(count)?;
    let number = number.bytes().try_fold(0, |sum, byte| Some(sum * 10 + char::from(byte).to_digit(10)?))?;
    *rest = after;
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(value: impl Into<Value>, unit: Unit) -> Result<String, Undated> {
        latest_moment(&value.into(), Zone::named("Europe/Berlin").unwrap(), unit)
            .map(|moment| moment.naive_utc().to_string())
    }

    #[test]
    fn each_spelling_gives_its_latest_moment() {
        for (text, moment) in [
            ("2026-01-01 13:00", "2026-01-01 12:00:00"),
            ("2026-01-01T13:00:00.25Z", "2026-01-01 13:00:00.250"),
            ("2026-01-01 13:00:00 -0230", "2026-01-01 15:30:00"),
            ("2026-01-01 13:00:00+00", "2026-01-01 13:00:00"),
            ("2026-01-01", "2026-01-01 22:59:59.999999"),
            ("2025-10-26 02:30:00", "2025-10-26 01:30:00"),
            ("2026-03-29 02:30:00", "2026-03-29 01:30:00"),
            ("1767225600", "2026-01-01 00:00:00"),
        ] {
            assert_eq!(read(text, Unit::Seconds).as_deref(), Ok(moment), "{text}");
        }
    }

    #[test]
    fn what_only_looks_like_a_date_is_not_one() {
        for text in [
            "12:00",
            "2020",
            "20200101",
            "2460000.5",
            "2020-02-30",
            "2020-00-00",
            "01/02/2020",
            "2020-01-01 BC",
            "-infinity",
        ] {
            assert_eq!(read(text, Unit::Seconds), Err(Undated::Unreadable), "{text}");
        }
        assert_eq!(read(1_767_225_600, Unit::Milliseconds), Err(Undated::Unreadable));
        assert_eq!(read(1_767_225_600_000, Unit::Seconds), Err(Undated::Unreadable));
    }
}
