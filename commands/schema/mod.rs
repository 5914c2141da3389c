//! `cake schema`.

mod json;
mod mermaid;
mod text;

use cake_console::base::diagnostic::Result;
use cake_console::model::{Graph, Link};
use cake_console::schema::{Schema, Table, View};

use crate::app::App;
use crate::args::Exit;
use crate::session::{Needs, Session};
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {
    /// Show this table or view in full
    table: Option<String>,
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Mermaid,
}

/// The part of the schema to show.
struct Shown<'a> {
    schema: &'a Schema,
    graph: &'a Graph,
    tables: Vec<&'a Table>,
    views: Vec<&'a View>,
    links: Vec<&'a Link>,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let model = Session::open(app, ui, Needs::Read)?.model;
    let (schema, graph) = (&model.schema, model.graph()?);
    let mut shown = Shown {
        schema,
        graph,
        tables: schema.app_tables().collect(),
        views: schema.app_views().collect(),
        links: Vec::new(),
    };
    if let Some(name) = &args.table {
        shown.views.retain(|view| schema.short_name(&view.name) == name);
        shown.tables = if shown.views.is_empty() { vec![schema.find(name)?] } else { Vec::new() };
    }
    let touches = |link: &&Link| shown.tables.iter().any(|table| table.name == link.child || table.name == link.parent);
    shown.links = graph.links().iter().filter(touches).collect();

    let doubts = shown.links.iter().filter_map(|link| link.warning.as_ref());
    graph.warnings().iter().chain(doubts).for_each(|warning| ui.warn(warning));

    let document = json::document(&shown);
    ui.answer(&document, || match args.format {
        Format::Json => format!("{document:#}"),
        Format::Mermaid => mermaid::diagram(&shown),
        Format::Table if args.table.is_some() => text::detail(&shown),
        Format::Table => text::overview(&shown),
    })?;
    Ok(Exit::Done)
}
