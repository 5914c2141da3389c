//! The `preg_` functions, on the engine that PHP uses.

use pcre2::bytes::{Captures, Regex, RegexBuilder};

use crate::php::eval::Run;
use crate::php::{Array, Call, Value};

/// PCRE2's own limit is ten million, which takes too long in a loop.
const BACKTRACK_LIMIT: &str = "(*LIMIT_MATCH=20000)";
const STEPS_PER_MATCH: usize = 500;

fn compile(written: &str) -> Option<Regex> {
    let mut letters = written.trim_start().chars();
    let open = letters.next()?;
    let close = "([{<".find(open).and_then(|at| ")]}>".chars().nth(at)).unwrap_or(open);
    let (body, flags) = letters.as_str().rsplit_once(close)?;
    let has = |flag| flags.contains(flag);
    let mut builder = RegexBuilder::new();
    builder.caseless(has('i')).multi_line(has('m')).dotall(has('s')).extended(has('x')).utf(has('u')).ucp(has('u'));
    flags.chars().all(|flag| "imsxu".contains(flag)).then(|| builder.build(&format!("{BACKTRACK_LIMIT}{body}")).ok())?
}

fn group<'a>(found: &Captures<'a>, number: usize) -> Option<&'a str> {
    std::str::from_utf8(found.get(number).map_or(&[], |group| group.as_bytes())).ok()
}

impl Run<'_> {
    pub(super) fn preg_match(&mut self, call: &Call) -> Option<(Value, Value)> {
        self.php.charge(STEPS_PER_MATCH);
        let (pattern, subject) = (compile(call.args.first()?.as_str()?)?, call.args.get(1)?.text()?);
        let mut groups = Array::default();
        let found = pattern.captures(subject.as_bytes()).ok().filter(|_| call.args.len() <= 3)?;
        let Some(found) = found else { return Some((0.into(), groups.into())) };
        for number in 0..=(0..found.len()).rfind(|number| found.get(*number).is_some())? {
            if let Some(Some(name)) = pattern.capture_names().get(number) {
                groups.insert(name.as_str(), group(&found, number)?);
            }
            groups.push(group(&found, number)?.into());
        }
        Some((1.into(), groups.into()))
    }

    pub(super) fn preg_match_all(&mut self, call: &Call) -> Option<(Value, Value)> {
        self.php.charge(STEPS_PER_MATCH);
        let (pattern, subject) = (compile(call.args.first()?.as_str()?)?, call.args.get(1)?.text()?);
        let mut columns = vec![Array::default(); pattern.captures_len()];
        for found in pattern.captures_iter(subject.as_bytes()) {
            let found = found.ok().filter(|_| self.php.finish().is_ok())?;
            for (number, column) in columns.iter_mut().enumerate() {
                let text = group(&found, number)?;
                self.php.charge(10 + text.len() / 16);
                column.push(text.into());
            }
        }
        let (count, mut groups) = (columns.first()?.len() as i64, Array::default());
        for (column, name) in columns.into_iter().zip(pattern.capture_names()) {
            name.iter().for_each(|name| groups.insert(name.as_str(), column.clone()));
            groups.push(column.into());
        }
        (call.args.len() <= 3).then(|| (count.into(), groups.into()))
    }

    fn preg_grep(&mut self, pattern: &Regex, subjects: &Array) -> Option<Value> {
        let mut kept = Array::default();
        for (key, subject) in subjects.iter() {
            self.php.charge(STEPS_PER_MATCH);
            self.php.finish().ok()?;
            if pattern.is_match(subject.text()?.as_bytes()).ok()? {
                kept.insert(key.clone(), subject.clone());
            }
        }
        Some(kept.into())
    }

    pub(super) fn pattern_function(&mut self, call: &Call) -> Option<Value> {
        if let ("preg_grep", [pattern, Value::Array(subjects)]) = (&*call.name, &call.args[..]) {
            return self.preg_grep(&compile(pattern.as_str()?)?, subjects);
        }
        let (subject, replacement) = match (&*call.name, &call.args[..]) {
            ("preg_replace", [_, replacement, subject]) => (subject.text()?, Some(replacement.text()?)),
            ("preg_split", [_, subject]) => (subject.text()?, None),
            _ => return None,
        };
        self.php.charge(STEPS_PER_MATCH);
        let pattern = compile(call.args[0].as_str()?)?;
        let (mut pieces, mut from) = (Vec::new(), 0);
        for found in pattern.captures_iter(subject.as_bytes()) {
            let found = found.ok().filter(|_| self.php.finish().is_ok())?;
            pieces.push(subject.get(from..found.get(0)?.start())?.to_owned());
            if let Some(replacement) = &replacement {
                pieces.push(expand(replacement, &found)?);
            }
            self.php.charge(10 + pieces.last()?.len() / 16);
            from = found.get(0)?.end();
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
fn expand(mut rest: &str, found: &Captures<'_>) -> Option<String> {
    let mut text = String::new();
    while let Some(at) = rest.find(['$', '\\']) {
        text.push_str(&rest[..at]);
        let (mark, after) = rest[at..].split_at(1);
        let braced = usize::from(mark == "$" && after.starts_with('{'));
        let digits = after[braced..].bytes().take(2).take_while(u8::is_ascii_digit).count();
        if let Ok(number) = after[braced..braced + digits].parse() {
            text.push_str(group(found, number)?);
            rest = after.get(digits + 2 * braced..)?;
        } else {
            let escaped = usize::from(mark == "\\" && after.starts_with(['\\', '$']));
            text.push_str(&rest[at + escaped..=at + escaped]);
            rest = &after[escaped..];
        }
    }
    Some(text + rest)
}
