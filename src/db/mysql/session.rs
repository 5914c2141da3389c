//! The settings of a MySQL session, and what the server reports about itself.

use sqlx::mysql::MySqlDatabaseError;
use sqlx::{AssertSqlSafe, Executor, MySqlConnection};

use super::decode;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::db::server::Server;
use crate::db::version::{Product, ServerVersion};
use crate::schema::TableCase;
use crate::sql::Dialect::MySql;

/// With [`UNSAFE_MODES`], every setting by which a server could change what our own statements read or write. The time
/// zone is the app's (see `zone`). `DEFAULT` would give the server's value, so each is spelt out.
const SETTINGS: [&str; 10] = [
    "NAMES utf8mb4",
    "autocommit = 1",
    "completion_type = 'NO_CHAIN'",
    "foreign_key_checks = 1",
    "group_concat_max_len = 4294967295",
    "sql_auto_is_null = 0",
    "sql_big_selects = 1",
    "sql_quote_show_create = 1",
    "sql_select_limit = 18446744073709551615",
    "unique_checks = 1",
];

/// Taken out of `sql_mode`. The rest stays, so that a user's SQL means what it means in the app.
const UNSAFE_MODES: [&str; 14] = [
    // These change our quoting, or the values that we read and write.
    "EMPTY_STRING_IS_NULL",
    "NO_BACKSLASH_ESCAPES",
    "PAD_CHAR_TO_FULL_LENGTH",
    // These leave parts out of a table's definition.
    "NO_FIELD_OPTIONS",
    "NO_KEY_OPTIONS",
    "NO_TABLE_OPTIONS",
    // These combination modes would turn the modes above back on, or change the grammar. Their harmless parts appear
    // separately in `sql_mode`, and stay.
    "ANSI",
    "DB2",
    "MAXDB",
    "MSSQL",
    "MYSQL323",
    "MYSQL40",
    "ORACLE",
    "POSTGRESQL",
];

/// Since MariaDB 12, `read_only` is a word and not a number. The LIMIT overrides `sql_select_limit`.
const FACTS: &str = "SELECT VERSION(), @@sql_mode, @@lower_case_table_names, \
    CONCAT(@@read_only) NOT IN ('0', 'OFF') OR @@innodb_read_only LIMIT 1";

pub(super) async fn start(connection: &mut MySqlConnection) -> sqlx::Result<Server> {
    let row = connection.fetch_one(FACTS).await?;
    let fact = |at: usize| decode(&row, at, false).map(|value| value.as_str().map_or(value.to_string(), str::to_owned));
    let (version, modes) = (fact(0)?, fact(1)?);
    let modes: Vec<&str> = modes.split(',').filter(|mode| !UNSAFE_MODES.contains(mode)).collect();
    // Under EMPTY_STRING_IS_NULL, '' would be NULL.
    let list = MySql.string(&format!("{} ", modes.join(",")));
    connection.execute(AssertSqlSafe(format!("SET {}, sql_mode = RTRIM({list})", SETTINGS.join(", ")))).await?;
    let is_galera = is_galera(connection).await?;
    if is_galera {
        // Each statement first waits until this node has applied what the others committed.
        connection.execute("SET wsrep_sync_wait = 15").await?;
    }
    let product = if version.contains("MariaDB") { Product::MariaDb } else { Product::MySql };
    Ok(Server {
        version: Some(ServerVersion::new(product, &version)),
        table_case: match fact(2)?.as_str() {
            "1" => TableCase::Lowered,
            "2" => TableCase::Ignored,
            _ => TableCase::Significant,
        },
        has_ansi_quotes: modes.contains(&"ANSI_QUOTES"),
        is_read_only: fact(3)? == "1",
        is_galera,
    })
}

async fn is_galera(connection: &mut MySqlConnection) -> sqlx::Result<bool> {
    const UNKNOWN_VARIABLE: u16 = 1193;
    match connection.fetch_one("SELECT @@wsrep_on AND @@wsrep_provider <> 'none'").await {
        Err(sqlx::Error::Database(error))
            if error.try_downcast_ref().map(MySqlDatabaseError::number) == Some(UNKNOWN_VARIABLE) =>
        {
            Ok(false)
        }
        row => Ok(decode(&row?, 0, false)?.as_i64() == Some(1)),
    }
}

impl Db {
    /// Runs `read` so that the definitions which it gets quote names as every server understands them.
    pub(in crate::db) fn with_backticks<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if !self.server.has_ansi_quotes {
            return read(self);
        }
        let modes = MySql.literal(&self.value("SELECT @@sql_mode")?);
        self.execute("SET sql_mode = ''")?;
        let outcome = read(self);
        let restored = self.execute(&format!("SET sql_mode = {modes}"));
        outcome.and_then(|done| restored.map(|_| done))
    }
}
