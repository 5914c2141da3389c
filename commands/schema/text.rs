//! The schema for a terminal.

use cake_console::model::{Link, Origin};
use cake_console::schema::{Column, ColumnDefault, ColumnType, Index, Table};

use super::Shown;
use crate::ui;

pub(super) fn overview(shown: &Shown) -> String {
    let tables = shown.tables.iter().map(|table| {
        let join = shown.graph.joins().any(|join| join.table == table.name).then_some("join table");
        let notes: Vec<&str> = join.into_iter().chain(table.storage_engine.as_deref()).collect();
        let key = if table.primary_key.is_empty() { "none".to_owned() } else { table.primary_key.join(", ") };
        [shown.schema.short_name(&table.name).to_owned(), table.columns.len().to_string(), key, notes.join(", ")]
    });
    let views = shown.views.iter().map(|view| {
        [
            shown.schema.short_name(&view.name).to_owned(),
            view.columns.len().to_string(),
            String::new(),
            "view".to_owned(),
        ]
    });
    let all = section(&["Table", "Columns", "Primary key", ""], tables.chain(views));
    paragraphs([
        all.or_else(|| Some("The database has no tables.".to_owned())),
        links(shown),
        ui::unlinked_columns(&shown.unlinked),
    ])
}

pub(super) fn detail(shown: &Shown) -> String {
    let tables = shown.tables.iter().flat_map(|table| {
        let facts =
            [Some(shown.schema.short_name(&table.name)), table.storage_engine.as_deref(), table.collation.as_deref()];
        [
            Some(facts.into_iter().flatten().collect::<Vec<_>>().join(", ")),
            columns(&table.columns, Some(table)),
            section(&["Index", "Columns", ""], table.indexes.iter().map(index)),
            section(
                &["Check", ""],
                table.checks.iter().map(|check| [check.name.clone().unwrap_or_default(), check.expression.clone()]),
            ),
            section(
                &["Trigger", "On"],
                table.triggers.iter().map(|trigger| [trigger.name.clone(), trigger.events.join(", ")]),
            ),
        ]
    });
    let views = shown.views.iter().flat_map(|view| [columns(&view.columns, None), Some(view.query.clone())]);
    paragraphs(tables.chain(views).chain([links(shown), ui::unlinked_columns(&shown.unlinked)]))
}

fn columns(columns: &[Column], table: Option<&Table>) -> Option<String> {
    let row = |column: &Column| {
        let notes = [
            table.filter(|table| table.primary_key.contains(&column.name)).map(|_| "primary key".to_owned()),
            column.auto_increment.then(|| "auto-numbered".to_owned()),
            column.generated.as_ref().map(|generated| format!("generated as {}", generated.expression)),
            column.on_update.as_ref().map(|expression| format!("on update {expression}")),
            match &column.kind {
                ColumnType::Enum { values } => Some(format!("one of {}", values.join(" | "))),
                _ => None,
            },
        ];
        let default = match &column.default {
            Some(ColumnDefault::Literal(text)) if column.kind.is_text() => format!("'{text}'"),
            Some(ColumnDefault::Literal(text) | ColumnDefault::Expression(text)) => text.clone(),
            None => String::new(),
        };
        let nullable = if column.nullable { "yes" } else { "no" };
        [
            column.name.clone(),
            column.native.clone(),
            nullable.to_owned(),
            default,
            notes.into_iter().flatten().collect::<Vec<_>>().join(", "),
        ]
    };
    section(&["Column", "Type", "Null", "Default", ""], columns.iter().map(row))
}

fn index(index: &Index) -> [String; 3] {
    let parts: Vec<&str> = index.parts.iter().map(|part| part.column.as_deref().unwrap_or("(expression)")).collect();
    let notes = [
        index.unique.then(|| "unique".to_owned()),
        index.method.clone(),
        index.predicate.as_ref().map(|sql| format!("where {sql}")),
    ];
    [index.name.clone(), parts.join(", "), notes.into_iter().flatten().collect::<Vec<_>>().join(", ")]
}

fn links(shown: &Shown) -> Option<String> {
    let row = |link: &&Link| {
        let counters = link.counters.iter().map(|counter| {
            format!(
                "counted in {}{}",
                counter.column,
                if counter.origin == Origin::Convention { " (a guess)" } else { "" }
            )
        });
        let notes = link
            .condition
            .iter()
            .map(|sql| format!("where {sql}"))
            .chain(link.dependent.then(|| "dependent".to_owned()));
        let to = format!("{}.{}", shown.schema.short_name(&link.parent), link.parent_columns.join("+"));
        [link.name(shown.schema), to, link.provenance(), notes.chain(counters).collect::<Vec<_>>().join(", ")]
    };
    section(&["Link", "To", "Known from", ""], shown.links.iter().map(row))
}

fn section<const N: usize>(header: &[&str; N], rows: impl Iterator<Item = [String; N]>) -> Option<String> {
    let mut rows = rows.peekable();
    rows.peek().is_some().then(|| ui::table(header, rows))
}

fn paragraphs(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n")
}
