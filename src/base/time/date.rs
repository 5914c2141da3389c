//! Dates as people write them: `2026/1/31`, `31.01.2026`, `Jan 31, 2026 3:04 PM`.

use chrono::{Datelike, NaiveDate, NaiveTime};

/// The error for an ambiguous date. It completes "expected …".
const PLAIN: &str = "a date that can mean only one day; write it as 2026-01-31";

/// Each way to write a day, with `/` for any of `/`, `-`, `.` and a space. `%B` takes short names too.
const DAYS: [&str; 5] = ["%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d/%B/%Y", "%B/%d/%Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// The date as `YYYY-MM-DD`, with its time if it has one. Text that starts so already, or that is
/// no date in any spelling known here, comes back as it is.
pub fn respell_date(text: &str) -> Result<String, &'static str> {
    let (day, time) = split_off_time(text.trim());
    let parts: Vec<&str> = day.split(['/', '-', '.', ',', ' ']).filter(|part| !part.is_empty()).collect();
    let is_standard = day.len() == 10 && day.match_indices('-').map(|(at, _)| at).eq([4, 7]);
    if is_standard || parts.len() != 3 {
        return Ok(text.to_owned());
    }
    let written = parts.join("/");
    // Dates written with dots have the day before the month.
    let formats = DAYS.iter().filter(|format| !(day.contains('.') && format.starts_with("%m")));
    let readings: Vec<NaiveDate> =
        formats.filter_map(|format| NaiveDate::parse_from_str(&written, format).ok()).collect();
    let mut with_century = readings.iter().filter(|day| day.year() >= 1000);
    let day = match with_century.next() {
        None if readings.is_empty() => return Ok(text.to_owned()),
        Some(day) if with_century.all(|other| other == day) => day,
        Some(_) | None => return Err(PLAIN),
    };
    Ok(match TIMES.iter().find_map(|format| NaiveTime::parse_from_str(time, format).ok()) {
        Some(time) => format!("{day} {time}"),
        None => format!("{day} {time}").trim_end().to_owned(),
    })
}

fn split_off_time(text: &str) -> (&str, &str) {
    let Some((before, _)) = text.split_once(':') else { return (text, "") };
    let (day, time) = text.split_at(before.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    (day.trim_end_matches([' ', ',', 'T']), time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_plain_spelling_gives_the_same_day() {
        for text in
            ["2026/01/31", "2026-1-31", "31.01.2026", "31/1/2026", "1/31/2026", "31-Jan-2026", "January 31, 2026"]
        {
            assert_eq!(respell_date(text).unwrap(), "2026-01-31", "{text}");
        }
        assert_eq!(respell_date("1.2.2026, 9:05").unwrap(), "2026-02-01 09:05:00");
        assert_eq!(respell_date("Jan 31, 2026 3:04 PM").unwrap(), "2026-01-31 15:04:00");
    }

    #[test]
    fn a_date_that_may_mean_two_days_is_refused() {
        for text in ["01/02/2026", "1-2-2026 12:00", "31/01/26", "01.02.03"] {
            assert_eq!(respell_date(text), Err(PLAIN), "{text}");
        }
    }

    #[test]
    fn other_text_stays() {
        for text in ["2026-01-31T12:00:00Z", "0000-00-00 00:00:00", "0001-01-01", "infinity", "1700000000", "a b c"] {
            assert_eq!(respell_date(text).unwrap(), text);
        }
    }
}
