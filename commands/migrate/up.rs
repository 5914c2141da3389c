//! `cake migrate` and `up`, and the same run with another target: `down`, `redo` and `reset`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::db::Db;
use cake_console::migrate::{
    self, Direction, History, MigrateEvent, MigrateOptions, MigrateTarget, MigrationFolder, MigrationJob,
    MigrationPlan, MigrationRunner, MigrationStatus, Series,
};
use serde_json::{Value, json};

use super::args::{self, Plugins, Waits};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, Unattended, count};

pub fn apply(
    target: MigrateTarget,
    is_reset: bool,
    plugins: &Plugins,
    waits: &Waits,
    app: &App,
    ui: &Ui,
) -> Result<Exit> {
    let choice = if target == MigrateTarget::Latest { plugins.many() } else { plugins.one()? };
    let folder = args::folder(choice, app, ui)?;
    let db = &mut connect(target, &folder, waits, app, ui)?;
    let mut all = args::series(choice, folder, db, app, ui)?;
    if let [Series { folder, .. }] = &all[..]
        && folder.files.is_empty()
    {
        let hint = folder.unnumbered.first().map_or_else(
            || "write one with `cake migrate new NAME`".to_owned(),
            |name| format!("{name} has no number, so it is not one; to run it, rename it to 001_{name}"),
        );
        ui.warn(&Diagnostic::input(format!("there are no migrations in {}", folder.shown)).hint(hint));
    }
    // Most runs find nothing to do, and need no lock for that.
    let is_current = |Series { folder, history }: &Series| {
        folder.files.is_empty() || (history.adopted() == 0 && MigrationStatus::of(folder, history).is_all_applied())
    };
    if target == MigrateTarget::Latest && all.iter().all(is_current) {
        return report(&[], all.last().map_or(0, |main| main.history.current()), app, ui);
    }
    waits.lock(db, app, ui)?;
    for Series { folder, history } in &mut all {
        *history = waits.history(db, folder, app, ui)?;
        migrate::settle(db, history, None, ui.stop())?;
    }
    let doubt = if app.flags.yes { None } else { Series::unrecorded(&all, db, &app.config)? };
    let mut runs = Vec::new();
    for Series { folder, history } in &mut all {
        let plan = MigrationPlan::new(folder, history, target, db.dialect(), &db.settings().prefix)
            .map_err(|error| error.note("nothing was changed"))?;
        plan.warnings.iter().for_each(|warning| ui.warn(warning));
        if let Some(table) = &history.adopted_from {
            ui.info(format_args!("Adopting {} from {table}", count(history.adopted() as u64, "applied migration")));
        }
        runs.push(SeriesRun { folder, history, plan });
    }
    match doubt.filter(|_| runs.iter().any(|run| !run.plan.jobs.is_empty())) {
        Some(refusal) if app.flags.dry_run => ui.warn(&refusal),
        Some(refusal) => return Err(refusal.note("nothing was changed")),
        None => {}
    }
    let options = waits.options(app, ui);
    if app.flags.dry_run {
        return show(db, &mut runs, &options, ui);
    }
    for SeriesRun { folder, plan, .. } in &runs {
        if plan.jobs.iter().any(|job| job.direction == Direction::Down) {
            let mut previewed = History::read(db, folder)?;
            migrate::preview(db, &mut previewed, &plan.jobs, &options)?;
        }
        confirm(db, plan, is_reset, ui)?;
    }
    execute(db, &mut runs, &options, app, ui)
}

/// What is to run in one series.
struct SeriesRun<'a> {
    folder: &'a MigrationFolder,
    history: &'a mut History,
    plan: MigrationPlan<'a>,
}

/// The version of the app, or of the one plugin that was chosen.
fn current(runs: &[SeriesRun]) -> i64 {
    runs.last().map_or(0, |main| main.history.current())
}

fn connect(target: MigrateTarget, folder: &MigrationFolder, waits: &Waits, app: &App, ui: &Ui) -> Result<Db> {
    if let MigrateTarget::Version(version) | MigrateTarget::DownTo(version) = target
        && version != 0
    {
        folder.find(version)?;
    }
    let access = match target {
        MigrateTarget::Down(_) | MigrateTarget::DownTo(_) | MigrateTarget::Redo(_) | MigrateTarget::Version(0) => {
            Access::Write
        }
        MigrateTarget::Latest | MigrateTarget::Up(_) | MigrateTarget::Version(_) => Access::WriteOrCreate,
    };
    let connection = app.connection(ui)?;
    if !app.flags.dry_run {
        Db::wait_for_writer(&connection, "migrate", waits.lock_wait, ui.stop())?;
    }
    app.connect_to(connection, ui, access)
}

fn execute(db: &mut Db, runs: &mut [SeriesRun], options: &MigrateOptions, app: &App, ui: &Ui) -> Result<Exit> {
    let mut done = Vec::new();
    let mut tell = |event: MigrateEvent| match event {
        MigrateEvent::Warning(warning) => ui.warn_now(&warning),
        MigrateEvent::Finished(job) => {
            let verb = if job.direction == Direction::Up { "Applied" } else { "Rolled back" };
            ui.info(format_args!("{verb} {}", job.file.shown));
            done.push(entry(job));
        }
    };
    let mut outcome = Ok(());
    // An app with no files of its own needs no history table for its plugins' sake.
    for SeriesRun { history, plan, .. } in runs.iter_mut().filter(|run| !run.folder.files.is_empty()) {
        outcome = MigrationRunner::start(db, history, options, &mut tell)?.run(&plan.jobs);
        if outcome.is_err() {
            break;
        }
    }
    let current = current(runs);
    match outcome {
        Ok(()) => report(&done, current, app, ui),
        Err(error) => {
            ui.report(&document(&done, current, false), String::new)?;
            Err(error.note(format!("the database is at version {current}")))
        }
    }
}

fn confirm(db: &mut Db, plan: &MigrationPlan, is_reset: bool, ui: &Ui) -> Result<()> {
    for (direction, unattended) in [(Direction::Down, Unattended::NeedsYes), (Direction::Up, Unattended::Proceeds)] {
        let mut jobs = plan.jobs.iter().filter(|job| job.direction == direction).peekable();
        if jobs.peek().is_none() || (unattended == Unattended::Proceeds && !ui.can_ask()) {
            continue;
        }
        let losses = migrate::losses(db, jobs)?;
        match (is_reset, losses.is_empty()) {
            (true, true) => ui.confirm("roll back every migration", unattended)?,
            (_, false) => ui.confirm(&format!("drop {}", losses.join(", ")), unattended)?,
            (false, true) => {}
        }
    }
    Ok(())
}

fn entry(job: &MigrationJob) -> Value {
    json!({"series": job.file.id.series, "version": job.file.id.version, "name": job.file.name, "direction": job.direction})
}

fn document(entries: &[Value], current: i64, dry_run: bool) -> Value {
    json!({"dry_run": dry_run, "current": current, "migrations": entries})
}

fn report(done: &[Value], current: i64, app: &App, ui: &Ui) -> Result<Exit> {
    ui.report(&document(done, current, app.flags.dry_run), || {
        let ran = format!("Ran {}", count(done.len() as u64, "migration"));
        let (lead, work) =
            (if app.flags.dry_run { "-- " } else { "" }, if done.is_empty() { "Nothing to do" } else { &ran });
        format!("{lead}{work}; the database is at version {current}.")
    })?;
    Ok(Exit::Done)
}

fn show(db: &mut Db, runs: &mut [SeriesRun], options: &MigrateOptions, ui: &Ui) -> Result<Exit> {
    let dialect = db.dialect();
    let section = |title: String, statements: &[String]| {
        let lines =
            statements.iter().map(|sql| if sql.starts_with("--") { sql.clone() } else { dialect.terminated(sql) });
        format!("-- {}\n{}", title.replace(char::is_control, " "), lines.map(|line| line + "\n").collect::<String>())
    };
    let (mut sections, mut entries, mut is_incomplete) = (Vec::new(), Vec::new(), false);
    for SeriesRun { history, plan, .. } in runs.iter_mut() {
        let preview = migrate::preview(db, history, &plan.jobs, options)?;
        preview.warnings.iter().for_each(|warning| ui.warn(warning));
        sections.extend((!preview.setup.is_empty()).then(|| section("The history table".to_owned(), &preview.setup)));
        for (at, (job, statements)) in plan.jobs.iter().zip(&preview.jobs).enumerate() {
            let direction = if job.direction == Direction::Up { "UP" } else { "DOWN" };
            let text = section(format!("{direction} {}", job.file.shown), statements);
            // If the printed SQL were run as it is, it would record a migration with a step missing.
            is_incomplete |= preview.incomplete_from.is_some_and(|first| at >= first);
            sections.push(if is_incomplete { text.lines().map(|line| format!("-- {line}\n")).collect() } else { text });
            let mut entry = entry(job);
            (entry["sql"], entry["complete"]) = (json!(statements), json!(!is_incomplete));
            entries.push(entry);
        }
    }
    ui.answer(&document(&entries, current(runs), true), || {
        if sections.is_empty() {
            "-- Nothing to do.".to_owned()
        } else {
            let zone = db.zone_statement().map_or_else(String::new, |statement| statement + ";\n");
            format!("{}{zone}\n{}", dialect.script_head(), sections.join("\n"))
        }
    })?;
    Ok(Exit::Done)
}
