//! Updates that touch nothing else, and inserts that keep every value.

use crate::schema::{Column, ColumnType, Table};
use crate::sql::{Dialect, Sql};

impl Dialect {
    /// `UPDATE … SET … WHERE `, which leaves `ON UPDATE` columns as they are. `from` names the table.
    pub fn quiet_update<'a>(
        self,
        from: &Sql,
        table: &Table,
        changes: impl IntoIterator<Item = (&'a Column, Sql)>,
    ) -> Sql {
        self.quiet_set(from, table, changes, |sql, _, value| sql.append(&value)).push(" WHERE ")
    }

    /// An UPDATE up to its last assignment. `add` writes each new value.
    pub(in crate::sql) fn quiet_set<'a, T>(
        self,
        from: &Sql,
        table: &Table,
        changes: impl IntoIterator<Item = (&'a Column, T)>,
        add: impl Fn(Sql, &Column, T) -> Sql,
    ) -> Sql {
        let mut changed = Vec::new();
        let start = self.sql("UPDATE ").push(self.never_replace()).append(from).push(" SET ");
        let sql = start.join(", ", changes, |sql, (column, value)| {
            changed.push(&column.name);
            add(sql.name(&column.name).push(" = "), column, value)
        });
        // Only an explicit assignment keeps an ON UPDATE timestamp unchanged.
        let stamps =
            table.columns.iter().filter(|column| column.on_update.is_some() && !changed.contains(&&column.name));
        stamps.fold(sql, |sql, column| sql.push(", ").name(&column.name).push(" = ").name(&column.name))
    }

    /// A user's expression, as a value to store in `column`.
    pub fn computed_for(self, column: &Column, expression: &str) -> Sql {
        let value = self.sql("").parenthesized(&self.with_checked_names(expression));
        match self {
            Self::Sqlite | Self::MySql => value,
            Self::Postgres => self.cast(&value, column.base_type.as_deref().unwrap_or(&column.native)),
        }
    }

    fn cast(self, value: &Sql, to: &str) -> Sql {
        self.sql("CAST(").append(value).push(" AS ").push(to).push(")")
    }

    /// Whether storing `value` would leave the column as it is. Never NULL. The value is rounded as the
    /// column would round it, and text is compared exactly, whatever its collation.
    pub fn already_holds(self, table: &str, column: &Column, value: &Sql) -> Sql {
        let own = self.sql("").column(table, &column.name);
        let around = |before: &str, inner: &Sql, after: &str| self.sql(before).append(inner).push(after);
        let bytes = |text: &Sql| around("CAST(CONVERT(", text, " USING utf8mb4) AS BINARY)");
        let (own, value) = match (self, &column.kind) {
            // The plus takes the value's own affinity away, so that the column's applies.
            (Self::Sqlite, _) => return own.push(" COLLATE BINARY IS +").append(value),
            // As text, since some types have no `=`.
            (Self::Postgres, _) => {
                let value = self.cast(value, &column.native).push("::text");
                return own.push("::text COLLATE \"C\" IS NOT DISTINCT FROM ").append(&value);
            }
            (Self::MySql, ColumnType::String { fixed: true, .. }) => {
                (bytes(&own), bytes(&around("RTRIM(", value, ")")))
            }
            (Self::MySql, kind) if kind.is_text() => (bytes(&own), bytes(value)),
            (Self::MySql, ColumnType::Json) => {
                (around("JSON_EXTRACT(", &own, ", '$')"), around("JSON_EXTRACT(", value, ", '$')"))
            }
            (Self::MySql, ColumnType::Float { bytes: 4 }) => (own, self.cast(value, "FLOAT")),
            (Self::MySql, ColumnType::Decimal { scale: Some(scale), .. }) => {
                (own, self.cast(value, &format!("DECIMAL(65, {scale})")))
            }
            (Self::MySql, ColumnType::Date | ColumnType::Time | ColumnType::DateTime { .. }) => {
                (own, self.cast(value, &column.native.replace("timestamp", "datetime")))
            }
            (Self::MySql, _) => (own, value.clone()),
        };
        own.push(" <=> ").append(&value)
    }

    /// The ways in which a value other than NULL may not fit a column: a condition, and the words for it.
    /// SQLite would store such a value, and MySQL in a lax `sql_mode` would alter it.
    pub fn misfits(self, column: &Column, value: &Sql) -> Vec<(Sql, String)> {
        use ColumnType::{Boolean, Date, DateTime, Decimal, Enum, Float, Integer, Json};
        let test = |before: &str, after: &str| self.sql(before).append(value).push(after);
        let (characters, bytes) = self.text_capacity(column);
        let lengths = match self {
            Self::Sqlite => [test("length(", ")"), test("length(CAST(", " AS BLOB))")],
            Self::Postgres | Self::MySql => [test("CHAR_LENGTH(", ")"), test("OCTET_LENGTH(", ")")],
        };
        let limits = lengths.into_iter().zip([(characters, "characters"), (bytes, "bytes")]);
        let limits = limits.filter(|(_, (most, _))| *most < usize::MAX);
        let too_long = |(length, (most, unit)): (Sql, (usize, &str))| {
            (length.push(&format!(" > {most}")), format!("more than {most} {unit}"))
        };
        let mut misfits: Vec<_> = limits.map(too_long).collect();
        let mut add = |condition: Sql, words: &str| misfits.push((condition, words.to_owned()));
        match (self, &column.kind) {
            (_, Enum { values }) => {
                let listed = test("", " NOT IN (").join(", ", values, |sql, one| sql.value_for(column, one.as_str()));
                add(listed.push(")"), &format!("anything but {}", values.join(", ")));
            }
            // The cast itself fails, with the server's reason.
            (Self::Postgres, _) => add(self.cast(value, &column.native).push(" IS NULL"), "this value"),
            (Self::Sqlite, Boolean | Integer { .. } | Float { .. } | Decimal { .. }) => {
                add(self.cast(value, "NUMERIC").push(" <> ").append(value), "what is not a number");
            }
            (Self::MySql, Boolean | Integer { .. } | Float { .. } | Decimal { .. }) => {
                let number = " USING utf8mb4) NOT REGEXP '^[-+]{0,1}[0-9]*[.]{0,1}[0-9]+(e[-+]{0,1}[0-9]+){0,1}$'";
                add(test("CONVERT(", number), "what is not a number");
                if let Some((least, most)) = number_range(column) {
                    add(
                        test("", &format!(" NOT BETWEEN {least} AND {most}")),
                        &format!("a number outside {least} to {most}"),
                    );
                }
            }
            (Self::Sqlite, Date | DateTime { .. }) => add(test("datetime(", ", 'auto') IS NULL"), "what is not a date"),
            (Self::MySql, Date | DateTime { .. }) => add(test("CAST(", " AS DATETIME) IS NULL"), "what is not a date"),
            (Self::Sqlite | Self::MySql, Json) => add(test("NOT JSON_VALID(", ")"), "what is not JSON"),
            (Self::Sqlite | Self::MySql, _) => {}
        }
        if let Some(set) = self.character_set(column).filter(|set| column.kind.is_text() && *set != "utf8mb4") {
            let stored = test("HEX(CONVERT(CONVERT(", " USING ").name(set).push(") USING utf8mb4)) <> ");
            add(stored.append(&test("HEX(CONVERT(", " USING utf8mb4))")), &format!("characters that {set} lacks"));
        }
        misfits
    }

    /// Like [`Dialect::store_exactly`], and an enum's empty value goes back in too. Values could be cut short, so it is
    /// only for the same columns that they were read from.
    pub fn store_leniently(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::Postgres => None,
            Self::MySql => Some("SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'"),
        }
    }
}

/// The least and the greatest number that a MySQL column holds.
fn number_range(column: &Column) -> Option<(String, String)> {
    let (bits, unsigned) = match column.kind {
        ColumnType::Boolean => (8, column.native.contains("unsigned")),
        ColumnType::Integer { bytes, unsigned } => (8 * bytes, unsigned),
        ColumnType::Decimal { precision: Some(precision), scale: Some(scale) } => {
            let nines = |count: u32| "9".repeat(count as usize);
            let most = format!("{:0>1}.{:0>1}", nines(precision.saturating_sub(scale)), nines(scale));
            return Some((if column.native.contains("unsigned") { "0".to_owned() } else { format!("-{most}") }, most));
        }
        _ => return None,
    };
    let least = if unsigned { 0 } else { -(1_i128 << (bits - 1)) };
    Some((least.to_string(), (least + (1 << bits) - 1).to_string()))
}
