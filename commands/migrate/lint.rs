//! `cake migrate lint`.

use std::path::Path;

use cake_console::base::diagnostic::{Diagnostic, Place, Result, Severity};
use cake_console::base::files;
use cake_console::migrate::{self, LintFinding};
use cake_console::sql::Dialect;
use serde_json::{Value, json};

use super::args::{Plugins, Since};
use crate::app::App;
use crate::args::Exit;
use crate::ui::{Ui, count};

#[derive(clap::Args)]
pub struct Args {
    /// Lint for these only: sqlite, postgres, mysql [default: all three]
    #[arg(long, value_name = "ENGINE", value_delimiter = ',', value_parser = engine)]
    engine: Vec<Dialect>,
    #[command(flatten)]
    since: Since,
    /// `github` annotates a pull request
    #[arg(long, value_enum, default_value_t = LintOutput::Text)]
    format: LintOutput,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LintOutput {
    Text,
    Github,
}

fn engine(word: &str) -> Result<Dialect, &'static str> {
    Dialect::from_migration_key(word).ok_or("choose sqlite, postgres or mysql")
}

pub fn run(args: &Args, plugins: &Plugins, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = super::args::folder(plugins.one()?, app, ui)?;
    let is_wanted = |dialect: &Dialect| args.engine.is_empty() || args.engine.contains(dialect);
    let engines: Vec<Dialect> = Dialect::ALL.into_iter().filter(is_wanted).collect();
    let chosen = |file: &migrate::MigrationFile| args.since.includes(file);
    let lints = match migrate::lint(&folder.files, chosen, &engines, &app.config.inflector(None)?) {
        Err(error) if args.format == LintOutput::Github && !app.flags.json => {
            let shown = error.place().map(|place| annotation(place, "cake migrate lint", &error, app));
            ui.answer(&(), || shown.unwrap_or_default())?;
            return Err(error);
        }
        lints => lints?,
    };
    lints.unchecked.iter().for_each(|warning| ui.warn(warning));
    let show = |finding: &LintFinding| match args.format {
        LintOutput::Text => {
            format!("{}\n", crate::ui::diagnostic(&diagnostic(finding), Severity::Warning))
        }
        LintOutput::Github => annotation(&finding.place, finding.remark.rule.name(), &diagnostic(finding), app),
    };
    let document = json!({"findings": Vec::from_iter(lints.findings.iter().map(entry)), "waived": lints.waived});
    ui.answer(&document, || lints.findings.iter().map(show).collect::<Vec<_>>().join("\n"))?;
    ui.info(format_args!(
        "{} in {}{}.",
        count(lints.findings.len() as u64, "finding"),
        count(folder.files.iter().filter(|file| chosen(file)).count() as u64, "migration"),
        if lints.waived > 0 { format!("; {} waived", lints.waived) } else { String::new() }
    ));
    Ok(Exit::finding_if(!lints.findings.is_empty()))
}

fn diagnostic(finding: &LintFinding) -> Diagnostic {
    let engines: Vec<&str> = finding.engines.iter().map(|dialect| dialect.engine_title()).collect();

    Diagnostic::input(&finding.remark.message)
        .at(finding.place.clone())
        .note(format!("on {}; to accept it, put `{}` in the file", engines.join(", "), finding.waiver()))
        .hint(&finding.remark.safe_form)
}

fn entry(finding: &LintFinding) -> Value {
    json!({
        "rule": finding.remark.rule.name(),
        "version": finding.file.id.version,
        "file": finding.place.file(),
        "line": finding.place.line(),
        "engines": Vec::from_iter(finding.engines.iter().map(|dialect| dialect.migration_key())),
        "message": finding.remark.message,
        "hint": finding.remark.safe_form,
    })
}

/// A workflow command of GitHub Actions, which wants the file's path from the top of the checkout.
fn annotation(place: &Place, title: &str, what: &Diagnostic, app: &App) -> String {
    let escaped = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let top = app.config.env().get("GITHUB_WORKSPACE").map_or_else(|| app.path(Path::new(".")), Into::into);
    let file =
        escaped(&files::shown(&app.config.root.join(place.file()), &top)).replace(':', "%3A").replace(',', "%2C");
    let text: Vec<String> = [Some(what.message()), what.hint_text()].into_iter().flatten().collect();
    let (line, column, text) = (place.line(), place.column(), escaped(&text.join("\n")));
    format!("::error file={file},line={line},col={column},title={title}::{text}")
}
