//! The changes that a rebuild makes to one table, in an order in which they can be written.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};

use super::assign::{Assignment, SlugState};
use super::hash::{DigestMap, DigestSet};
use super::inventory::Inventory;
use super::record::{Change, ChangeRecord};
use super::tree::Paths;
use crate::base::diagnostic::Result;
use crate::db::Db;

/// What the command line asks of a rebuild.
#[derive(Clone, Debug, Default)]
pub struct RebuildRequest {
    /// Stale slugs change too.
    pub all: bool,
    /// A slug that one row gives up may go to another.
    pub reuse: bool,
    pub ids: Vec<String>,
    pub filter: Option<String>,
}

pub struct SlugPlan<'a> {
    rows: &'a Inventory<'a>,
    pub slugs: Assignment<'a>,
    pub paths: Paths,
}

impl<'a> SlugPlan<'a> {
    pub fn make(
        db: &mut Db,
        record: &ChangeRecord,
        rows: &'a Inventory,
        request: &RebuildRequest,
        refused: &DigestSet,
    ) -> Result<Self> {
        let entry = rows.entry;
        let reuse = request.reuse || entry.url.as_ref().is_some_and(|url| url.holds_key(&entry.target));
        let mut slugs = Assignment::classify(rows, request.all, reuse);
        slugs.read_former_slugs(db, record)?;
        slugs.settle(request.all, refused)?;
        let mut plan = Self { rows, slugs, paths: Paths::default() };
        if let Some(path) = entry.target.columns.get(1) {
            let slug = |row| plan.new_slug(row).unwrap_or(rows.slug(row).into());
            plan.paths = Paths::work_out(rows, db.dialect().text_capacity(path), slug)?;
        }
        Ok(plan)
    }

    fn new_slug(&self, row: usize) -> Option<Cow<'a, str>> {
        let SlugState::Gets(number) = self.slugs.states[row] else { return None };
        Some(self.rows.entry.form.numbered(self.rows.stem(row), number))
    }

    fn is_changed(&self, row: usize) -> bool {
        matches!(self.slugs.states[row], SlugState::Gets(_)) || self.paths.new_path(row).is_some()
    }

    fn changed_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.items.len()).filter(|row| self.is_changed(*row))
    }

    pub fn count(&self) -> u64 {
        self.changed_rows().count() as u64
    }

    /// Whether any change overwrites a value other than NULL.
    pub fn replaces_a_value(&self) -> bool {
        self.changes().any(|change| change.old.iter().zip(&change.new).any(|(old, new)| !old.is_null() && old != new))
    }

    pub fn stale(&self) -> u64 {
        self.slugs.states.iter().filter(|state| **state == SlugState::Stale).count() as u64
    }

    /// The rows that change alone, by key, and then the groups.
    pub fn changes(&self) -> impl Iterator<Item = Change> {
        let groups = self.groups();
        let grouped: HashSet<usize> = groups.values().flatten().copied().collect();
        let alone = self.changed_rows().filter(move |row| !grouped.contains(row)).map(|row| self.change(row, 0));
        let together =
            groups.into_values().zip(1..).flat_map(|(rows, group)| rows.into_iter().map(move |row| (row, group)));
        alone.chain(together.map(|(row, group)| self.change(row, group)))
    }

    fn change(&self, row: usize, group: u32) -> Change {
        let (rows, item) = (self.rows, &self.rows.items[row]);
        let mut old = vec![rows.store.value(item.slug)];
        let mut new = vec![self.new_slug(row).map_or_else(|| old[0].clone(), |slug| slug.into_owned().into())];
        if let Some((_, path)) = rows.branches.get(row) {
            old.push(rows.store.value(*path));
            new.push(self.paths.new_path(row).map_or_else(|| old[1].clone(), Into::into));
        }
        let shared = !self.slugs.shared.is_empty() && self.slugs.shared.contains(&rows.digest(row, rows.slug(row)));
        Change {
            key: rows.keys.get(row).into_owned(),
            old,
            new,
            inputs: item.inputs,
            group,
            shared,
            created: rows.created.get(row).copied().flatten(),
        }
    }

    /// Swaps and chains: rows of which one takes what another gives up. Each is under its lowest row.
    fn groups(&self) -> BTreeMap<usize, Vec<usize>> {
        let rows = self.rows;
        let mut links = UnionFind::default();
        let old_path = |row: usize| rows.collation.digest(rows.store.text(rows.branches[row].1));
        let moving = || (0..rows.branches.len()).filter_map(|row| Some((row, self.paths.new_path(row)?)));
        let given_up: DigestMap<usize> = moving().map(|(row, _)| (old_path(row), row)).collect();
        for (row, path) in moving() {
            links.join(row, given_up.get(&rows.collation.digest(path)).copied());
        }
        for row in self.changed_rows().take_while(|_| !self.slugs.held.is_empty()) {
            let holder = self.new_slug(row).and_then(|slug| self.slugs.held.get(&rows.digest(row, &slug)));
            links.join(row, holder.map(|holder| *holder as usize).filter(|holder| self.is_changed(*holder)));
        }
        links.into_groups()
    }
}

/// Sets of rows that are merged: each row points at a lower one of its set, or at itself.
#[derive(Default)]
struct UnionFind(BTreeMap<usize, usize>);

impl UnionFind {
    fn join(&mut self, row: usize, other: Option<usize>) {
        if let Some(other) = other.filter(|other| *other != row) {
            let (a, b) = (self.lowest(row), self.lowest(other));
            self.0.insert(a.max(b), a.min(b));
        }
    }

    fn lowest(&mut self, mut row: usize) -> usize {
        loop {
            let next = *self.0.entry(row).or_insert(row);
            if next == row {
                return row;
            }
            // Path halving keeps a long chain from taking quadratic time.
            let after_next = self.0[&next];
            self.0.insert(row, after_next);
            row = after_next;
        }
    }

    fn into_groups(mut self) -> BTreeMap<usize, Vec<usize>> {
        let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for row in self.0.keys().copied().collect::<Vec<_>>() {
            groups.entry(self.lowest(row)).or_default().push(row);
        }
        groups
    }
}
