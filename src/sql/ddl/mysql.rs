//! Altering a table on MySQL: always one statement, so that it happens whole or not at all.

use super::Delta;
use super::restate::{is_on_column, loses_check, restated};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Column, ColumnDefault, ColumnType, Table};
use crate::sql::Dialect::MySql;

/// Outside strict mode the server cuts values to fit a new column, and only warns. The zero dates of
/// a legacy table, though, must not stop a change to it.
const CAREFUL_MODE: &str = "CONCAT(REPLACE(REPLACE(REPLACE(@@sql_mode, 'NO_ZERO_DATE', ''), 'NO_ZERO_IN_DATE', ''), \
    'TRADITIONAL', ''), ',STRICT_ALL_TABLES')";

pub(super) fn alter(delta: &Delta) -> Result<Vec<String>> {
    delta.changed.iter().try_for_each(|(old, new)| refuse_positions(old, new))?;
    let drop = |what: &str, name: &String| format!("DROP {what} {}", MySql.quote(name));
    let mut clauses = Vec::new();
    clauses.extend(delta.keys.dropped.iter().filter_map(|key| key.name.as_ref()).map(|name| drop("FOREIGN KEY", name)));
    let of_table = delta.checks.dropped.iter().filter(|check| !is_on_column(delta.before, check));
    clauses.extend(of_table.filter_map(|check| check.name.as_ref()).map(|name| drop("CONSTRAINT", name)));
    clauses.extend(delta.indexes.dropped.iter().map(|index| drop("INDEX", &index.name)));
    clauses.extend(delta.drops_primary_key().then(|| "DROP PRIMARY KEY".to_owned()));
    clauses.extend(delta.columns.dropped.iter().map(|column| drop("COLUMN", &column.name)));
    for column in &delta.after.columns {
        if delta.columns.added.contains(&column) {
            clauses.push(format!(
                "ADD COLUMN {}{}",
                MySql.column_definition(column, delta.after),
                position(delta, column)
            ));
        } else if loses_check(delta, column) || delta.changed.iter().any(|(_, new)| *new == column) {
            clauses.push(format!("MODIFY COLUMN {} {}", MySql.quote(&column.name), restated(delta, column)));
        }
    }
    clauses.extend(delta.adds_primary_key().then(|| format!("ADD {}", MySql.primary_key_clause(delta.after))));
    clauses.extend(delta.indexes.added.iter().map(|index| format!("ADD {}", MySql.index_clause(index))));
    clauses.extend(delta.checks.added.iter().map(|check| format!("ADD {}", MySql.check_clause(check))));
    clauses.extend(delta.keys.added.iter().map(|key| format!("ADD {}", MySql.foreign_key_clause(key))));
    if clauses.is_empty() {
        return Ok(Vec::new());
    }
    let gap = if clauses.len() == 1 { " " } else { "\n  " };
    let alter = vec![format!("ALTER TABLE {}{gap}{}", MySql.quote(&delta.after.name), clauses.join(",\n  "))];
    let is_date = |column: &Column| matches!(column.kind, ColumnType::Date | ColumnType::DateTime { .. });
    let adds_zero_dates = delta.columns.added.iter().any(|column| is_date(column) && MySql.filler(column).is_some());
    let converts = |(old, new): &(&Column, &Column)| {
        // A `?` in an enum's values, as the catalog shows them, may stand for an emoji that rows hold.
        old.native != new.native
            || new.native.contains('?')
            || old.collation != new.collation
            || old.nullable != new.nullable
    };
    let needs_care = delta.changed.iter().any(converts)
        || delta.adds_primary_key()
        || adds_zero_dates
        || has_zero_default(delta.after);
    // Else a row whose id is 0 would be given the next number, and its children would lose it.
    let starts_numbering = delta.changed.iter().any(|(old, new)| new.auto_increment && !old.auto_increment);
    Ok(if starts_numbering {
        with_setting("sql_mode", &format!("CONCAT({CAREFUL_MODE}, ',NO_AUTO_VALUE_ON_ZERO')"), alter)
    } else if needs_care {
        with_setting("sql_mode", CAREFUL_MODE, alter)
    } else {
        alter
    })
}

/// Between an enum and a number the server converts by position in the list: 1 would become the `0`
/// of `enum('0','1')`, without a warning.
fn refuse_positions(old: &Column, new: &Column) -> Result<()> {
    use ColumnType::{Boolean, Decimal, Enum, Float, Integer, Set};
    let is_list = |column: &Column| matches!(column.kind, Enum { .. } | Set { .. });
    let is_number = |column: &Column| matches!(column.kind, Boolean | Integer { .. } | Float { .. } | Decimal { .. });
    if (is_list(old) && is_number(new)) || (is_number(old) && is_list(new)) {
        return Err(Diagnostic::input(format!(
            "MySQL would convert `{}` from {} to {} by position in the list, and not by value",
            new.name, old.native, new.native
        ))
        .hint("change it to `string` in an earlier step"));
    }
    Ok(())
}

pub(super) fn create(table: &Table) -> Vec<String> {
    let create = MySql.create_table(table);
    if has_zero_default(table) { with_setting("sql_mode", CAREFUL_MODE, create) } else { create }
}

fn has_zero_default(table: &Table) -> bool {
    let is_zero =
        |column: &Column| matches!(&column.default, Some(ColumnDefault::Literal(text)) if text.starts_with("0000-"));
    table.columns.iter().any(is_zero)
}

fn position(delta: &Delta, column: &Column) -> String {
    let columns = &delta.after.columns;
    let at = columns.iter().position(|known| known.name == column.name).unwrap_or(0);
    match at.checked_sub(1) {
        _ if columns[at..].iter().all(|later| delta.columns.added.contains(&later)) => String::new(),
        Some(previous) => format!(" AFTER {}", MySql.quote(&columns[previous].name)),
        None => " FIRST".to_owned(),
    }
}

pub(super) fn table_options(table: &Table) -> String {
    let options = [
        table.storage_engine.as_ref().map(|engine| format!(" ENGINE={}", MySql.quote(engine))),
        table.charset.as_ref().map(|charset| format!(" DEFAULT CHARSET={}", MySql.quote(charset))),
        table.collation.as_ref().map(|collation| format!(" COLLATE={}", MySql.quote(collation))),
        table.comment.as_ref().map(|comment| format!(" COMMENT={}", MySql.string(comment))),
    ];
    options.into_iter().flatten().collect()
}

pub(super) fn without_key_checks(statements: Vec<String>) -> Vec<String> {
    with_setting("foreign_key_checks", "0", statements)
}

fn with_setting(name: &str, value: &str, mut statements: Vec<String>) -> Vec<String> {
    statements.insert(0, format!("SET @cake_saved = @@{name}, {name} = {value}"));
    statements.push(format!("SET {name} = @cake_saved"));
    statements
}
