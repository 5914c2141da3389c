//! The `routes:` section: tables whose rows are routes, and settings that cannot be read from the app's PHP.

use serde_json::Value as Json;

use super::names;
use super::shape::Shape::{self, Keys, Named, Value};
use super::slugs::{self, SlugSection, TreeColumns};
use crate::base::diagnostic::{Place, Result, Spanned};
use crate::base::yaml::{Entry, Kind, Node};

pub(super) const KEYS: Shape =
    Keys(&[("tables", Named(&TABLE_KEYS)), ("set", Value), ("with_plugin", Value), ("with_prefix", Value)]);

const TABLE_KEYS: Shape = Keys(&[
    ("table", Value),
    ("column", Value),
    ("url", Value),
    ("tree", slugs::TREE_KEYS),
    ("to", Value),
    ("pass", Value),
    ("where", Value),
    ("first", Value),
]);

/// The `cake.yml` equivalents of `--set`, `--with-plugin` and `--with-prefix`.
#[derive(Clone, Debug, Default)]
pub struct RouteOptions {
    pub settings: Vec<(String, Json)>,
    pub plugins: Vec<String>,
    pub prefixes: Vec<String>,
}

pub(super) fn options(node: &Node) -> Result<RouteOptions> {
    let fields = node.keyed()?;
    let texts = |key| Ok(fields.read(key, names)?.into_iter().flatten().map(|name| name.value).collect::<Vec<_>>());
    let settings = fields.read("set", Node::entries)?.unwrap_or_default().iter();
    let settings = settings.map(|entry| (entry.key.value.clone(), json(&entry.value))).collect();
    texts("with_plugin").and_then(|plugins| Ok(RouteOptions { settings, plugins, prefixes: texts("with_prefix")? }))
}

/// A bare boolean or whole number has its type. `1.10` is more likely a version than a number.
fn json(node: &Node) -> Json {
    match &node.kind {
        Kind::Null => Json::Null,
        Kind::Scalar { text, quoted } => {
            let typed = text.parse().ok().filter(|json: &Json| !quoted && (json.is_boolean() || json.is_i64()));
            typed.unwrap_or_else(|| text.as_str().into())
        }
        Kind::List(items) => items.iter().map(json).collect(),
        Kind::Map(entries) => entries.iter().map(|entry| (&entry.key.value, json(&entry.value))).collect(),
    }
}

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
