//! Lengths of time as people write them: `30 days`, `12h`, `1 year 6 months`, `500ms`.

use std::time::Duration;

use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};

/// Calendar months, which differ in length, and then a fixed time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub months: u32,
    pub fixed: Duration,
}

enum Unit {
    Milliseconds(u32),
    Months(u32),
}

const DAY: u32 = 86_400_000;
const UNITS: &[(&[&str], Unit)] = &[
    (&["milliseconds", "millisecond", "ms"], Unit::Milliseconds(1)),
    (&["seconds", "second", "secs", "sec", "s"], Unit::Milliseconds(1_000)),
    (&["minutes", "minute", "mins", "min"], Unit::Milliseconds(60_000)),
    (&["hours", "hour", "hrs", "hr", "h"], Unit::Milliseconds(3_600_000)),
    (&["days", "day", "d"], Unit::Milliseconds(DAY)),
    (&["weeks", "week", "wks", "wk", "w"], Unit::Milliseconds(7 * DAY)),
    (&["months", "month", "mos", "mo"], Unit::Months(1)),
    (&["years", "year", "yrs", "yr", "y"], Unit::Months(12)),
];

/// Reads an age. A bare `m` is refused: taking months for minutes would delete young rows.
pub fn parse_age(text: &str) -> Result<Span> {
    parse(text, false)
}

/// Reads a time to wait. Here `m` means minutes, and a bare number seconds.
pub fn parse_wait(text: &str) -> Result<Duration> {
    let bare = text.trim().chars().all(|c| c.is_ascii_digit() || c == '.');
    let span = if bare { parse(&format!("{text}s"), true)? } else { parse(text, true)? };
    if span.months > 0 {
        return Err(wrong(text, "months and years have no fixed length"));
    }
    Ok(span.fixed)
}

fn wrong(text: &str, why: &str) -> Diagnostic {
    Diagnostic::input(format!("`{text}` is not a length of time: {why}"))
        .hint("write a number and a unit, such as `30 days`, `12h` or `90 seconds`")
}

fn parse(text: &str, m_is_minutes: bool) -> Result<Span> {
    let lower = text.trim().to_lowercase();
    let mut rest = lower.strip_suffix("ago").unwrap_or(&lower);
    let mut span = Span::default();
    loop {
        let (number, after) = split_while(rest, |c| c.is_ascii_digit() || c == '.');
        let (word, after) = split_while(after.trim_start(), char::is_alphabetic);
        let amount: f64 = match number.parse() {
            Ok(amount) => amount,
            Err(_) if rest.starts_with('-') => return Err(wrong(text, "it is below zero")),
            Err(_) => return Err(wrong(text, "a number is missing")),
        };
        if !number.starts_with('0') && number.split_once('.').is_some_and(|(_, part)| part.len() == 3) {
            return Err(wrong(text, "the point may mark thousands or a fraction"));
        }
        let word = match word {
            "" => return Err(wrong(text, "a unit is missing")),
            "m" if m_is_minutes => "min",
            "m" => return Err(wrong(text, "`m` may mean minutes or months").hint("write `min` or `months`")),
            word => word,
        };
        let Some((_, unit)) = UNITS.iter().find(|(names, _)| names.contains(&word)) else {
            let names: Vec<&str> = UNITS.iter().map(|(names, _)| names[0]).collect();
            return Err(wrong(text, &format!("`{word}` is not a unit")).hint(did_you_mean(word, &names)));
        };
        span = add(span, amount, unit).map_err(|why| wrong(text, why))?;
        rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        rest = rest.strip_prefix("and ").unwrap_or(rest);
        if rest.is_empty() {
            return Ok(span);
        }
    }
}

fn add(span: Span, amount: f64, unit: &Unit) -> Result<Span, &'static str> {
    const TOO_LONG: &str = "it is over 1,000 years";
    match *unit {
        Unit::Milliseconds(each) => {
            let total = span.fixed.as_millis() as f64 + amount * f64::from(each);
            let fits = total <= f64::from(DAY) * 366_000.0;
            fits.then(|| Span { fixed: Duration::from_millis(total.round() as u64), ..span }).ok_or(TOO_LONG)
        }
        Unit::Months(each) => match f64::from(span.months) + amount * f64::from(each) {
            total if total > 12_000.0 => Err(TOO_LONG),
            total if total.fract() != 0.0 => Err("a part of a month has no fixed length"),
            total => Ok(Span { months: total as u32, ..span }),
        },
    }
}

fn split_while(text: &str, wanted: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !wanted(c)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ages_in_their_usual_spellings() {
        for (text, months, seconds) in [
            ("30 days", 0, 30 * 86_400),
            ("30 Days ago", 0, 30 * 86_400),
            ("12h", 0, 43_200),
            ("1.5 hours", 0, 5_400),
            ("3 minutes", 0, 180),
            ("1 year, 6 months and 1d", 18, 86_400),
        ] {
            assert_eq!(parse_age(text).unwrap(), Span { months, fixed: Duration::from_secs(seconds) }, "{text}");
        }
    }

    #[test]
    fn doubtful_ages_are_refused() {
        for text in
            ["", "30", "6m", "-1 days", "1,000 days", "1.000 days", "1.5 months", "99999999999999 days", "3 fortnights"]
        {
            assert!(parse_age(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_wait_may_be_bare_seconds_or_m() {
        let waits = ["0", "0.25", "5m", "500ms"].map(|text| parse_wait(text).unwrap().as_millis());
        assert_eq!(waits, [0, 250, 300_000, 500]);
    }
}
