//! PHP's functions of the clock and of numbers, which migrations use and an app's settings do not.

use chrono::{NaiveDateTime, TimeZone};
use serde_json::Value as Json;

use super::host::is_unanswered;
use super::values::{number, optional_text, text, unsupported};
use super::{Done, Question, Session};
use crate::base::time::Zone;
use crate::php::{Call, Value};

/// The letters of `date()`, as `strftime` writes them.
const LETTERS: [(char, &str); 19] = [
    ('Y', "%Y"),
    ('y', "%y"),
    ('m', "%m"),
    ('n', "%-m"),
    ('d', "%d"),
    ('j', "%-d"),
    ('H', "%H"),
    ('G', "%-H"),
    ('i', "%M"),
    ('s', "%S"),
    ('F', "%B"),
    ('M', "%b"),
    ('D', "%a"),
    ('l', "%A"),
    ('N', "%u"),
    ('w', "%w"),
    ('U', "%s"),
    ('P', "%:z"),
    ('c', "%Y-%m-%dT%H:%M:%S%:z"),
];
/// The date formats that are supported for `strtotime()`. PHP takes many more.
const FORMS: [&str; 2] = ["%Y-%m-%d %H:%M:%S", "%d %B %Y %H:%M:%S"];

impl Session<'_> {
    pub(super) fn function(&mut self, call: &Call) -> Done<Option<Value>> {
        let first = call.value(0, "");
        let real = || -> Done<f64> { text(&first)?.parse().map_err(|_| unsupported("this number", call)) };
        Ok(Some(match (&*call.name, call.args.len()) {
            ("time", 0) => self.now(call)?.into(),
            ("date", 1 | 2) => self.date(call, self.time_zone(call)?)?.into(),
            ("gmdate", 1 | 2) => self.date(call, Zone::UTC)?.into(),
            ("strtotime", 1) => {
                let written = text(&first)?;
                let texts = [written.clone(), format!("{written} 00:00:00")];
                let mut tries = FORMS.iter().flat_map(|form| texts.iter().map(move |text| (*form, text.as_str())));
                let zone = self.time_zone(call)?;
                let time = tries.find_map(|(form, text)| NaiveDateTime::parse_from_str(text, form).ok());
                let time = time.and_then(|time| zone.from_local_datetime(&time).earliest());
                time.ok_or_else(|| unsupported("this form of a time", call))?.timestamp().into()
            }
            ("ceil", 1) => Value::Float(real()?.ceil()),
            ("floor", 1) => Value::Float(real()?.floor()),
            ("round", 1) => Value::Float(real()?.round()),
            ("json_encode", 1) => {
                let json = to_json(&first, call)?.to_string().replace('/', "\\/");
                let escaped = |unit: u16| match char::from_u32(unit.into()).filter(char::is_ascii) {
                    Some(plain) => plain.to_string(),
                    None => format!("\\u{unit:04x}"),
                };
                json.encode_utf16().map(escaped).collect::<String>().into()
            }
            // What the evaluator gives for these would hide that the real run knows the value.
            (name, _) if name.starts_with("array_") || ["count", "in_array"].contains(&name) => {
                let whole = call.args.iter().find_map(|arg| arg.known().err()).filter(is_unanswered);
                let is_by_value = crate::php::library::changed_argument(name).is_none();
                let has_callback = call.args.iter().any(|arg| matches!(arg, Value::Closure(_)));
                return Ok(whole.filter(|_| is_by_value && !has_callback).map(Value::Unknown));
            }
            _ => return Ok(None),
        }))
    }

    fn now(&mut self, call: &Call) -> Done<i64> {
        let now = match self.now {
            Some(now) => now,
            None => self.ask(&Question::Now, &call.place)?.as_i64().unwrap_or_default(),
        };
        Ok(*self.now.insert(now))
    }

    fn time_zone(&self, call: &Call) -> Done<Zone> {
        let Some(name) = optional_text(&self.program.app.time_zone()?)? else { return Ok(Zone::UTC) };
        Zone::named(&name).map_err(|_| unsupported("the app's time zone", call))
    }

    fn date(&mut self, call: &Call, zone: Zone) -> Done<String> {
        let (format, mut pattern) = (text(&call.value(0, "format"))?, String::new());
        let mut letters = format.chars();
        while let Some(letter) = letters.next() {
            match (letter, LETTERS.iter().find(|(known, _)| *known == letter)) {
                (_, Some((_, field))) => pattern.push_str(field),
                ('\\', _) => pattern.extend(letters.next().map(|plain| plain.to_string().replace('%', "%%"))),
                ('%', _) => pattern.push_str("%%"),
                _ if letter.is_ascii_alphabetic() => return Err(unsupported(&format!("`{letter}` in a date"), call)),
                _ => pattern.push(letter),
            }
        }
        let second = match number(&call.value(1, "timestamp"))? {
            Some(second) => second,
            None => self.now(call)?,
        };
        let time = zone.timestamp_opt(second, 0).single().ok_or_else(|| unsupported("this time", call))?;
        Ok(time.fixed_offset().format(&pattern).to_string())
    }
}

fn to_json(value: &Value, call: &Call) -> Done<Json> {
    value.unknown().cloned().map_or(Ok(()), Err)?;
    Ok(match value {
        Value::Null => Json::Null,
        Value::Bool(flag) => (*flag).into(),
        Value::Int(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Str(text) => text.to_string().into(),
        Value::Array(items) if items.is_list() => {
            Json::Array(items.values().map(|item| to_json(item, call)).collect::<Done<_>>()?)
        }
        Value::Array(items) => {
            let fields = items.iter().map(|(key, item)| Ok((key.to_string(), to_json(item, call)?)));
            Json::Object(fields.collect::<Done<_>>()?)
        }
        Value::Closure(_) | Value::Object(_) | Value::Unknown(_) => return Err(unsupported("an object as JSON", call)),
    })
}
