//! Conditions that pick rows by their keys or by their links.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::schema::{Column, ColumnType, Value};
use crate::sql::builder::is_decimal;
use crate::sql::instants::utc_clock;
use crate::sql::{Dialect, Sql};

/// The values of some columns of one row.
pub type Key = Vec<Value>;

/// Well within MySQL's smallest packet, and SQLite's longest statement.
const MOST_INTEGERS: usize = 50_000;
const MOST_BOUND: usize = 10_000;

/// One side of a comparison.
struct Operand<'a> {
    sql: Sql,
    column: &'a Column,
}

impl Dialect {
    /// Conditions that together pick the rows whose `columns` hold one of `keys`. NULL matches NULL.
    /// There are as many as the engine's limits ask for, in the order of the keys.
    pub fn among(self, table: &str, columns: &[Column], keys: Vec<Key>) -> Vec<Sql> {
        let mut by_nulls: BTreeMap<Vec<bool>, Vec<Key>> = BTreeMap::new();
        let (with_nulls, whole): (Vec<Key>, Vec<Key>) =
            keys.into_iter().partition(|key| key.iter().any(Value::is_null));
        by_nulls.insert(vec![false; columns.len()], whole);
        for mut key in with_nulls {
            let nulls = key.iter().map(Value::is_null).collect();
            key.retain(|value| !value.is_null());
            by_nulls.entry(nulls).or_default().push(key);
        }
        let conditions = by_nulls.into_iter().flat_map(|(nulls, keys)| {
            let with = |null: bool| {
                columns.iter().zip(&nulls).filter(move |(_, is_null)| **is_null == null).map(|(column, _)| column)
            };
            let operands: Vec<Operand> =
                with(false).map(|column| Operand { sql: self.sql("").column(table, &column.name), column }).collect();
            let lists = if operands.is_empty() { vec![self.sql("1 = 1")] } else { self.lists(&operands, &keys) };
            let and_nulls = |list| {
                with(true).fold(list, |sql: Sql, column| sql.push(" AND ").column(table, &column.name).push(" IS NULL"))
            };
            lists.into_iter().map(and_nulls).collect::<Vec<_>>()
        });
        conditions.collect()
    }

    /// Picks the rows that hold exactly these values, as [`Sql::read`] gives them. An `=` would treat `a` and `A` as
    /// equal under some collations, and some types have no `=`.
    pub fn identical_to(self, table: &str, columns: &[Column], row: &[Value]) -> Sql {
        self.sql("").join(" AND ", columns.iter().zip(row), |sql, (column, value)| {
            let is_opaque = matches!(column.kind, ColumnType::Json | ColumnType::Other);
            let equal = |sql: Sql| sql.column(table, &column.name).push(" = ").value_for(column, value.clone());
            match (self, value) {
                (_, Value::Null) => sql.column(table, &column.name).push(" IS NULL"),
                (Self::Sqlite, _) => equal(sql).push(" COLLATE BINARY"),
                (Self::MySql, _) if self.undefined_bytes(column, value).is_some() => sql
                    .push("CAST(")
                    .column(table, &column.name)
                    .push(" AS BINARY) = ")
                    .value_for(column, value.clone()),
                (Self::Postgres, Value::Text(_)) if is_opaque || column.kind.is_text() => sql
                    .column(table, &column.name)
                    .push("::text = ")
                    .value_for(column, value.clone())
                    .push("::text COLLATE \"C\""),
                (Self::MySql, Value::Text(text)) if column.kind == ColumnType::Json || column.kind.is_text() => sql
                    .push("CAST(CONVERT(")
                    .column(table, &column.name)
                    .push(" USING utf8mb4) AS BINARY) = CAST(")
                    .value(text.as_str())
                    .push(" AS BINARY)"),
                (Self::MySql, Value::Bytes(_)) => {
                    sql.push("CAST(").column(table, &column.name).push(" AS BINARY) = ").value(value.clone())
                }
                (Self::Postgres | Self::MySql, _) => equal(sql),
            }
        })
    }

    /// Like [`Dialect::among`] for keys that were read from the other end of a link, where the
    /// columns may have another type. `parent` is the link's target: its collation says what is equal.
    pub fn linked_to(self, table: &str, columns: &[Column], parent: &[Column], mut keys: Vec<Key>) -> Vec<Sql> {
        keys.retain_mut(|key| key.iter_mut().zip(columns).all(|(value, column)| self.fit(value, column)));
        // A SQLite column with no type converts nothing, and may hold 12 or '12'.
        for at in (0..columns.len()).filter(|at| self.types_each_value() && columns[*at].native.is_empty()) {
            let twins = keys.iter().filter_map(|key| {
                let mut twin = key.clone();
                twin[at] = match &key[at] {
                    Value::Int(number) => number.to_string().into(),
                    other => whole_number(other.as_str()?)?.into(),
                };
                Some(twin)
            });
            keys.extend(twins.collect::<Vec<_>>());
        }
        let operands = |compare: fn(Self, Sql, &Column, &Column) -> Sql| -> Vec<Operand> {
            let operand = |at: usize| {
                let column = &columns[at];
                Operand { sql: compare(self, self.sql("").column(table, &column.name), column, &parent[at]), column }
            };
            (0..columns.len().min(parent.len())).map(operand).collect()
        };
        let lists = self.lists(&operands(Self::collated), &keys);
        if !columns.iter().zip(parent).any(|(column, like)| self.may_be_looser(column, like)) {
            return lists;
        }
        // The first test can use an index, and the second tells apart values that the first treats as equal.
        let exact = self.lists(&operands(Self::collated_as), &keys);
        // MySQL refuses to compare a column with text that its character set lacks.
        let may_lack = |at: usize| {
            let sets = self.character_set(&columns[at]).zip(self.character_set(&parent[at]));
            sets.is_some_and(|(own, wider)| own != wider && own != "utf8mb4" && wider.starts_with("utf8"))
                && keys.iter().any(|key| key[at].as_str().is_some_and(|text| !text.is_ascii()))
        };
        if (0..columns.len().min(parent.len())).any(may_lack) {
            return exact;
        }
        lists.into_iter().zip(exact).map(|(list, exact)| list.push(" AND ").append(&exact)).collect()
    }

    /// Puts a value in the column's type. False if the column cannot hold it.
    fn fit(self, value: &mut Value, column: &Column) -> bool {
        let fitted = match (&column.kind, &*value) {
            (_, Value::Null) => return false,
            (ColumnType::Integer { .. }, Value::Text(text)) => match whole_number(text) {
                Some(number) => Value::Int(number),
                None => {
                    return self.types_each_value()
                        || (self.has_unsigned_integers()
                            && text.parse::<u64>().is_ok_and(|big| big.to_string() == *text));
                }
            },
            (ColumnType::Integer { .. }, Value::Bytes(_)) => return self.types_each_value(),
            (ColumnType::Decimal { .. }, Value::Text(text)) if self.reads_text_as_zero() => return is_decimal(text),
            (ColumnType::Uuid, other) if !self.types_each_value() => {
                return other.as_str().is_some_and(|text| {
                    text.len() <= 36 && text.chars().filter(char::is_ascii_hexdigit).count() == 32
                });
            }
            (ColumnType::String { .. } | ColumnType::Text { .. } | ColumnType::Enum { .. }, Value::Int(number)) => {
                number.to_string().into()
            }
            (ColumnType::Binary { .. }, Value::Int(number)) if !self.types_each_value() => number.to_string().into(),
            _ => return true,
        };
        *value = fitted;
        true
    }

    fn lists(self, operands: &[Operand], keys: &[Key]) -> Vec<Sql> {
        let integers = keys.iter().all(|key| matches!(key.as_slice(), [Value::Int(_)]))
            && operands.iter().all(|one| one.column.kind.is_integer());
        let most = match (self, integers) {
            (Self::Postgres, _) => usize::MAX,
            (Self::Sqlite | Self::MySql, true) => MOST_INTEGERS,
            (Self::Sqlite | Self::MySql, false) => MOST_BOUND / operands.len().max(1),
        };
        let list = |keys: &[Key]| match (self, operands) {
            (_, [only]) if integers => self.integer_list(only, keys),
            (Self::Postgres, _) => self.array_list(operands, keys),
            (Self::Sqlite | Self::MySql, _) => self.bound_list(operands, keys),
        };
        // If a list holds any bytes, MySQL compares its texts as bytes too.
        let is_bytes = |key: &Key, at: usize| self.undefined_bytes(operands[at].column, &key[at]).is_some();
        let alike = keys.chunk_by(|a, b| integers || (0..operands.len()).all(|at| is_bytes(a, at) == is_bytes(b, at)));
        alike.flat_map(|keys| keys.chunks(most)).map(list).collect()
    }

    fn tuple(self, operands: &[Operand]) -> Sql {
        self.sql("(").join(", ", operands, |sql, operand| sql.append(&operand.sql)).push(")")
    }

    /// Integers are spelt out: they cannot be mistaken for SQL, and binding each would cost more
    /// than the delete.
    fn integer_list(self, operand: &Operand, keys: &[Key]) -> Sql {
        let bytes = match (self, &operand.column.kind) {
            (Self::Postgres, ColumnType::Integer { bytes: bytes @ (2 | 4), .. }) => *bytes,
            _ => 8,
        };
        // A parent's id may be too large for its child's column.
        let largest = i64::MAX >> (64 - 8 * bytes);
        let numbers =
            || keys.iter().filter_map(|key| key[0].as_i64()).filter(|number| (!largest..=largest).contains(number));
        let mut list = String::with_capacity(keys.len() * 8);
        for number in numbers() {
            let _ = write!(list, "{}{number}", if list.is_empty() { "" } else { "," });
        }
        let sql = operand.sql.clone();
        match self {
            // SQLite's parser takes longer over a list than the delete does, and more memory.
            Self::Sqlite => sql.push(" IN (SELECT value FROM json_each('[").push(&list).push("]'))"),
            // A constant array of the column's own type is hashed, or read in the order of the table's pages.
            Self::Postgres => sql.push(" = ANY('{").push(&list).push(&format!("}}'::int{bytes}[])")),
            // MySQL gives up on the index when a list is long; the range still narrows its scan.
            Self::MySql => {
                let range = format!(" BETWEEN {} AND {}", numbers().min().unwrap_or(0), numbers().max().unwrap_or(0));
                sql.push(" IN (").push(&list).push(") AND ").append(&operand.sql).push(&range)
            }
        }
    }

    fn bound_list(self, operands: &[Operand], keys: &[Key]) -> Sql {
        let value = |sql: Sql, (one, value): (&Operand, &Value)| match (self, &one.column.kind) {
            // To prepare a DELETE on a table that is partitioned by a date, MySQL reads the dates of
            // a list of rows before they are bound, and fails.
            (Self::MySql, ColumnType::Date | ColumnType::DateTime { .. })
                if operands.len() > 1 && utc_clock(one.column, value).is_none() =>
            {
                sql.push(&self.literal(value))
            }
            _ => sql.value_for(one.column, value.clone()),
        };
        let values = |sql: Sql, key: &Key| sql.join(", ", operands.iter().zip(key), value);
        let row = |sql: Sql, key: &Key| values(sql.push("("), key).push(")");
        match (self, operands) {
            (_, [only]) => only.sql.clone().push(" IN (").join(", ", keys, values).push(")"),
            // SQLite uses no index for a bare VALUES list.
            (Self::Sqlite, _) => {
                self.tuple(operands).push(" IN (SELECT * FROM (VALUES ").join(", ", keys, row).push("))")
            }
            (Self::Postgres | Self::MySql, _) => self.tuple(operands).push(" IN (").join(", ", keys, row).push(")"),
        }
    }

    /// One array for each column, so that any number of keys is a few parameters.
    fn array_list(self, operands: &[Operand], keys: &[Key]) -> Sql {
        // An array of arrays would be taken apart into their elements, so such keys go as text.
        let array_type = |at: usize| operands[at].column.base_type.as_deref().filter(|name| name.ends_with("[]"));
        let as_text = Column { base_type: Some("text".to_owned()), kind: ColumnType::Other, ..Column::default() };
        let array = |sql: Sql, at: usize| {
            sql.array_for(array_type(at).map_or(operands[at].column, |_| &as_text), keys.iter().map(|key| &key[at]))
        };
        let listed = |sql: Sql, at: usize| sql.push(&format!("k{at}"));
        let typed =
            |sql: Sql, at: usize| array_type(at).iter().fold(listed(sql, at), |sql, to| sql.push("::").push(to));
        let all = || 0..operands.len();
        let sql = self.tuple(operands).push(" IN (SELECT ").join(", ", all(), typed).push(" FROM unnest(");
        sql.join(", ", all(), array).push(") AS _cake_keys(").join(", ", all(), listed).push("))")
    }

    /// MySQL sorts an enum by its position and compares it as text, so [`Dialect::after`] would skip rows.
    pub fn can_page_by(self, column: &Column) -> bool {
        !self.has_inline_enums() || !matches!(column.kind, ColumnType::Enum { .. } | ColumnType::Set { .. })
    }

    /// The rows that sort after `key`.
    pub fn after(self, table: &str, columns: &[Column], key: &[Value]) -> Sql {
        let compare = |sql: Sql, at: usize, operator: &str| {
            sql.column(table, &columns[at].name).push(operator).value_for(&columns[at], key[at].clone())
        };
        let alternative = |sql: Sql, last: usize| {
            compare((0..last).fold(sql, |sql, at| compare(sql, at, " = ").push(" AND ")), last, " > ")
        };
        let any = self.sql("(").join(" OR ", 0..columns.len(), alternative).push(")");
        // With an OR alone, no engine starts its index scan at the key.
        if columns.len() > 1 { compare(any.push(" AND "), 0, " >= ") } else { any }
    }
}

/// The integer that `text` spells and no more: `12` or `12.00`, but not `012` or `12abc`.
fn whole_number(text: &str) -> Option<i64> {
    let whole = text
        .split_once('.')
        .filter(|(_, part)| part.bytes().all(|digit| digit == b'0'))
        .map_or(text, |(whole, _)| whole);
    whole.parse().ok().filter(|number: &i64| number.to_string() == whole)
}
