//! The `tables:` section: facts about a table that its schema cannot express.

use super::Sections;
use super::shape::Shape::{self, Keys, Named, Value};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::yaml::{Entry, Node};

pub(super) const KEYS: Shape = Named(&Keys(&[("soft_delete", Value), ("mask", Value)]));

#[derive(Clone, Debug)]
pub struct TableSettings {
    pub table: Spanned<String>,
    /// A SQL condition that matches the rows that the app has soft-deleted.
    pub soft_delete: Option<Spanned<String>>,
    /// Columns, each with what a masked dump puts in it.
    pub mask: Vec<(Spanned<String>, Mask)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mask {
    Keep,
    Null,
    Email,
    Username,
    Name,
    FirstName,
    LastName,
    Company,
    Phone,
    Address,
    City,
    Code,
    Ip,
    Date,
    Secret,
    Text,
}

impl Mask {
    const NAMES: [(&str, Self); 16] = [
        ("keep", Self::Keep),
        ("null", Self::Null),
        ("email", Self::Email),
        ("username", Self::Username),
        ("name", Self::Name),
        ("first_name", Self::FirstName),
        ("last_name", Self::LastName),
        ("company", Self::Company),
        ("phone", Self::Phone),
        ("address", Self::Address),
        ("city", Self::City),
        ("code", Self::Code),
        ("ip", Self::Ip),
        ("date", Self::Date),
        ("secret", Self::Secret),
        ("text", Self::Text),
    ];
}

fn masks(node: &Node) -> Result<Vec<(Spanned<String>, Mask)>> {
    let mask = |node: &Node| if node.is_null() { Ok(Mask::Null) } else { node.choice("mask", &Mask::NAMES) };
    node.entries()?.iter().map(|entry| Ok((entry.key.clone(), mask(&entry.value)?))).collect()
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
        Ok(TableSettings {
            table: entry.key.clone(),
            soft_delete: fields.read("soft_delete", Node::spanned)?,
            mask: fields.read("mask", masks)?.unwrap_or_default(),
        })
    };
    section.entries()?.iter().map(table).collect()
}
