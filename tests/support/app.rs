//! An app under test: a temporary folder and a database.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use cake_console::config::Engine;
use cake_console::db::Db;
use tempfile::TempDir;

use super::TimeLimit;
use super::run::Run;
use super::server::{self, Database};

pub struct TestApp {
    pub engine: Engine,
    env: BTreeMap<String, String>,
    // Dropped in this order: the connection, the database, the folder.
    db: RefCell<Option<Db>>,
    database: Database,
    folder: TempDir,
    _limit: TimeLimit,
}

impl TestApp {
    /// An empty folder, and an empty database that `DATABASE_URL` names. A SQLite file is not
    /// made until the test or `cake migrate` uses it.
    pub fn empty(engine: Engine) -> Self {
        Self::with_database(engine, |folder| Database::create(engine, folder))
    }

    /// The same, on the server that a superuser's URL names.
    pub fn on_server(engine: Engine, server: &str) -> Self {
        Self::with_database(engine, |_| Database::on_server(engine, server.to_owned()))
    }

    fn with_database(engine: Engine, create: impl FnOnce(&Path) -> Database) -> Self {
        let _limit = TimeLimit::start();
        let folder = tempfile::Builder::new().prefix("cake-test-").tempdir().unwrap();
        let database = create(folder.path());
        let env = BTreeMap::from([("DATABASE_URL".to_owned(), database.url.clone())]);
        Self { engine, env, db: RefCell::new(None), database, folder, _limit }
    }

    /// The example blog, migrated, with no rows.
    pub fn blog(engine: Engine) -> Self {
        let app = Self::empty(engine);
        for part in ["cake.yml", "routes.yml", "migrations", "fixtures"] {
            app.copy(&super::repository(part), part);
        }
        app.cake("migrate").success();
        app
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.insert(name.to_owned(), value.to_owned());
        self
    }

    pub fn without_env(mut self, name: &str) -> Self {
        self.env.remove(name);
        self
    }

    pub fn now(self, time: &str) -> Self {
        self.env("CAKE_NOW", time)
    }

    pub fn url(&self) -> &str {
        &self.database.url
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.folder.path().join(path)
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), contents).unwrap();
        self
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// Copies a file or a whole folder to `path` in the app.
    pub fn copy(&self, from: &Path, path: &str) -> &Self {
        if from.is_file() {
            return self.write(path, fs::read(from).unwrap());
        }
        for entry in from.read_dir().unwrap().map(Result::unwrap) {
            self.copy(&entry.path(), Path::new(path).join(entry.file_name()).to_str().unwrap());
        }
        self
    }

    /// `cake` with these arguments, split as a shell would, in the app's folder, with no terminal
    /// and none of the caller's environment.
    pub fn command(&self, arguments: &str) -> Command {
        self.command_of(Path::new(env!("CARGO_BIN_EXE_cake")), arguments)
    }

    /// The same, with another build of `cake`.
    pub fn command_of(&self, binary: &Path, arguments: &str) -> Command {
        let mut command = Command::new(binary);
        command.args(shlex::split(arguments).unwrap()).current_dir(self.folder.path()).env_clear().envs(&self.env);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[must_use = "check how the run ended"]
    pub fn cake(&self, arguments: &str) -> Run {
        self.outcome(self.command(arguments).output().unwrap())
    }

    /// The result of a process that the test started with [`TestApp::command`].
    #[must_use = "check how the run ended"]
    pub fn outcome(&self, output: std::process::Output) -> Run {
        Run::new(output, self.folder.path())
    }

    /// The test's own connection.
    pub fn db(&self) -> RefMut<'_, Db> {
        RefMut::map(self.db.borrow_mut(), |db| db.get_or_insert_with(|| self.connect()))
    }

    /// Closes the test's own connection, as after a restart of the server. The next use opens another.
    pub fn disconnect(&self) {
        self.db.take();
    }

    /// One more connection, for a test that plays the app as well.
    pub fn connect(&self) -> Db {
        let mut db = server::connect(self.url()).unwrap();
        if self.engine == Engine::MySql {
            // As an old app does. MySQL, unlike MariaDB, refuses zero dates by default.
            db.execute("SET sql_mode = REPLACE(REPLACE(@@sql_mode, 'NO_ZERO_DATE', ''), 'NO_ZERO_IN_DATE', '')")
                .unwrap();
        }
        db
    }

    /// Whether the server is MariaDB, which `Engine::MySql` stands for as well.
    pub fn is_mariadb(&self) -> bool {
        self.engine == Engine::MySql && self.rows("SELECT VERSION()")[0].contains("MariaDB")
    }

    /// Runs statements written for SQLite. On the other engines, `DATETIME`, `BLOB` and `"quoted names"` are
    /// translated.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> &Self {
        let statements = self.translate(statements);
        if let Err(error) = self.db().execute(&statements) {
            panic!("{error}\nin: {statements}");
        }
        self
    }

    /// Each row of a query, its values joined by `|`.
    #[track_caller]
    pub fn rows(&self, query: &str) -> Vec<String> {
        let rows = self.db().rows(&self.translate(query)).unwrap();
        rows.iter().map(|row| row.iter().map(ToString::to_string).collect::<Vec<_>>().join("|")).collect()
    }

    #[track_caller]
    pub fn count(&self, table: &str) -> u64 {
        self.db().count(&self.translate(&format!("SELECT COUNT(*) FROM {table}"))).unwrap()
    }

    /// Waits until `rows`, which is a table and maybe a WHERE, has at least one row.
    #[track_caller]
    pub fn wait_for_row(&self, rows: &str) {
        super::eventually(&format!("a row is in {rows}"), || self.count(rows) > 0);
    }

    fn translate(&self, sql: &str) -> String {
        let dialect = cake_console::sql::Dialect::Sqlite;
        let mut translated = sql.to_owned();
        for token in dialect.tokens(sql).iter().rev() {
            let word = match (self.engine, token.text) {
                (Engine::Postgres, "DATETIME") => "TIMESTAMP".to_owned(),
                (Engine::Postgres, "BLOB") => "BYTEA".to_owned(),
                (Engine::MySql, name) if name.starts_with('"') => {
                    cake_console::sql::Dialect::MySql.quote(&token.value())
                }
                _ => continue,
            };
            translated.replace_range(token.start..token.end(), &word);
        }
        translated
    }
}
