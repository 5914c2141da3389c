//! The reader for files that must be valid YAML: `cake.yml` and `routes.yml`.

use serde::de::IgnoredAny;

use super::{Kind, Node, indent, pasted, tree};
use crate::base::diagnostic::{Diagnostic, Result, Source};

/// Reads one valid YAML document with no repeated key.
///
/// serde_yaml judges the syntax. It tells neither where a value stands nor how a number was spelt,
/// so the tree itself is built from parser events.
pub fn strict(source: &Source) -> Result<Node> {
    let source = &pasted::tidied(source);
    as_written(source).or_else(|error| indent::without_tabs(source)?.map_or(Err(error), |spaced| as_written(&spaced)))
}

fn as_written(source: &Source) -> Result<Node> {
    // The tree goes first because its limits bound the work that an absurd file can cause.
    let tree = tree::build(source);
    if !matches!(&tree, Err(tree::Failure::Limit(_))) {
        serde_yaml::from_str::<IgnoredAny>(source.text()).map_err(|error| syntax_error(source, &error))?;
    }
    let node = tree.map_err(Diagnostic::from)?;
    refuse_repeated_keys(&node)?;
    Ok(node)
}

fn syntax_error(source: &Source, error: &serde_yaml::Error) -> Diagnostic {
    let text = error.to_string();
    let (problem, context) = text.split_once(", while ").unwrap_or((&text, ""));
    let problem = problem.split(" at line ").next().unwrap_or(problem);
    let mut diagnostic = Diagnostic::input(format!("{} is not valid YAML: {problem}", source.name()));
    if context.contains(" at line ") {
        diagnostic = diagnostic.note(format!("while {context}"));
    }
    let Some(location) = error.location() else { return diagnostic };
    // An unclosed quote or bracket is noticed at the end, where there is no line to show.
    let at = location.index().min(source.text().trim_end().len());
    let place = source.place(at..at + 1);
    let line = source.text().lines().nth(place.line() - 1).unwrap_or_default();
    let hint = if line.trim_start_matches(' ').starts_with('\t') {
        "indent with spaces, not tabs"
    } else {
        "check the indent, and that quotes and brackets are closed; quote a value that holds `: `, `{` or ` #`"
    };
    diagnostic.at(place).hint(hint)
}

fn refuse_repeated_keys(node: &Node) -> Result<()> {
    match &node.kind {
        Kind::Null | Kind::Scalar { .. } => Ok(()),
        Kind::List(items) => items.iter().try_for_each(refuse_repeated_keys),
        Kind::Map(entries) => {
            let mut seen = std::collections::HashMap::new();
            entries.iter().try_for_each(|entry| match seen.insert(&entry.key.value, &entry.key.place) {
                Some(first) => Err(Diagnostic::input(format!("the key `{}` is given twice", entry.key.value))
                    .at(entry.key.place.clone())
                    .hint(format!("keep this one or the one on line {}", first.line()))),
                None => refuse_repeated_keys(&entry.value),
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Node> {
        strict(&Source::new("f.yml", text))
    }

    #[test]
    fn values_keep_their_spelling_and_place() {
        let node = read("é: ü\nnull: 1.10\n").unwrap();
        let entry = &node.entries().unwrap()[1];
        assert_eq!((entry.key.value.as_str(), entry.value.text().unwrap()), ("null", "1.10"));
        assert_eq!((entry.value.place.line(), entry.value.place.column()), (2, 7));
    }

    #[test]
    fn written_keys_beat_merged_ones() {
        let node = read("a: &base {x: 1, y: 2}\nb: {y: 3, <<: *base}\n").unwrap();
        let fields = node.entries().unwrap()[1].value.fields(&["x", "y"]).unwrap();
        assert_eq!(["x", "y"].map(|key| fields.require(key).unwrap().text().unwrap()), ["1", "3"]);
    }

    #[test]
    fn an_empty_file_is_nothing() {
        assert!(read("").unwrap().is_null() && read("# only a comment\n").unwrap().is_null());
    }

    #[test]
    fn faults_name_their_line() {
        for (text, line) in [("a: 1\nb: 2\na: 3\n", 3), ("a: 1\nb: [1, 2\n", 2), ("é:\n  a:\n\tb: 1\n", 3)] {
            assert_eq!(read(text).unwrap_err().place().unwrap().line(), line, "{text}");
        }
    }

    #[test]
    fn absurd_files_are_refused() {
        let levels = (1..30).map(|n| format!("k{n}: &k{n} [*k{0}, *k{0}, *k{0}]\n", n - 1));
        let aliases = format!("k0: &k0 [x]\n{}", levels.collect::<String>());
        assert!(read(&aliases).unwrap_err().message().contains("aliases"));
        assert!(read(&"[".repeat(200)).unwrap_err().message().contains("nested"));
    }
}
