//! The questions of a bare `cake bake`.

use cake_console::bake::model::Model;
use cake_console::bake::{Part, Request};
use cake_console::base::diagnostic::{Diagnostic, Result};
use dialoguer::MultiSelect;

use crate::ui::Ui;

const PARTS: [&str; 5] = ["models", "controllers", "templates", "fixtures", "tests"];

pub fn tables_and_parts(model: &Model, request: &mut Request, ui: &Ui) -> Result<()> {
    let tables: Vec<&str> = model.entities.iter().map(|entity| entity.short.as_str()).collect();
    let chosen = choose("Tables", &tables, ui)?;
    if chosen.len() < tables.len() {
        request.names = chosen.into_iter().map(|at| tables[at].to_owned()).collect();
    }
    request.parts = choose("Parts", &PARTS, ui)?.into_iter().map(|at| Part::ALL[at]).collect();
    Ok(())
}

fn choose(what: &str, items: &[&str], ui: &Ui) -> Result<Vec<usize>> {
    let question = MultiSelect::new()
        .with_prompt(format!("{what} to bake (space toggles one, `a` all, Enter goes on)"))
        .items_checked(items.iter().map(|item| (item.replace(char::is_control, " "), true)));
    let chosen = ui.ask(|| question.interact())?;
    if chosen.is_empty() {
        return Err(Diagnostic::input("nothing was chosen, so nothing was baked"));
    }
    Ok(chosen)
}
