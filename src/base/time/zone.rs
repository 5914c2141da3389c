//! Named time zones for chrono. The rules are compiled in from jiff, whose copy follows the IANA
//! database closely and costs nothing at the start of a command.

use std::fmt;

use chrono::{Datelike, FixedOffset, MappedLocalTime, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, civil};

use crate::base::diagnostic::{Diagnostic, Result, nearest};

static UTC: TimeZone = TimeZone::UTC;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone(&'static TimeZone);

/// A zone's distance from UTC at some moment. It displays as `CEST` or the like.
#[derive(Clone, Copy, Debug)]
pub struct Offset {
    zone: Zone,
    east: FixedOffset,
    moment: Timestamp,
}

impl Zone {
    pub const UTC: Self = Self(&UTC);

    /// A name such as `Europe/Berlin`, in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        let found = jiff::tz::db().get(name.trim()).ok().filter(|rules| rules.iana_name().is_some());
        // This leaks only one pointer into jiff's cache, and lets `Zone` be `Copy`.
        found.map(|rules| Self(Box::leak(Box::new(rules)))).ok_or_else(|| {
            let names: Vec<String> = jiff::tz::db().available().map(|name| name.to_string()).collect();
            let hint = nearest(name, &names.iter().map(String::as_str).collect::<Vec<_>>()).map_or_else(
                || "use a name such as `UTC` or `Europe/Berlin`".to_owned(),
                |near| format!("did you mean `{near}`?"),
            );
            Diagnostic::input(format!("unknown time zone `{name}`")).hint(hint)
        })
    }

    pub fn name(self) -> &'static str {
        self.0.iana_name().unwrap_or_default()
    }

    fn offset(self, offset: jiff::tz::Offset, moment: Timestamp) -> Offset {
        let east = FixedOffset::east_opt(offset.seconds()).unwrap_or(chrono::Offset::fix(&Utc));
        Offset { zone: self, east, moment }
    }
}

/// chrono supports more years than jiff. Outside jiff's range, the nearest date that it supports is used.
fn reading(clock: &NaiveDateTime) -> civil::DateTime {
    let [month, day, hour, minute, second] =
        [clock.month(), clock.day(), clock.hour(), clock.minute(), clock.second()].map(|part| part as i8);
    let year = i16::try_from(clock.year()).ok();
    let exact = year.and_then(|year| civil::DateTime::new(year, month, day, hour, minute, second, 0).ok());
    exact.unwrap_or(if clock.year() < 0 { civil::DateTime::MIN } else { civil::DateTime::MAX })
}

impl chrono::TimeZone for Zone {
    type Offset = Offset;

    fn from_offset(offset: &Offset) -> Self {
        offset.zone
    }

    fn offset_from_local_datetime(&self, clock: &NaiveDateTime) -> MappedLocalTime<Offset> {
        let clock = reading(clock);
        let by = |offset: jiff::tz::Offset| self.offset(offset, offset.to_timestamp(clock).unwrap_or(Timestamp::MAX));
        match self.0.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => MappedLocalTime::Single(by(offset)),
            AmbiguousOffset::Fold { before, after } => MappedLocalTime::Ambiguous(by(before), by(after)),
            AmbiguousOffset::Gap { .. } => MappedLocalTime::None,
        }
    }

    fn offset_from_utc_datetime(&self, utc: &NaiveDateTime) -> Offset {
        let nearest = if utc.year() < 0 { Timestamp::MIN } else { Timestamp::MAX };
        let moment = Timestamp::from_second(utc.and_utc().timestamp()).unwrap_or(nearest);
        self.offset(self.0.to_offset(moment), moment)
    }

    fn offset_from_local_date(&self, day: &NaiveDate) -> MappedLocalTime<Offset> {
        self.offset_from_local_datetime(&day.and_time(NaiveTime::MIN))
    }

    fn offset_from_utc_date(&self, day: &NaiveDate) -> Offset {
        self.offset_from_utc_datetime(&day.and_time(NaiveTime::MIN))
    }
}

impl chrono::Offset for Offset {
    fn fix(&self) -> FixedOffset {
        self.east
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.zone.0.to_offset_info(self.moment).abbreviation())
    }
}

#[cfg(test)]
mod tests {
    use chrono::TimeZone;

    use super::*;

    /// The first and the last moment, in UTC, at which the zone's clocks show `clock`.
    fn moments(zone: &str, clock: &str) -> Vec<String> {
        let zone = Zone::named(zone).unwrap();
        let clock: NaiveDateTime = clock.parse().unwrap();
        let readings = zone.from_local_datetime(&clock);
        let moments = readings.earliest().into_iter().chain(readings.latest()).map(|moment| moment.to_utc());
        let moments = moments.inspect(|moment| assert_eq!(moment.with_timezone(&zone).naive_local(), clock));
        moments.map(|moment| moment.format("%d %H:%M").to_string()).collect()
    }

    #[test]
    fn a_time_is_shown_once_twice_or_never() {
        assert_eq!(moments("Europe/Berlin", "2026-07-01T12:00:00"), ["01 10:00"; 2]);
        assert_eq!(moments("Europe/Berlin", "2026-10-25T02:30:00"), ["25 00:30", "25 01:30"]);
        assert_eq!(moments("Europe/Berlin", "2026-03-29T02:30:00"), [""; 0]);
    }

    #[test]
    fn the_dates_that_stand_for_never_have_an_offset() {
        assert_eq!(moments("America/New_York", "9999-12-31T23:59:59"), ["01 04:59"; 2]);
        assert_eq!(moments("Asia/Tokyo", "+20000-01-02T09:00:00"), ["02 00:00"; 2]);
        assert_eq!(moments("UTC", "-20000-01-02T09:00:00"), ["02 09:00"; 2]);
    }

    #[test]
    fn british_columbia_keeps_its_summer_time_from_2026() {
        assert_eq!(moments("America/Vancouver", "2025-12-01T12:00:00"), ["01 20:00"; 2]);
        assert_eq!(moments("America/Vancouver", "2026-12-01T12:00:00"), ["01 19:00"; 2]);
    }

    #[test]
    fn an_offset_displays_as_its_abbreviation() {
        let berlin = Zone::named("Europe/Berlin").unwrap();
        let shown =
            [1, 7].map(|month| berlin.with_ymd_and_hms(2026, month, 1, 0, 0, 0).unwrap().format("%Z").to_string());
        assert_eq!(shown, ["CET", "CEST"]);
    }

    #[test]
    fn a_name_is_read_in_any_case() {
        assert_eq!(Zone::named(" europe/BERLIN").unwrap().name(), "Europe/Berlin");
        assert_eq!(Zone::named("utc").unwrap().name(), Zone::UTC.name());
        assert!(Zone::named("Etc/Unknown").is_err());
    }
}
