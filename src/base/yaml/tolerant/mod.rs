//! Reads the not-quite-YAML of classic migrations and fixtures.
//!
//! Valid YAML is read as YAML. Anything else is read line by line, as the old shells' parser did.

mod inline;
mod lines;

use indexmap::IndexMap;

use super::{Entry, Kind, Node, indent, pasted, tree};
use crate::base::diagnostic::{Diagnostic, Result, Source, Spanned};

/// The keys that need no space after their colon, even where YAML would read plain text.
const PROPERTIES: [&str; 9] =
    ["type", "length", "default", "null", "notnull", "not_null", "index", "unique", "primary"];

/// The tree and its warnings. No key is repeated in it, and a `- item` line among a map's keys is an
/// entry in its written place: see [`Entry::is_item`].
pub fn read(source: &Source) -> Result<(Node, Vec<Diagnostic>)> {
    refuse_php(source)?;
    let source = &pasted::tidied(source);
    let spaced = if indent::needs_wide_tabs(source) { indent::without_tabs(source)? } else { None };
    let source = spaced.as_ref().unwrap_or(source);
    let mut warnings = Vec::new();
    let mut node = match tree::build(source) {
        Ok(node) if !hides_a_property(&node) => node,
        Err(tree::Failure::Limit(error)) => return Err(error),
        Ok(_) | Err(tree::Failure::Syntax(_)) => lines::read(source, &mut warnings)?,
    };
    settle_keys(&mut node, &mut warnings);
    Ok((node, warnings))
}

/// Adds to an error what [`read`] warned of on its line, which is often the cause.
pub fn explained(error: Diagnostic, warnings: &[Diagnostic]) -> Diagnostic {
    let line = |diagnostic: &Diagnostic| diagnostic.place().map(|place| place.line());
    let at = line(&error);
    warnings.iter().filter(|warning| line(warning) == at).fold(error, |error, warning| error.note(warning.message()))
}

fn refuse_php(source: &Source) -> Result<()> {
    let text = source.text();
    let tag = text.match_indices("<?").find_map(|(at, _)| {
        let opens = |tag: &&str| text.get(at..at + tag.len()).is_some_and(|found| found.eq_ignore_ascii_case(tag));
        ["<?php", "<?="].into_iter().find(opens).map(|tag| at..at + tag.len())
    });
    tag.map_or(Ok(()), |tag| {
        Err(Diagnostic::input(format!("{} holds PHP, which cake never runs", source.name()))
            .at(source.place(tag))
            .hint("write the YAML that the PHP would print in its place"))
    })
}

/// `type:text`, as its key and its value.
fn tight_property(text: &str) -> Option<(&str, &str)> {
    text.split_once(':').filter(|(key, value)| PROPERTIES.contains(key) && !value.is_empty())
}

/// Whether YAML took a line such as `type:text` for plain text.
fn hides_a_property(node: &Node) -> bool {
    match &node.kind {
        Kind::Scalar { text, quoted: false } if tight_property(text).is_some() => {
            let before = &node.place.source().text()[..node.place.bytes().start];
            before.trim_end_matches([' ', '\t']).ends_with('\n')
        }
        Kind::Null | Kind::Scalar { .. } => false,
        Kind::List(items) => items.iter().any(hides_a_property),
        Kind::Map(entries) => entries.iter().any(|entry| hides_a_property(&entry.value)),
    }
}

/// Splits `{type:text}`, and merges repeated keys: the last value wins, at the position of the first.
fn settle_keys(node: &mut Node, warnings: &mut Vec<Diagnostic>) {
    match &mut node.kind {
        Kind::Null | Kind::Scalar { .. } => {}
        Kind::List(items) => items.iter_mut().for_each(|item| settle_keys(item, warnings)),
        Kind::Map(entries) => {
            let mut settled = IndexMap::with_capacity(entries.len());
            for (at, entry) in std::mem::take(entries).into_iter().enumerate() {
                let mut entry = split_tight(entry);
                settle_keys(&mut entry.value, warnings);
                let (key, item) = (entry.key.clone(), entry.is_item().then_some(at));
                if let Some(first) = settled.insert((key.value.clone(), item), entry) {
                    warnings.push(
                        Diagnostic::input(format!("the key `{}` is given twice, and only the last counts", key.value))
                            .at(key.place)
                            .hint(format!("keep this one or the one on line {}", first.key.place.line())),
                    );
                }
            }
            *entries = settled.into_values().collect();
        }
    }
}

fn split_tight(entry: Entry) -> Entry {
    let Some((key, text)) = tight_property(&entry.key.value).filter(|_| entry.value.is_null()) else { return entry };
    let place = entry.key.place.clone();
    Entry {
        key: Spanned { value: key.to_owned(), place: place.clone() },
        value: Node { kind: inline::plain(text), place },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(node: &Node) -> String {
        let joined = |parts: Vec<String>| parts.join(", ");
        match &node.kind {
            Kind::Null => "~".to_owned(),
            Kind::Scalar { text, .. } => text.clone(),
            Kind::List(items) => format!("[{}]", joined(items.iter().map(shape).collect())),
            Kind::Map(entries) => {
                format!(
                    "{{{}}}",
                    joined(entries.iter().map(|e| format!("{}={}", e.key.value, shape(&e.value))).collect())
                )
            }
        }
    }

    fn shape_of(text: &str) -> String {
        shape(&read(&Source::new("f.yml", text)).unwrap().0)
    }

    #[test]
    fn each_quirk_is_read_as_its_author_meant() {
        for (text, expected) in [
            ("t:\n  a: 1\n  - no_id\n  b:\n  - [x, y]\n", "{t={a=1, -=no_id, b=[[x, y]]}}"),
            ("t:\n  - no_id\n  - no_dates\n  a: 1", "{t={-=no_id, -=no_dates, a=1}}"),
            ("---\nt:\n\ta:\n\t\tb: 1  \n\tc: [1, 'x, y'] # z\n", "{t={a={b=1}, c=[1, x, y]}}"),
            ("t:\n    a: 1\n  b: 2\n", "{t={a=1, b=2}}"),
            ("a:\n  type:text\n", "{a={type=text}}"),
            ("a:\n  type:float\n  length: 18,2\n", "{a={type=float, length=18,2}}"),
            ("a: {type:text, length: 3}\n", "{a={type=text, length=3}}"),
            ("a: type:text\n", "{a=type:text}"),
            ("a: \"C:\\dir\\n\"\n", "{a=C:\\dir\n}"),
            ("a: 'it's'\nb: Note: this\n", "{a=it's, b=Note: this}"),
        ] {
            assert_eq!(shape_of(text), expected, "{text}");
        }
    }

    #[test]
    fn both_readers_agree_on_valid_yaml() {
        let text = "a: |\n  x\n\n    # y\n\nb: >-\n  x\n  y\n\n  z\n\
                    c:\n- d: 1\n  e: [1,\n    {f: \"\\u00e9\", g}]\n- - 2\n\
                    -\n  h: 'x''\n    y'\ni: one\n  two # no\n\"j k\": ~\nl:\n  http://x/#y\nm: |+\n  x\n\nn: []\n";
        let source = Source::new("f.yml", text);
        let by_lines = lines::read(&source, &mut Vec::new()).unwrap();
        assert_eq!(shape(&by_lines), shape(&crate::base::yaml::strict(&source).unwrap()));
    }

    #[test]
    fn the_last_of_repeated_keys_wins_in_the_first_place() {
        let (node, warnings) = read(&Source::new("f.yml", "a: 1\nb: 2\na: 3\n")).unwrap();
        assert_eq!((shape(&node).as_str(), warnings[0].place().unwrap().line()), ("{a=3, b=2}", 3));
    }

    #[test]
    fn faults_name_their_line() {
        for (text, line) in
            [("a: 1\nb: <?php echo 1 ?>\n", 2), ("a:\n\tb: [1, 2\nc: 3\n", 2), ("a: 1\nb: 'x\nc: 'y'\n", 2)]
        {
            assert_eq!(read(&Source::new("f.yml", text)).unwrap_err().place().unwrap().line(), line, "{text}");
        }
    }

    proptest::proptest! {
        #[test]
        fn no_text_causes_a_panic(text in r#"[aé:\-\[\]{},'"\\#|>&*u \t\n]{0,30}"#) {
            let _ = lines::read(&Source::new("f.yml", text), &mut Vec::new());
        }
    }
}
