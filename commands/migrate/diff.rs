//! `cake migrate diff`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::config::{Connection, Origin};
use cake_console::db::Db;
use cake_console::migrate::{
    self, Difference, DraftName, MigrationFile, MigrationFolder, ScratchRun, Series, Snapshot,
};
use serde_json::json;

use super::args::{Plugins, ScratchUrl, Waits};
use super::generate::{judge, report, save};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, count};

#[derive(clap::Args)]
pub struct Args {
    /// Save the differences as a migration with this name, and mark it as applied here
    #[arg(long, value_name = "NAME")]
    pub write: Option<String>,
    /// Compare with this schema file or database, and not with the migrations
    #[arg(long, value_name = "FILE|URL", conflicts_with = "write")]
    against: Option<String>,
    #[command(flatten)]
    scratch: ScratchUrl,
}

const DRIFT: Sides = Sides {
    expected: "migrations",
    found: "database",
    missing: "is missing from the database",
    extra: "is in no applied migration",
};

const AGAINST: Sides = Sides { expected: "--against", extra: "is only in the database", ..DRIFT };

pub fn run(args: &Args, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let db = &mut app.connect(ui, if args.write.is_some() { Access::Write } else { Access::Read })?;
    if args.write.is_some() {
        waits.lock(db, app, ui)?;
    }
    let ignored = app.config.sections.migrate.ignore.get()?;
    if let Some(other) = &args.against {
        let expected = read_other(other, args, db, waits, app, ui)?.without(ignored);
        let differences = migrate::differences(&expected, &Snapshot::read_like(db, &expected)?.without(ignored));
        return report_against(&differences, app, ui);
    }
    let main = super::args::folder(plugins.many(), app, ui)?;
    let all = super::args::series(plugins.many(), main, db, app, ui)?;
    let (folders, mut histories): (Vec<_>, Vec<_>) =
        all.into_iter().map(|Series { folder, history }| (folder, history)).unzip();
    let mut applied = Vec::new();
    for (folder, history) in folders.iter().zip(&histories) {
        let (files, warnings) = migrate::applied(folder, history)?;
        warnings.iter().for_each(|warning| ui.warn(warning));
        applied.push(files);
    }
    let (Some(folder), Some(mut history)) = (folders.last(), histories.pop()) else { return Ok(Exit::Done) };
    let label = args.write.as_ref().map(|name| DraftName::next(folder, Some(&history), name, app.now)).transpose()?;

    let options = migrate::MigrateOptions { is_replay: true, ..waits.options(app, ui) };
    let mut scratch_run = ScratchRun::new(args.scratch.open(db.settings(), waits, app, ui)?, folder, &options)?;
    scratch_run.ignored.extend(ignored.iter().cloned().chain(history.shared_table().map(str::to_owned)));
    let outcome = folders.iter().zip(&applied).try_for_each(|(folder, files)| {
        scratch_run.switch_to(folder).and_then(|()| scratch_run.up_all(files.iter().copied()))
    });
    scratch_run.warnings.iter().for_each(|warning| ui.warn(warning));
    outcome.map_err(|error| {
        error
            .note("this was in a scratch database, where the applied migrations run from the first; yours is unchanged")
    })?;
    let (expected, applied) = (scratch_run.snapshot()?, applied.concat());
    let live = Snapshot::read_like(db, &expected)?.without(&scratch_run.ignored);
    let differences = migrate::differences(&expected, &live);
    let found = differences.iter().filter(|difference| !difference.minor).count();
    let document = json!({"differences": differences});

    let Some(label) = label.filter(|_| found > 0) else {
        ui.answer(&document, || summary(&differences, found, applied.len(), app))?;
        return Ok(Exit::finding_if(found > 0));
    };
    differences.iter().flat_map(|difference| DRIFT.lines(difference)).for_each(|line| ui.info(line));
    cautions(&differences, folder, &applied).iter().for_each(|caution| ui.warn(caution));
    let mut generated = migrate::generate(&expected, &live, label, folder)?;
    let proof = migrate::prove(&generated.draft, &mut scratch_run, &live);
    let proved = judge(proof, &mut generated, ui)?;
    save(&generated.draft, db, &mut history, &options.now, app)?;
    report(&generated, proved, document, app, ui)
}

/// The schema that `--against` names.
fn read_other(other: &str, args: &Args, db: &Db, waits: &Waits, app: &App, ui: &Ui) -> Result<Snapshot> {
    let user = db.settings();
    if other.contains("://") || other.starts_with("sqlite:") {
        let origin = Origin { source: "--against".to_owned(), place: None };
        let current = app.path(".".as_ref());
        let mut connection = Connection::from_url(other, &current, origin)?;
        connection.use_libpq_defaults(app.config.env(), &current)?;
        if connection.engine != user.engine {
            let (theirs, ours) = (connection.engine.title(), user.engine.title());
            return Err(Diagnostic::input(format!("--against is for {theirs}, and the app's database is {ours}"))
                .hint("name a database of the same engine"));
        }
        connection.prefix.clone_from(&user.prefix);
        return Snapshot::read(&mut app.connect_to(connection, ui, Access::Read)?);
    }
    let file = migrate::schema_file(&app.path(other.as_ref()), &app.config, db.dialect())?;
    let folder = MigrationFolder::default();
    let options = migrate::MigrateOptions { is_replay: true, ..waits.options(app, ui) };
    let mut scratch_run = ScratchRun::new(args.scratch.open(user, waits, app, ui)?, &folder, &options)?;
    let outcome = scratch_run.up_all([&file]);
    scratch_run.warnings.iter().for_each(|warning| ui.warn(warning));
    outcome.map_err(|error| error.note("this was in a scratch database; yours is unchanged"))?;
    scratch_run.snapshot()
}

fn report_against(differences: &[Difference], app: &App, ui: &Ui) -> Result<Exit> {
    let found = differences.iter().filter(|difference| !difference.minor).count();
    ui.answer(&json!({"differences": differences}), || {
        let mut lines: Vec<String> = differences.iter().flat_map(|difference| AGAINST.lines(difference)).collect();
        match found {
            0 if app.flags.quiet => lines.clear(),
            0 => lines.push("The schemas are the same.".to_owned()),
            _ => lines.push(format!("\n{}.", count(found as u64, "difference"))),
        }
        lines.join("\n")
    })?;
    Ok(Exit::finding_if(found > 0))
}

/// What to look at before the new migration runs elsewhere.
fn cautions(differences: &[Difference], folder: &MigrationFolder, applied: &[&MigrationFile]) -> Vec<Diagnostic> {
    let holds_data =
        |difference: &&Difference| difference.found.is_none() && ["table", "column"].contains(&&*difference.kind);
    let dropped: Vec<String> = differences.iter().filter(holds_data).map(Difference::subject).collect();
    let loss = (!dropped.is_empty()).then(|| {
        Diagnostic::input(format!("in other databases, the new migration drops {}", dropped.join(", "))).hint(
            "for one that was renamed, write `rename_table` or `rename_field` instead, \
             then run `cake migrate mark VERSION`",
        )
    });
    let pending = folder.files.iter().find(|file| applied.iter().all(|done| done.id != file.id)).map(|file| {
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

/// The labels for the expected schema and for the actual one.
pub struct Sides {
    pub expected: &'static str,
    pub found: &'static str,
    pub missing: &'static str,
    pub extra: &'static str,
}

impl Sides {
    pub fn lines(&self, difference: &Difference) -> Vec<String> {
        let subject = format!("{}{}", if difference.minor { "note: " } else { "" }, difference.subject());
        let width = self.expected.len().max(self.found.len()) + 1;
        let side = |name: &str, text: &str| format!("    {:width$} {text}", format!("{name}:"));
        match (&difference.expected, &difference.found) {
            (Some(expected), Some(found)) => {
                let (expected, found) = around_first_difference(&one_line(expected), &one_line(found));
                vec![format!("~ {subject}"), side(self.expected, &expected), side(self.found, &found)]
            }
            (Some(text), None) => vec![format!("- {subject} {}: {}", self.missing, cut(&one_line(text), 0))],
            (None, text) => {
                vec![format!("+ {subject} {}: {}", self.extra, cut(&one_line(text.as_deref().unwrap_or_default()), 0))]
            }
        }
    }
}

fn one_line(text: &str) -> Vec<char> {
    text.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, " ").chars().collect()
}

const MOST_SHOWN: usize = 140;

fn around_first_difference(a: &[char], b: &[char]) -> (String, String) {
    let same = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let from = if a.len().max(b.len()) > MOST_SHOWN { same.saturating_sub(MOST_SHOWN / 3) } else { 0 };
    (cut(a, from), cut(b, from))
}

fn cut(text: &[char], from: usize) -> String {
    let end = text.len().min(from + MOST_SHOWN);
    let mark = |is_cut: bool| is_cut.then_some('…');
    mark(from > 0).into_iter().chain(text[from..end].iter().copied()).chain(mark(end < text.len())).collect()
}
