//! Databases on the servers that `tests/with-servers` started.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use cake_console::base::diagnostic::Result;
use cake_console::base::time::Zone;
use cake_console::config::{Connection, Engine, Origin};
use cake_console::db::{Db, IfMissing};

pub fn url(engine: Engine) -> Option<String> {
    match engine {
        Engine::Sqlite => None,
        Engine::Postgres => std::env::var("CAKE_TEST_POSTGRES_URL").ok(),
        Engine::MySql => std::env::var("CAKE_TEST_MYSQL_URL").ok(),
    }
}

pub fn settings(url: &str) -> Result<Connection> {
    Connection::from_url(url, Path::new("/"), Origin { source: "the test".into(), place: None })
}

pub fn connect(url: &str) -> Result<Db> {
    let mut settings = settings(url)?;
    settings.zone = Some(Zone::UTC);
    Db::connect(&settings, IfMissing::Create, None)
}

/// An empty database that is dropped with this value.
pub struct Database {
    pub url: String,
    cleanup: Option<(String, String)>,
}

impl Database {
    pub fn create(engine: Engine, folder: &Path) -> Self {
        if engine == Engine::Sqlite {
            return Self { url: format!("sqlite:{}", folder.join("test.sqlite").display()), cleanup: None };
        }
        Self::on_server(engine, url(engine).expect("no server: call this inside `for_each_engine`"))
    }

    pub fn on_server(engine: Engine, server: String) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let name = format!("cake_test_{}_{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        connect(&server).unwrap().execute(&format!("CREATE DATABASE {name}")).unwrap();
        let force = if engine == Engine::Postgres { " WITH (FORCE)" } else { "" };
        let url = format!("{}/{name}", server.rsplit_once('/').unwrap().0);
        Self { url, cleanup: Some((server, format!("DROP DATABASE {name}{force}"))) }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((server, statement)) = &self.cleanup {
            // A panic here would hide the test's own panic.
            let _ = connect(server).and_then(|mut db| db.execute(statement));
        }
    }
}
