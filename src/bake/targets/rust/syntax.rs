//! Puts any name or value into Rust, a page template or YAML so that it stays text.

use std::borrow::Cow;

use minijinja::Environment;

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield";

/// The types that a generated model or test names without a path.
pub(super) const TYPES_IN_SCOPE: &[&str] = &[
    "Association",
    "Changes",
    "Column",
    "DataType",
    "Err",
    "Errors",
    "Fill",
    "ManyToMany",
    "Model",
    "NestedSet",
    "None",
    "Ok",
    "OnDelete",
    "Option",
    "Query",
    "Result",
    "Row",
    "Secret",
    "Select",
    "Self",
    "SlugRule",
    "Some",
    "Sql",
    "String",
    "Table",
    "TestApp",
    "ToText",
    "Vec",
];

pub(super) fn is_keyword(name: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == name)
}

pub(super) fn identifier(name: &str) -> String {
    if is_keyword(name) { format!("r#{name}") } else { name.to_owned() }
}

pub(super) fn quoted(text: &str) -> String {
    format!("{text:?}")
}

/// `&["a", "b"]`.
pub(super) fn slice(texts: &[String]) -> String {
    format!("&{texts:?}")
}

/// Double-quoted, as JSON, YAML and Jinja all read it.
fn json(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub(super) fn add_filters(environment: &mut Environment) {
    environment.add_filter("quoted", |text: Cow<str>| quoted(&text));
    environment.add_filter("slice", |texts: Vec<String>| slice(&texts));
    environment.add_filter("optional", |text: Option<String>| format!("{text:?}"));
    environment.add_filter("json", |text: Option<String>| text.map_or("null".to_owned(), |text| json(&text)));
    // One line that no doc lint reads as Markdown structure, and that hides nothing from a reader.
    environment.add_filter("comment", |text: Cow<str>| {
        let is_invisible = |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        text.replace(is_invisible, " ").trim().to_owned()
    });
    // How a page template reads this key of a map.
    environment.add_filter("member", |key: Cow<str>| {
        let is_plain = key.starts_with(|c: char| c.is_ascii_alphabetic())
            && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if is_plain { format!(".{key}") } else { format!("[{}]", json(&key)) }
    });
}
