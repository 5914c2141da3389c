//! The blog of `tests/data/workload`: posts with five comments and three ranks each, half of them
//! last modified before 2026-01-01. It has no foreign keys, and `ranks` has no primary key.

use super::{Engine, TestApp, repository};

#[derive(Clone, Copy)]
pub struct Workload {
    /// A multiple of 100.
    pub posts: u32,
    /// Whether `post_id` has an index in both child tables.
    pub indexed: bool,
    pub myisam: bool,
}

impl Workload {
    pub fn of(posts: u32) -> Self {
        Self { posts, indexed: true, myisam: false }
    }

    pub fn load(self, engine: Engine) -> TestApp {
        let file = match engine {
            Engine::Sqlite => "sqlite.sql",
            Engine::Postgres => "postgres.sql",
            Engine::MySql => "mariadb.sql",
        };
        let lines = read(file);
        let lines = lines.lines().filter(|line| self.indexed || !line.contains("fkindex"));
        let script = lines.collect::<Vec<_>>().join("\n").replace("100000", &self.posts.to_string());
        let script = if self.myisam { script.replace("ENGINE=InnoDB", "ENGINE=MyISAM") } else { script };
        let app = TestApp::empty(engine);
        // VACUUM cannot share a message with other statements.
        let (statements, vacuum) = script.split_at(script.find("VACUUM").unwrap_or(script.len()));
        for part in [statements, vacuum].into_iter().filter(|part| !part.is_empty()) {
            app.db().execute(part).unwrap();
        }
        app
    }
}

/// The prune as three plain DELETE statements.
pub fn limit_sql() -> String {
    read("limit.sql")
}

fn read(file: &str) -> String {
    std::fs::read_to_string(repository("tests/data/workload").join(file)).unwrap()
}
