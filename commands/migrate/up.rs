//! `cake migrate` and `up`, and the same run with another target: `down`, `redo` and `reset`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::db::Db;
use cake_console::migrate::{
    self, Direction, History, MigrateEvent, MigrateOptions, MigrateTarget, MigrationFolder, MigrationJob,
    MigrationPlan, MigrationRunner, MigrationState, MigrationStatus,
};
use serde_json::{Value, json};

use super::args::Waits;
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, Unattended, count};

pub fn apply(target: MigrateTarget, is_reset: bool, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = super::args::folder(app, ui)?;
    match target {
        MigrateTarget::Version(version) if version != 0 => drop(folder.find(version)?),
        _ => {}
    }
    let only_goes_down = matches!(target, MigrateTarget::Down(_) | MigrateTarget::Redo(_) | MigrateTarget::Version(0));
    let connection = app.connection(ui)?;
    if !app.flags.dry_run {
        Db::wait_for_writer(&connection, "migrate", waits.lock_wait, ui.stop())?;
    }
    let db = &mut app.connect_to(connection, ui, if only_goes_down { Access::Write } else { Access::WriteOrCreate })?;
    let mut history = History::read(db, &folder)?;
    if folder.files.is_empty() {
        let hint = folder.unnumbered.first().map_or_else(
            || "write one with `cake migrate new NAME`".to_owned(),
            |name| format!("{name} has no number, so it is not one; to run it, rename it to 001_{name}"),
        );
        ui.warn(&Diagnostic::input(format!("there are no migrations in {}", folder.shown)).hint(hint));
    }
    // Most runs find nothing to do, and need no lock for that.
    let is_current = || history.adopted() == 0 && MigrationStatus::of(&folder, &history).is_all_applied();
    if target == MigrateTarget::Latest && (folder.files.is_empty() || is_current()) {
        return report(&[], &history, app, ui);
    }
    waits.lock(db, app, ui)?;
    history = History::read(db, &folder)?;
    migrate::settle(db, &mut history, None, ui.stop())?;
    let plan = MigrationPlan::new(&folder, &history, target, db.dialect(), &db.settings().prefix)
        .map_err(|error| error.note("nothing was changed"))?;
    plan.warnings.iter().for_each(|warning| ui.warn(warning));
    if let Some(table) = &history.adopted_from {
        ui.info(format_args!("Adopting {} from {table}", count(history.adopted() as u64, "applied migration")));
    }
    if !app.flags.yes && !plan.jobs.is_empty() {
        match refuse_unrecorded(db, &folder, &history)? {
            Some(refusal) if app.flags.dry_run => ui.warn(&refusal),
            Some(refusal) => return Err(refusal.note("nothing was changed")),
            None => {}
        }
    }
    let options = waits.options(app, ui);
    if app.flags.dry_run {
        return show(db, history, &plan, &options, ui);
    }
    if plan.jobs.iter().any(|job| job.direction == Direction::Down) {
        let mut previewed = History::read(db, &folder)?;
        migrate::preview(db, &mut previewed, &plan.jobs, &options)?;
    }
    confirm(db, &plan, is_reset, ui)?;

    let mut done = Vec::new();
    let mut tell = |event: MigrateEvent| match event {
        MigrateEvent::Warning(warning) => ui.warn(&warning),
        MigrateEvent::Finished(job) => {
            let verb = if job.direction == Direction::Up { "Applied" } else { "Rolled back" };
            ui.info(format_args!("{verb} {}", job.file.shown));
            done.push(entry(job));
        }
    };
    let outcome = MigrationRunner::start(db, &mut history, &options, &mut tell)?.run(&plan.jobs);
    match outcome {
        Ok(()) => report(&done, &history, app, ui),
        Err(error) => {
            ui.report(&document(&done, &history, false), String::new)?;
            Err(error.note(format!("the database is at version {}", history.current())))
        }
    }
}

/// Where the database has tables and no history, running a file could repeat what was done by hand.
fn refuse_unrecorded(db: &mut Db, folder: &MigrationFolder, history: &History) -> Result<Option<Diagnostic>> {
    let Some(file) = folder.maybe_applied_by_hand() else { return Ok(None) };
    let lines = MigrationStatus::of(folder, history).migrations;
    if lines.iter().any(|line| line.state != MigrationState::Pending) || db.schema()?.app_tables().next().is_none() {
        return Ok(None);
    }
    let message = format!("the database has tables and no history, so {} may have been applied already", file.shown);
    Ok(Some(
        Diagnostic::input(message)
            .hint("record what it has with `cake migrate mark VERSION --through`, or add --yes to run every file"),
    ))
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
    json!({"version": job.file.id.version, "name": job.file.name, "direction": job.direction})
}

fn document(entries: &[Value], history: &History, dry_run: bool) -> Value {
    json!({"dry_run": dry_run, "current": history.current(), "migrations": entries})
}

fn report(done: &[Value], history: &History, app: &App, ui: &Ui) -> Result<Exit> {
    ui.report(&document(done, history, app.flags.dry_run), || {
        let ran = format!("Ran {}", count(done.len() as u64, "migration"));
        let (lead, work) =
            (if app.flags.dry_run { "-- " } else { "" }, if done.is_empty() { "Nothing to do" } else { &ran });
        format!("{lead}{work}; the database is at version {}.", history.current())
    })?;
    Ok(Exit::Done)
}

fn show(db: &mut Db, mut history: History, plan: &MigrationPlan, options: &MigrateOptions, ui: &Ui) -> Result<Exit> {
    let preview = migrate::preview(db, &mut history, &plan.jobs, options)?;
    preview.warnings.iter().for_each(|warning| ui.warn(warning));
    let dialect = db.dialect();
    let section = |title: String, statements: &[String]| {
        let lines =
            statements.iter().map(|sql| if sql.starts_with("--") { sql.clone() } else { dialect.terminated(sql) });
        format!("-- {}\n{}", title.replace(char::is_control, " "), lines.map(|line| line + "\n").collect::<String>())
    };
    let mut sections =
        Vec::from_iter((!preview.setup.is_empty()).then(|| section("The history table".to_owned(), &preview.setup)));
    let mut entries = Vec::new();
    for (at, (job, statements)) in plan.jobs.iter().zip(&preview.jobs).enumerate() {
        let direction = if job.direction == Direction::Up { "UP" } else { "DOWN" };
        let text = section(format!("{direction} {}", job.file.shown), statements);
        // Run as it stands, it would record a migration of which a step is missing.
        let is_incomplete = preview.incomplete_from.is_some_and(|first| at >= first);
        sections.push(if is_incomplete { text.lines().map(|line| format!("-- {line}\n")).collect() } else { text });
        let mut entry = entry(job);
        (entry["sql"], entry["complete"]) = (json!(statements), json!(!is_incomplete));
        entries.push(entry);
    }
    ui.answer(&document(&entries, &history, true), || {
        if sections.is_empty() {
            "-- Nothing to do.".to_owned()
        } else {
            format!("{}\n{}", dialect.script_head(), sections.join("\n"))
        }
    })?;
    Ok(Exit::Done)
}
