//! Follows an archive's links from parents to children: to find what was asked for, and what must be skipped with its
//! parent.

use std::collections::{HashMap, HashSet};

use super::compare::{Digest, digest};
use super::schema::{ArchiveSchema, RestoreLink};
use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::prune::table_sql::comparable;
use crate::schema::Value;

/// By link: the keys of marked parents. They last from batch to batch.
pub(super) struct MarkedParents(Vec<HashSet<Digest>>);

impl MarkedParents {
    pub fn new(shape: &ArchiveSchema) -> Self {
        Self(vec![HashSet::new(); shape.links.len()])
    }

    /// Whether a row of the link's child table points at a marked parent.
    pub fn holds(&self, shape: &ArchiveSchema, link: usize, child: &[Value]) -> bool {
        if self.0[link].is_empty() {
            return false;
        }
        let RestoreLink { child: table, columns, parent_columns, .. } = &shape.links[link];
        shape.tables[*table].matcher(columns, parent_columns)(child)
            .is_some_and(|key| self.0[link].contains(&digest(&key)))
    }

    /// Marks the items at `start` and the dependent rows of each marked row. Returns a flag for each item.
    pub fn spread(&mut self, shape: &ArchiveSchema, items: &[RestoreRow], mut next: Vec<usize>) -> Vec<bool> {
        let mut marked = vec![false; items.len()];
        if next.is_empty() && self.0.iter().all(HashSet::is_empty) {
            return marked;
        }
        let mut children: HashMap<(usize, Digest), Vec<usize>> = HashMap::new();
        for (at, link) in shape.links.iter().enumerate().filter(|(_, link)| link.archived.deletes()) {
            let key_of = shape.tables[link.child].matcher(&link.columns, &link.parent_columns);
            let linked = items.iter().enumerate().filter(|(_, item)| item.table == link.child);
            let linked = linked.filter(|(_, item)| !item.not_linked_by.contains(&at));
            for (child, key) in linked.filter_map(|(child, item)| Some((child, digest(&key_of(&item.row)?)))) {
                if self.0[at].contains(&key) {
                    next.push(child)
                } else {
                    children.entry((at, key)).or_default().push(child)
                }
            }
        }
        while let Some(parent) = next.pop() {
            if std::mem::replace(&mut marked[parent], true) {
                continue;
            }
            for (at, link) in shape.links.iter().enumerate().filter(|(_, link)| link.parent == items[parent].table) {
                let key_of = shape.tables[link.parent].matcher(&link.parent_columns, &link.parent_columns);
                let Some(key) = key_of(&items[parent].row).map(|key| digest(&key)) else { continue };
                self.0[at].insert(key);
                next.extend(children.remove(&(at, key)).unwrap_or_default());
            }
        }
        marked
    }
}

impl Restore<'_> {
    /// Sets aside the items that were not asked for.
    pub(super) fn select(&mut self, db: &mut Db, items: &mut [RestoreRow]) -> Result<()> {
        let (shape, root) = (self.shape, &self.shape.tables[self.shape.root]);
        let roots = || items.iter().enumerate().filter(|(_, item)| item.table == shape.root);
        let start = match &self.options.scope {
            RestoreScope::All => return Ok(()),
            RestoreScope::Ids(ids) => {
                roots().filter(|(_, item)| ids.contains(&root.id(&item.row))).map(|(at, _)| at).collect()
            }
            RestoreScope::Survivors => {
                for (at, RestoreLink { parent_columns: key, .. }) in
                    shape.links.iter().enumerate().filter(|(_, link)| link.parent == shape.root)
                {
                    let picker = root.picker(key);
                    for condition in
                        root.source.linked_to(key, key, roots().map(|(_, item)| picker.pick(&item.row)).collect())
                    {
                        let found = db.rows(&root.source.select(&root.source.list(key), &condition))?;
                        self.wanted.0[at].extend(found.iter().map(|row| digest(&comparable(db.dialect(), key, row))));
                    }
                }
                Vec::new()
            }
        };
        let wanted = self.wanted.spread(shape, items, start);
        let unwanted = items.iter_mut().zip(wanted).filter(|(_, wanted)| !wanted);
        unwanted.for_each(|(item, _)| item.state = RowState::NotAskedFor);
        Ok(())
    }
}
