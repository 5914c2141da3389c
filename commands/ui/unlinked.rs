//! The list of columns that look like links but are not known ones, which several commands print.

use cake_console::model::UnlinkedColumn;

use super::{table, wrapped};

/// None if there are none.
pub fn unlinked_table(columns: &[UnlinkedColumn]) -> Option<String> {
    let rows = columns.iter().map(|column| [column.name.clone(), column.reason.clone()]);
    (!columns.is_empty()).then(|| table(&["Not a known link", "Why it looks like one"], rows))
}

/// The same, with the entries for `relations:` that would make them links.
pub fn unlinked_columns(columns: &[UnlinkedColumn]) -> Option<String> {
    let mut text = unlinked_table(columns)?;
    let entries: Vec<&String> = columns.iter().flat_map(|column| &column.relations).collect();
    if !entries.is_empty() {
        text += "\n\nCopy those that are right to cake.yml; `to: none` says that a column is not a link:\nrelations:";
        text.extend(entries.iter().map(|entry| format!("\n  - {entry}")));
    }
    Some(wrapped(&text))
}
