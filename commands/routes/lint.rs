//! `cake routes lint`.

use cake_console::base::diagnostic::{Result, Severity};
use cake_console::routes::{Loaded, lint};

use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

pub fn run(loaded: &mut Loaded, app: &App, ui: &Ui) -> Result<Exit> {
    let routes = &loaded.table.routes;
    let report = lint::lint(&loaded.table, loaded.code.as_mut());
    ui.answer(&report, || {
        let shown = report.findings.iter().map(|finding| {
            ui::diagnostic(&routes[finding.route].error(&finding.message).hint(&finding.hint), Severity::Warning)
        });
        shown.collect::<Vec<_>>().join("\n\n")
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
