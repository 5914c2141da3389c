//! The `preg_` functions.

use super::regex::{Found, Pattern};
use crate::php::eval::Run;
use crate::php::{Array, Call, Framework, Value};

impl<F: Framework> Run<'_, F> {
    pub(super) fn preg_match(&mut self, call: &Call) -> Option<(Value, Value)> {
        let ([pattern, subject] | [pattern, subject, _]) = &call.args[..] else { return None };
        let (mut pattern, subject) = (Pattern::new(pattern.as_str()?, self.php)?, subject.text()?);
        let mut groups = Array::default();
        let Some(found) = pattern.find(&subject, 0, self.php)? else { return Some((0.into(), groups.into())) };
        for number in 0..=found.groups.iter().rposition(Option::is_some)? {
            if let Some(Some(name)) = pattern.names().get(number) {
                groups.insert(name.as_str(), found.group(number));
            }
            groups.push(found.group(number).into());
        }
        Some((1.into(), groups.into()))
    }

    pub(super) fn preg_match_all(&mut self, call: &Call) -> Option<(Value, Value)> {
        let ([pattern, subject] | [pattern, subject, _]) = &call.args[..] else { return None };
        let (mut pattern, subject) = (Pattern::new(pattern.as_str()?, self.php)?, subject.text()?);
        let (all, mut groups) = (pattern.find_all(&subject, self.php)?, Array::default());
        for (number, name) in pattern.names().iter().enumerate() {
            let column = Value::list(all.iter().map(|found| Value::from(found.group(number))));
            name.iter().for_each(|name| groups.insert(name.as_str(), column.clone()));
            groups.push(column);
        }
        Some(((all.len() as i64).into(), groups.into()))
    }

    fn preg_grep(&mut self, pattern: &str, subjects: &Array) -> Option<Value> {
        let (mut pattern, mut kept) = (Pattern::new(pattern, self.php)?, Array::default());
        for (key, subject) in subjects.iter() {
            if pattern.find(&subject.text()?, 0, self.php)?.is_some() {
                kept.insert(key.clone(), subject.clone());
            }
        }
        Some(kept.into())
    }

    pub(super) fn pattern_function(&mut self, call: &Call) -> Option<Value> {
        let (subject, replacement) = match (&*call.name, &call.args[..]) {
            ("preg_grep", [pattern, Value::Array(subjects)]) => return self.preg_grep(pattern.as_str()?, subjects),
            ("preg_replace", [_, replacement, subject]) => (subject.text()?, Some(replacement.text()?)),
            ("preg_split", [_, subject]) => (subject.text()?, None),
            _ => return None,
        };
        let (mut pieces, mut from) = (Vec::new(), 0);
        for found in Pattern::new(call.args[0].as_str()?, self.php)?.find_all(&subject, self.php)? {
            self.php.finish().ok()?;
            pieces.push(subject.get(from..found.start)?.to_owned());
            if let Some(replacement) = &replacement {
                pieces.push(expand(replacement, &found)?);
            }
            self.php.charge(pieces.last()?.len() / 16);
            from = found.end;
        }
        pieces.push(subject.get(from..)?.to_owned());
        Some(if replacement.is_some() {
            pieces.concat().into()
        } else {
            Value::list(pieces.into_iter().map(Value::from))
        })
    }
}

/// Fills in `$1`, `${1}` and `\1`.
fn expand(mut rest: &str, found: &Found<'_>) -> Option<String> {
    let mut text = String::new();
    while let Some(at) = rest.find(['$', '\\']) {
        text.push_str(&rest[..at]);
        let (mark, after) = rest[at..].split_at(1);
        let braced = usize::from(mark == "$" && after.starts_with('{'));
        let digits = after[braced..].bytes().take(2).take_while(u8::is_ascii_digit).count();
        if let Ok(number) = after[braced..braced + digits].parse() {
            text.push_str(found.group(number));
            rest = after.get(digits + 2 * braced..)?;
        } else {
            let escaped = usize::from(mark == "\\" && after.starts_with(['\\', '$']));
            text.push_str(&rest[at + escaped..=at + escaped]);
            rest = &after[escaped..];
        }
    }
    Some(text + rest)
}
