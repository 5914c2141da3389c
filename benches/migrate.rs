//! Times `cake migrate` beside dbmate and sqlx-cli, which get the SQL that cake would send, and its checks at two sizes.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::compare::Comparison;
use crate::measure::{self, Measured, median};
use crate::support::{Engine, TestApp, for_engines};

const MIGRATIONS: u32 = 500;
const PHP_MIGRATIONS: u32 = 150;
/// The files of `verify` and `diff`, and the tables of `generate`.
const CHECKED: u32 = 40;
/// A run with nothing to do is short, so it is timed more often.
const IDLE_RUNS: usize = 15;
const DBMATE: &str = "--migrations-dir migrations --no-dump-schema migrate";

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Cake,
    Dbmate,
    Sqlx,
}

#[derive(Clone, Copy, PartialEq)]
enum Workload {
    Tables,
    Mixed,
    RawSql,
    /// cake gets dbmate's files, and writes dbmate's table.
    SqlFiles,
}

fn checks(options: &crate::Options) {
    println!("\n| Engine | Command | Files or tables | Seconds | ÷ a tenth as many | MB |");
    println!("| --- | --- | ---: | ---: | ---: | ---: |");
    for &engine in &options.engines {
        for command in ["verify", "diff", "generate"] {
            let run = |times: u32| check(engine, command, CHECKED * options.scale * times);
            let print = |times: u32, runs: &[Measured], growth: String| {
                let (count, megabytes) = (CHECKED * options.scale * times, measure::most_megabytes(runs));
                let (engine, seconds) = (engine.title(), measure::median_seconds(runs));
                println!("| {engine} | {command} | {count} | {seconds:.2} | {growth} | {megabytes:.0} |");
            };
            if options.usual {
                print(1, &Vec::from_iter((0..options.runs).map(|_| run(1))), String::new());
            }
            if options.tenfold {
                let (large, growth) = measure::tenfold(options.runs, run);
                print(10, &large, format!("{growth:.1}"));
            }
        }
    }
}

/// Runs a check on `count` files that make a table each, or `generate` on their tables.
fn check(engine: Engine, command: &str, count: u32) -> Measured {
    let file = |number| format!("UP:\n  create_table: {{t{number}s: {{a: [string, index], b: integer}}}}\n");
    let app = Tool::Cake.app(engine, &Vec::from_iter((0..count).map(file)));
    if command != "verify" {
        app.cake("migrate").success();
    }
    if command == "generate" {
        std::fs::remove_dir_all(app.path("migrations")).unwrap();
        app.sql("DROP TABLE _cake_migrations");
    }
    rustix::fs::sync();
    measure::process(&mut app.command(&format!("migrate {command}")))
}

pub fn run(options: &crate::Options) {
    let peers: Vec<Tool> = [Tool::Dbmate, Tool::Sqlx].into_iter().filter(|peer| peer.is_installed()).collect();
    let tools = [&[Tool::Cake][..], &peers].concat();
    println!(
        "| Engine | {} migrations | Tool | Seconds | cake / tool | Nothing to do, ms | cake / tool |",
        MIGRATIONS * options.scale
    );
    println!("| --- | --- | --- | ---: | ---: | ---: | ---: |");
    for &engine in &options.engines {
        for (workload, title) in [
            (Workload::Tables, "a table each"),
            (Workload::Mixed, "mixed"),
            (Workload::RawSql, "mixed, as raw SQL"),
            (Workload::SqlFiles, "mixed, as dbmate's files"),
        ] {
            let files: Vec<String> =
                (0..MIGRATIONS * options.scale).map(|number| migration(workload, number)).collect();
            let scripts = scripts(engine, &files);
            let files =
                if workload == Workload::RawSql { scripts.iter().map(|sql| as_query(sql)).collect() } else { files };
            let rounds: Vec<_> = (0..options.runs)
                .map(|run| round(engine, &tools, run, (workload != Workload::SqlFiles).then_some(&files[..]), &scripts))
                .collect();
            for (at, tool) in tools.iter().enumerate() {
                let [all, idle] = [0, 1].map(|which| median(rounds.iter().map(|round| round[at][which])));
                let [ratio, idle_ratio] =
                    [0, 1].map(|which| median(rounds.iter().map(|round| round[0][which] / round[at][which])));
                let (engine, tool) = (engine.title(), tool.program());
                println!(
                    "| {engine} | {title} | {tool} | {all:.2} | {ratio:.2} | {:.1} | {idle_ratio:.2} |",
                    idle * 1000.0
                );
            }
        }
    }
}

/// `status` on PHP files, and how `verify`, `diff` and `generate` grow.
pub fn run_checks(options: &crate::Options) {
    println!("| Engine | `status` on {} PHP migrations, ms |\n| --- | ---: |", PHP_MIGRATIONS * options.scale);
    for &engine in &options.engines {
        println!("| {} | {:.1} |", engine.title(), php_status(engine, PHP_MIGRATIONS * options.scale) * 1000.0);
    }
    checks(options);
}

/// The seconds of `status` in a CakePHP app whose `phinxlog` lists every file.
fn php_status(engine: Engine, count: u32) -> f64 {
    let app = TestApp::empty(engine);
    app.write("composer.json", r#"{"require": {"cakephp/cakephp": "^5.0", "cakephp/migrations": "^4.0"}}"#);
    // CakePHP wants a host in the URL of a SQLite file too.
    let url = app.url().replace("sqlite:", "sqlite://127.0.0.1/");
    let connect = format!("<?php\n\\Cake\\Datasource\\ConnectionManager::setConfig('default', ['url' => '{url}']);\n");
    app.write("config/bootstrap.php", connect);
    for number in 0..count {
        let change = format!("$this->table('t{number}')->addColumn('title', 'string')->create();");
        let class = format!("class Step{number} extends \\Migrations\\AbstractMigration");
        let text = format!("<?php\n{class} {{\n    public function change() {{ {change} }}\n}}\n");
        app.write(&format!("config/Migrations/2024010{number:07}_Step{number}.php"), text);
    }
    app.cake("migrations mark_migrated").success();
    assert_eq!(app.count("phinxlog"), u64::from(count));
    median((0..IDLE_RUNS).map(|_| measure::process(&mut app.command("migrate status --check")).seconds))
}

pub fn compare(comparison: &Comparison) {
    for_engines(&comparison.options.engines, |engine| {
        let load = |workload| {
            let numbers = 0..MIGRATIONS * comparison.options.scale;
            let app = Tool::Cake.app(engine, &numbers.map(|number| migration(workload, number)).collect::<Vec<_>>());
            rustix::fs::sync();
            app
        };
        let title = |work: &str| format!("{} | migrate, {work}", engine.title());
        let tables = |app: &TestApp| app.db().schema().unwrap().app_tables().cloned().collect::<Vec<_>>();
        comparison.time(&title("a table each"), "migrate", || load(Workload::Tables), tables);
        comparison.time(&title("mixed"), "migrate", || load(Workload::Mixed), tables);

        let app = load(Workload::Mixed);
        let migrate = |binary: &PathBuf| measure::process(&mut app.command_of(binary, "migrate"));
        migrate(&comparison.binaries[0]);
        comparison.in_turns(&title("nothing to do"), IDLE_RUNS, migrate);
    });
}

fn migration(workload: Workload, number: u32) -> String {
    let (table, step) = if workload == Workload::Tables { (number, 0) } else { (number / 5, number % 5) };
    let action = match step {
        0 => format!("create_table: {{t{table}: {{title: [string, not_null], body: text, hits: int, old: date}}}}"),
        1 => format!("add_field: {{t{table}: {{slug: [string, 80]}}}}"),
        2 => format!("add_index: {{t{table}: [slug, hits]}}"),
        3 if table % 2 == 0 => format!("alter_field: {{t{table}: {{hits: {{null: false, default: 0}}}}}}"),
        3 => format!("rename_field: {{t{table}: {{body: story}}}}"),
        _ => format!("drop_field: {{t{table}: old}}"),
    };
    format!("UP:\n  {action}\n")
}

fn as_query(sql: &str) -> String {
    format!("UP:\n  query: {}\n", serde_json::Value::from(sql))
}

/// The SQL of each migration, without the transaction and the history row, which every tool adds itself.
fn scripts(engine: Engine, files: &[String]) -> Vec<String> {
    let plan = Tool::Cake.app(engine, files).cake("migrate --dry-run --json").success().json();
    let is_own = |sql: &&str| {
        ["BEGIN", "COMMIT", "SET LOCAL"].iter().any(|start| sql.starts_with(start))
            || ["_cake_migrations", "PRAGMA foreign_keys"].iter().any(|part| sql.contains(part))
    };
    let script = |entry: &serde_json::Value| {
        let statements = entry["sql"].as_array().unwrap().iter().filter_map(|sql| sql.as_str());
        statements.filter(|sql| !is_own(sql)).map(|sql| format!("{sql};\n")).collect()
    };
    plan["migrations"].as_array().unwrap().iter().map(script).collect()
}

/// The seconds that each tool takes to migrate an empty database, and then for a run with nothing to do. The tools take
/// turns in going first. Without YAML `files`, cake runs dbmate's SQL files.
fn round(engine: Engine, tools: &[Tool], number: usize, files: Option<&[String]>, scripts: &[String]) -> Vec<[f64; 2]> {
    let app = |tool: &Tool| match (tool, files) {
        (Tool::Cake, Some(files)) => tool.app(engine, files),
        (Tool::Cake, None) => {
            let app = Tool::Dbmate.app(engine, scripts);
            app.write("cake.yml", "migrate: {history: dbmate}");
            app
        }
        (Tool::Dbmate | Tool::Sqlx, _) => tool.app(engine, scripts),
    };
    let apps: Vec<TestApp> = tools.iter().map(app).collect();
    let mut times = vec![Vec::new(); tools.len()];
    for run in 0..=IDLE_RUNS {
        for at in (number..number + tools.len()).map(|turn| turn % tools.len()) {
            if run == 0 {
                rustix::fs::sync();
            }
            times[at].push(measure::process(&mut tools[at].command(&apps[at])).seconds);
        }
    }
    let tables = |app: &TestApp| -> Vec<_> {
        app.db().schema().unwrap().app_tables().filter(|table| table.name != "_sqlx_migrations").cloned().collect()
    };
    let ours = tables(&apps[0]);
    for (tool, app) in tools.iter().zip(&apps) {
        assert!(!ours.is_empty() && tables(app) == ours, "{} made another schema", tool.program());
    }
    times.into_iter().map(|times| [times[0], median(times.into_iter().skip(1))]).collect()
}

impl Tool {
    fn program(self) -> &'static str {
        match self {
            Self::Cake => "cake",
            Self::Dbmate => "dbmate",
            Self::Sqlx => "sqlx",
        }
    }

    fn is_installed(self) -> bool {
        let is_there = Command::new(self.program()).arg("--version").output().is_ok();
        if !is_there {
            println!("`{}` is not on the PATH, so it is left out.\n", self.program());
        }
        is_there
    }

    fn app(self, engine: Engine, files: &[String]) -> TestApp {
        let app = TestApp::empty(engine);
        for (version, text) in (1..).zip(files) {
            let (extension, text) = match self {
                Self::Cake => ("yml", text.clone()),
                Self::Dbmate => ("sql", format!("-- migrate:up\n{text}\n-- migrate:down\n")),
                Self::Sqlx => ("sql", text.clone()),
            };
            app.write(&format!("migrations/{version:05}_step.{extension}"), text);
        }
        app
    }

    fn command(self, app: &TestApp) -> Command {
        let (arguments, url) = match self {
            Self::Cake => return app.command("migrate"),
            // The others talk TLS to a server that offers it. On MySQL dbmate must be told to.
            Self::Dbmate if app.engine == Engine::MySql => (DBMATE, format!("{}?tls=preferred", app.url())),
            Self::Dbmate => (DBMATE, app.url().to_owned()),
            Self::Sqlx if app.engine == Engine::Sqlite => ("migrate run", format!("{}?mode=rwc", app.url())),
            Self::Sqlx => ("migrate run", app.url().to_owned()),
        };
        let mut command = Command::new(self.program());
        command.args(arguments.split(' ')).current_dir(app.path("")).env("DATABASE_URL", url);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }
}
