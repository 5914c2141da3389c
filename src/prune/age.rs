//! A rule's date column and its cut-off.

use chrono::{DateTime, Months, NaiveTime, SubsecRound, TimeDelta, Utc};

use super::dates::{self, Undated, Unit, Written};
use super::plan::Context;
use super::rule::{Cutoff, Rule};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::time::Zone;
use crate::base::time::respell_date;
use crate::schema::{Column, ColumnType, Table, Value};
use crate::sql::select::Bound;
use crate::sql::{Dialect, Sql};

const AGE_COLUMNS: [&str; 5] = ["modified", "updated", "updated_at", "created", "created_at"];
/// Tried last, so that a rule with only `keep` prefers an auto-incremented column to these.
const RARER_AGE_COLUMNS: [&str; 3] = ["modified_at", "updated_on", "created_on"];
const EXPIRY_COLUMNS: [&str; 4] = ["expires", "expires_at", "expiry", "expiration"];

#[derive(Clone, Debug)]
pub(super) struct Age {
    pub column: Column,
    /// Absent in a rule that has only `keep`.
    pub cutoff: Option<DateTime<Utc>>,
    zone: Zone,
    unit: Unit,
}

/// The column that a rule with no `column` goes by.
pub(super) fn usual_column(table: &Table, expiry: bool, may_be_a_number: bool) -> Option<&Column> {
    let named = |names: &[&str]| names.iter().find_map(|name| table.column(name));
    let numbered = || table.columns.iter().find(|column| column.auto_increment && may_be_a_number);
    if expiry {
        return named(&EXPIRY_COLUMNS);
    }
    named(&AGE_COLUMNS).or_else(numbered).or_else(|| named(&RARER_AGE_COLUMNS))
}

pub fn no_usual_column(table: &Table, expiry: bool) -> Diagnostic {
    let usual = if expiry { EXPIRY_COLUMNS.to_vec() } else { [&AGE_COLUMNS[..], &RARER_AGE_COLUMNS].concat() };
    let message = format!("table `{}` has none of the usual date columns: {}", table.name, usual.join(", "));
    let is_date = |column: &&Column| {
        let name = column.name.to_lowercase();
        matches!(column.kind, ColumnType::Date | ColumnType::DateTime { .. })
            || name.split('_').any(|word| ["date", "time", "timestamp"].contains(&word))
    };
    let dates: Vec<&str> = table.columns.iter().filter(is_date).map(|column| column.name.as_str()).collect();
    let found = (!dates.is_empty()).then(|| format!("it has {}", dates.join(", ")));
    let error = found.into_iter().fold(Diagnostic::input(message), Diagnostic::note);
    error.hint("name its date column with `column:` or --column")
}

impl Age {
    pub fn of(rule: &Rule, table: &Table, dialect: Dialect, context: &Context) -> Result<Self> {
        let column = choose_column(rule, table, dialect)?.clone();
        let zone = context.zone.unwrap_or(Zone::UTC);
        let Some(setting) = &rule.cutoff else { return Ok(Self { column, cutoff: None, zone, unit: rule.unit }) };
        let (cutoff, read_off_the_clock) =
            cutoff(&setting.value, context.now, zone).map_err(|error| setting.blame(error))?;
        let zone_matters = context.zone.is_none() && read_off_the_clock == dialect.holds_instants(&column);
        if zone_matters && context.now - cutoff < TimeDelta::days(2) {
            let message = format!(
                "the cut-off is under two days ago, and the time zone to compare `{}` in is not known",
                column.name
            );
            let hint = "set `timezone:` in cake.yml, or pass --timezone, to the zone that the app writes its dates in";
            return Err(setting.blame(Diagnostic::input(message).hint(hint)));
        }
        Ok(Self { column, cutoff: Some(cutoff), zone, unit: rule.unit })
    }

    /// A number that is larger for a newer value.
    pub fn rank(&self, value: &Value) -> Result<i64, Undated> {
        // An instant arrives in UTC, and MySQL's text does not say so.
        let zone = if self.column.kind == (ColumnType::DateTime { zoned: true }) { Zone::UTC } else { self.zone };
        match (value, self.cutoff) {
            // With no cut-off to compare it with, an id or a version orders rows as well as a date.
            (Value::Int(number), None) if *number != 0 && self.column.kind.is_integer() => Ok(*number),
            _ => dates::latest_moment(value, zone, self.unit).map(|moment| moment.timestamp_micros()),
        }
    }

    pub fn is_old(&self, rank: i64) -> bool {
        self.cutoff.is_none_or(|cutoff| rank < cutoff.timestamp_micros())
    }

    /// A condition that every old row meets, and few others.
    pub fn may_be_old(&self, dialect: Dialect, table: &str) -> Sql {
        let Some(cutoff) = self.cutoff else {
            return dialect.sql("").column(table, &self.column.name).push(" IS NOT NULL");
        };
        let bound = Bound {
            instant: cutoff.timestamp(),
            wall_clock: cutoff.with_timezone(&self.zone).naive_local().to_string(),
            day_after: (cutoff + TimeDelta::days(2)).date_naive().to_string(),
            unix: cutoff.timestamp().max(1) * self.unit.per_second(),
            unix_limit: dates::PLAUSIBLE_SECONDS.end * self.unit.per_second(),
        };
        dialect.may_be_before(table, &self.column, &bound)
    }
}

fn choose_column<'a>(rule: &Rule, table: &'a Table, dialect: Dialect) -> Result<&'a Column> {
    let expiry = matches!(rule.cutoff.as_ref().map(|cutoff| &cutoff.value), Some(Cutoff::Expired));
    let blame = |error| rule.column.as_ref().unwrap_or(&rule.table).blame(error);
    let column = match &rule.column {
        Some(name) => table.find_column(&name.value).map_err(blame)?,
        None => {
            usual_column(table, expiry, rule.cutoff.is_none()).ok_or_else(|| blame(no_usual_column(table, expiry)))?
        }
    };
    let wrong = |why: String, hint: &str| Err(blame(Diagnostic::input(why).hint(hint)));
    if !dialect.may_hold_dates(column) {
        return wrong(
            format!("`{}` is {}, which holds no dates", column.name, column.native),
            "name a date, number or text column",
        );
    }
    if expiry && AGE_COLUMNS.iter().chain(&RARER_AGE_COLUMNS).any(|name| column.name.eq_ignore_ascii_case(name)) {
        let why = format!("`{}` always lies in the past, so `expired` would make every row due", column.name);
        return wrong(why, "name the column that holds the expiry time, or give an age such as `30 days`");
    }
    Ok(column)
}

/// The moment, and whether it was given as a local time with no zone.
fn cutoff(cutoff: &Cutoff, now: DateTime<Utc>, zone: Zone) -> Result<(DateTime<Utc>, bool)> {
    let earliest = |clock| dates::on_the_clock(clock, zone).map(|(earliest, _)| earliest);
    let (moment, read_off_the_clock) = match cutoff {
        Cutoff::Expired => (Some(now), false),
        Cutoff::OlderThan(span) => {
            let clock = now.with_timezone(&zone).naive_local().checked_sub_months(Months::new(span.months));
            let start = if span.months == 0 { Some(now) } else { clock.and_then(earliest) };
            (
                start
                    .zip(TimeDelta::from_std(span.fixed).ok())
                    .and_then(|(start, fixed)| start.checked_sub_signed(fixed)),
                false,
            )
        }
        Cutoff::Before(text) => {
            match dates::parse(
                &respell_date(text.trim())
                    .map_err(|wanted| Diagnostic::input(format!("expected {wanted}, found `{text}`")))?,
            ) {
                Some(Written::Instant(instant)) => (Some(instant), false),
                Some(Written::WallClock(clock)) => (earliest(clock), true),
                Some(Written::Day(day)) => (earliest(day.and_time(NaiveTime::MIN)), true),
                None => {
                    return Err(Diagnostic::input(format!("`{text}` is not a date"))
                        .hint("write it as 2026-01-31, \"2026-01-31 12:00\" or 2026-01-31T12:00:00Z"));
                }
            }
        }
    };
    match moment.filter(|moment| chrono::Datelike::year(moment) >= 1000) {
        Some(moment) if moment < now || matches!(cutoff, Cutoff::Expired) => {
            Ok((moment.trunc_subsecs(0), read_off_the_clock))
        }
        Some(_) => {
            Err(Diagnostic::input("the cut-off is not in the past, so every row would be due")
                .hint("give an earlier date"))
        }
        None => Err(Diagnostic::input("the cut-off lies too far in the past").hint("give a later one")),
    }
}
