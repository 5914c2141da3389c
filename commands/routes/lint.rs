//! `cake routes lint`.

use cake_console::base::diagnostic::{Result, Severity};
use cake_console::routes::lint::{self, Finding};
use cake_console::routes::{Loaded, actions};

use crate::app::App;
use crate::args::{Exit, LintOutput};
use crate::ui::{self, Ui};

#[derive(clap::Args)]
#[group(id = "linted")]
pub struct Args {
    /// Also find the controllers' actions that no route reaches
    #[arg(long)]
    actions: bool,
    /// `github` annotates a pull request
    #[arg(long, value_enum, default_value_t = LintOutput::Text)]
    format: LintOutput,
}

pub fn run(args: &Args, loaded: &mut Loaded, app: &App, ui: &Ui) -> Result<Exit> {
    let routes = &loaded.table.routes;
    let mut report = lint::lint(&loaded.table, loaded.code.as_mut());
    if args.actions {
        let expansion = actions::expand(&loaded.table, actions::require_controllers(loaded.code.as_mut())?)?;
        report.findings.extend(expansion.unreached.iter().map(|action| Finding::unreached(action, &loaded.table)));
    }
    ui.answer(&report, || {
        let shown = report.findings.iter().map(|finding| match args.format {
            LintOutput::Text => ui::diagnostic(&finding.diagnostic(), Severity::Warning) + "\n",
            LintOutput::Github => app.annotation(&finding.kind.name(), &finding.diagnostic()),
        });
        shown.collect::<Vec<_>>().join("\n")
    })?;
    for route in report.unproven.iter().map(|index| &routes[*index]).filter(|_| app.flags.verbose) {
        ui.info(format_args!("Not proven dead or alive: {} ({})", route.template, route.source()));
    }
    let unproven = match report.unproven.len() {
        0 => String::new(),
        count => format!(
            "; {count} could not be proven dead or alive{}",
            if app.flags.verbose { "" } else { " (see --verbose)" }
        ),
    };
    ui.info(format_args!(
        "{} in {}{unproven}.",
        ui::count(report.findings.len() as u64, "finding"),
        ui::count(routes.len() as u64, "route")
    ));
    Ok(Exit::finding_if(!report.findings.is_empty()))
}
