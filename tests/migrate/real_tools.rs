//! Taking turns on one database with the real dbmate, sqlx-cli and golang-migrate.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use super::shared_sql::{add, project};
use super::{states, tables};
use crate::support::{ENGINES, Engine, Run, TestApp, for_engines, program};

struct RealTool {
    name: &'static str,
    program: PathBuf,
}

impl RealTool {
    fn dbmate() -> Option<Self> {
        Some(Self { name: "dbmate", program: program("dbmate")? })
    }

    fn sqlx() -> Option<Self> {
        Some(Self { name: "sqlx", program: program("sqlx")? })
    }

    /// CI does not install it, since it needs a Go compiler. `CAKE_TEST_GOLANG_MIGRATE` names the program.
    fn golang_migrate() -> Option<Self> {
        let program = std::env::var_os("CAKE_TEST_GOLANG_MIGRATE").map(PathBuf::from);
        if program.is_none() {
            eprintln!("skipped: CAKE_TEST_GOLANG_MIGRATE is not set");
        }
        Some(Self { name: "golang-migrate", program: program? })
    }

    fn url(&self, app: &TestApp) -> String {
        let url = app.url();
        match (self.name, app.engine) {
            ("sqlx", Engine::Sqlite) => format!("{url}?mode=rwc"),
            ("golang-migrate", Engine::MySql) => {
                let (account, rest) = url.rsplit_once('@').unwrap();
                format!("{account}@tcp({})", rest.split('/').next().unwrap()) + &rest[rest.find('/').unwrap()..]
            }
            ("dbmate", Engine::MySql) => format!("{url}?tls=preferred"),
            _ => url.to_owned(),
        }
    }

    /// Applies all that is pending, or rolls back one.
    fn command(&self, app: &TestApp, goes_up: bool) -> Command {
        let (mut command, url) = (Command::new(&self.program), self.url(app));
        match (self.name, goes_up) {
            ("dbmate", _) => command.args(["--no-dump-schema", if goes_up { "migrate" } else { "rollback" }]),
            ("sqlx", _) => command.args(["migrate", if goes_up { "run" } else { "revert" }]),
            (_, true) => command.args(["-path", "migrations", "-database", &url, "up"]),
            (_, false) => command.args(["-path", "migrations", "-database", &url, "down", "1"]),
        };
        command.current_dir(app.path("")).env("DATABASE_URL", url);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, app: &TestApp, goes_up: bool) -> Run {
        app.outcome(self.command(app, goes_up).output().unwrap())
    }

    fn takes_turns(&self) {
        // golang-migrate's usual builds have no SQLite.
        let servers = [Engine::Postgres, Engine::MySql];
        for_engines(if self.name == "golang-migrate" { &servers } else { &ENGINES }, |engine| {
            for cake_starts in [true, false] {
                let app = project(engine, self.name);
                add(&app, self.name, "004_row", "-- é\r\nINSERT INTO a VALUES (1);\r\n", "DELETE FROM a;");
                let up =
                    |by_cake: bool| drop(if by_cake { app.cake("migrate") } else { self.run(&app, true) }.success());
                let down = |by_cake: bool| {
                    drop(if by_cake { app.cake("migrate down --yes") } else { self.run(&app, false) }.success());
                };
                up(cake_starts);
                up(!cake_starts);
                assert_eq!((app.count("a"), states(&app)), (1, vec!["applied".to_owned(); 4]));
                down(!cake_starts);
                down(cake_starts);
                assert_eq!((app.count("a"), tables(&app).len()), (0, 2));
                assert_eq!(states(&app), ["applied", "applied", "pending", "pending"]);
                up(!cake_starts);
                up(cake_starts);
                assert_eq!(app.count("a"), 1);
                (0..4).for_each(|_| down(cake_starts));
                assert_eq!((states(&app), tables(&app).len()), (vec!["pending".to_owned(); 4], 0));
            }
        });
    }

    /// The tool's migration waits for a lock of the test's, while the tool holds its own.
    fn keeps_cake_out(&self) {
        for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
            let app = project(engine, self.name);
            let (take, release) = match engine {
                Engine::Postgres => ("SELECT pg_advisory_lock(7)", "SELECT pg_advisory_unlock(7)"),
                _ => ("SELECT GET_LOCK(DATABASE(), 100)", "SELECT RELEASE_LOCK(DATABASE())"),
            };
            app.cake("migrate").success();
            add(&app, self.name, "004_slow", &format!("{take};"), "");
            app.rows(take);
            let child = self.command(&app, true).spawn().unwrap();
            app.wait_for_row(match engine {
                Engine::Postgres => "pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'",
                _ => "information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'",
            });
            let refused = app.cake("migrate --lock-wait 0");
            app.rows(release);
            app.outcome(child.wait_with_output().unwrap()).success();
            refused.exits(4).says(&format!("{} is running", self.name));
            app.cake("migrate status --check").success();
        });
    }
}

#[test]
fn dbmate_and_cake_take_turns() {
    RealTool::dbmate().iter().for_each(RealTool::takes_turns);
}

#[test]
fn sqlx_and_cake_take_turns() {
    RealTool::sqlx().iter().for_each(RealTool::takes_turns);
}

#[test]
fn golang_migrate_and_cake_take_turns() {
    RealTool::golang_migrate().iter().for_each(RealTool::takes_turns);
}

#[test]
fn cake_waits_for_the_lock_of_golang_migrate() {
    RealTool::golang_migrate().iter().for_each(RealTool::keeps_cake_out);
}

/// sqlx-cli takes no lock. An app that migrates as it starts does, and the test stands in for that.
#[test]
fn cake_waits_for_the_lock_of_sqlxs_migrator() {
    for_engines(&[Engine::Postgres, Engine::MySql], |engine| {
        let (app, mut crc) = (project(engine, "sqlx"), flate2::Crc::new());
        crc.update(app.db().settings().database.as_bytes());
        let key = 0x3d32_ad9e * i64::from(crc.sum());
        app.rows(&match engine {
            Engine::Postgres => format!("SELECT pg_advisory_lock({key})"),
            _ => format!("SELECT GET_LOCK('{key:x}', 0)"),
        });
        app.cake("migrate --lock-wait 0").exits(4).says("sqlx is running");
        app.disconnect();
        app.cake("migrate").success();
    });
}
