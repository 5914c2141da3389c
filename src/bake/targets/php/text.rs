//! Users' text as PHP source, and the clean-up of a rendered file.

use std::borrow::Cow;

use minijinja::value::ValueKind;
use minijinja::{Environment, Error, Value};

use super::words::is_identifier;
use crate::base::inflect::{camelize, underscore, variable};
use crate::php::literal::{array, string};

pub(super) fn add_filters(environment: &mut Environment<'static>, long_arrays: bool) {
    environment.add_filter("php", move |value: Value| literal(&value, long_arrays));
    environment.add_filter("doc", |text: Cow<str>| comment(&text));
    environment.add_filter("variable", |name: Cow<str>| variable(&name));
    environment.add_filter("property", |name: Cow<str>| property(&name));
    environment.add_filter("say", |text: Cow<str>| translated(&text));
    environment.add_filter("underscore", |name: Cow<str>| underscore(&name));
    environment.add_filter("ucfirst", |name: Cow<str>| ucfirst(&name));
    environment.add_filter("setter", |name: Cow<str>| setter(&name));
    environment.add_test("identifier", |name: Cow<str>| is_identifier(&name));
}

/// PHP that gives the text in the user's language, fit for a page.
fn translated(text: &str) -> String {
    let call = format!("__({})", string(text));
    if text.contains(['<', '>', '&', '"', '\'']) { format!("h({call})") } else { call }
}

pub(super) fn literal(value: &Value, long_arrays: bool) -> Result<String, Error> {
    Ok(match value.kind() {
        ValueKind::None | ValueKind::Undefined => "null".to_owned(),
        ValueKind::Bool => value.is_true().to_string(),
        ValueKind::Number => value.to_string(),
        ValueKind::Seq | ValueKind::Iterable => {
            let items = value.try_iter()?.map(|item| literal(&item, long_arrays)).collect::<Result<Vec<_>, _>>()?;
            array(&items, long_arrays)
        }
        ValueKind::Map => {
            let pair = |key: Value| {
                Ok(format!("{} => {}", literal(&key, long_arrays)?, literal(&value.get_item(&key)?, long_arrays)?))
            };
            array(&value.try_iter()?.map(pair).collect::<Result<Vec<_>, Error>>()?, long_arrays)
        }
        _ => string(&value.to_string()),
    })
}

/// One line of a block comment. It cannot end the comment, nor start an annotation.
fn comment(text: &str) -> String {
    text.replace(char::is_control, " ").replace("*/", "*\\/").replace('@', "\\@").trim().to_owned()
}

/// What follows `$entity->` to read a column.
fn property(name: &str) -> String {
    if is_identifier(name) { name.to_owned() } else { format!("get({})", string(name)) }
}

/// The method that a CakePHP 5 entity calls when this column is set.
fn setter(column: &str) -> String {
    let camel = camelize(column);

    format!("_set{}", if underscore(&camel) == column { camel } else { ucfirst(column) })
}

fn ucfirst(name: &str) -> String {
    let mut letters = name.chars();
    letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect()
}

/// Drops the imports that the file does not use, and the blank lines that absent parts leave.
pub(super) fn tidy(source: &str) -> String {
    let is_unused = |line: &str| {
        let class = line.strip_prefix("use ").and_then(|path| path.strip_suffix(';')?.rsplit('\\').next());
        class.is_some_and(|class| {
            let body = source.lines().filter(|other| !other.starts_with("use "));
            !body.flat_map(|other| other.split(|c: char| !c.is_alphanumeric() && c != '\\')).any(|word| word == class)
        })
    };
    let mut kept: Vec<&str> = Vec::new();
    for line in source.lines().map(str::trim_end).filter(|line| !is_unused(line)) {
        let last = kept.last().map_or("", |last| last.trim_start());
        if line.is_empty() && (last.is_empty() || last.ends_with('{') && !last.starts_with("class ")) {
            continue;
        }
        if line.trim_start() == "}" && last.is_empty() {
            kept.pop();
        }
        kept.push(line);
    }
    kept.join("\n").trim_end().to_owned() + "\n"
}
