//! From latin1, utf8mb3 and the other narrow character sets to utf8mb4.
//!
//! A latin1 column may hold real Latin-1 in one row and UTF-8 in the next. So it is converted as
//! Latin-1, which loses nothing, and the values that were UTF-8 are then decoded one by one.

mod collations;
mod sizes;

use super::{Converted, only_on};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::AppModel;
use crate::schema::{Column, ColumnDefault, ColumnType, Table, Value};
use crate::sql::ddl::convert::{COMPACT_TABLES, DATABASE_CHARSET, LENIENT_MODE, NO_KEY_CHECKS, STRICT_MODE};
use crate::sql::encoding::Encoding;
use crate::sql::{Dialect, Sql};

const PREFACE: &str = "Converts text to utf8mb4. UTF-8 that was stored in a latin1 column is kept as what it spells.
Make a backup and stop the app. Before it starts again, set its connection's `encoding` to utf8mb4.";

const BINARY: &str = "utf8mb4_bin";
const KEYS_SHOWN: usize = 5;

/// A table as it is, and as it will be.
struct TableChange<'a> {
    before: &'a Table,
    after: Table,
}

pub(super) fn convert(db: &mut Db, model: &AppModel) -> Result<Converted> {
    let dialect = model.dialect;
    let mut converted = Converted { preface: PREFACE, is_irreversible: true, ..Converted::default() };
    let usual = collations::usual(&model.schema);
    let mut changes = Vec::new();
    for before in model.schema.app_tables() {
        let mut after = before.clone();
        after.columns.iter_mut().for_each(|column| widen(column, &usual, dialect));
        after.collation =
            before.collation.as_deref().and_then(|own| collations::successor(own, &usual)).or(after.collation);
        sizes::fit_row(before, &mut after, &mut converted.warnings);
        sizes::fit_indexes(before, &mut after, &mut converted.warnings)?;
        changes.push(TableChange { before, after });
    }
    collations::keep_values_apart(db, &mut changes, &mut converted)?;
    changes.retain(|change| change.after != *change.before);
    if changes.is_empty() {
        return Ok(converted);
    }

    let compact: Vec<String> =
        db.rows(COMPACT_TABLES)?.iter().filter_map(|row| Some(row.first()?.as_str()?.to_owned())).collect();
    let (mut first, mut tables, mut last) = (vec![STRICT_MODE.to_owned()], Vec::new(), vec![NO_KEY_CHECKS.to_owned()]);
    for change in &changes {
        change.examine_text(db, &mut converted.warnings)?;
        // A column cannot change its character set while a foreign key holds it.
        let mut unkeyed = change.before.clone();
        let is_converted = |name: &String| change.before.column(name) != change.after.column(name);
        unkeyed.foreign_keys.retain(|key| !key.columns.iter().any(is_converted));
        first.extend(dialect.alter_with_options(change.before, &unkeyed, &[])?);
        last.extend(dialect.alter_with_options(&unkeyed, change.before, &[])?);
        tables.push(change.statements(compact.contains(&change.before.name), dialect)?);
    }
    // With a prefix, other apps may share the database.
    if model.schema.prefix.is_empty() && db.value(DATABASE_CHARSET)?.as_str() != Some("utf8mb4") {
        first.push(format!("ALTER DATABASE CHARACTER SET utf8mb4 COLLATE {usual}"));
    }
    let steps = [first].into_iter().chain(tables).chain((last.len() > 1).then_some(last));
    converted.up = steps.map(|statements| only_on(dialect, statements)).collect();
    Ok(converted)
}

/// Gives the column its new collation, and room for the same text.
fn widen(column: &mut Column, usual: &str, dialect: Dialect) {
    let Some(collation) = column.collation.as_deref().and_then(|own| collations::successor(own, usual)) else { return };
    let encoding = Encoding::of(dialect, column);
    column.collation = Some(collation);
    if let Some(ColumnDefault::Literal(text)) = &mut column.default {
        *text = encoding.readable(text).into_owned();
    }
    let listed = |word: &str, values: &[String]| {
        let values: Vec<String> = values.iter().map(|value| dialect.string(&encoding.readable(value))).collect();
        format!("{word}({})", values.join(","))
    };
    let has_utf8 = |values: &[String]| values.iter().any(|value| encoding.readable(value) != *value);
    // The limit of a TEXT is in bytes, and a letter that took one may now take three.
    column.native = match (&column.kind, column.native.as_str()) {
        _ if encoding == Encoding::ThreeBytes => return,
        (_, "tinytext") => "text".to_owned(),
        (_, "text") => "mediumtext".to_owned(),
        (_, "mediumtext") => "longtext".to_owned(),
        (ColumnType::Enum { values }, native) if native.starts_with("enum") && has_utf8(values) => {
            listed("enum", values)
        }
        (ColumnType::Set { values }, _) if has_utf8(values) => listed("set", values),
        _ => return,
    };
    column.kind = dialect.column_type(&column.native);
}

impl TableChange<'_> {
    fn was_latin1(&self, name: &str, dialect: Dialect) -> bool {
        self.before.column(name).is_some_and(|column| Encoding::of(dialect, column) == Encoding::Latin1)
    }

    fn statements(&self, is_compact: bool, dialect: Dialect) -> Result<Vec<String>> {
        let was_latin1 = |name: &str| self.was_latin1(name, dialect);
        // Until they are decoded, different values may be equal in the new collation, and are not in an enum's new list.
        let is_unique = self.after.unique_keys().flatten().any(was_latin1);
        let mut undecoded = self.after.clone();
        for (column, old) in
            undecoded.columns.iter_mut().zip(&self.before.columns).filter(|(_, old)| was_latin1(&old.name))
        {
            if is_unique {
                column.collation = Some(BINARY.to_owned());
            }
            if let ColumnType::Enum { values } | ColumnType::Set { values } = &old.kind
                && old.native != column.native
                && !old.native.ends_with("text")
            {
                let lengths = values.iter().map(|value| value.chars().count() + 1);
                let is_set = matches!(old.kind, ColumnType::Set { .. });
                column.native = format!("varchar({})", if is_set { lengths.sum() } else { lengths.max().unwrap_or(1) });
                column.kind = dialect.column_type(&column.native);
            }
        }
        let default = self.after.collation.as_ref().filter(|_| self.after.collation != self.before.collation);
        let default = default.map(|collation| format!("DEFAULT CHARACTER SET utf8mb4 COLLATE {collation}"));
        let options: Vec<String> =
            default.into_iter().chain(is_compact.then(|| "ROW_FORMAT=DYNAMIC".to_owned())).collect();
        let mut statements = Vec::from_iter(dialect.alter_with_options(self.before, &undecoded, &options)?);
        let decoded = self.after.columns.iter().filter(|column| was_latin1(&column.name) && column.generated.is_none());
        let updates: Vec<String> = decoded.map(|column| dialect.decode_utf8(&self.after, column)).collect();
        if !updates.is_empty() {
            statements.extend([LENIENT_MODE.to_owned()].into_iter().chain(updates).chain([STRICT_MODE.to_owned()]));
        }
        statements.extend(dialect.alter_with_options(&undecoded, &self.after, &[])?);
        Ok(statements)
    }

    /// Reports the values whose encoding is ambiguous.
    fn examine_text(&self, db: &mut Db, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let (dialect, table) = (db.dialect(), &self.before.name);
        for column in self.before.columns.iter().filter(|column| dialect.is_pre_unicode(column)) {
            let (name, text) = (format!("{table}.{}", column.name), dialect.sql("").name(&column.name));
            let set = dialect.character_set(column).unwrap_or_default();
            let (doubted, what) = if self.was_latin1(&column.name, dialect) {
                (dialect.holds_some_utf8(&text), "UTF-8 that is cut off or mixed with Latin-1")
            } else {
                if let Some(rows) = self.rows_where(db, &dialect.holds_undefined_bytes(column))? {
                    return Err(Diagnostic::failed(format!("{name} has bytes that are no {set} text, in {rows}"))
                        .note("no migration was written")
                        .hint("correct those values, or convert that column by hand"));
                }
                (dialect.holds_utf8(&text), "UTF-8")
            };
            warnings.extend(self.rows_where(db, &doubted)?.map(|rows| {
                Diagnostic::input(format!("{name} has what may be {what}, in {rows}"))
                    .hint(format!("those values are converted as {set}, so look at them afterwards"))
            }));
        }
        let is_decoded = self.before.columns.iter().any(|column| self.was_latin1(&column.name, dialect));
        let triggers =
            self.before.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "UPDATE"));
        warnings.extend(triggers.filter(|_| is_decoded).map(|trigger| {
            Diagnostic::input(format!("the trigger `{}` of {table} runs for each value that is decoded", trigger.name))
        }));
        Ok(())
    }

    /// In words, if there are any: `rows 3, 7`.
    fn rows_where(&self, db: &mut Db, condition: &Sql) -> Result<Option<String>> {
        let (table, key) = (&self.before.name, self.before.row_key().unwrap_or_default());
        let query = key.iter().fold(db.sql("SELECT 1"), |sql, column| sql.push(", ").read(table, column));
        let query = query.push(" FROM ").name(table).push(" WHERE ").append(condition);
        let rows = db.rows(&query.push(&format!(" LIMIT {}", KEYS_SHOWN + 1)))?;
        let shown = |row: &Vec<Value>| row[1..].iter().map(Value::to_string).collect::<Vec<_>>().join("+");
        let keys = rows.iter().take(KEYS_SHOWN).map(shown).collect::<Vec<_>>().join(", ");
        Ok(match rows.len() {
            0 => None,
            _ if key.is_empty() => Some("some rows".to_owned()),
            1 => Some(format!("row {keys}")),
            2..=KEYS_SHOWN => Some(format!("rows {keys}")),
            _ => Some(format!("rows {keys} and others")),
        })
    }
}
