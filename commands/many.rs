//! One command over several connections: shards, tenants, or the schemas of one database.

use std::sync::Mutex;

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use serde::Serialize;
use serde_json::{Value, json};

use crate::app::App;
use crate::args::{Exit, exit_code};
use crate::ui::{self, Ui};

/// The same stack size as the main thread, which the limits on nesting assume.
const STACK: usize = 8 << 20;

#[derive(Serialize)]
struct ConnectionResult {
    name: String,
    exit: u8,
    result: Value,
}

/// Runs the call once for each connection, `--jobs` at a time. A failure does not stop the others.
pub fn run(app: &App, ui: &Ui, run_on: &(dyn Fn(&str, &Ui) -> Result<Exit> + Sync)) -> Result<Exit> {
    if app.flags.database_url.is_some() {
        let error = Diagnostic::input("--database-url names one database, and --connection several");
        return Err(error.hint("give one of them"));
    }
    let names = app.config.connections_matching(&app.flags.connection)?;
    let (stop, outcomes) = (ui.stop(), Mutex::new(Vec::new()));
    let waiting = Mutex::new(names.iter().map(|name| (name, ui.for_connection(name))).collect::<Vec<_>>().into_iter());
    let work = || {
        while let Some((name, ui)) = waiting.lock().ok().and_then(|mut waiting| waiting.next()) {
            let outcome = stop.check().and_then(|()| run_on(name, &ui));
            let (exit, result) = (exit_code(&outcome), ui.finish_part(&outcome));
            let _ = outcomes
                .lock()
                .map(|mut outcomes| outcomes.push(ConnectionResult { name: name.clone(), exit, result }));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..app.flags.jobs.get().min(names.len()) {
            // If a thread cannot be started, the other threads do its work.
            let _ = std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        }
        work();
    });
    let mut outcomes = outcomes.into_inner().unwrap_or_default();
    outcomes.sort_by_key(|outcome| names.iter().position(|name| *name == outcome.name));
    ui.report(&json!({"connections": outcomes}), || summary(&outcomes))?;
    stop.check()?;
    verdict(&outcomes)
}

fn summary(outcomes: &[ConnectionResult]) -> String {
    let gave = |exit| outcomes.iter().filter(|outcome| outcome.exit == exit).count();
    let (done, found) = (gave(0), gave(3));
    let parts = [(done, "done"), (found, "with findings"), (outcomes.len() - done - found, "failed")];
    let parts: Vec<_> =
        parts.iter().filter(|(count, _)| *count > 0).map(|(count, word)| format!("{count} {word}")).collect();
    format!("{}: {}.", ui::count(outcomes.len() as u64, "connection"), parts.join(", "))
}

/// Exit codes 2 and 4 promise that nothing was changed, so they are used only if every connection gave them.
fn verdict(outcomes: &[ConnectionResult]) -> Result<Exit> {
    let failed: Vec<&str> = outcomes
        .iter()
        .filter(|outcome| ![0, 3].contains(&outcome.exit))
        .map(|outcome| outcome.name.as_str())
        .collect();
    if failed.is_empty() {
        return Ok(Exit::finding_if(outcomes.iter().any(|outcome| outcome.exit == 3)));
    }
    let all_gave = |exit| outcomes.iter().all(|outcome| outcome.exit == exit);
    let kind = [(2, Kind::Input), (4, Kind::Locked)].into_iter().find(|(exit, _)| all_gave(*exit));
    let message =
        format!("{} of {} failed: {}", failed.len(), ui::count(outcomes.len() as u64, "connection"), failed.join(", "));
    Err(Diagnostic::new(kind.map_or(Kind::Failed, |(_, kind)| kind), message)
        .hint("the error of each is above; the others ran to their end"))
}
