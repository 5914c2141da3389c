//! A schedule with the meaning that it has in a crontab.
//!
//! The `cron` crate wants seconds first, counts Sunday as 1, and takes day-of-month AND weekday. So it gets each field
//! as a plain list, and works in a zone with no daylight saving time.

use std::collections::BTreeSet;
use std::fmt;

use chrono::{DateTime, NaiveDateTime, TimeDelta, TimeZone, Utc};
use cron::Schedule;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::time::Zone;

const NICKNAMES: [(&str, &str); 7] = [
    ("@hourly", "0 * * * *"),
    ("@daily", "0 0 * * *"),
    ("@midnight", "0 0 * * *"),
    ("@weekly", "0 0 * * 0"),
    ("@monthly", "0 0 1 * *"),
    ("@yearly", "0 0 1 1 *"),
    ("@annually", "0 0 1 1 *"),
];

struct Field {
    name: &'static str,
    least: u32,
    most: u32,
    /// The names of its values, from the least.
    words: &'static str,
}

const FIELDS: [Field; 5] = [
    Field { name: "minute", least: 0, most: 59, words: "" },
    Field { name: "hour", least: 0, most: 23, words: "" },
    Field { name: "day of the month", least: 1, most: 31, words: "" },
    Field { name: "month", least: 1, most: 12, words: "jan feb mar apr may jun jul aug sep oct nov dec" },
    Field { name: "weekday", least: 0, most: 7, words: "sun mon tue wed thu fri sat" },
];

/// No zone moves its clocks by more.
const LARGEST_SHIFT: TimeDelta = TimeDelta::hours(3);

/// It displays as five fields that any cron reads alike.
#[derive(Clone, Debug)]
pub struct Expression {
    fields: Vec<String>,
    /// It is due whenever one of these is.
    schedules: Vec<Schedule>,
    /// Neither minute nor hour is `*`. Such a job runs once across a change of the clocks.
    at_fixed_times: bool,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self> {
        let wrong = |why: String| {
            Diagnostic::input(format!("`{text}` is not a schedule: {why}"))
                .hint("write minute, hour, day of the month, month and weekday, as in \"30 2 * * mon\", or @daily")
        };
        let lower = text.trim().to_lowercase();
        let written =
            NICKNAMES.iter().find(|(nickname, _)| *nickname == lower).map_or(lower.as_str(), |(_, fields)| fields);
        let fields: Vec<&str> = written.split_whitespace().collect();
        if fields.len() != FIELDS.len() {
            return Err(wrong(format!("it has {} fields, not five", fields.len())));
        }
        let read = |(field, text): (&Field, &&str)| {
            field.values(text).ok_or_else(|| {
                wrong(format!("`{text}` is not a {} from {} to {}", field.name, field.least, field.most))
            })
        };
        let mut values = FIELDS.iter().zip(&fields).map(read).collect::<Result<Vec<_>>>()?;
        values[4] = values[4].iter().map(|weekday| weekday % 7 + 1).collect();
        let lists: Vec<String> =
            values.iter().map(|set| set.iter().map(u32::to_string).collect::<Vec<_>>().join(",")).collect();
        let starred = |at: usize| fields[at].starts_with('*');
        let (day, weekday) = (lists[2].as_str(), lists[4].as_str());
        let days = if starred(2) || starred(4) { vec![(day, weekday)] } else { vec![(day, "*"), ("*", weekday)] };
        let schedule =
            |(day, weekday)| format!("0 {} {} {day} {} {weekday}", lists[0], lists[1], lists[3]).parse::<Schedule>();
        let expression = Self {
            fields: FIELDS.iter().zip(&fields).map(|(field, text)| field.in_numbers(text)).collect(),
            schedules: days
                .into_iter()
                .map(schedule)
                .collect::<Result<_, _>>()
                .map_err(|error| wrong(error.to_string()))?,
            at_fixed_times: !starred(0) && !starred(1),
        };
        expression
            .next_after(DateTime::UNIX_EPOCH, Zone::UTC)
            .map(|_| expression)
            .ok_or_else(|| wrong("that day never comes".to_owned()))
    }

    pub fn next_after(&self, moment: DateTime<Utc>, zone: Zone) -> Option<DateTime<Utc>> {
        let from = (moment.with_timezone(&zone).naive_local() - LARGEST_SHIFT).and_utc();
        let first_of = |schedule: &Schedule| {
            let mut first: Option<(DateTime<Utc>, NaiveDateTime)> = None;
            // Around a repeated hour, a later local time may be an earlier instant.
            for clock in schedule.after(&from).map(|clock| clock.naive_utc()) {
                if first.is_some_and(|(_, found)| clock - found > LARGEST_SHIFT) {
                    break;
                }
                let later = self.moments(clock, zone).into_iter().filter(|at| *at > moment).map(|at| (at, clock));
                first = later.chain(first).min();
            }
            first.map(|(at, _)| at)
        };
        self.schedules.iter().filter_map(first_of).min()
    }

    /// Whether the two are due in the same minute, within some hundreds of runs from `now`.
    pub(super) fn meets(&self, other: &Self, now: DateTime<Utc>) -> bool {
        const MOST_RUNS: usize = 400;
        let from =
            |expression: &Self, moment: DateTime<Utc>| expression.next_after(moment - TimeDelta::seconds(1), Zone::UTC);
        let turn = |moment| from(self, moment).and_then(|ours| Some((ours, from(other, ours)?)));
        std::iter::successors(turn(now), |(_, theirs)| turn(*theirs))
            .take(MOST_RUNS)
            .any(|(ours, theirs)| ours == theirs)
    }

    /// The instants at which a job that is due at local time `clock` runs. A job at a fixed time runs at the first pass
    /// through a repeated hour, and at the end of a skipped one.
    fn moments(&self, clock: NaiveDateTime, zone: Zone) -> Vec<DateTime<Utc>> {
        let readings = zone.from_local_datetime(&clock);
        let found = if self.at_fixed_times {
            let mut onward = (0..=LARGEST_SHIFT.num_minutes()).map(|minutes| clock + TimeDelta::minutes(minutes));
            [onward.find_map(|clock| zone.from_local_datetime(&clock).earliest()), None]
        } else {
            [readings.earliest(), readings.latest()]
        };
        found.into_iter().flatten().map(|at| at.to_utc()).collect()
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.fields.join(" "))
    }
}

impl Field {
    fn number(&self, word: &str) -> Option<u32> {
        let named =
            (self.least..).zip(self.words.split_whitespace()).find(|(_, name)| *name == word).map(|(number, _)| number);
        let digits = word.bytes().all(|byte| byte.is_ascii_digit());
        named.or(word.parse().ok().filter(|_| digits)).filter(|number| (self.least..=self.most).contains(number))
    }

    /// The two ends of `A-B`. At the end of a range, Sunday is 7.
    fn range(&self, text: &str) -> Option<(u32, u32)> {
        let (first, last) = text.split_once('-')?;
        Some((
            self.number(first)?,
            if last == "sun" && first != last { self.number(last).and(Some(7))? } else { self.number(last)? },
        ))
    }

    fn values(&self, text: &str) -> Option<BTreeSet<u32>> {
        let mut values = BTreeSet::new();
        for part in text.split(',') {
            let (range, step) = part.split_once('/').map_or((part, None), |(range, step)| (range, Some(step)));
            let (first, last) = match (range, step) {
                ("*", _) => (self.least, self.most),
                (_, None) if !range.contains('-') => self.number(range).map(|only| (only, only))?,
                _ => self.range(range).filter(|(first, last)| first <= last)?,
            };
            values.extend(
                (first..=last).step_by(step.map_or(Some(1), |step| step.parse().ok().filter(|step| *step > 0))?),
            );
        }
        Some(values)
    }

    /// Not every cron takes names in lists and ranges.
    fn in_numbers(&self, text: &str) -> String {
        let parts = text.split(',').map(|part| {
            let (range, step) = part.split_at(part.find('/').unwrap_or(part.len()));
            let numbers = self
                .range(range)
                .map(|(first, last)| format!("{first}-{last}"))
                .or(self.number(range).map(|only| only.to_string()));
            numbers.unwrap_or_else(|| range.to_owned()) + step
        });
        parts.collect::<Vec<_>>().join(",")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn runs(text: &str, from: &str, count: usize) -> Vec<String> {
        let (expression, zone) = (Expression::parse(text).unwrap(), Zone::named("Europe/Berlin").unwrap());
        let moments = std::iter::successors(Some(from.parse().unwrap()), |last| expression.next_after(*last, zone));
        moments.skip(1).take(count).map(|at| at.with_timezone(&zone).format("%a %d %H:%M%:::z").to_string()).collect()
    }

    #[test]
    fn day_of_the_month_or_weekday() {
        assert_eq!(
            runs("0 0 13 * FRI", "2026-01-08T00:00:00Z", 3),
            ["Fri 09 00:00+01", "Tue 13 00:00+01", "Fri 16 00:00+01"]
        );
        assert_eq!(runs("0 0 */2 * 0", "2026-01-01T00:00:00Z", 2), ["Sun 11 00:00+01", "Sun 25 00:00+01"]);
        assert_eq!(runs("0 0 * * sat-sun", "2026-01-01T00:00:00Z", 2), ["Sat 03 00:00+01", "Sun 04 00:00+01"]);
    }

    #[test]
    fn a_daily_job_runs_once_when_the_clocks_change() {
        assert_eq!(runs("30 2 * * *", "2026-03-28T12:00:00Z", 2), ["Sun 29 03:00+02", "Mon 30 02:30+02"]);
        assert_eq!(runs("30 2 * * *", "2026-10-24T12:00:00Z", 2), ["Sun 25 02:30+02", "Mon 26 02:30+01"]);
    }

    #[test]
    fn an_hourly_job_runs_in_both_passes_of_a_repeated_hour() {
        assert_eq!(
            runs("@hourly", "2026-10-24T23:30:00Z", 3),
            ["Sun 25 02:00+02", "Sun 25 02:00+01", "Sun 25 03:00+01"]
        );
    }

    #[test]
    fn what_a_crontab_would_refuse_or_never_run_is_refused() {
        for text in [
            "",
            "@reboot",
            "0 0 0 * * *",
            "60 * * * *",
            "*/0 * * * *",
            "5/10 * * * *",
            "0 0 * * 8",
            "0 0 30 2 *",
            "0 5-2 * * *",
        ] {
            assert!(Expression::parse(text).is_err(), "{text}");
        }
    }

    proptest! {
        #[test]
        fn another_implementation_agrees(
            text in r"(\*|\*/[1-9]|[0-5]?[0-9]|[0-9]-[1-5][0-9]/[1-9]) (\*|\*/[1-9]|1?[0-9],2[0-3]) (\*|[1-9]|1[0-9]-2[0-8]) (\*|[1-9]|JAN-MAR) (\*|[0-7]|MON-FRI|0,3)",
            seconds in 1_700_000_000i64..1_900_000_000,
        ) {
            let from = DateTime::from_timestamp(seconds, 0).unwrap();
            let expected = text.parse::<croner::Cron>().unwrap().find_next_occurrence(&from, false).unwrap();
            let expression = Expression::parse(&text).unwrap();
            prop_assert_eq!(expression.next_after(from, Zone::UTC), Some(expected));
            let reread = Expression::parse(&expression.to_string()).unwrap();
            prop_assert_eq!(reread.next_after(from, Zone::UTC), Some(expected));
        }
    }
}
