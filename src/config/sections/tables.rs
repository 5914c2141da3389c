//! The `tables:` section: what is true of a table, and its schema cannot say.

use super::Sections;
use super::shape::Shape::{self, Keys, Named, Value};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::yaml::{Entry, Node};

pub(super) const KEYS: Shape = Named(&Keys(&[("soft_delete", Value)]));

#[derive(Clone, Debug)]
pub struct TableSettings {
    pub table: Spanned<String>,
    /// SQL that the rows meet which the app has marked as deleted.
    pub soft_delete: Option<Spanned<String>>,
}

impl Sections {
    /// The names of tables, and of links, in the sections that may give them a schema.
    pub fn tables_named(&self) -> Vec<&String> {
        let rules = self.prune.iter().filter_map(|entry| entry.job.table.get().ok()).map(|table| &table.value);
        let dependents = self.prune.iter().filter_map(|entry| entry.dependents.get().ok()).flatten();
        let relations = self.relations.get().into_iter().flatten().flat_map(|one| one.to.iter().chain([&one.from]));
        let tables = self.tables.get().into_iter().flatten().map(|one| &one.table);
        let names = relations.chain(tables).map(|name| &name.value);
        rules.chain(dependents.map(|(key, _)| &key.value)).chain(names).collect()
    }
}

pub(super) fn read(section: &Node) -> Result<Vec<TableSettings>> {
    let table = |entry: &Entry| {
        let fields = entry.value.keyed()?;
        Ok(TableSettings { table: entry.key.clone(), soft_delete: fields.read("soft_delete", Node::spanned)? })
    };
    section.entries()?.iter().map(table).collect()
}
