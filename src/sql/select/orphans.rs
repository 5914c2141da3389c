//! Finds rows whose parent is missing.

use crate::schema::{Column, ColumnType, ForeignKey, Table};
use crate::sql::{Dialect, Sql};

impl Dialect {
    /// The rows of `table` whose link names a row that `parent_table` lacks. NULL, 0 and the empty string refer to no
    /// row. The parent is aliased as `alias`.
    pub fn lacks_parent(
        self,
        table: &str,
        columns: &[Column],
        parent_table: &str,
        alias: &str,
        parent: &[Column],
    ) -> Sql {
        let equal = self.points_at(table, columns, alias, parent);
        self.names_a_parent(table, columns).and_no_parent(&self.sql("").name(parent_table), alias, &equal)
    }

    /// The same where `parent` has an index, which is then searched once for each row. If it is free to join the
    /// tables, PostgreSQL compares every pair of rows while its statistics say that they are empty.
    pub fn lacks_indexed_parent(
        self,
        table: &str,
        columns: &[Column],
        parent_table: &str,
        alias: &str,
        parent: &[Column],
    ) -> Sql {
        let is_searchable =
            |(own, key): (&Column, &Column)| compare_directly(own, key) && own.collation == key.collation;
        let no_join = match self {
            Self::Postgres if columns.iter().zip(parent).all(is_searchable) => " OFFSET 0",
            Self::Sqlite | Self::Postgres | Self::MySql => "",
        };
        let equal = self.points_at(table, columns, alias, parent).push(no_join);
        self.names_a_parent(table, columns).and_no_parent(&self.sql("").name(parent_table), alias, &equal)
    }

    /// Like [`Dialect::lacks_parent`], where a parent that meets `soft_delete`, a user's SQL, counts as missing.
    pub fn lacks_live_parent(
        self,
        table: &str,
        columns: &[Column],
        (parent_table, alias): (&str, &str),
        parent: &[Column],
        soft_delete: Option<&str>,
    ) -> Sql {
        let Some(marked) = soft_delete else { return self.lacks_parent(table, columns, parent_table, alias, parent) };
        let live =
            self.points_at(table, columns, alias, parent).push(" AND ").parenthesized(marked).push(" IS NOT TRUE");
        self.names_a_parent(table, columns).and_no_parent(&self.sql("").name(parent_table), alias, &live)
    }

    fn names_a_parent(self, table: &str, columns: &[Column]) -> Sql {
        let names_one = |sql: Sql, column: &Column| {
            let blanks = match (&column.kind, self) {
                (_, Self::Sqlite) => " NOT IN (0, '0', '')",
                (ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. }, _) => " <> 0",
                (kind, _) if kind.is_text() => " NOT IN ('0', '')",
                (_, Self::Postgres | Self::MySql) => " IS NOT NULL",
            };
            sql.column(table, &column.name).push(blanks)
        };
        self.sql("").join(" AND ", columns, names_one)
    }

    /// Whether the row of `table` names the parent aliased as `alias`, whatever the types at the two ends.
    pub fn points_at(self, table: &str, columns: &[Column], alias: &str, parent: &[Column]) -> Sql {
        let equal = |sql: Sql, (column, key): (&Column, &Column)| {
            if !self.compares_across_types() && !compare_directly(column, key) {
                let folded = self.ignores_case(key) || [column, key].iter().any(|end| end.kind == ColumnType::Uuid);
                let text = |sql: Sql, table: &str, name: &str| {
                    sql.push(if folded { "lower(" } else { "(" }).column(table, name).push("::text)")
                };
                let sql = text(sql, alias, &key.name).push(" = ");
                // An app that looks up `007` finds the id 7.
                return match key.kind.is_integer() {
                    true => text(sql.push("ltrim(btrim("), table, &column.name).push("), '0')"),
                    false => text(sql, table, &column.name),
                };
            }
            let sql = sql.column(alias, &key.name);
            // A SQLite column with no type converts nothing, and may hold 12 or '12'.
            if self.types_each_value() && (column.native.is_empty() || key.native.is_empty()) {
                let own = self.sql("").column(table, &column.name);
                let sql = sql.push(" IN (").append(&own).push(", CAST(").append(&own).push(" AS TEXT), CAST(");
                return sql.append(&own).push(" AS INTEGER))");
            }
            let own = self.sql("").column(table, &column.name);
            let differs = self.character_set(column).is_some() && column.collation != key.collation;
            let other = key.collation.as_deref().filter(|_| differs);
            sql.push(" = ").append(&other.map(|collation| self.converted(&own, collation)).unwrap_or(own))
        };
        self.sql("").join(" AND ", columns.iter().zip(parent), equal)
    }

    /// Each value of a foreign key that no parent has, followed by the number of rows that hold it.
    /// To the engine, 0 and the empty string name a parent like any other value.
    pub fn orphans(self, table: &Table, key: &ForeignKey) -> Sql {
        let own = self.sql("").join(", ", &key.columns, |sql, column| sql.column("c", column));
        let select = self.sql("SELECT ").append(&own).push(", COUNT(*) FROM ").name(&table.name).push(" c WHERE ");
        select.append(&self.dangles("c", key)).push(" GROUP BY ").append(&own)
    }

    /// The rows of `table` that break this foreign key.
    pub fn dangles(self, table: &str, key: &ForeignKey) -> Sql {
        let parent = self.sql("").join(".", key.parent_schema.iter().chain([&key.parent]), |sql, name| sql.name(name));
        let named = self.sql("").join(" AND ", &key.columns, |sql, name| sql.column(table, name).push(" IS NOT NULL"));
        let equal = self.sql("").join(" AND ", key.parent_columns.iter().zip(&key.columns), |sql, pair| {
            sql.column("_cake_parent", pair.0).push(" = ").column(table, pair.1)
        });
        named.and_no_parent(&parent, "_cake_parent", &equal)
    }

    /// Lists the constraints that existing rows were never checked against: the table, the constraint, and
    /// unless it is a foreign key, the condition that rows must meet.
    pub fn unvalidated_constraints_query(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::MySql => None,
            Self::Postgres => Some(
                "SELECT c.relname::text, k.conname::text, CASE k.contype WHEN 'c' THEN pg_get_expr(k.conbin, k.conrelid) \
                 WHEN 'n' THEN (SELECT quote_ident(attname) || ' IS NOT NULL' FROM pg_attribute \
                 WHERE attrelid = k.conrelid AND attnum = k.conkey[1]) END \
                 FROM pg_constraint k JOIN pg_class c ON c.oid = k.conrelid \
                 WHERE NOT k.convalidated AND coalesce(to_jsonb(k) ->> 'conenforced', 'true') = 'true' \
                 AND pg_table_is_visible(c.oid) ORDER BY 1, 2",
            ),
        }
    }
}

impl Sql {
    fn and_no_parent(self, parent: &Self, alias: &str, equal: &Self) -> Self {
        let sql = self.push(" AND NOT EXISTS (SELECT 1 FROM ").append(parent).push(" AS ").name(alias);
        sql.push(" WHERE ").append(equal).push(")")
    }
}

/// Whether PostgreSQL has an `=` for the two. As text, `1` would not be `1.00`.
fn compare_directly(one: &Column, other: &Column) -> bool {
    let both = |is: fn(&ColumnType) -> bool| is(&one.kind) && is(&other.kind);
    one.base_type == other.base_type
        || both(|kind| {
            matches!(kind, ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. })
        })
        || both(|kind| matches!(kind, ColumnType::Date | ColumnType::DateTime { .. }))
}
