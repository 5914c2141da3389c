//! MySQL limits rows and indexes in bytes, and counts four for each character of utf8mb4.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Column, ColumnType, IndexPart, Table};
use crate::sql::Dialect;

const ROW_BYTES: u32 = 65_535;
const INNODB_KEY_BYTES: u32 = 3_072;
const MYISAM_KEY_BYTES: u32 = 1_000;

/// The most that a value takes in a row or an index, or its first `prefix` characters.
fn bytes(column: &Column, prefix: Option<u32>) -> u32 {
    let per_character = if Dialect::MySql.character_set(column) == Some("ascii") { 1 } else { 4 };
    match (&column.kind, prefix) {
        (ColumnType::Binary { .. }, Some(length)) => length,
        (_, Some(length)) => length * per_character,
        (ColumnType::String { length, .. }, None) => length.unwrap_or(1) * per_character,
        (ColumnType::Binary { length: Some(length) }, None) => *length,
        (ColumnType::Integer { bytes, .. }, None) => u32::from(*bytes),
        (ColumnType::Decimal { precision, .. }, None) => precision.unwrap_or(10) / 2 + 2,
        _ => 12,
    }
}

/// Turns the longest unindexed string columns into TEXT, which is stored outside the row, until the row fits.
pub(super) fn fit_row(before: &Table, after: &mut Table, warnings: &mut Vec<Diagnostic>) {
    // A column also takes up to two bytes for its length, and a bit for NULL.
    while after.columns.iter().map(|column| bytes(column, None) + 3).sum::<u32>() > ROW_BYTES {
        let may_change = |column: &&mut Column| {
            let mut indexed =
                before.indexes.iter().flat_map(|index| &index.parts).filter_map(|part| part.column.as_ref());
            matches!(column.kind, ColumnType::String { .. })
                && before.column(&column.name) != Some(column)
                && !before.primary_key.contains(&column.name)
                && !indexed.any(|name| *name == column.name)
        };
        let Some(column) = after.columns.iter_mut().filter(may_change).max_by_key(|column| bytes(column, None)) else {
            return;
        };
        let native = if bytes(column, None) > ROW_BYTES { "mediumtext" } else { "text" };
        let why =
            format!("{}.{} becomes {native}, as a row has no room for {}", before.name, column.name, column.native);
        warnings.push(Diagnostic::input(why));
        (column.native, column.kind) = (native.to_owned(), Dialect::MySql.column_type(native));
    }
}

/// Cuts an index that would be too long down to the first characters of its longest columns.
pub(super) fn fit_indexes(before: &Table, after: &mut Table, warnings: &mut Vec<Diagnostic>) -> Result<()> {
    let (limit, hint) = match before.legacy_engine() {
        Some(_) => (MYISAM_KEY_BYTES, Some("InnoDB has three times the room: write and run --innodb first")),
        None => (INNODB_KEY_BYTES, None),
    };
    let Table { columns, indexes, primary_key, name, .. } = after;
    let column = |name: &str| columns.iter().find(|column| column.name == name);
    let is_converted = |name: &str| before.column(name) != column(name);
    let size =
        |part: &IndexPart| part.column.as_deref().and_then(column).map_or(0, |column| bytes(column, part.length));
    let primary: u32 = primary_key.iter().filter_map(|name| column(name)).map(|column| bytes(column, None)).sum();
    if primary > limit && primary_key.iter().any(|name| is_converted(name)) {
        return Err(Diagnostic::failed(format!(
            "the primary key of {name} would take {primary} bytes, and may take {limit}"
        ))
        .note("no migration was written")
        .hint(hint.unwrap_or("shorten its columns first")));
    }
    for index in indexes.iter_mut().filter(|index| index.method.is_none()) {
        let whole = index.clone();
        while index.parts.iter().map(size).sum::<u32>() > limit {
            let parts = index.parts.iter_mut().filter(|part| part.column.as_deref().is_some_and(is_converted));
            let Some(longest) = parts.max_by_key(|part| size(part)).filter(|part| size(part) > 12) else { break };
            longest.length = Some(size(longest) / 4 - 1);
        }
        if *index != whole {
            let cut = index
                .parts
                .iter()
                .filter_map(|part| Some(format!("{} characters of {}", part.length?, part.column.as_ref()?)));
            let warning = Diagnostic::input(format!(
                "the {}index `{}` of {name} will cover only the first {}",
                if index.unique { "unique " } else { "" },
                index.name,
                cut.collect::<Vec<_>>().join(" and ")
            ));
            warnings.push(hint.into_iter().fold(warning, Diagnostic::hint));
        }
    }
    Ok(())
}
