//! `cake schema`.

mod json;
mod mermaid;
mod text;

use std::collections::HashSet;

use cake_console::base::diagnostic::Result;
use cake_console::model::{Graph, Link, TypeScan, UnlinkedColumn};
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
    /// Also show the tables that are up to N links away from TABLE
    #[arg(long, value_name = "N", requires = "table")]
    depth: Option<usize>,
    /// In a diagram, show only the columns of primary keys and links
    #[arg(long)]
    keys_only: bool,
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
    unlinked: Vec<UnlinkedColumn>,
}

impl Shown<'_> {
    /// Adds the tables that are up to `depth` links away, and keeps the links among those shown.
    fn widen(&mut self, depth: usize) {
        let mut names: HashSet<&str> = self.tables.iter().map(|table| table.name.as_str()).collect();
        let ends = self.graph.links().iter().map(|link| [link.child.as_str(), link.parent.as_str()]);
        for _ in 0..depth.min(self.schema.tables.len()) {
            let near = ends.clone().filter(|ends| ends.iter().any(|name| names.contains(name)));
            names.extend(near.flatten().collect::<Vec<_>>());
        }
        self.tables = self.schema.tables.iter().filter(|table| names.contains(table.name.as_str())).collect();
        let is_inside = |link: &&Link| names.contains(link.child.as_str()) && names.contains(link.parent.as_str());
        self.links = self.graph.links().iter().filter(is_inside).collect();
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let Session { mut db, model } = Session::open(app, ui, Needs::Read)?;
    let (schema, graph) = (&model.schema, model.graph()?);
    let mut shown = Shown {
        schema,
        graph,
        tables: schema.app_tables().collect(),
        views: schema.app_views().collect(),
        links: Vec::new(),
        unlinked: model.unlinked(&mut db, TypeScan::Sample)?,
    };
    if let Some(name) = &args.table {
        shown.views.retain(|view| schema.short_name(&view.name) == name);
        shown.tables = if shown.views.is_empty() { vec![schema.find(name)?] } else { Vec::new() };
    }
    let touches = |link: &&Link| shown.tables.iter().any(|table| table.name == link.child || table.name == link.parent);
    shown.links = graph.links().iter().filter(touches).collect();
    if let Some(depth) = args.depth {
        shown.widen(depth);
    }
    let is_shown = |name: &String| shown.tables.iter().any(|table| table.name == *name);
    shown.unlinked.retain(|column| is_shown(&column.table) || column.parents.iter().any(is_shown));

    let doubts = shown.links.iter().filter_map(|link| link.warning.as_ref());
    let is_shown = |name: &str| shown.tables.iter().any(|table| table.name == name);
    graph.warnings(is_shown).into_iter().chain(doubts).for_each(|warning| ui.warn(warning));

    let document = json::document(&shown);
    ui.answer(&document, || match args.format {
        Format::Json => format!("{document:#}"),
        Format::Mermaid => mermaid::diagram(&shown, args.keys_only),
        Format::Table if args.table.is_some() => text::detail(&shown),
        Format::Table => text::overview(&shown),
    })?;
    Ok(Exit::Done)
}
