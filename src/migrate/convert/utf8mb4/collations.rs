//! Which collation each column gets, such that no unique index finds duplicates.

use indexmap::IndexMap;

use super::{BINARY, TableChange};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::migrate::Converted;
use crate::schema::Schema;
use crate::sql::Sql;

/// A collation that both MySQL and MariaDB have.
const PORTABLE: &str = "utf8mb4_unicode_ci";
const GROUPS_SHOWN: usize = 3;

/// Columns in two collations of one character set cannot be compared, so all that ignore case get
/// the one that is most used among the schema's Unicode columns.
pub(super) fn usual(schema: &Schema) -> String {
    let columns = || schema.app_tables().flat_map(|table| &table.columns);
    let most_used = |sets: &[&str]| {
        let mut uses: IndexMap<&str, usize> = IndexMap::new();
        for (set, rules) in columns().filter_map(|column| column.collation.as_deref()?.split_once('_')) {
            if sets.contains(&set) && rules.ends_with("_ci") && !rules.contains("mysql500") {
                *uses.entry(rules).or_default() += 1;
            }
        }
        uses.into_iter().max_by_key(|(_, count)| *count).map(|(rules, _)| format!("utf8mb4_{rules}"))
    };
    most_used(&["utf8mb4"]).or_else(|| most_used(&["utf8mb3", "utf8"])).unwrap_or_else(|| PORTABLE.to_owned())
}

/// None for a collation that stays.
pub(super) fn successor(collation: &str, usual: &str) -> Option<String> {
    let (set, rules) = collation.split_once('_')?;
    let is_general = rules.starts_with("general") || rules.starts_with("unicode") || rules.starts_with("uca1400_ai");
    Some(match set {
        "utf8mb4" | "utf16" | "utf16le" | "utf32" | "gb18030" | "ascii" => return None,
        _ if !rules.ends_with("_ci") => BINARY.to_owned(),
        // The rules of a language were chosen on purpose.
        "utf8" | "utf8mb3" if !is_general => format!("utf8mb4_{rules}"),
        _ => usual.to_owned(),
    })
}

/// A column whose values a unique index would treat as equal is compared byte for byte instead.
pub(super) fn keep_values_apart(db: &mut Db, changes: &mut [TableChange], converted: &mut Converted) -> Result<()> {
    for at in 0..changes.len() {
        let TableChange { before, after } = &changes[at];
        let primary = after.primary_key.iter().map(|name| Some((name.clone(), None))).collect::<Option<Vec<_>>>();
        let unique = after.indexes.iter().filter(|index| index.unique);
        let unique =
            unique.map(|index| index.parts.iter().map(|part| Some((part.column.clone()?, part.length))).collect());
        let (table, keys) = (before.name.clone(), Vec::from_iter([primary].into_iter().chain(unique).flatten()));
        for key in keys {
            let Some(equal) = changes[at].equal_values(db, &key)? else { continue };
            let names: Vec<&str> = key.iter().map(|(name, _)| name.as_str()).collect();
            names.iter().for_each(|name| make_binary(changes, &table, name));
            let name = format!("{table}.{}", names.join("+"));
            if let Some(same) = changes[at].equal_values(db, &key)? {
                return Err(Diagnostic::failed(format!(
                    "{name} is unique, and has values that would be the same: {same}"
                ))
                .note("no migration was written")
                .hint("the same text may be stored in two encodings; change or delete one row of each pair"));
            }
            let warning = Diagnostic::input(format!(
                "{name} gets {BINARY}, which tells capitals from small letters, as its unique values would become equal"
            ));
            converted.warnings.push(warning.hint("to avoid that, change those values and write the migration again"));
            converted.with_values.push(Diagnostic::input(format!("in {name}, these would become equal: {equal}")));
        }
    }
    Ok(())
}

/// Also changes the columns that must have the same collation: those at the other end of a foreign key, and those of
/// the same full-text index.
fn make_binary(changes: &mut [TableChange], table: &str, name: &str) {
    let Some(TableChange { before, after }) = changes.iter_mut().find(|change| change.before.name == table) else {
        return;
    };
    let is_due = |collation: &Option<String>| {
        collation.as_deref().is_some_and(|own| own != BINARY)
            && before.column(name).is_some_and(|old| old.collation != *collation)
    };
    let Some(column) = after.columns.iter_mut().find(|column| column.name == name && is_due(&column.collation)) else {
        return;
    };
    column.collation = Some(BINARY.to_owned());

    let texts = before.indexes.iter().filter(|index| index.method.as_deref() == Some("fulltext"));
    let texts = texts.filter_map(|index| index.columns()).filter(|columns| columns.contains(&name)).flatten();
    let mut partners: Vec<(String, String)> = texts.map(|other| (table.to_owned(), other.to_owned())).collect();
    for child in changes.iter().map(|change| change.before) {
        for key in &child.foreign_keys {
            for (own, other) in key.columns.iter().zip(&key.parent_columns) {
                let ends = [(child.name.clone(), own.clone()), (key.parent.clone(), other.clone())];
                if ends.iter().any(|(its_table, its_name)| its_table == table && its_name == name) {
                    partners.extend(ends);
                }
            }
        }
    }
    partners.iter().for_each(|(table, name)| make_binary(changes, table, name));
}

impl TableChange<'_> {
    /// Some values that a unique key on these columns, or on their first characters, would refuse.
    fn equal_values(&self, db: &mut Db, key: &[(String, Option<u32>)]) -> Result<Option<String>> {
        if key.iter().all(|(name, _)| self.before.column(name) == self.after.column(name)) {
            return Ok(None);
        }
        let dialect = db.dialect();
        let value = |name: &str| match self.before.column(name).zip(self.after.column(name)) {
            Some((old, new)) if old != new => new
                .collation
                .iter()
                .fold(dialect.as_utf8mb4(old), |sql, collation| sql.push(" COLLATE ").name(collation)),
            _ => dialect.sql("").name(name),
        };
        let indexed = |sql: Sql, (name, length): &(String, Option<u32>)| match length {
            Some(length) => sql.push("LEFT(").append(&value(name)).push(&format!(", {length})")),
            None => sql.append(&value(name)),
        };
        let query = dialect
            .sql("SELECT GROUP_CONCAT(CONCAT_WS('+', ")
            .join(", ", key, |sql, (name, _)| sql.push("CAST(").append(&value(name)).push(" AS CHAR)"))
            .push(") SEPARATOR '` = `') FROM ")
            .name(&self.before.name)
            .push(" WHERE ")
            .join(" AND ", key, |sql, (name, _)| sql.name(name).push(" IS NOT NULL"))
            .push(" GROUP BY ")
            .join(", ", key, indexed)
            .push(&format!(" HAVING COUNT(*) > 1 LIMIT {GROUPS_SHOWN}"));
        let rows = db.rows(&query)?;
        let groups: Vec<String> =
            rows.iter().flatten().map(|group| format!("`{}`", group.as_str().unwrap_or("?"))).collect();
        Ok((!groups.is_empty()).then(|| groups.join(", ")))
    }
}
