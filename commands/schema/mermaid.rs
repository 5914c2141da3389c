//! The schema as a Mermaid entity-relationship diagram. A dotted line is a link with no foreign key.

use super::Shown;

pub(super) fn diagram(shown: &Shown, keys_only: bool) -> String {
    let entity = |table: &str| quoted(shown.schema.short_name(table));
    let mut lines = vec!["erDiagram".to_owned()];
    for table in &shown.tables {
        lines.push(format!("  {} {{", entity(&table.name)));
        for column in &table.columns {
            let linked = shown.graph.parents_of(&table.name).any(|link| link.columns.contains(&column.name));
            let marks = match (table.primary_key.contains(&column.name), linked) {
                (true, true) => " PK, FK",
                (true, false) => " PK",
                (false, true) => " FK",
                (false, false) if keys_only => continue,
                (false, false) => "",
            };
            let kind = serde_json::json!(column.kind);
            lines.push(format!("    {} {}{marks}", kind["type"].as_str().unwrap_or_default(), word(&column.name)));
        }
        lines.push("  }".to_owned());
    }
    for link in &shown.links {
        let child = shown.schema.table(&link.child);
        let optional = link.columns.iter().filter_map(|name| child?.column(name)).any(|column| column.nullable);
        let parent_end = if optional { "|o" } else { "||" };
        let line = if link.on_delete.is_some() { "--" } else { ".." };
        let child_end = if link.is_one_to_one(shown.schema) { "o|" } else { "o{" };
        let label = quoted(&link.columns.join(", "));
        lines.push(format!(
            "  {} {parent_end}{line}{child_end} {} : {label}",
            entity(&link.parent),
            entity(&link.child)
        ));
    }
    lines.join("\n")
}

/// Mermaid has no escapes, so what would end or mark up a string is replaced.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace(|c: char| c.is_control() || "\"%\\<>`".contains(c), "_"))
}

/// An attribute's name cannot be quoted, start with a digit, or be a key marker such as `PK`.
fn word(name: &str) -> String {
    let word = name.replace(|c: char| !c.is_alphanumeric(), "_");
    let reserved = ["pk", "fk", "uk"].iter().any(|mark| word.eq_ignore_ascii_case(mark));
    if reserved || !word.starts_with(|c: char| c.is_alphabetic() || c == '_') { format!("_{word}") } else { word }
}
