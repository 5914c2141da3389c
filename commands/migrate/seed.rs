//! `cake migrate seed`.

use cake_console::base::diagnostic::Result;
use cake_console::migrate::PhpSeed;
use serde_json::json;

use super::args::{Plugins, Waits};
use crate::app::{Access, App};
use crate::args::Exit;
use crate::ui::{Ui, Unattended, count};

#[derive(clap::Args)]
pub struct Args {
    /// Run these, after the seeds that they depend on [default: all]
    #[arg(value_name = "SEED")]
    names: Vec<String>,
}

pub fn run(args: &Args, plugins: &Plugins, waits: &Waits, app: &App, ui: &Ui) -> Result<Exit> {
    let folder = plugins.one()?.main_folder(&app.config)?;
    let db = &mut app.connect(ui, Access::Write)?;
    waits.lock(db, app, ui)?;
    let mut seeds = Vec::new();
    for seed in
        PhpSeed::plan(db, &folder, &app.config, &args.names).map_err(|error| error.note("nothing was changed"))?
    {
        match seed.is_recorded(db)? {
            true => ui.info(format_args!("{} has run before", seed.shown)),
            false => seeds.push(seed),
        }
    }
    seeds.iter().flat_map(|seed| &seed.warnings).for_each(|warning| ui.warn(warning));
    let (dry_run, options) = (app.flags.dry_run, waits.options(app, ui));
    let removing: Vec<&str> = seeds.iter().filter(|seed| seed.removes).map(|seed| seed.shown.as_str()).collect();
    if !dry_run && !removing.is_empty() {
        ui.confirm(&format!("run {}, which may delete rows", removing.join(", ")), Unattended::NeedsYes)?;
    }
    let verb = if dry_run { "Would run" } else { "Ran" };
    for seed in &seeds {
        if !dry_run {
            seed.run(db, &options)?;
        }
        ui.info(format_args!("{verb} {}", seed.shown));
    }
    let names: Vec<&String> = seeds.iter().map(|seed| &seed.name).collect();
    ui.report(&json!({"dry_run": dry_run, "seeds": names}), || {
        format!("{verb} {}.", count(names.len() as u64, "seed"))
    })?;
    Ok(Exit::Done)
}
