//! Finds rows by their keys, and gives each its own new values in one statement.

use std::fmt::Write;

use super::in_statements;
use crate::schema::{Column, Table, Value};
use crate::sql::{Dialect, Sql};

/// A row's key, and its new values.
pub type Assignment<'a> = (&'a [Value], &'a [Value]);

/// A list of conditions is searched from its start for each row, so it must be short.
const LISTED_ROWS: usize = 200;

/// The keys as numbers, if each is one that a float holds exactly too.
fn numbers<'a>(key: &[Column], keys: impl Iterator<Item = &'a [Value]>) -> Option<Vec<i64>> {
    let number = |values: &[Value]| match (key, values) {
        ([column], [Value::Int(number)]) if column.kind.is_integer() && number.unsigned_abs() < 1 << 53 => {
            Some(*number)
        }
        _ => None,
    };
    keys.map(number).collect()
}

/// ` BETWEEN … AND …`, if that spans at most `slack` times as many numbers as are given.
fn dense_range(numbers: &[i64], slack: u64) -> Option<String> {
    let (low, high) = (numbers.iter().min()?, numbers.iter().max()?);
    (high.abs_diff(*low) < slack.saturating_mul(numbers.len() as u64)).then(|| format!(" BETWEEN {low} AND {high}"))
}

impl Sql {
    fn key_is(self, table: &str, key: &[Column], values: &[Value]) -> Self {
        let equal = |sql: Self, (column, value): (&Column, &Value)| {
            sql.column(table, &column.name).push(" = ").value_for(column, value.clone())
        };
        self.push("(").join(" AND ", key.iter().zip(values), equal).push(")")
    }
}

impl Dialect {
    /// Like [`Dialect::among`], for a read that may find a few other rows too: a range is cheaper than a list.
    pub fn near_keys(self, table: &str, key: &[Column], keys: &[&[Value]]) -> Vec<Sql> {
        let range = numbers(key, keys.iter().copied()).and_then(|numbers| dense_range(&numbers, 3));
        match range {
            Some(range) => vec![self.sql("").column(table, &key[0].name).push(&range)],
            None => self.among(table, key, keys.iter().map(|key| key.to_vec()).collect()),
        }
    }

    /// UPDATEs that write `columns` of these rows, each of which is named once, and no other column.
    pub fn assign(self, table: &Table, key: &[Column], columns: &[Column], rows: &[Assignment]) -> Vec<Sql> {
        self.assign_in(&self.sql("").name(&table.name), table, key, columns, rows)
    }

    /// The same, where `from` names the table.
    pub fn assign_in(
        self,
        from: &Sql,
        table: &Table,
        key: &[Column],
        columns: &[Column],
        rows: &[Assignment],
    ) -> Vec<Sql> {
        let update = Update { dialect: self, from, table, key, columns };
        // If one row's value is bytes, MySQL would treat the other rows' texts as bytes too.
        let has_bytes = |(_, new): &Assignment| {
            columns.iter().zip(*new).any(|(column, value)| self.undefined_bytes(column, value).is_some())
        };
        if rows.len() > 1 && rows.iter().any(has_bytes) {
            let runs = rows.chunk_by(|one, next| !has_bytes(one) && !has_bytes(next));
            return runs.flat_map(|rows| self.assign_in(from, table, key, columns, rows)).collect();
        }
        let numbered = numbers(key, rows.iter().map(|(key, _)| *key)).is_some();
        let all_text = || rows.iter().flat_map(|(_, new)| *new).all(|new| matches!(new, Value::Text(_) | Value::Null));
        let (most, write): (usize, Method) = match self {
            Self::Postgres => (usize::MAX, |update, rows| update.by_arrays(rows)),
            Self::Sqlite if numbered && all_text() => (usize::MAX, |update, rows| update.by_json(rows)),
            // From 1,000 values on, MariaDB may turn an IN list into a subquery.
            Self::MySql if numbered => (999, |update, rows| update.by_position(rows)),
            Self::Sqlite | Self::MySql => (LISTED_ROWS, |update, rows| update.by_cases(rows)),
        };
        let statements = in_statements(rows, most, |(_, new)| new.iter().map(Value::size).sum());
        statements.map(|rows| write(&update, rows)).collect()
    }
}

type Method = fn(&Update, &[Assignment]) -> Sql;

struct Update<'a> {
    dialect: Dialect,
    from: &'a Sql,
    table: &'a Table,
    key: &'a [Column],
    columns: &'a [Column],
}

impl Update<'_> {
    /// The statement up to its last assignment. `value` adds what the column at a position gets.
    fn set(&self, value: impl Fn(Sql, usize, &Column) -> Sql) -> Sql {
        let changes = self.columns.iter().zip(0..);
        self.dialect.quiet_set(self.from, self.table, changes, |sql, column, at| value(sql, at, column))
    }

    fn by_cases(&self, rows: &[Assignment]) -> Sql {
        let table = &self.table.name;
        let sql = self.set(|sql, at, column| {
            let case = |sql: Sql, (key, new): &Assignment| {
                sql.push("WHEN ").key_is(table, self.key, key).push(" THEN ").value_for(column, new[at].clone())
            };
            sql.push("CASE ").join(" ", rows, case).push(" END")
        });
        sql.push(" WHERE ").join(" OR ", rows, |sql, (key, _)| sql.key_is(table, self.key, key))
    }

    /// INTERVAL finds the key's position by binary search, and ELT picks the value at it. That is as fast as a join,
    /// and needs neither JSON functions nor the right to make temporary tables.
    fn by_position(&self, rows: &[Assignment]) -> Sql {
        let mut rows = rows.to_vec();
        rows.sort_by_key(|(key, _)| key[0].as_i64());
        let numbers = numbers(self.key, rows.iter().map(|(key, _)| *key)).unwrap_or_default();
        let (table, key) = (&self.table.name, &self.key[0]);
        let list = Vec::from_iter(numbers.iter().map(i64::to_string)).join(",");
        let sql = self.set(|sql, at, column| {
            let sql = sql.push("ELT(INTERVAL(").column(table, &key.name).push(&format!(",{list}),"));
            sql.join(",", &rows, |sql, (_, new)| sql.value_for(column, new[at].clone())).push(")")
        });
        let test = dense_range(&numbers, 1).unwrap_or_else(|| format!(" IN ({list})"));
        sql.push(" WHERE ").column(table, &key.name).push(&test)
    }

    fn by_json(&self, rows: &[Assignment]) -> Sql {
        let is_single = self.columns.len() == 1;
        let mut json = String::from("{");
        for (key, new) in rows {
            let _ = write!(json, "\"{}\":{}", key[0], if is_single { "" } else { "[" });
            for value in *new {
                push_json(&mut json, value.as_str());
                json.push(',');
            }
            json.pop();
            json.push_str(if is_single { "," } else { "]," });
        }
        json.pop();
        let sql = self.set(|sql, at, _| {
            let sql = sql.push("_cake_new.value");
            if is_single { sql } else { sql.push(&format!(" ->> {at}")) }
        });
        let sql = sql.push(" FROM json_each(").value(json + "}").push(") AS _cake_new WHERE ");
        sql.column(&self.table.name, &self.key[0].name).push(" = CAST(_cake_new.key AS INTEGER)")
    }

    fn by_arrays(&self, rows: &[Assignment]) -> Sql {
        let sql = self.set(|sql, at, _| sql.push(&format!("_cake_new.v{at}"))).push(" FROM (SELECT ");
        let sql = sql.join(", ", self.key.iter().enumerate(), |sql, (at, column)| {
            sql.push("unnest(").array_for(column, rows.iter().map(|(key, _)| &key[at])).push(&format!(") AS k{at}"))
        });
        let sql = self.columns.iter().enumerate().fold(sql, |sql, (at, column)| {
            sql.push(", unnest(").array_for(column, rows.iter().map(|(_, new)| &new[at])).push(&format!(") AS v{at}"))
        });
        let sql = sql.push(") AS _cake_new WHERE ").join(" AND ", self.key.iter().enumerate(), |sql, (at, column)| {
            sql.column(&self.table.name, &column.name).push(&format!(" = _cake_new.k{at}"))
        });
        // Without the range, a hash join would read the whole table for each batch.
        let range = numbers(self.key, rows.iter().map(|(key, _)| *key)).and_then(|all| dense_range(&all, u64::MAX));
        sql.join("", range, |sql, range| sql.push(" AND ").column(&self.table.name, &self.key[0].name).push(&range))
    }
}

fn push_json(json: &mut String, text: Option<&str>) {
    match text {
        Some(text) if !text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') => {
            json.extend(["\"", text, "\""]);
        }
        text => json.push_str(&serde_json::Value::from(text).to_string()),
    }
}
