//! Reads a `.env` file into a map. It never touches the process's environment.

use std::collections::BTreeMap;

use super::expand;
use crate::base::diagnostic::{Diagnostic, Result, Source, Spanned};

/// The process's environment variables.
pub type Env = BTreeMap<String, String>;

/// Understands `export`, `#` comments, quotes that may span lines, and `${VAR}` outside single
/// quotes. A bare `$` is text, as it often is in a password.
pub fn parse(source: &Source, env: &Env) -> Result<BTreeMap<String, Spanned<String>>> {
    let mut found: BTreeMap<String, Spanned<String>> = BTreeMap::new();
    let mut rest = source.text();
    loop {
        rest = rest.trim_start();
        let Some(line) = rest.lines().next() else { return Ok(found) };
        let start = source.text().len() - rest.len();
        let place = source.place(start..start + line.len());
        let wrong = |why: &str| Diagnostic::input(format!("cannot read {}: {why}", source.name())).at(place.clone());
        if line.starts_with(['#', ';']) {
            rest = &rest[line.len()..];
            continue;
        }
        let (name, _) = line.split_once('=').ok_or_else(|| wrong("expected NAME=value"))?;
        let (value, expands, after) = value(&rest[name.len() + 1..]).ok_or_else(|| wrong("a quote is not closed"))?;
        let (tail, after) = after.split_once('\n').unwrap_or((after, ""));
        if !matches!(tail.trim_start().chars().next(), None | Some('#' | ';')) {
            return Err(wrong("text follows the closing quote"));
        }
        let lookup = |name: &str| Ok(env.get(name).or(found.get(name).map(|earlier| &earlier.value)).cloned());
        // A value that cannot be expanded may be one that nobody reads, so it stays as written.
        let value = if expands { expand::text(&value, &lookup).unwrap_or(value) } else { value };
        let name = name.strip_prefix("export ").unwrap_or(name).trim();
        found.insert(name.to_owned(), Spanned { value, place });
        rest = after;
    }
}

/// The value at the start of `text`, whether variables expand in it, and the text after it.
fn value(text: &str) -> Option<(String, bool, &str)> {
    let trimmed = text.trim_start_matches([' ', '\t']);
    if let Some(quoted) = trimmed.strip_prefix('\'') {
        return quoted.split_once('\'').map(|(value, after)| (value.to_owned(), false, after));
    }
    let Some(quoted) = trimmed.strip_prefix('"') else {
        let end = text.find('\n').unwrap_or(text.len());
        let end = [" #", "\t#"].iter().filter_map(|comment| text[..end].find(comment)).min().unwrap_or(end);
        return Some((text[..end].trim().to_owned(), true, &text[end..]));
    };
    let mut value = String::new();
    let mut letters = quoted.chars();
    loop {
        match letters.next()? {
            '"' => return Some((value, true, letters.as_str())),
            '\\' if letters.as_str().starts_with(['"', '\\']) => value.extend(letters.next()),
            letter => value.push(letter),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_as_people_write_them() {
        let text = "# note\nexport A=pa$word # why\nB = \"App\\Model \\\"${A}\\\"\"\nC='${A}\nmore'\nD=\nE=a#b";
        let found = parse(&Source::new(".env", text), &Env::new()).unwrap();
        let values: Vec<&str> = found.values().map(|value| value.value.as_str()).collect();
        assert_eq!(values, ["pa$word", "App\\Model \"pa$word\"", "${A}\nmore", "", "a#b"]);
    }

    #[test]
    fn a_broken_line_is_named() {
        let error = parse(&Source::new(".env", "A=1\nB=\"open\n"), &Env::new()).unwrap_err();
        assert_eq!(error.place().unwrap().line(), 2);
    }
}
