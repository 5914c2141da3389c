//! `cake schedule`.

use std::io::{BufRead, BufReader};
use std::process::Command;

use serde_json::json;

use super::faults::terminate;
use super::{app, ids};
use crate::support::Engine;

const SQL: &str = "CREATE TABLE posts (id INTEGER PRIMARY KEY, title TEXT, slug TEXT, modified DATETIME);
    INSERT INTO posts VALUES (1, 'a', NULL, OLD), (2, 'Stays', NULL, '2999-01-01')";
const JOBS: &str =
    "prune:\n  posts: {older_than: 30d, schedule: '@daily'}\nslugs:\n  posts: {source: title, schedule: '0 0 * * *'}\n";

#[test]
fn the_list_gives_each_next_run_in_the_apps_zone() {
    let app = app(Engine::Sqlite, SQL, "");
    app.write(
        "cake.yml",
        "timezone: Europe/Berlin\nprune:\n  posts: {keep: 1, schedule: '30 2 * * MON-FRI'}\n  other: {keep: 1}\n",
    );
    let job =
        json!({"command": "prune", "name": "posts", "schedule": "30 2 * * 1-5", "next": "2026-02-02T02:30:00+01:00"});
    assert_eq!(app.cake("schedule list --json").success().json(), json!({"timezone": "Europe/Berlin", "jobs": [job]}));
    app.write("cake.yml", "prune:\n  posts: {keep: 1, schedule: '0 25 * * *'}\n")
        .cake("schedule")
        .exits(2)
        .says("cake.yml:2");
}

#[test]
fn a_crontab_line_runs_from_anywhere_with_no_environment() {
    let folder = "it's 100% $HOME";
    let app = app(Engine::Sqlite, SQL, "").without_env("DATABASE_URL").env("TZ", "UTC");
    app.write(
        &format!("{folder}/cake.yml"),
        format!("timezone: UTC\nconnections: {{default: 'sqlite:../test.sqlite'}}\n{JOBS}"),
    );
    let run = app.cake(&format!("schedule crontab --app \"{folder}\"")).success();
    assert_eq!((run.stderr.as_str(), run.stdout.lines().count()), ("", 1));
    let command = run.stdout.strip_prefix("0 0 * * * ").unwrap();
    assert_eq!(command.matches('%').count(), command.matches("\\%").count(), "cron ends a command at a bare %");
    let output = Command::new("/bin/sh")
        .args(["-c", &command.replace("\\%", "%")])
        .env_clear()
        .current_dir("/")
        .output()
        .unwrap();
    assert_eq!(app.outcome(output).transcript(), "exit 0\n--- stdout\n--- stderr\n");
    assert_eq!(app.rows("SELECT slug FROM posts"), ["stays"]);
}

#[test]
fn many_jobs_fit_the_line_that_cron_takes_or_are_refused() {
    let rules = |count: usize| {
        let rule =
            |at| format!("  '-rule {at}': {{table: posts, older_than: 30d, where: 'id = {at}', schedule: '@daily'}}\n");
        JOBS.replace("  posts: {older_than: 30d, schedule: '@daily'}\n", &(0..count).map(rule).collect::<String>())
    };
    let app = app(Engine::Sqlite, SQL, &rules(12)).without_env("DATABASE_URL").env("TZ", "UTC");
    let run = app.cake("schedule crontab --database-url sqlite:test.sqlite").success();
    let command = run.stdout.strip_prefix("0 0 * * * ").unwrap();
    assert!(run.stderr.is_empty() && command.lines().count() == 1 && command.len() < 998, "{}", run.transcript());
    let output = Command::new("/bin/sh").args(["-c", command]).env_clear().current_dir("/").output().unwrap();
    assert_eq!(app.outcome(output).transcript(), "exit 0\n--- stdout\n--- stderr\n");
    assert_eq!(app.rows("SELECT slug FROM posts"), ["stays"]);
    app.write("cake.yml", rules(100)).cake("schedule crontab").exits(2).says("cake schedule run");
}

#[test]
fn the_crontab_warns_of_what_cron_will_lack() {
    let app = app(Engine::Sqlite, SQL, JOBS).env("TZ", "Asia/Tokyo").env("AGE", "30d");
    app.cake("schedule crontab").success().says("cron will lack DATABASE_URL").says("machine's zone, Asia/Tokyo");
    app.write("cake.yml", JOBS.replace("30d", "'${AGE}'"))
        .cake("schedule crontab")
        .success()
        .says("cron will lack AGE")
        .never_says("zone");
    app.cake("schedule crontab --database-url mysql://me:hunter2@127.0.0.1/x").exits(2).never_says("hunter2");
}

#[test]
fn run_does_the_jobs_when_they_are_due_and_ends_on_sigterm() {
    let app = app(Engine::Sqlite, SQL, &JOBS.replace("prune:\n", "prune:\n  broken: {keep: 1, schedule: '@daily'}\n"))
        .now("2026-01-31T23:59:59.7Z");
    let mut child = app.command("schedule run").spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let log: Vec<String> = said.by_ref().take_while(|line| !line.contains("cake slugs rebuild posts")).collect();
    assert!(log.iter().any(|line| line.contains("cake prune broken: it ended with exit status: 2")), "{log:?}");
    assert_eq!(ids(&app, "posts"), "2");
    terminate(&child);
    said.for_each(drop);
    assert_eq!(child.wait().unwrap().code(), Some(143));
}

#[test]
fn the_crontab_hands_a_pattern_of_connections_on() {
    let connections = "connections: {t1: 'sqlite:${CAKE_CONNECTION}.sqlite', t2: 'sqlite:t2.sqlite'}";
    let app = app(Engine::Sqlite, SQL, &format!("{connections}\n{JOBS}")).without_env("DATABASE_URL").env("TZ", "UTC");
    let run = app.cake("schedule crontab -c t* --jobs 2").success();
    assert!(run.stdout.contains("--connection 't*' --jobs 2") && run.stderr.is_empty(), "{}", run.transcript());
    app.cake("schedule crontab -c x*").exits(2).says("no connection matches");
}

#[test]
fn the_crontab_warns_of_prunes_that_would_lock_each_other_out() {
    let rules = |nightly: &str| {
        format!("prune:\n  often: {{keep: 1, schedule: '*/15 * * * *'}}\n  nightly: {{keep: 1, schedule: '{nightly}'}}")
    };
    let app = app(Engine::Sqlite, SQL, &rules("@daily"));
    app.cake("schedule crontab").success().says("`often` and `nightly` at the same time");
    app.write("cake.yml", rules("5 0 * * *")).cake("schedule crontab").success().never_says("same time");
}
