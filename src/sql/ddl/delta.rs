//! What differs between two states of one table.

use crate::schema::{Check, Column, ForeignKey, Index, Table};

pub(super) struct Delta<'a> {
    pub before: &'a Table,
    pub after: &'a Table,
    pub columns: Moves<'a, Column>,
    /// Each as it was and as it will be.
    pub changed: Vec<(&'a Column, &'a Column)>,
    pub indexes: Moves<'a, Index>,
    pub keys: Moves<'a, ForeignKey>,
    pub checks: Moves<'a, Check>,
}

pub(super) struct Moves<'a, T> {
    pub dropped: Vec<&'a T>,
    pub added: Vec<&'a T>,
}

impl<'a, T> Moves<'a, T> {
    fn between(before: &'a [T], after: &'a [T], same: impl Fn(&T, &T) -> bool) -> Self {
        let only_in =
            |these: &'a [T], those: &[T]| these.iter().filter(|a| !those.iter().any(|b| same(a, b))).collect();
        Self { dropped: only_in(before, after), added: only_in(after, before) }
    }
}

impl<'a> Delta<'a> {
    pub fn between(before: &'a Table, after: &'a Table) -> Self {
        let pairs =
            before.columns.iter().filter_map(|old| Some((old, after.columns.iter().find(|new| new.name == old.name)?)));
        Self {
            before,
            after,
            columns: Moves::between(&before.columns, &after.columns, |a, b| a.name == b.name),
            changed: pairs.filter(|(old, new)| old != new).collect(),
            indexes: Moves::between(&before.indexes, &after.indexes, PartialEq::eq),
            keys: Moves::between(&before.foreign_keys, &after.foreign_keys, PartialEq::eq),
            checks: Moves::between(&before.checks, &after.checks, PartialEq::eq),
        }
    }

    pub fn drops_primary_key(&self) -> bool {
        self.before.primary_key != self.after.primary_key && !self.before.primary_key.is_empty()
    }

    pub fn adds_primary_key(&self) -> bool {
        self.before.primary_key != self.after.primary_key && !self.after.primary_key.is_empty()
    }
}
