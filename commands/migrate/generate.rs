//! `cake migrate generate`.

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use cake_console::db::Db;
use cake_console::migrate::{self, Difference, Draft, DraftName, Generated, History, ScratchRun, Snapshot};
use serde_json::{Value, json};

use super::args::{Plugins, ScratchUrl, Waits};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, count};

#[derive(clap::Args)]
pub struct Args {
    /// The migration's name
    #[arg(default_value = "baseline")]
    name: String,
    #[command(flatten)]
    scratch: ScratchUrl,
}

pub fn run(args: &Args, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let db = &mut app.connect(ui, Access::Write)?;
    waits.lock(db, app, ui)?;
    let folder = super::args::folder(plugins.one()?, app, ui)?;
    if let Some(first) = folder.files.first() {
        return Err(Diagnostic::input(format!("there are migrations already, such as {}", first.shown))
            .note("nothing was changed")
            .hint("`cake migrate diff --write NAME` writes what they lack"));
    }
    let (mut history, live) = (History::read(db, &folder)?, Snapshot::read(db)?);
    if live.is_empty() {
        return Err(Diagnostic::input(format!("{} has no tables to write a migration from", db.settings()))
            .hint("check the connection with `cake config`, or start with `cake migrate new NAME`"));
    }
    let label = DraftName::next(&folder, Some(&history), &args.name, app.now)?;
    let mut generated = migrate::baseline(&live, label, &folder, &app.config.inflector(None)?)?;

    let options = migrate::MigrateOptions { is_replay: true, ..waits.options(app, ui) };
    let proved = match (!app.flags.dry_run).then(|| args.scratch.open(db.settings(), waits, app, ui)) {
        None => false,
        Some(Err(error)) if args.scratch.is_given() => return Err(error),
        Some(scratch) => {
            let scratch_run = scratch.and_then(|scratch| ScratchRun::new(scratch, &folder, &options));
            let proof = scratch_run.and_then(|mut run| migrate::prove(&generated.draft, &mut run, &live));
            judge(proof, &mut generated, ui)?
        }
    };
    let document = json!({"tables": live.table_count()});
    if proved || app.flags.dry_run {
        save(&generated.draft, db, &mut history, &options.now, app)?;
        return report(&generated, proved, document, app, ui);
    }
    generated.draft.save()?;
    ui.report(&summary(&generated, false, document, app, ui), String::new)?;
    let file = &generated.draft.file;
    Err(Diagnostic::failed(format!("{} was not seen to make this schema, so it is not marked as applied", file.shown))
        .note("the file was written; until it is marked, `cake migrate` would run it here")
        .hint(format!(
            "correct it, then run `cake migrate mark {}` and `cake migrate diff`; or delete it, and try again",
            file.id.version
        )))
}

/// Whether running the migration was seen to reproduce the live schema. What it missed is added to `left_out`.
pub fn judge(proof: Result<Vec<Difference>>, generated: &mut Generated, ui: &Ui) -> Result<bool> {
    match proof {
        Ok(remaining) => {
            let missed = remaining.iter().filter(|difference| !difference.minor).map(|difference| {
                let state = difference.expected.as_ref().map_or("its removal", String::as_str);
                format!("{}: {state}", difference.subject())
            });
            generated.left_out.extend(missed);
            Ok(remaining.iter().all(|difference| difference.minor))
        }
        Err(error) if matches!(error.kind(), Kind::Stopped(_)) => Err(error.note("nothing was written")),
        Err(error) => {
            ui.warn(&error.context("the migration is not proved"));
            Ok(false)
        }
    }
}

pub fn save(draft: &Draft, db: &mut Db, history: &mut History, now: &str, app: &App) -> Result<()> {
    if app.flags.dry_run {
        return Ok(());
    }
    draft.save()?;
    history.mark(&draft.file.id, Some(&draft.file), now);
    history.save(db).map_err(|error| {
        let hint = format!("as a user who may write, run `cake migrate mark {}`", draft.file.id.version);
        error
            .context(format!("{} was written, but is not marked as applied", draft.file.shown))
            .hint(hint)
            .with_kind(Kind::Failed)
    })
}

/// Warns of what is left out, and adds the file's facts to `document`.
fn summary(generated: &Generated, proved: bool, mut document: Value, app: &App, ui: &Ui) -> Value {
    let (left_out, file) = (&generated.left_out, &generated.draft.file);
    if !left_out.is_empty() {
        let warning = Diagnostic::input(format!("{} leaves out {}", file.shown, count(left_out.len() as u64, "thing")));
        let warning = left_out.iter().fold(warning, Diagnostic::note);
        ui.warn(&warning.hint("add what you need to it as a `query`, then accept the edit with `cake migrate mark`"));
    }
    for (key, value) in [
        ("dry_run", json!(app.flags.dry_run)),
        ("file", json!(file.shown)),
        ("version", json!(file.id.version)),
        ("proved", json!(proved)),
        ("left_out", json!(left_out)),
    ] {
        document[key] = value;
    }
    document
}

pub fn report(generated: &Generated, proved: bool, document: Value, app: &App, ui: &Ui) -> Result<Exit> {
    let (mut document, draft, file) =
        (summary(generated, proved, document, app, ui), &generated.draft, &generated.draft.file);
    if app.flags.dry_run {
        ui.info(format_args!("Would write {}, and mark it as applied.", file.shown));
        document["text"] = json!(draft.text);
        ui.answer(&document, || draft.text.clone())?;
    } else {
        let proof = if proved { " In a scratch database it gave the same schema." } else { "" };
        ui.report(&document, || format!("Wrote {}, and marked it as applied.{proof}", file.shown))?;
    }
    Ok(Exit::Done)
}
