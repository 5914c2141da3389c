//! Reverts one step's change to a table. The live table may differ from what the files describe, as an adopted one
//! does, so only what the step changed is touched.

use super::Resolver;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Check, Column, ForeignKey, Index, Table};

fn only_in<'a, T: PartialEq>(these: &'a [T], those: &'a [T]) -> impl Iterator<Item = &'a T> {
    these.iter().filter(|item| !those.contains(item))
}

/// Removes the item that fits best, if any fits at all.
fn remove<T>(items: &mut Vec<T>, is_named: impl Fn(&T) -> bool, is_alike: impl Fn(&T) -> bool) {
    let fits = items.iter().enumerate().map(|(at, item)| (is_alike(item), is_named(item), at));
    if let Some((.., at)) = fits.filter(|(is_alike, is_named, _)| *is_alike || *is_named).max() {
        items.remove(at);
    }
}

impl Resolver<'_> {
    pub(super) fn revert(&mut self, table: &mut Table, before: &Table, after: &Table) -> Result<()> {
        self.remove_added(table, before, after);
        for column in after.columns.iter().filter(|column| before.column(&column.name).is_none()) {
            self.drop_column(table, &column.name)?;
        }
        for (at, old) in before.columns.iter().enumerate() {
            match after.column(&old.name) {
                None => self.put_back(table, old, &before.columns[..at])?,
                Some(new) if new == old => {}
                Some(new) => {
                    let name = table.find_column(&old.name)?.name.clone();
                    let live = table.columns.iter_mut().filter(|column| column.name == name);
                    live.for_each(|live| revert_column(live, old, new));
                }
            }
        }
        if before.primary_key != after.primary_key {
            table.primary_key.clone_from(&before.primary_key);
        }
        table.indexes.extend(only_in(&before.indexes, &after.indexes).cloned());
        table.foreign_keys.extend(only_in(&before.foreign_keys, &after.foreign_keys).cloned());
        table.checks.extend(only_in(&before.checks, &after.checks).cloned());
        Ok(())
    }

    fn remove_added(&self, table: &mut Table, before: &Table, after: &Table) {
        for added in only_in(&after.foreign_keys, &before.foreign_keys) {
            let is_alike = |key: &ForeignKey| key.columns == added.columns && key.parent == added.parent;
            remove(&mut table.foreign_keys, |key| key.name == added.name, is_alike);
        }
        for added in only_in(&after.checks, &before.checks) {
            let meaning = |check: &Check| self.dialect.normal_condition(&check.expression);
            remove(&mut table.checks, |check| check.name == added.name, |check| meaning(check) == meaning(added));
        }
        for added in only_in(&after.indexes, &before.indexes) {
            let is_alike = |index: &Index| index.columns() == added.columns() && index.unique == added.unique;
            remove(&mut table.indexes, |index| index.name == added.name, is_alike);
        }
    }

    fn put_back(&self, table: &mut Table, column: &Column, earlier: &[Column]) -> Result<()> {
        if table.column(&column.name).is_some() {
            return Err(Diagnostic::input(format!("table `{}` already has a column `{}`", table.name, column.name)));
        }
        let at = match self.dialect.has_table_options() {
            true => table.columns.iter().rposition(|live| earlier.iter().any(|other| other.name == live.name)),
            false => table.columns.len().checked_sub(1),
        };
        table.columns.insert(at.map_or(0, |at| at + 1), column.clone());
        Ok(())
    }
}

fn revert_column(live: &mut Column, old: &Column, new: &Column) {
    fn revert<T: Clone + PartialEq>(live: &mut T, old: &T, new: &T) {
        if old != new {
            live.clone_from(old);
        }
    }
    revert(&mut live.native, &old.native, &new.native);
    revert(&mut live.kind, &old.kind, &new.kind);
    revert(&mut live.nullable, &old.nullable, &new.nullable);
    revert(&mut live.default, &old.default, &new.default);
    revert(&mut live.auto_increment, &old.auto_increment, &new.auto_increment);
    revert(&mut live.on_update, &old.on_update, &new.on_update);
    revert(&mut live.generated, &old.generated, &new.generated);
    revert(&mut live.collation, &old.collation, &new.collation);
    revert(&mut live.comment, &old.comment, &new.comment);
    super::column::suit_type(live);
}
