//! One connection to one database, on any engine. The only user of the drivers: rusqlite, and sqlx for the servers.
//!
//! Calls block. A command does one thing at a time, so each connection carries a small runtime of
//! its own and nothing above this module is async.

pub mod batch;
mod catalog;
mod error;
mod lock;
mod mysql;
mod objects;
mod own_table;
mod partitions;
mod postgres;
mod replicas;
mod rights;
pub mod runs;
mod scratch;
mod server;
mod sqlite;
mod transport;
mod version;
mod zone;

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, Connection as _, Executor as _, Row as _};
use tokio::runtime::Runtime;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::{Connection, Engine};
use crate::schema::{OWN_TABLE_PREFIX, TableCase, Value};
use crate::sql::{Dialect, ExactRows, Sql};

pub use objects::OtherSchema;
pub use own_table::OwnTable;
pub use partitions::RangePartition;
pub use rights::Right;
pub use scratch::Scratch;
use server::Server;
pub use server::ServerFacts;

pub type Row = Vec<Value>;

/// Called with every statement before it is sent.
pub type Log = Arc<dyn Fn(&str) + Send + Sync>;

/// What to do when a SQLite file does not exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfMissing {
    Fail,
    Create,
    /// Use an empty database in memory in its place, and create nothing.
    Pretend,
}

pub struct Db {
    /// Taken only when the connection is closed.
    driver: Option<Driver>,
    relay: Option<transport::Relay>,
    lock: Option<Box<dyn lock::RunLock>>,
    server: Server,
    pooler: Option<postgres::Pooler>,
    replicas: Option<replicas::Replicas>,
    zone: zone::SessionZone,
    /// The session's offset from UTC at the unix times that MySQL has been asked about.
    offsets: HashMap<i64, Option<i32>>,
    /// By schema and name: see [`Db::name_tables`].
    named_tables: Vec<(String, String)>,
    runtime: Runtime,
    settings: Connection,
    dialect: Dialect,
    log: Option<Log>,
}

/// Gets each row, and a way to ask for the names of its columns.
type TakeRow<'a> = dyn FnMut(Row, &dyn Fn() -> Vec<String>) -> Result<()> + 'a;

/// A connection whose session has our settings.
struct Opened {
    driver: Driver,
    relay: Option<transport::Relay>,
    server: Server,
    pooler: Option<postgres::Pooler>,
}

enum Driver {
    Sqlite(rusqlite::Connection),
    Postgres(sqlx::PgConnection),
    MySql(sqlx::MySqlConnection),
}

/// Evaluates `$on_sqlite` on SQLite. On a server, runs `$body` with its connection, and its module as `$engine`.
macro_rules! with_driver {
    ($driver:expr, |$file:ident| $on_sqlite:expr, |$connection:ident, $engine:ident| $body:expr) => {
        match $driver {
            Driver::Sqlite($file) => $on_sqlite,
            Driver::Postgres($connection) => {
                use postgres as $engine;
                $body
            }
            Driver::MySql($connection) => {
                use mysql as $engine;
                $body
            }
        }
    };
}

/// A [`Sql`], or text that needs no quoting.
pub trait Statement {
    fn to_sql(&self, dialect: Dialect) -> std::borrow::Cow<'_, Sql>;
}

impl Statement for Sql {
    fn to_sql(&self, _: Dialect) -> std::borrow::Cow<'_, Sql> {
        std::borrow::Cow::Borrowed(self)
    }
}

impl Statement for str {
    fn to_sql(&self, dialect: Dialect) -> std::borrow::Cow<'_, Sql> {
        std::borrow::Cow::Owned(dialect.sql(self))
    }
}

impl Statement for String {
    fn to_sql(&self, dialect: Dialect) -> std::borrow::Cow<'_, Sql> {
        self.as_str().to_sql(dialect)
    }
}

impl Db {
    /// Connects. Every session speaks UTF-8 and enforces foreign keys.
    pub fn connect(settings: &Connection, if_missing: IfMissing, log: Option<Log>) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(|error| Diagnostic::failed(format!("cannot start a connection: {error}")))?;
        let Opened { driver, relay, server, pooler } = runtime.block_on(async {
            let connect = async {
                match settings.engine {
                    Engine::Sqlite => {
                        let driver = Driver::Sqlite(sqlite::connect(settings, if_missing)?);
                        Ok(Opened { driver, relay: None, server: sqlite::server(settings), pooler: None })
                    }
                    Engine::Postgres => {
                        postgres::connect(settings).await.map_err(|error| error::connecting(settings, &error))
                    }
                    Engine::MySql => {
                        mysql::connect(settings).await.map_err(|error| error::connecting(settings, &error))
                    }
                }
            };
            // As in libpq, a timeout of zero is none.
            if settings.connect_timeout.is_zero() {
                return connect.await;
            }
            let timely = tokio::time::timeout(settings.connect_timeout, connect).await;
            timely.unwrap_or_else(|_| Err(error::timed_out(settings)))
        })?;
        let mut db = Self {
            driver: Some(driver),
            relay,
            lock: None,
            server,
            pooler,
            replicas: None,
            zone: zone::SessionZone::default(),
            offsets: HashMap::new(),
            named_tables: Vec::new(),
            runtime,
            settings: settings.clone(),
            dialect: settings.engine.into(),
            log: None,
        };
        if server.table_case == TableCase::Lowered {
            db.settings.prefix = settings.prefix.to_lowercase();
        }
        settings.zone.map_or(Ok(()), |zone| db.use_zone(zone))?;
        db.log = log;
        Ok(db)
    }

    /// Another connection with the same log: to this database, or to the one that `settings` names.
    pub fn connect_another(&self, settings: Option<&Connection>, if_missing: IfMissing) -> Result<Self> {
        Self::connect(settings.unwrap_or(&self.settings), if_missing, self.log.clone())
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub fn settings(&self) -> &Connection {
        &self.settings
    }

    /// Starts a statement.
    pub fn sql(&self, text: &str) -> Sql {
        self.dialect.sql(text)
    }

    /// The real name of one of our own tables: `migrations` gives `PREFIX_cake_migrations`.
    pub fn own_table(&self, name: &str) -> String {
        format!("{}{OWN_TABLE_PREFIX}{name}", self.settings.prefix)
    }

    /// Runs a statement and returns how many rows it matched. Text with no bound value is sent as
    /// it is, and may hold several statements.
    pub fn execute(&mut self, statement: &(impl Statement + ?Sized)) -> Result<u64> {
        self.run(&statement.to_sql(self.dialect), &mut |_, _| Ok(()))
    }

    /// Hands over the rows of a query one at a time, so that memory does not grow with them.
    pub fn each(&mut self, query: &(impl Statement + ?Sized), mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        self.run(&query.to_sql(self.dialect), &mut |row, _| take(row)).map(drop)
    }

    /// Like [`Db::each`], with a way to ask for the names of the columns.
    pub fn each_named(
        &mut self,
        query: &str,
        mut take: impl FnMut(Row, &dyn Fn() -> Vec<String>) -> Result<()>,
    ) -> Result<()> {
        self.run(&self.sql(query), &mut take).map(drop)
    }

    pub fn rows(&mut self, query: &(impl Statement + ?Sized)) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        self.each(query, |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// The first value of the first row, or NULL.
    pub fn value(&mut self, query: &(impl Statement + ?Sized)) -> Result<Value> {
        Ok(self.rows(query)?.into_iter().flatten().next().unwrap_or_default())
    }

    /// The result of a `SELECT COUNT(*)` or a SUM.
    pub fn count(&mut self, query: &(impl Statement + ?Sized)) -> Result<u64> {
        Ok(self.value(query)?.as_i64().map_or(0, i64::unsigned_abs))
    }

    /// Commits if `work` succeeds, and rolls back if not. For the app's rows, use [`batch`].
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.execute(self.dialect.begin())?;
        let result = work(self).and_then(|done| self.execute("COMMIT").map(|_| done));
        if result.is_err() {
            // The first error is the one to report; the server may have rolled back already.
            let _ = self.execute("ROLLBACK");
        }
        result
    }

    fn run(&mut self, sql: &Sql, take: &mut TakeRow) -> Result<u64> {
        if let Some(log) = &self.log {
            log(&sql.to_string());
        }
        let mut exact = None;
        let take: &mut TakeRow = &mut |row, names| match sql.reads_exactly() {
            true => take(exact.get_or_insert_with(|| ExactRows::new(&names())).finish(row)?, names),
            false => take(row, names),
        };
        let mut pooler = self.pooler.take();
        let outcome = match &mut pooler {
            Some(pooler) => pooler.run(self, sql, take),
            None if sql.instants().len() > 0 => self.send_with_instants(sql, take),
            None => self.send(sql, take),
        };
        self.pooler = pooler;
        outcome.map_err(|error| error::advised(error, sql))
    }

    fn send(&mut self, sql: &Sql, take: &mut TakeRow) -> Result<u64> {
        let driver = self.driver.as_mut().ok_or_else(|| Diagnostic::failed("the connection is closed"))?;
        self.runtime.block_on(async {
            with_driver!(driver, |connection| sqlite::send(connection, sql, take), |connection, engine| {
                let (text, prepared) = (AssertSqlSafe(sql.text()), sql.must_be_prepared());
                let mut results = if prepared {
                    // Cached prepared statements would pile up unused, and break behind a connection pooler.
                    let query = sqlx::query(text).persistent(false);
                    connection.fetch_many(sql.values().fold(query, |query, value| match value {
                        Value::Null => query.bind(None::<&str>),
                        Value::Bool(flag) => query.bind(flag),
                        Value::Int(number) => query.bind(number),
                        Value::Float(number) => query.bind(number),
                        Value::Text(text) => query.bind(text),
                        Value::Bytes(bytes) => query.bind(bytes),
                    }))
                } else {
                    connection.fetch_many(sqlx::raw_sql(text))
                };
                let mut matched = 0;
                while let Some(result) = results.try_next().await.map_err(|error| error::statement(&error))? {
                    match result {
                        sqlx::Either::Left(done) => matched += done.rows_affected(),
                        sqlx::Either::Right(row) => {
                            let mut values = Vec::with_capacity(row.len());
                            for at in 0..row.len() {
                                values.push(
                                    engine::decode(&row, at, prepared).map_err(|error| error::statement(&error))?,
                                );
                            }
                            take(values, &|| {
                                row.columns().iter().map(|column| sqlx::Column::name(column).to_owned()).collect()
                            })?;
                        }
                    }
                }
                Ok(matched)
            })
        })
    }
}

impl Drop for Db {
    /// Closes cleanly, so that the server logs no aborted connection. The run lock is released after that.
    fn drop(&mut self) {
        let Some(driver) = self.driver.take() else { return };
        let relay = self.relay.take();
        let close = async {
            let _ = match driver {
                Driver::Sqlite(_) => Ok(()),
                Driver::Postgres(connection) => connection.close().await,
                Driver::MySql(connection) => connection.close().await,
            };
            futures_util::future::OptionFuture::from(relay).await
        };
        let _ = self.runtime.block_on(async { tokio::time::timeout(std::time::Duration::from_secs(5), close).await });
    }
}
