//! The `routes:` section: tables whose rows are routes.

use super::names;
use super::shape::Shape::{self, Keys, Named, Value};
use super::slugs::{self, SlugSection, TreeColumns};
use crate::base::diagnostic::{Place, Result, Spanned};
use crate::base::yaml::{Entry, Node};

pub(super) const KEYS: Shape = Keys(&[(
    "tables",
    Named(&Keys(&[
        ("table", Value),
        ("column", Value),
        ("url", Value),
        ("tree", slugs::TREE_KEYS),
        ("to", Value),
        ("pass", Value),
        ("where", Value),
        ("first", Value),
    ])),
)]);

/// An entry under `routes: tables:`. Missing settings come from the entry of the same name under `slugs:`.
#[derive(Clone, Debug)]
pub struct RouteSource {
    pub table: Spanned<String>,
    pub url: Option<Spanned<String>>,
    pub column: Option<Spanned<String>>,
    pub tree: Option<TreeColumns>,
    /// `Pages::view`.
    pub target: Option<Spanned<String>>,
    pub pass: Option<Vec<Spanned<String>>>,
    pub condition: Option<Spanned<String>>,
    pub first: bool,
    pub place: Place,
}

pub(super) fn read(node: &Node, slugs: &SlugSection) -> Result<Vec<RouteSource>> {
    let entries = node.keyed()?.read("tables", Node::entries)?.unwrap_or_default();
    entries.iter().map(|entry| source(entry, slugs)).collect()
}

fn source(entry: &Entry, slugs: &SlugSection) -> Result<RouteSource> {
    let fields = entry.value.keyed()?;
    let namesake = slugs.entries.iter().find(|slugs| slugs.job.name.value == entry.key.value);
    let table = namesake.map_or(Ok(&entry.key), |slugs| slugs.job.table.get())?;
    let slugs = namesake.map(|slugs| slugs.settings.get()).transpose()?;
    Ok(RouteSource {
        table: fields.read("table", Node::spanned)?.unwrap_or_else(|| table.clone()),
        url: fields.read("url", Node::spanned)?.or_else(|| slugs?.url.clone()),
        column: fields.read("column", Node::spanned)?.or_else(|| slugs?.column.clone()),
        tree: fields.read("tree", slugs::tree)?.unwrap_or_else(|| slugs?.tree.clone()),
        target: fields.read("to", Node::spanned)?,
        pass: fields.read("pass", names)?,
        condition: fields.read("where", Node::spanned)?,
        first: fields.read("first", Node::boolean)?.unwrap_or(false),
        place: entry.key.place.clone(),
    })
}
