//! `cake prune init`.

use cake_console::base::diagnostic::{Diagnostic, Result, Source, did_you_mean};
use cake_console::base::files;
use cake_console::prune::init::{self, RuleDraft};
use cake_console::prune::{Context, Cutoff, Decision};
use cake_console::schema::Table;
use dialoguer::{Input, Select};
use serde_json::json;

use super::run::context;
use crate::app::App;
use crate::args::Exit;
use crate::session::{Needs, Session};
use crate::ui::{self, Ui};

const USUAL_AGE: &str = "1 year";

#[derive(clap::Args)]
pub struct Args {
    /// The table to prune
    table: Option<String>,
    /// Rows older than this are due [default: 1 year]
    #[arg(long, value_name = "AGE", allow_hyphen_values = true)]
    older_than: Option<String>,
    /// The date column [default: modified, updated, created or the like]
    #[arg(long)]
    column: Option<String>,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let Session { mut db, model } = Session::open_for(app, ui, Needs::Read, args.table.as_slice())?;
    let context = &context(&model, app, None)?;
    let table = choose_table(args.table.as_deref(), context, ui)?;
    let (column, expiry) = match &args.column {
        Some(name) => (table.find_column(name)?.name.as_str(), false),
        None => init::date_column(table).ok_or_else(|| init::no_usual_column(table, false))?,
    };
    let older_than = args.older_than.map_or_else(|| choose_age(if expiry { "expired" } else { USUAL_AGE }, ui), Ok)?;
    Cutoff::older_than(&older_than)?;
    let draft = RuleDraft {
        table: context.schema.short_name(&table.name).to_owned(),
        column: column.to_owned(),
        dependents: init::dependents(table, context, |link, origin, proposal| {
            choose_decision(link, origin, proposal, ui)
        })?,
        archive: init::archive_folder(&app.config),
        older_than,
    };
    let unlinked = draft.unlinked(&mut db, context)?;
    let path = app.config.file.clone();
    let file =
        if path.exists() { files::read(&path, &app.config.root)?.confidential() } else { Source::new("cake.yml", "") };
    let added = draft.added_to(&file)?;
    if !app.flags.dry_run {
        files::write_atomically(&path, added.as_bytes())?;
    }
    draft.guesses().iter().for_each(|warning| ui.warn(warning));
    if context.zone.is_none() && expiry {
        ui.warn(
            &Diagnostic::input("no time zone is known")
                .hint("unless the column holds unix times, set `timezone:` in cake.yml"),
        );
    }
    let document = json!({
        "dry_run": app.flags.dry_run,
        "path": path.display().to_string(),
        "rule": draft.table,
        "yaml": draft.text(),
        "unlinked": unlinked,
    });
    let verb = if app.flags.dry_run { "Would add" } else { "Added" };
    ui.report(&document, || {
        let unlinked = ui::unlinked_columns(&unlinked).map(|list| {
            format!(
                "The rule does not follow these, which may point at rows that it deletes:

{list}

"
            )
        });
        format!(
            "{verb} to {}:

{}
{}See what it would delete with `cake prune --dry-run`.",
            path.display(),
            draft.text(),
            unlinked.unwrap_or_default()
        )
    })?;
    Ok(Exit::Done)
}

fn choose_table<'a>(name: Option<&str>, context: &Context<'a>, ui: &Ui) -> Result<&'a Table> {
    let schema = context.schema;
    if let Some(name) = name {
        return schema.find(name);
    }
    let dated: Vec<&Table> = schema.app_tables().filter(|table| init::date_column(table).is_some()).collect();
    let names: Vec<&str> = dated.iter().map(|table| schema.short_name(&table.name)).collect();
    match dated.as_slice() {
        [only] => Ok(only),
        [_, ..] if ui.can_ask() => {
            Ok(dated[ui.ask(|| Select::new().with_prompt("Which table?").items(&names).default(0).interact())?])
        }
        _ => Err(Diagnostic::input("name the table to prune: `cake prune init TABLE`").hint(did_you_mean("", &names))),
    }
}

fn choose_age(proposal: &str, ui: &Ui) -> Result<String> {
    if !ui.can_ask() {
        return Ok(proposal.to_owned());
    }
    let question = Input::new().with_prompt("Delete rows older than").default(proposal.to_owned());
    ui.ask(|| question.validate_with(|age: &String| Cutoff::older_than(age).map(drop)).interact_text())
}

fn choose_decision(link: &str, origin: &str, proposal: Decision, ui: &Ui) -> Result<Decision> {
    if !ui.can_ask() {
        return Ok(proposal);
    }
    let question = Select::new().with_prompt(format!("{link} ({origin})")).items(Decision::NAMES.map(|(name, _)| name));
    Ok(Decision::NAMES[ui.ask(|| question.default(proposal as usize).interact())?].1)
}
