//! `cake prune archives`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use cake_console::prune::stored::{self, ArchiveSummary};
use indicatif::{HumanBytes, HumanCount};
use serde_json::json;

use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

/// It is not a clap subcommand, so that a rule of this name still runs, with all its flags.
const WORD: &str = "archives";

/// If the arguments after `prune` ask for a list of archives: the rules whose archives to list.
pub fn asked<'a>(words: &'a [String], app: &App) -> Option<&'a [String]> {
    let is_rule = app.config.sections.prune.iter().any(|entry| entry.job.name.value == WORD);
    words.split_first().filter(|(first, _)| *first == WORD && !is_rule).map(|(_, rules)| rules)
}

pub fn run(names: &[String], app: &App, ui: &Ui) -> Result<Exit> {
    let (rules, folders) = (app.config.sections.prune_rules(names)?, stored::folders(&app.config));
    if folders.is_empty() {
        return Err(Diagnostic::input("no prune rule has an archive").hint("add `archive: FOLDER` to a rule"));
    }
    let (archives, warnings) = stored::in_folders(&folders);
    warnings.iter().for_each(|warning| ui.warn(warning));
    let chosen = archives.iter().filter(|archive| names.is_empty() || names.iter().any(|name| name == archive.rule()));
    let summaries =
        chosen.filter_map(|archive| archive.summary(&rules, app.now).inspect_err(|error| ui.warn(error)).ok());
    let summaries: Vec<ArchiveSummary> = summaries.collect();
    let rows = summaries.iter().map(|archive| {
        let counts = archive.rows.iter().flat_map(|(done, tables)| {
            tables.iter().map(move |(table, rows)| format!("{} {table} {done}", HumanCount(*rows)))
        });
        let holds = Vec::from_iter(counts.chain((archive.files > 0).then(|| ui::count(archive.files, "file"))));
        [
            files::shown(&archive.path, &app.config.root),
            archive.rule.clone(),
            HumanBytes(archive.bytes).to_string(),
            holds.join(", ") + if archive.expired { " (expired)" } else { "" },
        ]
    });
    ui.answer(&json!({"archives": summaries}), || match summaries.is_empty() {
        true => "There are no archives.".to_owned(),
        false => ui::table(&["Archive", "Rule", "Size", "Holds"], rows),
    })?;
    Ok(Exit::Done)
}
