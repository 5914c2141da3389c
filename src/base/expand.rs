//! `${VAR}` and `${VAR:-default}` in values. `$${` is a literal `${`.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::yaml::{Entry, Kind, Node};

pub type Lookup<'a> = &'a dyn Fn(&str) -> Result<Option<String>>;

const MAX_DEPTH: usize = 16;
/// Limits expansion: each line of a `.env` can double the size of the value before it.
const MAX_BYTES: usize = 1 << 20;

pub fn node(node: &Node, lookup: Lookup) -> Result<Node> {
    let kind = match &node.kind {
        Kind::Null => Kind::Null,
        Kind::Scalar { text: written, quoted } => {
            let placed = |error: Diagnostic| if error.place().is_some() { error } else { error.at(node.place.clone()) };
            Kind::Scalar { text: text(written, lookup).map_err(placed)?, quoted: *quoted }
        }
        Kind::List(items) => Kind::List(items.iter().map(|item| self::node(item, lookup)).collect::<Result<_>>()?),
        Kind::Map(entries) => {
            let expand = |entry: &Entry| Ok(Entry { key: entry.key.clone(), value: self::node(&entry.value, lookup)? });
            Kind::Map(entries.iter().map(expand).collect::<Result<_>>()?)
        }
    };
    Ok(Node { kind, place: node.place.clone() })
}

pub fn text(written: &str, lookup: Lookup) -> Result<String> {
    let mut result = String::new();
    let mut rest = written;
    while let Some((before, after)) = rest.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            result.extend([before, "${"]);
            rest = after;
            continue;
        }
        let (inside, after) = until_closing_brace(after).ok_or_else(malformed)?;
        let (name, default) = inside.split_once(":-").map_or((inside, None), |(name, default)| (name, Some(default)));
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err(malformed());
        }
        result.push_str(before);
        result.push_str(&match (lookup(name)?, default) {
            (Some(value), None) => value,
            (Some(value), Some(_)) if !value.is_empty() => value,
            (_, Some(default)) => text(default, lookup)?,
            (None, None) => {
                return Err(Diagnostic::input(format!("the variable `{name}` is not set"))
                    .hint(format!("set it in the environment or in .env, or give a default: ${{{name}:-value}}")));
            }
        });
        if result.len() > MAX_BYTES {
            return Err(Diagnostic::input("variables make this value larger than 1 MiB"));
        }
        rest = after;
    }
    Ok(result + rest)
}

fn malformed() -> Diagnostic {
    Diagnostic::input("`${` does not start a variable here")
        .hint("write ${NAME} or ${NAME:-default}; for a literal `${`, write `$${`")
}

fn until_closing_brace(text: &str) -> Option<(&str, &str)> {
    let mut depth = 0;
    for (at, brace) in text.match_indices(['{', '}']) {
        match (brace, depth) {
            ("}", 0) => return Some((&text[..at], &text[at + 1..])),
            ("}", _) => depth -= 1,
            (_, MAX_DEPTH) => return None,
            _ => depth += 1,
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expand(written: &str) -> Result<String> {
        text(written, &|name| {
            Ok([("A", "${B}"), ("EMPTY", "")].iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string()))
        })
    }

    #[test]
    fn variables_defaults_and_literals() {
        assert_eq!(expand("${A} ${B:-${EMPTY:-/{id}}} [${EMPTY}] $A $${A}").unwrap(), "${B} /{id} [] $A ${A}");
    }

    #[test]
    fn an_unset_variable_is_named() {
        assert_eq!(expand("x${B}").unwrap_err().message(), "the variable `B` is not set");
    }
}
