//! `cake migrate lint`.

use cake_console::base::diagnostic::{Diagnostic, Result, Severity};
use cake_console::migrate::{self, LintFinding};
use cake_console::sql::Dialect;
use serde_json::{Value, json};

use super::args::{Plugins, Since};
use crate::app::App;
use crate::args::{Exit, LintOutput};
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
            let shown = error.place().map(|_| app.annotation("cake migrate lint", &error));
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
        LintOutput::Github => app.annotation(finding.remark.rule.name(), &diagnostic(finding)),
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
