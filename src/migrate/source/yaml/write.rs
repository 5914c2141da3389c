//! Writes YAML as a person would write a migration: a column on one line, and SQL in a block.

use crate::base::yaml;

#[derive(Clone, Debug, PartialEq)]
pub enum Yaml {
    /// A number, a boolean or `null`.
    Bare(String),
    Text(String),
    List(Vec<Yaml>),
    Map(Vec<(String, Yaml)>),
    /// Its list or map is written on one line.
    Line(Box<Yaml>),
}

impl Yaml {
    pub fn bare(value: impl ToString) -> Self {
        Self::Bare(value.to_string())
    }

    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn pair(key: &str, value: Self) -> Self {
        Self::Map(vec![(key.to_owned(), value)])
    }

    pub fn names<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Self {
        Self::List(names.into_iter().map(|name| Self::text(name.as_ref())).collect()).line()
    }

    /// `ACTION: {TABLE: value}`.
    pub fn step(action: &str, table: &str, value: Self) -> Self {
        Self::pair(action, Self::pair(table, value))
    }

    /// A line of comment. A file that holds `<?php` would be refused.
    pub fn comment(text: &str) -> String {
        format!("# {}\n", text.replace(char::is_control, " ").replace("<?", "< ?"))
    }

    pub fn line(self) -> Self {
        Self::Line(Box::new(self))
    }

    pub fn document(&self) -> String {
        let mut text = String::new();
        self.block(0, &mut text);
        text
    }

    fn flow(&self) -> String {
        let joined = |parts: Vec<String>| parts.join(", ");
        match self {
            Self::Bare(word) => word.clone(),
            Self::Text(text) => scalar(text),
            Self::List(items) => format!("[{}]", joined(items.iter().map(Self::flow).collect())),
            Self::Map(entries) => {
                let entry = |(key, value): &(String, Self)| format!("{}: {}", name(key), value.flow());
                format!("{{{}}}", joined(entries.iter().map(entry).collect()))
            }
            Self::Line(inner) => inner.flow(),
        }
    }

    /// Writes a list or a map whose first line is already indented.
    fn block(&self, indent: usize, out: &mut String) {
        let lines: Vec<(String, &Self)> = match self {
            Self::List(items) => items.iter().map(|item| ("-".to_owned(), item)).collect(),
            Self::Map(entries) => entries.iter().map(|(key, value)| (format!("{}:", name(key)), value)).collect(),
            Self::Bare(_) | Self::Text(_) | Self::Line(_) => Vec::new(),
        };
        for (at, (lead, value)) in lines.into_iter().enumerate() {
            out.extend([&" ".repeat(if at == 0 { 0 } else { indent }), lead.as_str()]);
            value.after(&lead, indent + 2, out);
        }
    }

    fn after(&self, lead: &str, indent: usize, out: &mut String) {
        let margin = " ".repeat(indent);
        let is_nested = match self {
            Self::List(items) => !items.is_empty(),
            Self::Map(entries) => !entries.is_empty(),
            Self::Bare(_) | Self::Text(_) | Self::Line(_) => false,
        };
        match self {
            Self::Text(text) if suits_block(text) => {
                out.push_str(" |-\n");
                out.extend(text.lines().flat_map(|line| [if line.is_empty() { "" } else { &margin }, line, "\n"]));
            }
            _ if is_nested => {
                out.extend(if lead == "-" { [" ", ""] } else { ["\n", &margin] });
                self.block(indent, out);
            }
            _ => out.extend([" ", &self.flow(), "\n"]),
        }
    }
}

fn suits_block(text: &str) -> bool {
    let is_plain = |c: char| "\n\t".contains(c) || !(c.is_control() || "\u{2028}\u{2029}\u{FEFF}".contains(c));
    text.contains(['\n', '"']) && text == text.trim() && !text.contains("<?") && text.chars().all(is_plain)
}

/// A file that holds `<?php` would be refused.
fn scalar(text: &str) -> String {
    yaml::scalar(text).replace("<?", "\\u003C?")
}

/// A key is always text, so `null` needs no quotes there.
fn name(key: &str) -> String {
    if key == "null" { key.to_owned() } else { scalar(key) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::diagnostic::Source;

    proptest::proptest! {
        #[test]
        fn any_text_reads_back(text in r#"[a<?=#:"'\\ \t\r\n\-é]{0,14}"#) {
            let written = Yaml::List(vec![Yaml::pair("sql", Yaml::text(&text)), Yaml::bare(1)]).document();
            let (node, _) = yaml::tolerant::read(&Source::new("f", written)).unwrap();
            assert_eq!(node.list().unwrap()[0].entries().unwrap()[0].value.text().unwrap(), text);
        }
    }
}
