//! `cake migrate diff` and `generate`, which read the live schema and may write it down.

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use cake_console::db::Db;
use cake_console::migrate::{self, Difference, File, Folder, Generated, History, Label, Snapshot, Trial};
use serde_json::{Value, json};

use super::Waits;
use super::checks::{ScratchUrl, Sides};
use crate::Exit;
use crate::app::{Access, App};
use crate::ui::{Ui, count};

#[derive(clap::Args)]
pub struct Diff {
    /// Save the differences as a migration with this name, and mark it as applied here
    #[arg(long, value_name = "NAME")]
    write: Option<String>,
    #[command(flatten)]
    scratch: ScratchUrl,
}

#[derive(clap::Args)]
pub struct Generate {
    /// The migration's name
    #[arg(default_value = "baseline")]
    name: String,
    #[command(flatten)]
    scratch: ScratchUrl,
}

const DRIFT: Sides = Sides {
    expected: "migrations",
    found: "database",
    missing: "is missing from the database",
    extra: "is in no applied migration",
};

pub fn diff(args: &Diff, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let db = &mut app.connect(ui, if args.write.is_some() { Access::Write } else { Access::Read })?;
    if args.write.is_some() {
        waits.lock(db, app, ui)?;
    }
    let folder = Folder::of(&app.config)?;
    let (mut history, live) = (History::read(db, &folder)?, Snapshot::read(db)?);
    let label = args.write.as_ref().map(|name| Label::next(&folder, Some(&history), name, app.now)).transpose()?;
    let (applied, doubts) = migrate::applied(&folder, &history)?;
    doubts.iter().for_each(|doubt| ui.warn(doubt));

    let options = waits.options(app, ui);
    let mut trial = Trial::new(args.scratch.open(db.settings(), waits, app, ui)?, &folder, &options)?;
    let expected = migrate::expected(&mut trial, &applied);
    trial.warnings.iter().for_each(|warning| ui.warn(warning));
    let expected = expected?;
    let differences = migrate::differences(&expected, &live);
    let found = differences.iter().filter(|difference| !difference.minor).count();
    let document = json!({"differences": differences});

    let Some(label) = label.filter(|_| found > 0) else {
        ui.answer(&document, || summary(&differences, found, applied.len(), app))?;
        return Ok(Exit::finding_if(found > 0));
    };
    differences.iter().flat_map(|difference| DRIFT.lines(difference)).for_each(|line| ui.info(line));
    cautions(&differences, &folder, &applied).iter().for_each(|caution| ui.warn(caution));
    let mut generated = migrate::generate(&expected, &live, label, &folder)?;
    let proof = migrate::prove(&generated.draft, &mut trial, &live);
    let proved = judge(proof, &mut generated, ui)?;
    save(&generated, db, &mut history, &options.now, app)?;
    report(&generated, proved, document, app, ui)
}

/// What to look at before the new migration runs elsewhere.
fn cautions(differences: &[Difference], folder: &Folder, applied: &[&File]) -> Vec<Diagnostic> {
    let holds_data =
        |difference: &&Difference| difference.found.is_none() && ["table", "column"].contains(&&*difference.kind);
    let dropped: Vec<String> = differences.iter().filter(holds_data).map(Difference::subject).collect();
    let loss = (!dropped.is_empty()).then(|| {
        Diagnostic::input(format!("in other databases, the new migration drops {}", dropped.join(", "))).hint(
            "for one that was renamed, write `rename_table` or `rename_field` instead, \
             then run `cake migrate mark VERSION`",
        )
    });
    let pending =
        folder.files.iter().find(|file| applied.iter().all(|done| done.version != file.version)).map(|file| {
            Diagnostic::input(format!("{} is pending, and the new migration comes after it", file.shown))
                .hint("if both make the same change, take it out of one of them")
        });
    loss.into_iter().chain(pending).collect()
}

fn summary(differences: &[Difference], found: usize, applied: usize, app: &App) -> String {
    let mut lines: Vec<String> = differences.iter().flat_map(|difference| DRIFT.lines(difference)).collect();
    let made = format!("the result of {}", count(applied as u64, "applied migration"));
    match found {
        0 if app.flags.quiet => lines.clear(),
        0 => lines.push(format!("The schema is {made}.")),
        _ => lines.push(format!(
            "\n{} from {made}. To keep the database as it is, run `cake migrate diff --write NAME`.",
            count(found as u64, "difference")
        )),
    }
    lines.join("\n")
}

pub fn generate(args: &Generate, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let db = &mut app.connect(ui, Access::Write)?;
    waits.lock(db, app, ui)?;
    let folder = Folder::of(&app.config)?;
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
    let label = Label::next(&folder, Some(&history), &args.name, app.now)?;
    let mut generated = migrate::generate(&live.emptied(), &live, label, &folder)?;

    let options = waits.options(app, ui);
    let proved = match (!app.flags.dry_run).then(|| args.scratch.open(db.settings(), waits, app, ui)) {
        None => false,
        Some(Err(error)) if args.scratch.is_given() => return Err(error),
        Some(scratch) => {
            let trial = scratch.and_then(|scratch| Trial::new(scratch, &folder, &options));
            judge(trial.and_then(|mut trial| migrate::prove(&generated.draft, &mut trial, &live)), &mut generated, ui)?
        }
    };
    save(&generated, db, &mut history, &options.now, app)?;
    report(&generated, proved, json!({"tables": live.table_count()}), app, ui)
}

/// Whether the migration was seen to make the live schema. What it missed is added to `left_out`.
fn judge(proof: Result<Vec<Difference>>, generated: &mut Generated, ui: &Ui) -> Result<bool> {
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

fn save(Generated { draft, .. }: &Generated, db: &mut Db, history: &mut History, now: &str, app: &App) -> Result<()> {
    if app.flags.dry_run {
        return Ok(());
    }
    draft.save()?;
    history.mark(draft.file.version, Some(&draft.file), now);
    history.save(db).map_err(|error| {
        let hint = format!("as a user who may write, run `cake migrate mark {}`", draft.file.version);
        error
            .context(format!("{} was written, but is not marked as applied", draft.file.shown))
            .hint(hint)
            .with_kind(Kind::Failed)
    })
}

fn report(generated: &Generated, proved: bool, mut document: Value, app: &App, ui: &Ui) -> Result<Exit> {
    let (Generated { draft, left_out }, file) = (generated, &generated.draft.file);
    if !left_out.is_empty() {
        let warning = Diagnostic::input(format!("{} leaves out {}", file.shown, count(left_out.len() as u64, "thing")));
        let warning = left_out.iter().fold(warning, Diagnostic::note);
        ui.warn(&warning.hint("add what you need to it as a `query`, then accept the edit with `cake migrate mark`"));
    }
    for (key, value) in [
        ("dry_run", json!(app.flags.dry_run)),
        ("file", json!(file.shown)),
        ("version", json!(file.version)),
        ("proved", json!(proved)),
        ("left_out", json!(left_out)),
    ] {
        document[key] = value;
    }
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
