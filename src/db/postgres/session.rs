//! The settings of a PostgreSQL session, and what the server reports about itself.

use sqlx::{AssertSqlSafe, Executor, PgConnection, Row};

use super::Pooler;
use crate::config::Connection;
use crate::db::server::Server;
use crate::db::version::{Product, ServerVersion};
use crate::sql::Dialect::Postgres;

/// Every setting by which a server, a database or a role could change what our own statements read or write. The time
/// zone is the app's (see `zone`). `IntervalStyle` and `lc_monetary` stay as they are: archives hold text in the
/// server's style, and must be read back in it.
const SETTINGS: [(&str, &str); 8] = [
    ("array_nulls", "on"),
    ("bytea_output", "hex"),
    // This is the form of output alone. The order of day and month in a user's SQL stays the server's.
    ("DateStyle", "ISO"),
    // With fewer digits, a float would be rounded on its way to an archive.
    ("extra_float_digits", "3"),
    // With a limit, a query that uses a GIN index returns a random subset of its rows.
    ("gin_fuzzy_search_limit", "0"),
    // A run is idle while it sleeps, prompts, or waits for a replica.
    ("idle_session_timeout", "0"),
    ("quote_all_identifiers", "off"),
    ("xmloption", "content"),
];

pub(super) async fn start(
    connection: &mut PgConnection,
    settings: &Connection,
) -> sqlx::Result<(Server, Option<Pooler>)> {
    let names =
        SETTINGS.iter().map(|(name, _)| *name).chain(["application_name", "server_version", "transaction_read_only"]);
    let names = Postgres.sql("").join(", ", names, |sql, name| sql.value(name));
    let query = format!("SELECT name, setting, source FROM pg_catalog.pg_settings WHERE name IN ({names})");
    let rows = connection.fetch_all(AssertSqlSafe(query)).await?;
    let rows = rows.iter().map(|row| Ok([row.try_get(0)?, row.try_get(1)?, row.try_get(2)?]));
    let found: Vec<[&str; 3]> = rows.collect::<sqlx::Result<_>>()?;
    let value = |name: &str| found.iter().find(|row| row[0] == name).map(|row| row[1]);

    // An older server lacks some of these settings.
    let differs =
        |(name, wanted): &(&str, &str)| value(name).is_some_and(|value| value.split(',').next() != Some(wanted));
    let path = settings
        .schema
        .iter()
        .map(|schema| format!("search_path = {}", Postgres.sql("").names(schema.split(',').map(str::trim))));
    let changes = SETTINGS.into_iter().filter(differs).map(|(name, value)| format!("{name} = {value}"));
    let changes: Vec<String> = path.chain(changes).collect();
    let server = Server {
        version: Some(ServerVersion::new(Product::Postgres, value("server_version").unwrap_or_default())),
        is_read_only: value("transaction_read_only") == Some("on"),
        ..Server::default()
    };
    // A pooler opens the server connection itself, so the name that we give at the start arrives later, by a SET, or not at all.
    if !found.contains(&["application_name", "cake", "client"]) {
        return Ok((server, Some(Pooler::new(&changes))));
    }
    let statements: String = changes.iter().flat_map(|change| ["SET ", change, "; "]).collect();
    connection.execute(AssertSqlSafe(statements)).await?;
    Ok((server, None))
}
