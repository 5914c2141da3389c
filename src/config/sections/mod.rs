//! Each section of `cake.yml` as a type, read once.
//!
//! An unknown key stops every command. A wrong value or an unset variable stops only the commands
//! that use it, so it is kept as a [`Deferred`] error.

mod bake;
mod migrate;
mod prune;
mod relations;
mod routes;
mod shape;
mod slugs;
mod tables;

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::variables::{self, Variables};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::inflect::Overrides;
use crate::base::time::Zone;
use crate::base::yaml::{Entry, Node};
use shape::Shape::{self, Keys, Named, Value};

pub use bake::{AccessSettings, BakeSettings, ColumnValues, Readers, TableAccessSettings, UploadKind, Writers};
pub use migrate::{MigrateSettings, SqlHistory};
pub use prune::*;
pub use relations::{CounterSetting, RelationSetting};
pub use routes::{RouteOptions, RouteSource};
pub use slugs::{RedirectFile, RedirectFormat, SlugEntry, SlugModel, SlugSection, SlugSettings, TreeColumns};
pub use tables::{Mask, TableSettings};

/// A test checks that `schemas/cake.schema.json` has exactly these keys.
const KEYS: Shape = Keys(&[
    ("timezone", Value),
    ("connections", Named(&Keys(&[("url", Value), ("password", Value), ("prefix", Value)]))),
    ("paths", Keys(&[("migrations", Value), ("fixtures", Value), ("routes", Value)])),
    ("inflections", Keys(&[("irregular", Value), ("uncountable", Value)])),
    ("migrate", migrate::KEYS),
    ("relations", relations::KEYS),
    ("tables", tables::KEYS),
    ("prune", prune::KEYS),
    ("slugs", slugs::KEYS),
    ("routes", routes::KEYS),
    ("bake", bake::KEYS),
]);

pub struct Sections {
    pub(super) timezone: Deferred<Option<Spanned<Zone>>>,
    /// As written. Only the one that is chosen is read, since an app may have thousands.
    pub(super) connections: Vec<Entry>,
    pub paths: Paths,
    pub(super) inflections: Deferred<Overrides>,
    pub migrate: MigrateSettings,
    pub relations: Deferred<Vec<RelationSetting>>,
    pub tables: Deferred<Vec<TableSettings>>,
    pub prune: Vec<PruneEntry>,
    pub slugs: SlugSection,
    pub routes: Deferred<Vec<RouteSource>>,
    pub route_options: Deferred<RouteOptions>,
    pub bake: Deferred<Option<BakeSettings>>,
    /// The variables in the sections that a scheduled job reads.
    pub job_variables: BTreeSet<String>,
}

/// Absolute.
pub struct Paths {
    pub migrations: Deferred<Option<Spanned<PathBuf>>>,
    pub fixtures: Deferred<Option<Spanned<PathBuf>>>,
    pub routes: Deferred<Option<Spanned<PathBuf>>>,
}

/// A setting, or the error that a command gets when it asks for it.
#[derive(Clone, Debug)]
pub struct Deferred<T>(Result<T>);

impl<T> Deferred<T> {
    pub fn get(&self) -> Result<&T> {
        self.0.as_ref().map_err(Clone::clone)
    }
}

/// What the entries under `prune:` and `slugs:` have in common.
pub struct JobEntry {
    pub name: Spanned<String>,
    /// The entry's name, unless it states another.
    pub table: Deferred<Spanned<String>>,
    pub schedule: Deferred<Option<Spanned<String>>>,
}

impl JobEntry {
    fn read(entry: &Entry, variables: &Variables) -> Self {
        let text = |key| variables.read(child(Some(&entry.value), key), Node::spanned);
        Self {
            name: entry.key.clone(),
            table: Deferred(text("table").map(|table| table.unwrap_or_else(|| entry.key.clone()))),
            schedule: Deferred(text("schedule")),
        }
    }
}

impl Sections {
    pub(super) fn read(file: Option<&Node>, variables: &Variables) -> Result<Self> {
        file.map(|file| file.entries().and_then(|_| KEYS.check(file))).transpose()?;
        let section = |name| child(file, name);
        let entries = |name| section(name).map_or(Ok([].as_slice()), Node::entries);
        let path = |key| {
            let absolute = |node: &Node| Ok(Spanned { value: variables.path(node)?, place: node.place.clone() });
            let paths = section("paths").map(Node::keyed).transpose();
            Deferred(paths.and_then(|paths| variables.read(paths.and_then(|paths| paths.get(key)), absolute)))
        };
        let slugs = SlugSection::read(entries("slugs")?, variables);
        let routes = variables.read(section("routes"), |node| routes::read(node, &slugs));
        let for_jobs = ["connections", "timezone", "relations", "tables", "paths", "prune", "slugs"].map(section);
        Ok(Self {
            timezone: Deferred(variables.read(section("timezone"), timezone)),
            connections: entries("connections")?.to_vec(),
            paths: Paths { migrations: path("migrations"), fixtures: path("fixtures"), routes: path("routes") },
            inflections: or_default(variables.read(section("inflections"), inflections)),
            migrate: MigrateSettings::read(section("migrate"), variables),
            relations: or_default(variables.read(section("relations"), relations::read)),
            tables: or_default(variables.read(section("tables"), tables::read)),
            prune: entries("prune")?.iter().map(|entry| PruneEntry::read(entry, variables)).collect(),
            routes: or_default(routes),
            route_options: or_default(variables.read(section("routes"), routes::options)),
            bake: Deferred(variables.read(section("bake"), |node| bake::read(node, variables))),
            job_variables: for_jobs.into_iter().flatten().flat_map(variables::names_in).collect(),
            slugs,
        })
    }
}

/// The value of a key, if `node` is a map and the value is not empty.
fn child<'a>(node: Option<&'a Node>, key: &str) -> Option<&'a Node> {
    node?.keyed().ok()?.get(key)
}

fn or_default<T: Default>(read: Result<Option<T>>) -> Deferred<T> {
    Deferred(read.map(Option::unwrap_or_default))
}

/// One name, or a list of names.
fn names(node: &Node) -> Result<Vec<Spanned<String>>> {
    node.one_or_many().iter().map(Node::spanned).collect()
}

fn lowercase_words(node: &Node) -> Result<Vec<String>> {
    node.one_or_many().iter().map(|word| Ok(word.text()?.to_lowercase())).collect()
}

fn timezone(node: &Node) -> Result<Spanned<Zone>> {
    let value = Zone::named(node.text()?).map_err(|error| error.at(node.place.clone()))?;
    Ok(Spanned { value, place: node.place.clone() })
}

fn inflections(node: &Node) -> Result<Overrides> {
    let fields = node.keyed()?;
    let pair = |entry: &Entry| Ok((entry.key.value.to_lowercase(), entry.value.text()?.to_lowercase()));
    Ok(Overrides {
        irregular: fields
            .read("irregular", Node::entries)?
            .unwrap_or_default()
            .iter()
            .map(pair)
            .collect::<Result<_>>()?,
        uncountable: fields.read("uncountable", lowercase_words)?.unwrap_or_default(),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_json_schema_has_exactly_these_keys() {
        let schema = serde_json::from_str(include_str!("../../../schemas/cake.schema.json")).unwrap();
        super::KEYS.assert_described(vec![&schema], &schema, "cake.yml");
    }
}
