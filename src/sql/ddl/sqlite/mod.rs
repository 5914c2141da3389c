//! Altering a table on SQLite: in place where ALTER TABLE can, and else by a rebuild.

mod convert;
mod definition;
mod for_phinx;

use std::borrow::Cow;

use super::Delta;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Check, Column, ColumnDefault, ColumnType, ForeignKey, OWN_TABLE_PREFIX, Table};
use crate::sql::Dialect::{self, Sqlite};

pub use definition::{Clause, ClauseKind, Definition, Item};
pub use for_phinx::as_phinx_writes;

pub(super) fn alter(delta: &Delta) -> Result<Vec<String>> {
    let table = &delta.after.name;
    let alter = |clause: String| format!("ALTER TABLE {} {clause}", Sqlite.quote(table));
    let mut statements = if needs_rebuild(delta) {
        rebuild(delta)?
    } else {
        let drops = delta.indexes.dropped.iter().map(|index| format!("DROP INDEX {}", Sqlite.quote(&index.name)));
        drops.chain(delta.columns.added.iter().map(|column| alter(add_column(delta, column)))).collect()
    };
    // After a rebuild too: SQLite then refuses if a view or a trigger still needs the column.
    statements.extend(
        delta.columns.dropped.iter().map(|column| alter(format!("DROP COLUMN {}", Sqlite.quote(&column.name)))),
    );
    let separate = delta.indexes.added.iter().filter(|index| !index.constraint);
    statements.extend(separate.map(|index| Sqlite.create_index(table, index, false)));
    Ok(statements)
}

/// A STRICT table takes only these few names of types.
pub(super) fn with_allowed_types(table: &Table) -> Cow<'_, Table> {
    const ALLOWED: [&str; 6] = ["int", "integer", "real", "text", "blob", "any"];
    let options = table.definition.as_deref().and_then(|sql| sql.rsplit(')').next());
    if !options.is_some_and(|options| Sqlite.mentions(options, "strict")) {
        return Cow::Borrowed(table);
    }
    let mut table = table.clone();
    for column in table.columns.iter_mut().filter(|column| !ALLOWED.contains(&&*column.native.to_ascii_lowercase())) {
        column.native = String::from(match column.kind {
            ColumnType::Boolean | ColumnType::Integer { .. } => "INTEGER",
            ColumnType::Float { .. } | ColumnType::Decimal { .. } => "REAL",
            ColumnType::Binary { .. } => "BLOB",
            ColumnType::Other => "ANY",
            _ => "TEXT",
        });
    }
    Cow::Owned(table)
}

fn needs_rebuild(delta: &Delta) -> bool {
    let fits_in_place = |column: &&Column| {
        Sqlite.filler(column).is_none()
            && !matches!(column.default, Some(ColumnDefault::Expression(_)))
            && !column.generated.as_ref().is_some_and(|generated| generated.stored)
    };
    // If only `kind` differs, just the list in an enum's check has changed.
    let changes_in_text = |(old, new): &(&Column, &Column)| {
        Column { kind: new.kind.clone(), ..(*old).clone() } != **new || convert::converted(old, new).is_some()
    };
    delta.changed.iter().any(changes_in_text)
        || delta.before.primary_key != delta.after.primary_key
        || !delta.keys.dropped.is_empty()
        || !delta.checks.dropped.is_empty()
        || delta.indexes.dropped.iter().chain(&delta.indexes.added).any(|index| index.constraint)
        || !delta.columns.added.iter().all(fits_in_place)
        || delta.keys.added.iter().any(|key| key_carrier(delta, key).is_none())
        || delta.checks.added.iter().any(|check| check_carrier(delta, check).is_none())
}

/// The new column on which a new key can be written.
fn key_carrier<'a>(delta: &Delta<'a>, key: &ForeignKey) -> Option<&'a Column> {
    delta.columns.added.iter().copied().find(|column| key.columns == [column.name.as_str()] && column.default.is_none())
}

fn check_carrier<'a>(delta: &Delta<'a>, check: &Check) -> Option<&'a Column> {
    delta.columns.added.iter().copied().rfind(|column| Sqlite.uses_column(&check.expression, &column.name))
}

fn add_column(delta: &Delta, column: &Column) -> String {
    let keys = delta.keys.added.iter().filter(|key| key_carrier(delta, key) == Some(column));
    let keys = keys.map(|key| format!(" {}{}", Sqlite.constraint_name(key.name.as_deref()), Sqlite.references(key)));
    let checks = delta.checks.added.iter().filter(|check| check_carrier(delta, check) == Some(column));
    let constraints: String = keys.chain(checks.map(|check| format!(" {}", Sqlite.check_clause(check)))).collect();
    format!("ADD COLUMN {}{constraints}", Sqlite.column_definition(column, delta.after))
}

/// Foreign keys must be off, or the children would follow the old table and be deleted with it.
fn rebuild(delta: &Delta) -> Result<Vec<String>> {
    let before = delta.before;
    let Some(mut definition) = before.definition.as_deref().and_then(Definition::parse) else {
        return Err(Diagnostic::input(format!("`{}` is not an ordinary table, so it cannot be rebuilt", before.name))
            .hint("change it with `query:`"));
    };
    drop_constraints(&mut definition, delta);
    for (old, new) in &delta.changed {
        if let Some(item) = definition.items.iter_mut().find(|item| item.column.as_ref() == Some(&old.name)) {
            change_column(item, old, new);
        }
    }
    add_items(&mut definition, delta);

    let old_name = format!("{OWN_TABLE_PREFIX}old_{}", before.name);
    let (table, old) = (Sqlite.quote(&before.name), Sqlite.quote(&old_name));
    let text = definition.to_string();
    let mut statements: Vec<String> =
        delta.changed.iter().flat_map(|(old, new)| convert::refuse_others(&before.name, old, new)).collect();
    statements.extend([
        // In this mode a rename leaves alone the keys, views and triggers that name the table.
        "PRAGMA legacy_alter_table = ON".to_owned(),
        format!("ALTER TABLE {table} RENAME TO {old}"),
        "PRAGMA legacy_alter_table = OFF".to_owned(),
        text.clone(),
    ]);
    if has_sequence(&text) {
        let (name, old_name) = (Sqlite.string(&before.name), Sqlite.string(&old_name));
        statements.push(format!("UPDATE sqlite_sequence SET name = {name} WHERE name = {old_name}"));
    }
    let (targets, sources): (Vec<String>, Vec<String>) = copied(delta, definition.has_rowid()).into_iter().unzip();
    // A conflict clause of the table's own must not drop a row silently, and a client that goes on after an error must
    // not get to drop the old table.
    statements.push(format!(
        "INSERT OR ROLLBACK INTO {table} ({})\nSELECT {} FROM {old}",
        targets.join(", "),
        sources.join(", ")
    ));
    statements.push(format!("DROP TABLE {old}"));
    let kept = before.indexes.iter().filter(|index| !delta.indexes.dropped.contains(index));
    statements.extend(kept.filter_map(|index| index.definition.clone()));
    statements.extend(before.triggers.iter().map(|trigger| trigger.definition.clone()));
    Ok(statements)
}

/// Each column to fill, and what fills it.
fn copied(delta: &Delta, has_rowid: bool) -> Vec<(String, String)> {
    let is_stored = |column: &&Column| delta.after.column(&column.name).unwrap_or(column).generated.is_none();
    let kept = delta.before.columns.iter().filter(is_stored).map(|old| {
        let converted = delta.after.column(&old.name).and_then(|new| convert::converted(old, new));
        (Sqlite.quote(&old.name), converted.unwrap_or_else(|| Sqlite.quote(&old.name)))
    });
    let filled =
        delta.columns.added.iter().filter_map(|column| Some((Sqlite.quote(&column.name), Sqlite.filler(column)?)));
    // Full-text indexes and the app may refer to the rowids of a table that has no column for them.
    let is_hidden =
        has_rowid && !delta.adds_primary_key() && !delta.after.columns.iter().any(|column| column.auto_increment);
    let rowid =
        (is_hidden && delta.after.column("_rowid_").is_none()).then(|| ("_rowid_".to_owned(), "_rowid_".to_owned()));
    rowid.into_iter().chain(kept).chain(filled).collect()
}

fn drop_constraints(definition: &mut Definition, delta: &Delta) {
    let is_dropped = |clause: &Clause| {
        let is_key = |key: &&ForeignKey| {
            clause.is_key(ClauseKind::ForeignKey, &key.columns)
                && clause.name == key.name
                && clause.parent.as_ref().is_some_and(|parent| parent.eq_ignore_ascii_case(&key.parent))
        };
        let is_check = |check: &&Check| {
            clause.kind == ClauseKind::Check && clause.name == check.name && clause.argument == check.expression
        };
        let mut unique =
            delta.indexes.dropped.iter().filter(|index| index.constraint).filter_map(|index| index.columns());
        (clause.kind == ClauseKind::PrimaryKey && renews_primary_key(delta))
            || delta.keys.dropped.iter().any(is_key)
            || delta.checks.dropped.iter().any(is_check)
            || unique.any(|columns| clause.is_key(ClauseKind::Unique, &columns))
    };
    definition.items.iter_mut().for_each(|item| item.clauses.retain(|clause| !is_dropped(clause)));
}

fn renews_primary_key(delta: &Delta) -> bool {
    delta.before.primary_key != delta.after.primary_key
        || delta.changed.iter().any(|(old, new)| old.auto_increment != new.auto_increment)
}

fn change_column(item: &mut Item, old: &Column, new: &Column) {
    item.written_type.clone_from(&new.native);
    let mut replace = |kind: ClauseKind, differs: bool, text: Option<String>| {
        if differs {
            item.clauses.retain(|clause| clause.kind != kind);
            item.clauses.extend(text.map(Clause::of));
        }
    };
    let generated = new.generated.as_ref().map(|generated| {
        format!(
            "GENERATED ALWAYS AS ({}) {}",
            generated.expression,
            if generated.stored { "STORED" } else { "VIRTUAL" }
        )
    });
    let collation = new.collation.as_ref().map(|name| format!("COLLATE {}", Sqlite.quote(name)));
    let is_renumbered = old.auto_increment != new.auto_increment;
    replace(ClauseKind::Collate, old.collation != new.collation, collation);
    replace(ClauseKind::Generated, old.generated != new.generated, generated);
    replace(
        ClauseKind::Nullability,
        old.nullable != new.nullable || is_renumbered,
        (!new.nullable).then(|| "NOT NULL".to_owned()),
    );
    replace(
        ClauseKind::Default,
        Sqlite.default_sql(old) != Sqlite.default_sql(new),
        Sqlite.default_sql(new).map(|sql| format!("DEFAULT {sql}")),
    );
    replace(ClauseKind::PrimaryKey, is_renumbered, new.auto_increment.then(|| "PRIMARY KEY AUTOINCREMENT".to_owned()));
}

fn add_items(definition: &mut Definition, delta: &Delta) {
    let item = |text: String| Item { clauses: vec![Clause::of(text)], ..Item::default() };
    let end = definition.items.iter().rposition(|item| item.column.is_some()).map_or(0, |last| last + 1);
    let columns = delta.columns.added.iter().map(|column| item(Sqlite.column_definition(column, delta.after)));
    definition.items.splice(end..end, columns);

    let key_is_inline = delta.after.columns.iter().any(|column| column.auto_increment);
    let primary = renews_primary_key(delta) && !delta.after.primary_key.is_empty() && !key_is_inline;
    let unique = delta.indexes.added.iter().filter(|index| index.constraint).map(|index| Sqlite.index_clause(index));
    let keys = delta.keys.added.iter().map(|key| Sqlite.foreign_key_clause(key));
    let checks = delta.checks.added.iter().map(|check| Sqlite.check_clause(check));
    let primary = primary.then(|| Sqlite.primary_key_clause(delta.after));
    definition.items.extend(primary.into_iter().chain(unique).chain(keys).chain(checks).map(item));
}

fn has_sequence(definition: &str) -> bool {
    Dialect::Sqlite.scan(definition).any(|token| token.is("autoincrement"))
}

pub(super) fn truncate(table: &Table) -> Vec<String> {
    let restart = table.definition.as_deref().is_some_and(has_sequence);
    let restart = restart.then(|| format!("DELETE FROM sqlite_sequence WHERE name = {}", Sqlite.string(&table.name)));
    [format!("DELETE FROM {}", Sqlite.quote(&table.name))].into_iter().chain(restart).collect()
}
