//! Times `cake bake all` on 50 linked tables, into an empty folder and then again.

use crate::Options;
use crate::measure::{median, process};
use crate::support::TestApp;

const TABLES: u32 = 50;

pub fn run(options: &Options) {
    let tables = TABLES * options.scale;
    println!("| engine | tables | files | first bake | again, unchanged | `--check` |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for &engine in &options.engines {
        let app = TestApp::empty(engine);
        app.sql("CREATE TABLE users (id INTEGER PRIMARY KEY, email VARCHAR(190) NOT NULL, password VARCHAR(255))");
        (1..tables).for_each(|number| _ = app.sql(&table(number)));

        let mut files = 0;
        let mut time = |flags: &str, expected: &str| {
            let seconds = (0..options.runs).map(|run| {
                let measured = process(&mut app.command(&format!("bake all --json --out web{run} {flags}")));
                let report: serde_json::Value = serde_json::from_str(&measured.stdout).unwrap();
                let listed = report["files"].as_array().unwrap();
                assert!(listed.iter().all(|file| file["action"] == expected));
                assert_eq!(
                    app.path(&format!("web{run}/src/controllers")).read_dir().unwrap().count(),
                    tables as usize + 1
                );
                files = listed.len();
                measured.seconds
            });
            format!("{:.3} s", median(seconds))
        };
        let times = [time("", "created"), time("", "unchanged"), time("--check", "unchanged")];
        println!("| {} | {tables} | {files} | {} |", engine.title(), times.join(" | "));
    }
}

/// Twelve columns, with a link to `users` and one to the table before.
fn table(number: u32) -> String {
    let parent = if number == 1 { "users".to_owned() } else { format!("kind{}_items", number - 1) };
    format!(
        "CREATE TABLE kind{number}_items (id INTEGER PRIMARY KEY, user_id INTEGER NOT NULL, owner_id INTEGER,
          title VARCHAR(190) NOT NULL, slug VARCHAR(190) UNIQUE, body TEXT, price DECIMAL(8,2), due DATE,
          status VARCHAR(9) NOT NULL DEFAULT 'new' CHECK (status IN ('new', 'open', 'closed')),
          pinned BOOLEAN, created DATETIME, modified DATETIME,
          FOREIGN KEY (user_id) REFERENCES users (id), FOREIGN KEY (owner_id) REFERENCES {parent} (id))"
    )
}
