//! Matches the parts of two schemas with each other.

use super::Snapshot;
use crate::schema::{Check, Column, ColumnDefault, ForeignKey, Index, IndexPart, KeyAction, Object, Stage, Table};
use crate::sql::Dialect;

pub(crate) struct Pairs<'a, T> {
    pub gone: Vec<&'a T>,
    pub come: Vec<&'a T>,
    pub kept: Vec<(&'a T, &'a T)>,
}

impl<'a, T> Pairs<'a, T> {
    pub fn by<K: PartialEq>(
        before: impl IntoIterator<Item = &'a T>,
        after: impl IntoIterator<Item = &'a T>,
        key: impl Fn(&'a T) -> K,
    ) -> Self {
        Self { gone: before.into_iter().collect(), come: after.into_iter().collect(), kept: Vec::new() }.then_by(key)
    }

    /// Pairs the items that are still unpaired, by another key.
    fn then_by<K: PartialEq>(mut self, key: impl Fn(&'a T) -> K) -> Self {
        let mut come: Vec<(K, &T)> = self.come.iter().map(|item| (key(item), *item)).collect();
        self.gone.retain(|old| {
            let wanted = key(old);
            let found = come.iter().position(|(key, _)| *key == wanted);
            self.kept.extend(found.map(|at| (*old, come.remove(at).1)));
            found.is_none()
        });
        Self { come: come.into_iter().map(|(_, item)| item).collect(), ..self }
    }

    /// Splits each pair that is `unlike` into a removed item and an added one.
    pub fn part(&mut self, unlike: impl Fn(&T) -> bool) {
        for (old, new) in self.kept.extract_if(.., |(old, _)| unlike(old)) {
            self.gone.push(old);
            self.come.push(new);
        }
    }

    /// Pairs items by what they mean, and equivalent items by name.
    fn by_meaning<N: PartialEq>(
        before: &'a [T],
        after: &'a [T],
        name: impl Fn(&'a T) -> N,
        meaning: impl Fn(&T) -> String,
    ) -> Self {
        Self::by(before, after, |item| (name(item), meaning(item))).then_by(meaning)
    }
}

pub(crate) fn tables<'a>(before: &'a Snapshot, after: &'a Snapshot) -> Pairs<'a, Table> {
    Pairs::by(&before.schema.tables, &after.schema.tables, |table| &table.name)
}

/// The objects of one stage. Of those that are in both, only the changed are kept.
pub(crate) fn objects<'a>(before: &'a Snapshot, after: &'a Snapshot, stage: Stage) -> Pairs<'a, Object> {
    let mut pairs = Pairs::by(before.at(stage), after.at(stage), |object| (&object.kind, &object.name, &object.owner));
    pairs.kept.retain(|(old, new)| !after.dialect.is_same_object(old, new));
    pairs
}

/// The indexes and foreign keys whose own statements changed, on an engine that generates their text itself.
pub(crate) fn restated<'a>(before: &'a Snapshot, after: &'a Snapshot) -> Vec<(&'a Object, &'a Object)> {
    let stages = [Stage::Index, Stage::ForeignKey].into_iter().filter(|_| !after.dialect.rebuilds_tables());
    stages.flat_map(|stage| objects(before, after, stage).kept).collect()
}

/// Two states of one table.
pub(crate) struct TablePairs<'a> {
    pub before: &'a Table,
    pub after: &'a Table,
    pub columns: Pairs<'a, Column>,
    pub indexes: Pairs<'a, Index>,
    pub keys: Pairs<'a, ForeignKey>,
    pub checks: Pairs<'a, Check>,
}

impl<'a> TablePairs<'a> {
    pub fn new(before: &'a Table, after: &'a Table, dialect: Dialect) -> Self {
        let index = |index: &Index| dialect.normal_form(&index_summary(index));
        let key = |key: &ForeignKey| key_summary(key, dialect);
        let check = |check: &Check| dialect.normal_condition(&check.expression);
        Self {
            before,
            after,
            columns: Pairs::by(&before.columns, &after.columns, |column| &column.name),
            indexes: Pairs::by_meaning(&before.indexes, &after.indexes, |index| &index.name, index),
            keys: Pairs::by_meaning(&before.foreign_keys, &after.foreign_keys, |key| &key.name, key),
            checks: Pairs::by_meaning(&before.checks, &after.checks, |check| &check.name, check),
        }
    }

    pub fn changed_columns(&self, dialect: Dialect) -> impl Iterator<Item = (&'a Column, &'a Column)> {
        self.columns.kept.iter().copied().filter(move |(old, new)| normalized(old, dialect) != normalized(new, dialect))
    }
}

/// A column without what is only spelling, or is derived from something else.
pub(crate) fn normalized(column: &Column, dialect: Dialect) -> Column {
    let mut column = Column { kind: Default::default(), base_type: None, ..column.clone() };
    let default = match &mut column.default {
        Some(ColumnDefault::Expression(sql)) => Some(sql),
        Some(ColumnDefault::Literal(_)) | None => None,
    };
    let generated = column.generated.as_mut().map(|generated| &mut generated.expression);
    for sql in [Some(&mut column.native), column.collation.as_mut(), default, generated].into_iter().flatten() {
        *sql = dialect.normal_form(sql);
    }
    column
}

pub(super) fn index_summary(index: &Index) -> String {
    let part = |part: &IndexPart| {
        let mut text = part.column.clone().or(part.expression.clone()).unwrap_or_default();
        text.extend(part.length.map(|length| format!("({length})")));
        text.extend(part.collation.as_ref().map(|collation| format!(" COLLATE {collation}")));
        text + if part.descending { " DESC" } else { "" }
    };
    let parts: Vec<String> = index.parts.iter().map(part).collect();
    let mut text = format!("{}({})", if index.unique { "UNIQUE " } else { "" }, parts.join(", "));
    text.extend(index.method.as_ref().map(|method| format!(" USING {method}")));
    text.extend(index.predicate.as_ref().map(|predicate| format!(" WHERE {predicate}")));
    text
}

pub(super) fn key_summary(key: &ForeignKey, dialect: Dialect) -> String {
    let mut text =
        format!("({}) REFERENCES {} ({})", key.columns.join(", "), key.parent, key.parent_columns.join(", "));
    for (event, action) in [("DELETE", key.on_delete), ("UPDATE", key.on_update)] {
        let is_default =
            action == KeyAction::NoAction || (action == KeyAction::Restrict && dialect.indexes_foreign_keys());
        text.extend((!is_default).then(|| format!(" ON {event} {}", action.words())));
    }
    text
}
