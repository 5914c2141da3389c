//! `cake schedule history` and `cake schedule check`.

use std::time::Duration;

use cake_console::base::diagnostic::{Diagnostic, Result, did_you_mean};
use cake_console::base::files;
use cake_console::base::time::{Zone, parse_wait};
use cake_console::config::names_several;
use cake_console::db::runs::{self, JobRun};
use cake_console::schedule::Job;
use chrono::TimeDelta;
use serde_json::{Value, json};

use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct HistoryArgs {
    /// Only this prune rule or slugs entry
    job: Option<String>,
}

#[derive(clap::Args)]
pub struct CheckArgs {
    /// How late a run may start
    #[arg(long, value_name = "TIME", value_parser = parse_wait, default_value = "10min")]
    grace: Duration,
}

fn read(app: &App, ui: &Ui) -> Result<Vec<JobRun>> {
    let mut db = app.connect(ui, Access::Read)?;
    db.limit_lock_waits()?;
    runs::history(&mut db)
}

/// The list of jobs needs no database, so their runs are left out if none can be read.
pub fn if_readable(app: &App, ui: &Ui) -> Vec<JobRun> {
    let chosen =
        || app.config.choose_connection(&app.flags.connection, app.flags.database_url.as_deref(), &app.config.root);
    if names_several(&app.flags.connection) || chosen().is_err() {
        return Vec::new();
    }
    read(app, ui)
        .inspect_err(|error| ui.warn(&error.clone().context("the last runs are not shown")))
        .unwrap_or_default()
}

pub fn local_start(run: &JobRun, zone: Zone) -> String {
    let local = run.start().map(|start| start.with_timezone(&zone).format("%a %Y-%m-%d %H:%M %Z").to_string());
    local.unwrap_or_default()
}

pub fn history(args: HistoryArgs, zone: Zone, app: &App, ui: &Ui) -> Result<Exit> {
    let mut runs = read(app, ui)?;
    if let Some(name) = &args.job {
        let sections = &app.config.sections;
        let entries =
            sections.prune.iter().map(|entry| &entry.job).chain(sections.slugs.entries.iter().map(|entry| &entry.job));
        let known: Vec<&String> = entries.map(|entry| &entry.name.value).collect();
        runs.retain(|run| run.job == *name);
        if runs.is_empty() && !known.contains(&name) {
            return Err(Diagnostic::input(format!("there is no job `{name}`")).hint(did_you_mean(name, &known)));
        }
    }
    let rows = runs.iter().map(|run| {
        let archive = run.archive.as_ref().map(|path| files::shown(path.as_ref(), &app.config.root));
        let seconds = run.seconds.map(|seconds| format!("{seconds:.1}"));
        let (job, started) = (format!("{} {}", run.command, run.job), local_start(run, zone));
        [
            job,
            started,
            seconds.unwrap_or_default(),
            run.result.clone(),
            in_words(&run.counts),
            archive.unwrap_or_default(),
        ]
    });
    ui.answer(&json!({"runs": runs}), || match runs.is_empty() {
        true => "No run is recorded.".to_owned(),
        false => ui::table(&["Job", "Started", "Seconds", "Result", "Rows", "Archive"], rows),
    })?;
    Ok(Exit::Done)
}

fn in_words(counts: &Value) -> String {
    let total =
        |by_table: &Value| by_table.as_object().into_iter().flatten().filter_map(|(_, rows)| rows.as_u64()).sum();
    let totals = ["deleted", "nullified", "updated"].map(|done| (done, total(&counts[done])));
    let said = totals.iter().filter(|(_, rows): &&(_, u64)| *rows > 0).map(|(done, rows)| format!("{rows} {done}"));
    Vec::from_iter(said).join(", ")
}

pub fn check(args: CheckArgs, jobs: &[Job], zone: Zone, app: &App, ui: &Ui) -> Result<Exit> {
    let (runs, grace) = (read(app, ui)?, TimeDelta::from_std(args.grace).unwrap_or(TimeDelta::MAX));
    let findings: Vec<_> = jobs.iter().filter_map(|job| job.finding(&runs, app.now, zone, grace)).collect();
    let document = json!({"findings": findings});
    if findings.is_empty() {
        ui.report(&document, || format!("{} ran on time.", ui::count(jobs.len() as u64, "job")))?;
    } else {
        let lines = findings.iter().map(|one| format!("{} {}: {}\n", one.command, one.job, one.message));
        ui.answer(&document, || lines.collect())?;
    }
    Ok(Exit::finding_if(!findings.is_empty()))
}
