//! What each fuzz target does with its input. No input may cause a panic or a hang, and every error must render.
//!
//! The test suite includes this file, and replays `seeds/` through it.

use std::fs;
use std::path::Path;

use cake_console::base::diagnostic::{Result, Severity, Source};
use cake_console::base::inflect::Inflector;
use cake_console::base::stop::Stop;
use cake_console::base::time::Zone;
use cake_console::cakephp::{CakeApp, Runtime, Version};
use cake_console::config::{Config, Connection, Env, Origin};
use cake_console::db::{Db, IfMissing};
use cake_console::migrate::{History, MigrateTarget, MigrationFolder, MigrationPlan};
use cake_console::model::AppModel;
use cake_console::php::{NoHost, Php};
use cake_console::prune::Context;
use cake_console::prune::restore::{ArchiveReader, RestoreOptions, RestoreScope, restore};
use cake_console::route_table::{self, Matcher, Request};
use cake_console::schedule::Expression;
use cake_console::sql::Dialect;
use chrono::DateTime;
use tempfile::TempDir;

/// The tables that the archive among the seeds was taken from.
const ARCHIVED_TABLES: &str = "
    CREATE TABLE users (id INTEGER PRIMARY KEY, comment_count INTEGER);
    CREATE TABLE posts (id INTEGER PRIMARY KEY, slug VARCHAR(9) UNIQUE, modified DATETIME);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER REFERENCES posts (id), user_id INTEGER);
    CREATE TABLE pins (id INTEGER PRIMARY KEY, post_id INTEGER);
    CREATE TABLE ranks (comment_id INTEGER);
    INSERT INTO users VALUES (1, 1);
    INSERT INTO pins VALUES (1, NULL), (2, NULL)";

pub fn yaml(bytes: &[u8]) {
    let source = Source::new("cake.yml", String::from_utf8_lossy(bytes)).confidential();
    judge(cake_console::base::yaml::strict(&source));
    judge(cake_console::base::yaml::tolerant::read(&source));
}

pub fn migration(bytes: &[u8]) {
    let app = folder_with("migrations/001_any.yml", bytes);
    let folder = MigrationFolder::of(&config(&app).unwrap()).unwrap();
    let history = History::read(&mut memory(), &folder).unwrap();
    for dialect in Dialect::ALL {
        judge(MigrationPlan::new(&folder, &history, MigrateTarget::Latest, dialect, ""));
    }
}

pub fn duration(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let (age, wait) =
        (judge(cake_console::base::time::parse_age(&text)), judge(cake_console::base::time::parse_wait(&text)));
    if let Ok(date) = cake_console::base::time::respell_date(&text) {
        assert_eq!(cake_console::base::time::respell_date(&date).as_ref(), Ok(&date));
    }
    if let (Some(age), Some(wait)) = (age, wait) {
        assert_eq!((age.months, age.fixed), (0, wait));
    }
}

pub fn cron(bytes: &[u8]) {
    let Some(expression) = judge(Expression::parse(&String::from_utf8_lossy(bytes))) else { return };
    let printed = Expression::parse(&expression.to_string()).unwrap();
    // Just before the clocks go forward, and just before they go back.
    for seconds in [1_774_745_000, 1_792_888_000] {
        let now = DateTime::from_timestamp(seconds, 0).unwrap();
        let next = expression.next_after(now, Zone::named("Europe/Berlin").unwrap());
        assert!(next.is_none_or(|next| next > now));
        assert_eq!(printed.next_after(now, Zone::named("Europe/Berlin").unwrap()), next);
    }
}

/// The first line is a URL, and the rest a `routes.yml`.
pub fn routes(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let Some((url, file)) = text.split_once('\n') else { return };
    let Some(table) = judge(route_table::file::read(&Source::new("routes.yml", file), &Inflector::default())) else {
        return;
    };
    judge(Matcher::new(&table).find(&Request::get(url)));
    judge(route_table::file::read(
        &Source::new("written.yml", route_table::file::write(&table)),
        &Inflector::default(),
    ));
}

/// Reads the text as our URL, as CakePHP's, and as a `.env`. It never connects.
pub fn dsn(bytes: &[u8]) {
    let url = String::from_utf8_lossy(bytes);
    judge(Connection::from_url(&url, Path::new("/app"), origin()));

    let plain = folder_with(".env", bytes);
    judge(config(&plain).and_then(|config| config.choose_connection("default", None, plain.path())));

    let settings = "<?php return ['Datasources' => ['default' => ['url' => env('URL')]]];";
    let app = folder_with("config/app.php", settings.as_bytes());
    fs::write(app.path().join("config/bootstrap.php"), "<?php Cake\\Core\\Configure::load('app');").unwrap();
    fs::write(app.path().join("composer.json"), r#"{"require": {"cakephp/cakephp": "^5.0"}}"#).unwrap();
    let config = Config::load(Some(app.path()), app.path(), Env::from([("URL".to_owned(), url.into_owned())])).unwrap();
    assert!(config.cakephp.is_some());
    judge(config.choose_connection("default", None, app.path()));
}

pub fn archive(bytes: &[u8]) {
    let app = folder_with("archive", bytes);
    let Some(reader) = judge(ArchiveReader::open(&app.path().join("archive"))).flatten() else { return };
    for scope in [RestoreScope::All, RestoreScope::Ids(vec!["2".to_owned()])] {
        let mut db = memory();
        db.execute(ARCHIVED_TABLES).unwrap();
        let config = Config::load(Some(app.path()), app.path(), Env::default()).unwrap();
        let model = &AppModel::read(&mut db, &config).unwrap();
        let context = Context {
            model,
            schema: &model.schema,
            graph: model.graph().unwrap(),
            now: DateTime::UNIX_EPOCH,
            zone: None,
        };
        judge(restore(&mut db, &reader, &context, &RestoreOptions { scope, ..Default::default() }, &Stop::default()));
    }
}

pub fn php(bytes: &[u8]) {
    let app = folder_with("app.php", bytes);
    let runtime = Runtime::new(&CakeApp::assumed(app.path(), Version::NEWEST), app.path(), Inflector::default());
    let mut php = Php::new(app.path(), Env::new(), runtime);
    php.include(&mut NoHost, &app.path().join("app.php"), &[]);
    judge(php.finish());
}

fn judge<T>(result: Result<T>) -> Option<T> {
    result.inspect_err(|error| assert!(!error.render(Severity::Error).is_empty())).ok()
}

fn folder_with(name: &str, bytes: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
    folder
}

fn config(app: &TempDir) -> Result<Config> {
    Config::load(Some(app.path()), app.path(), Env::new())
}

fn origin() -> Origin {
    Origin { source: "the fuzzer".to_owned(), place: None }
}

fn memory() -> Db {
    let settings = Connection::from_url("sqlite::memory:", Path::new("/"), origin()).unwrap();
    Db::connect(&settings, IfMissing::Pretend, None).unwrap()
}
