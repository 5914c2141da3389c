//! The links that a dump keeps valid. A wrong guess costs only a few more rows, so every guessed link is followed.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::{AppModel, Link, TypeScan, UnlinkedColumn};
use crate::schema::Table;

#[derive(Default)]
pub struct Links {
    pub known: Vec<Link>,
    /// Columns that look like links, but whose target is unknown.
    unknown: Vec<UnlinkedColumn>,
}

impl Links {
    pub fn read(db: &mut Db, app: &AppModel) -> Result<Self> {
        let mut links = Self { known: app.graph()?.links().to_vec(), unknown: Vec::new() };
        for mut column in app.unlinked(db, TypeScan::AllRows)? {
            links.known.append(&mut column.links);
            links.unknown.extend((!column.is_explained).then_some(column));
        }
        let can_be_dumped = |name: &str| app.schema.lookup(name).is_some_and(|table| table.name == name);
        links.known.retain(|link| can_be_dumped(&link.child) && can_be_dumped(&link.parent));
        Ok(links)
    }

    pub fn not_followed(&self, dumped: &[&Table]) -> Option<Diagnostic> {
        let held = self.unknown.iter().filter(|column| dumped.iter().any(|table| table.name == column.table));
        let names = super::listed(held.map(|column| column.name.clone()))?;
        Some(
            Diagnostic::input(format!("these columns may point at rows that the dump lacks: {names}"))
                .hint("`cake check links` says why; state each under `relations:` in cake.yml, or give it `to: none`"),
        )
    }
}
