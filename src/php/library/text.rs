//! Functions of text and numbers. Every argument is known.

use std::path::Path;
use std::rc::Rc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::urls::{URL_PARTS, form_decoded, parse_url};
use crate::php::operators::{order, unary};
use crate::php::value::numeric;
use crate::php::{Array, Value};

/// The functions here whose names follow no common pattern.
pub(super) const OTHER_NAMES: [&str; 25] = [
    "trim",
    "ltrim",
    "rtrim",
    "substr",
    "sprintf",
    "vsprintf",
    "implode",
    "join",
    "explode",
    "ucfirst",
    "lcfirst",
    "ucwords",
    "dirname",
    "basename",
    "pathinfo",
    "intval",
    "boolval",
    "filter_var",
    "parse_url",
    "urldecode",
    "rawurldecode",
    "json_decode",
    "base64_decode",
    "min",
    "max",
];
const URL_SAFE: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
pub(super) const FILTER_INT: i64 = 257;
pub(super) const FILTER_BOOL: i64 = 258;
pub(super) const FILTER_NULL_ON_FAILURE: i64 = 1 << 27;

/// An upper bound for the functions whose result can be far larger than their arguments.
pub(super) fn weight_of_result(name: &str, args: &[Value]) -> usize {
    let weight = |at: usize| args.get(at).map_or(1, Value::weight);
    let number = |at: usize| args.get(at).and_then(Value::int).unwrap_or(0);
    match name {
        "str_repeat" => weight(0).saturating_mul(number(1).unsigned_abs() as usize) / 16,
        "range" => number(0).abs_diff(number(1)) as usize,
        "implode" | "join" | "sprintf" | "vsprintf" => {
            weight(0).saturating_mul(args.iter().skip(1).map(Value::weight).sum()) / 16
        }
        "strtr" => weight(0).saturating_mul(weight(1)) / 16,
        "str_replace" | "preg_replace" => weight(1).saturating_mul(weight(2)) / 16,
        _ => 0,
    }
}

pub(super) fn function(name: &str, args: &[Value]) -> Option<Value> {
    let text = |at: usize| args.get(at)?.text();
    let first = args.first()?;
    Some(match (name, args.len()) {
        ("intval", 1) => unary("int", first)?,
        ("boolval", 1) => unary("bool", first)?,
        ("strval" | "filter_var", 1) => unary("string", first)?,
        ("abs", 1) => {
            if let Value::Int(number) = first {
                number.checked_abs()?.into()
            } else {
                return None;
            }
        }
        ("min" | "max", count) => {
            let all = if count == 1 { first.as_array()?.values().collect::<Vec<_>>() } else { args.iter().collect() };
            let wins = |a, b| order(a, b).ok().flatten().is_some_and(|order| order.is_lt() == (name == "min"));
            all.into_iter().reduce(|best, next| if wins(next, best) { next } else { best })?.clone()
        }
        ("implode" | "join", 1 | 2) => {
            let at = args.iter().position(|arg| arg.as_array().is_some())?;
            let pieces: Option<Vec<_>> = args[at].as_array()?.values().map(Value::text).collect();
            pieces?.join(&text(1 - at).unwrap_or_default()).into()
        }
        ("sprintf", _) => format(&text(0)?, &args[1..])?.into(),
        ("vsprintf", 2) => format(&text(0)?, &args[1].as_array()?.values().cloned().collect::<Vec<_>>())?.into(),
        ("str_replace", 3) if args[2].as_array().is_some() => {
            let each = args[2].as_array()?.iter().map(|(key, subject)| {
                Some((key.clone(), function(name, &[first.clone(), args[1].clone(), Value::Str(subject.text()?)])?))
            });
            each.collect::<Option<Array>>()?.into()
        }
        ("str_replace", 3) => {
            let mut subject = text(2)?.to_string();
            for (search, at) in first.to_array().values().zip(0..) {
                let with =
                    args[1].as_array().map_or_else(|| Some(args[1].clone()), |all| all.values().nth(at).cloned());
                subject = replace(&subject, &search.text()?, &with.unwrap_or_default().text()?)?;
            }
            subject.into()
        }
        ("filter_var", 2) => match args[1].int()? {
            FILTER_BOOL => matches!(text(0)?.trim().to_ascii_lowercase().as_str(), "1" | "true" | "on" | "yes").into(),
            FILTER_INT => text(0)?.trim().parse().map_or(false.into(), Value::Int),
            _ => return None,
        },
        ("filter_var", 3) if args[1].int()? == FILTER_BOOL && args[2].int()? == FILTER_NULL_ON_FAILURE => {
            match text(0)?.trim().to_ascii_lowercase().as_str() {
                "1" | "true" | "on" | "yes" => true.into(),
                "" | "0" | "false" | "off" | "no" => false.into(),
                _ => Value::Null,
            }
        }
        ("json_decode", 2) if args[1].truth().ok()? => {
            serde_json::from_str(&text(0)?).ok().as_ref().map(Value::from_json).unwrap_or_default()
        }
        ("strtr", 2) => {
            let pairs = args[1].as_array()?.iter().map(|(from, to)| Some((from.to_string(), to.text()?)));
            translate(&text(0)?, pairs.collect::<Option<_>>()?).into()
        }
        ("strtr", 3) if text(1)?.is_ascii() && text(2)?.is_ascii() => {
            let (from, to) = (text(1)?, text(2)?);
            let pairs = from.chars().zip(to.chars()).map(|(from, to)| (from.to_string(), to.to_string().into()));
            translate(&text(0)?, pairs.collect()).into()
        }
        ("parse_url", 1 | 2) => {
            let parts = parse_url(&text(0)?)?;
            args.get(1).map_or(Some(parts.clone()), |part| {
                Some(parts.at(*URL_PARTS.get(usize::try_from(part.int()?).ok()?)?))
            })?
        }
        (_, 1) => of_one_text(name, &text(0)?)?,
        _ => of_text_and_more(name, &text(0)?, &args[1..])?,
    })
}

fn of_one_text(name: &str, text: &str) -> Option<Value> {
    let first_letter =
        |change: fn(&str) -> String| text.split_at_checked(1).map_or(text.to_owned(), |(a, b)| change(a) + b);
    Some(match name {
        "strtolower" => text.to_ascii_lowercase().into(),
        "strtoupper" => text.to_ascii_uppercase().into(),
        "mb_strtolower" => text.to_lowercase().into(),
        "mb_strtoupper" => text.to_uppercase().into(),
        "ucfirst" => first_letter(str::to_ascii_uppercase).into(),
        "lcfirst" => first_letter(str::to_ascii_lowercase).into(),
        "ucwords" => of_text_and_more(name, text, &[" \t\r\n\x0C\x0B".into()])?,
        "trim" | "ltrim" | "rtrim" => of_text_and_more(name, text, &[" \t\n\r\0\x0B".into()])?,
        "dirname" => of_text_and_more(name, text, &[1.into()])?,
        "basename" | "preg_quote" => of_text_and_more(name, text, &["".into()])?,
        "strlen" => (text.len() as i64).into(),
        "mb_strlen" => (text.chars().count() as i64).into(),
        "is_numeric" => numeric(text).is_some().into(),
        "ctype_digit" => (!text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())).into(),
        "urlencode" => utf8_percent_encode(text, URL_SAFE).to_string().replace("%20", "+").into(),
        "rawurlencode" => utf8_percent_encode(text, URL_SAFE).to_string().replace("%7E", "~").into(),
        "urldecode" => form_decoded(text)?.into(),
        "rawurldecode" => (*percent_decode_str(text).decode_utf8().ok()?).into(),
        "base64_decode" => {
            String::from_utf8(base64::Engine::decode(&base64::engine::general_purpose::STANDARD, text).ok()?)
                .ok()?
                .into()
        }
        _ => return None,
    })
}

fn of_text_and_more(name: &str, text: &str, more: &[Value]) -> Option<Value> {
    let other = more.first()?.text()?;
    let position = |at: Option<usize>| at.map_or(false.into(), |at| Value::Int(at as i64));
    Some(match (name, more.len()) {
        ("trim" | "ltrim" | "rtrim", 1) if !other.contains("..") => {
            let text = if name == "rtrim" { text } else { text.trim_start_matches(|c| other.contains(c)) };
            (if name == "ltrim" { text } else { text.trim_end_matches(|c| other.contains(c)) }).into()
        }
        ("dirname", 1) => {
            let parent =
                Path::new(text).ancestors().take(usize::try_from(more[0].int()?).ok()? + 1).last()?.to_str()?;
            (if parent.is_empty() && !text.is_empty() { "." } else { parent }).into()
        }
        ("basename", 1) => {
            let last = text.trim_end_matches('/').rsplit('/').next()?;
            last.strip_suffix(&*other).filter(|rest| !rest.is_empty()).unwrap_or(last).into()
        }
        ("preg_quote", 1) => {
            let is_special = |c: char| ".\\+*?[^]$(){}=!<>|:-#".contains(c) || other.starts_with(c);
            text.chars().flat_map(|c| is_special(c).then_some('\\').into_iter().chain([c])).collect::<String>().into()
        }
        ("ucwords", 1) if !other.contains("..") => {
            let words = text.split_inclusive(|c| other.contains(c)).map(|word| of_one_text("ucfirst", word)?.text());
            words.collect::<Option<Vec<_>>>()?.concat().into()
        }
        ("mb_strtolower" | "mb_strtoupper" | "mb_strlen", 1) if other.eq_ignore_ascii_case("UTF-8") => {
            of_one_text(name, text)?
        }
        ("pathinfo", 1) => {
            let base = of_one_text("basename", text)?.text()?;
            let (stem, extension) = base.rsplit_once('.').unwrap_or((&base, ""));
            match more[0].int()? {
                1 => of_one_text("dirname", text)?,
                2 => (*base).into(),
                4 => extension.into(),
                8 => stem.into(),
                _ => return None,
            }
        }
        ("strstr", 2) if more[1].truth().ok()? => text.find(&*other).map_or(false.into(), |at| text[..at].into()),
        ("strpos", 1) => position(text.find(&*other)),
        ("strrpos", 1) => position(text.rfind(&*other)),
        ("stripos", 1) => position(text.to_ascii_lowercase().find(&other.to_ascii_lowercase())),
        ("strstr", 1) => text.find(&*other).map_or(false.into(), |at| text[at..].into()),
        ("strrchr", 1) => text.rfind(other.chars().next()?).map_or(false.into(), |at| text[at..].into()),
        ("substr_count", 1) if !other.is_empty() => (text.matches(&*other).count() as i64).into(),
        ("str_contains", 1) => text.contains(&*other).into(),
        ("str_starts_with", 1) => text.starts_with(&*other).into(),
        ("str_ends_with", 1) => text.ends_with(&*other).into(),
        ("strcmp", 1) => (text.cmp(&other) as i64).into(),
        ("strcasecmp", 1) => (text.to_ascii_lowercase().cmp(&other.to_ascii_lowercase()) as i64).into(),
        ("str_repeat", 1) => text.repeat(more[0].int()?.try_into().ok()?).into(),
        ("substr", 1 | 2) => text.get(window(text.len(), &more[0], more.get(1))?)?.into(),
        ("explode", 1 | 2) if !text.is_empty() => {
            let most = more.get(1).map_or(Some(usize::MAX), |most| usize::try_from(most.int()?).ok())?;
            Value::list(other.splitn(most.max(1), text).map(Value::from))
        }
        _ => return None,
    })
}

/// The range that an offset and a length mean, either of which may count from the end.
pub(super) fn window(size: usize, offset: &Value, length: Option<&Value>) -> Option<std::ops::Range<usize>> {
    let size = size as i64;
    let start = offset.int().map(|at| if at < 0 { at + size } else { at })?.clamp(0, size);
    let length = length.filter(|length| !length.is_null()).map_or(Some(size), Value::int)?;
    let end = if length < 0 { size + length } else { start.saturating_add(length) };
    Some(start as usize..end.clamp(start, size) as usize)
}

fn replace(subject: &str, search: &str, with: &str) -> Option<String> {
    let grows_by = subject.matches(search).count().saturating_mul(with.len());
    (grows_by + subject.len() < 1 << 24)
        .then(|| if search.is_empty() { subject.to_owned() } else { subject.replace(search, with) })
}

/// `strtr`: the longest match wins, and what it puts in is not looked at again.
fn translate(mut rest: &str, pairs: Vec<(String, Rc<str>)>) -> String {
    let mut text = String::new();
    while let Some(next) = rest.chars().next() {
        let fitting = pairs.iter().filter(|(from, _)| !from.is_empty() && rest.starts_with(from));
        let own = &rest[..next.len_utf8()];
        let (from, to) = fitting.max_by_key(|(from, _)| from.len()).map_or((own, own), |(from, to)| (&**from, &**to));
        text.push_str(to);
        rest = &rest[from.len()..];
    }
    text
}

/// `%s`, `%d` and `%%`, with a position, padding and a width.
fn format(mut template: &str, args: &[Value]) -> Option<String> {
    let (mut text, mut next) = (String::new(), 0..);
    while let Some((before, after)) = template.split_once('%') {
        text.push_str(before);
        let (details, rest) = after.split_at(after.find(|c: char| !c.is_ascii_digit() && c != '$')?);
        template = rest.get(1..)?;
        if rest.starts_with('%') {
            text.push('%');
            continue;
        }
        let (at, width) = match details.split_once('$') {
            Some((at, width)) => (at.parse::<usize>().ok()?.checked_sub(1)?, width),
            None => (next.next()?, details),
        };
        let piece = match rest.bytes().next()? {
            b's' => args.get(at)?.text()?.to_string(),
            b'd' => args.get(at)?.int()?.to_string(),
            _ => return None,
        };
        let missing =
            usize::from(if width.is_empty() { 0 } else { width.parse::<u8>().ok()? }).saturating_sub(piece.len());
        let is_zeroed = width.starts_with('0');
        let (sign, piece) = piece.split_at(usize::from(is_zeroed && rest.starts_with('d') && piece.starts_with('-')));
        text.extend([sign, &if is_zeroed { "0" } else { " " }.repeat(missing), piece]);
    }
    Some(text + template)
}
