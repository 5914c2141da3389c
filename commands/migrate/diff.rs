//! `cake migrate diff`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::migrate::{
    self, Difference, DraftName, History, MigrationFile, MigrationFolder, ScratchRun, Snapshot,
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
    #[command(flatten)]
    scratch: ScratchUrl,
}

const DRIFT: Sides = Sides {
    expected: "migrations",
    found: "database",
    missing: "is missing from the database",
    extra: "is in no applied migration",
};

pub fn run(args: &Args, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let db = &mut app.connect(ui, if args.write.is_some() { Access::Write } else { Access::Read })?;
    if args.write.is_some() {
        waits.lock(db, app, ui)?;
    }
    let folder = super::args::folder(plugins.one()?, app, ui)?;
    let (mut history, live) = (History::read(db, &folder)?, Snapshot::read(db)?);
    let label = args.write.as_ref().map(|name| DraftName::next(&folder, Some(&history), name, app.now)).transpose()?;
    let (applied, warnings) = migrate::applied(&folder, &history)?;
    warnings.iter().for_each(|warning| ui.warn(warning));

    let options = migrate::MigrateOptions { is_replay: true, ..waits.options(app, ui) };
    let mut scratch_run = ScratchRun::new(args.scratch.open(db.settings(), waits, app, ui)?, &folder, &options)?;
    let expected = migrate::expected(&mut scratch_run, &applied);
    scratch_run.warnings.iter().for_each(|warning| ui.warn(warning));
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
    let proof = migrate::prove(&generated.draft, &mut scratch_run, &live);
    let proved = judge(proof, &mut generated, ui)?;
    save(&generated.draft, db, &mut history, &options.now, app)?;
    report(&generated, proved, document, app, ui)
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

/// The words for what should be there, and for what is.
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
