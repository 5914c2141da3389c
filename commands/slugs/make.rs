//! `cake slugs make`.

use std::io::{self, IsTerminal};

use cake_console::base::diagnostic::{Diagnostic, Result, did_you_mean};
use cake_console::base::files;
use cake_console::base::slugify::{Case, Locale, Rule, Style};
use serde_json::json;

use crate::app::App;
use crate::args::{Exit, one_of};
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    /// [default: each line of stdin]
    #[arg(value_name = "TEXT")]
    texts: Vec<String>,
    #[arg(long, default_value = "ascii", value_parser = one_of(&Style::NAMES))]
    style: Style,
    /// The language whose spellings to use, such as de
    #[arg(long, value_parser = locale)]
    locale: Option<Locale>,
    #[arg(long, default_value = "-", value_parser = one_of(&Rule::SEPARATORS))]
    separator: &'static str,
    #[arg(long, default_value = "lower", value_parser = one_of(&Case::NAMES))]
    case: Case,
    /// Read each text as HTML
    #[arg(long)]
    html: bool,
}

pub fn run(args: Args, _: &App, ui: &Ui) -> Result<Exit> {
    let rule = Rule {
        style: args.style,
        locale: args.locale.unwrap_or_default(),
        separator: args.separator,
        case: args.case,
        html: args.html,
    };
    let texts = if args.texts.is_empty() { lines_of_stdin(ui)? } else { args.texts };
    let slugs: Vec<String> = texts.iter().map(|text| rule.slug(text)).collect();
    ui.answer(&json!({"slugs": slugs}), || slugs.iter().flat_map(|slug| [slug, "\n"]).collect())?;
    Ok(Exit::Done)
}

fn lines_of_stdin(ui: &Ui) -> Result<Vec<String>> {
    if io::stdin().is_terminal() {
        ui.info("Type one text a line, and end with Ctrl-D.");
    }
    let text = io::read_to_string(io::stdin())
        .map_err(|error| Diagnostic::input(format!("cannot read stdin: {}", files::reason(&error))))?;
    Ok(text.lines().map(str::to_owned).collect())
}

fn locale(name: &str) -> Result<Locale, String> {
    Locale::named(name).ok_or_else(|| did_you_mean(name, &Locale::names()))
}
