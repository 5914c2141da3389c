//! `cake inflect`.

use cake_console::base::diagnostic::Result;
use cake_console::base::inflect::{RuleSet, camelize, humanize};
use serde::Serialize;

use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
pub struct Args {
    #[arg(required = true, value_name = "WORD")]
    words: Vec<String>,
    /// Whose rules to follow: 2 or 5 [default: the app's, or 5]
    #[arg(long, value_name = "VERSION", value_parser = version)]
    cakephp: Option<RuleSet>,
}

#[derive(Serialize)]
struct Forms {
    word: String,
    singular: String,
    plural: String,
    camel: String,
    classify: String,
    tableize: String,
    humanize: String,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let inflector = app.config.inflector(args.cakephp)?;
    let forms = args.words.into_iter().map(|word| Forms {
        singular: inflector.singular(&word),
        plural: inflector.plural(&word),
        camel: camelize(&word),
        classify: inflector.classify(&word),
        tableize: inflector.tableize(&word),
        humanize: humanize(&word),
        word,
    });
    let forms: Vec<Forms> = forms.collect();
    ui.answer(&forms, || {
        let rows = forms.iter().map(|f| {
            [&f.word, &f.singular, &f.plural, &f.camel, &f.classify, &f.tableize, &f.humanize].map(String::clone)
        });
        ui::table(&["Word", "Singular", "Plural", "Camel", "Class", "Table", "Human"], rows)
    })?;
    Ok(Exit::Done)
}

fn version(text: &str) -> Result<RuleSet, &'static str> {
    match text.split('.').next() {
        Some("1" | "2") => Ok(RuleSet::Classic),
        Some("3" | "4" | "5") => Ok(RuleSet::Modern),
        _ => Err("choose 2 or 5"),
    }
}
