//! Sessions, locks and transactions for work that deletes in batches beside a running app.

use super::LockedTable;
use crate::sql::lexer::TokenKind;
use crate::sql::{Dialect, Sql};

/// The real name of the PostgreSQL table in a row of `pg_class`.
macro_rules! real_name {
    ($class:literal) => {
        concat!(
            "(SELECT CASE WHEN pg_table_is_visible(r.oid) THEN r.relname::text \
             ELSE format('\"%s.%s\"', s.nspname, r.relname) END \
             FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace WHERE r.oid = ",
            $class,
            ".oid)"
        )
    };
}

impl Dialect {
    /// Turns the session's foreign keys on or off, outside a transaction, where that can be done.
    /// Rows that point at each other need it, or else [`Dialect::as_one_statement`].
    pub fn enforce_keys(self, on: bool) -> Option<String> {
        match self {
            Self::Sqlite => Some(format!("PRAGMA foreign_keys = {}", u8::from(on))),
            Self::MySql => Some(format!("SET foreign_key_checks = {}", u8::from(on))),
            Self::Postgres => None,
        }
    }

    /// Begins a transaction in which tables are joined by hashing or merging. While its statistics say that the tables
    /// are empty, PostgreSQL would compare every pair of rows.
    pub fn begin_whole_table_joins(self) -> Option<&'static str> {
        match self {
            Self::Postgres => Some("BEGIN; SET LOCAL enable_nestloop = off; SET LOCAL jit = off"),
            Self::Sqlite | Self::MySql => None,
        }
    }

    /// Like [`Dialect::enforce_keys`] inside a transaction, where SQLite ignores that pragma.
    pub fn enforce_keys_in_transaction(self, on: bool) -> Option<String> {
        match self {
            Self::Sqlite => Some(format!("PRAGMA defer_foreign_keys = {}", u8::from(!on))),
            Self::Postgres | Self::MySql => self.enforce_keys(on),
        }
    }

    /// Joins writes so that foreign keys are checked only after all of them, on an engine that needs this for cycles.
    /// It gives a row for each write: its position and its count.
    pub fn as_one_statement(self, writes: &[Sql]) -> Option<String> {
        // Values are spelt out, as there may be more than can be bound.
        let parts = writes.iter().enumerate().map(|(at, write)| format!("_cake_{at} AS ({write} RETURNING 1)"));
        let counts = (0..writes.len()).map(|at| format!("SELECT {at}, COUNT(*) FROM _cake_{at}"));
        (self.enforce_keys(false).is_none() && !writes.is_empty()).then(|| {
            format!(
                "WITH {} {} ORDER BY 1",
                parts.collect::<Vec<_>>().join(", "),
                counts.collect::<Vec<_>>().join(" UNION ALL ")
            )
        })
    }

    /// A condition in which every quoted name must be a column. SQLite takes an unknown `"name"`
    /// for text, so that `"pined" <> 1` is always true; in backticks it is an error.
    pub fn with_checked_names(self, condition: &str) -> String {
        let mut checked = condition.to_owned();
        for token in self
            .tokens(condition)
            .iter()
            .rev()
            .filter(|token| self.takes_unknown_names_for_text() && token.text.starts_with('"'))
        {
            checked.replace_range(token.start..token.end(), &Self::MySql.quote(&token.value()));
        }
        checked
    }

    /// The tables that a user's condition reads in subqueries.
    pub fn tables_read_by(self, condition: &str) -> Vec<LockedTable> {
        const NO_ALIAS: [&str; 13] = [
            "where", "join", "on", "using", "inner", "left", "right", "cross", "natural", "group", "order", "limit",
            "union",
        ];
        let tokens = self.tokens(condition);
        let name =
            |at: usize| tokens.get(at).filter(|token| matches!(token.kind, TokenKind::Word | TokenKind::QuotedName));
        // At each depth of parentheses: whether a comma there would stand between tables.
        let mut lists_tables = vec![false];
        let starts = (0..tokens.len()).filter(|at| {
            let token = &tokens[*at];
            if token.is("(") {
                lists_tables.push(false);
            } else if token.is(")") {
                lists_tables.pop();
            } else if let Some(last) = lists_tables.last_mut() {
                let ends = ["where", "group", "having", "order", "limit", "union"].iter().any(|word| token.is(word));
                *last = token.is("from") || (*last && !ends);
                return token.is("from") || token.is("join") || (*last && token.is(","));
            }
            false
        });
        let tables = starts.filter_map(|at| {
            let alias = name(at + 2).and_then(|next| if next.is("as") { name(at + 3) } else { Some(next) });
            let alias = alias.filter(|alias| !NO_ALIAS.iter().any(|word| alias.is(word))).map(|alias| alias.value());
            Some(LockedTable { table: name(at + 1)?.value(), alias, write: false })
        });
        tables.collect()
    }

    /// Lists the columns that a foreign key's `ON DELETE SET NULL (…)` names, where an engine has that form.
    pub fn cleared_columns_query(self, table: &str, key: &str) -> Option<Sql> {
        match self {
            Self::Sqlite | Self::MySql => None,
            // As JSON, since older servers lack the column.
            Self::Postgres => Some(
                self.sql(
                    "SELECT a.attname::text FROM pg_constraint k JOIN pg_attribute a ON a.attrelid = k.conrelid \
                     WHERE to_jsonb(k) -> 'confdelsetcols' @> to_jsonb(a.attnum) AND k.conname::text = ",
                )
                .value(key)
                .push(" AND k.conrelid = to_regclass(quote_ident(")
                .value(table)
                .push("))"),
            ),
        }
    }

    /// Lists the tables of which policies may hide rows from this user.
    pub fn partly_hidden_tables_query(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::MySql => None,
            Self::Postgres => Some(concat!(
                "SELECT ",
                real_name!("c"),
                " FROM pg_class c WHERE relrowsecurity AND row_security_active(oid)"
            )),
        }
    }

    /// Lists foreign keys into our tables from tables that the schema does not show: the child, the parent, and whether
    /// the key changes the child's rows when a parent is deleted.
    pub fn outside_keys_query(self) -> Option<&'static str> {
        match self {
            Self::Sqlite => None,
            Self::Postgres => Some(concat!(
                "SELECT k.conrelid::regclass::text, ",
                real_name!("p"),
                ", k.confdeltype IN ('c', 'n', 'd') FROM pg_constraint k \
                 JOIN pg_class p ON p.oid = coalesce(pg_partition_root(k.confrelid), k.confrelid) \
                 JOIN pg_class c ON c.oid = k.conrelid \
                 WHERE k.contype = 'f' AND k.conparentid = 0 \
                 AND (c.relispartition OR p.oid <> k.confrelid OR NOT pg_table_is_visible(c.oid))"
            )),
            Self::MySql => Some(
                "SELECT CONCAT(constraint_schema, '.', table_name), referenced_table_name, \
                 delete_rule NOT IN ('RESTRICT', 'NO ACTION') \
                 FROM information_schema.referential_constraints \
                 WHERE unique_constraint_schema = DATABASE() AND constraint_schema <> DATABASE()",
            ),
        }
    }
}
