//! The steps that change a table which both schemas have.

use super::{Steps, parts, raw};
use crate::migrate::check::compare::pairs::TablePairs;
use crate::migrate::source::yaml::write::Yaml;
use crate::schema::{Column, ForeignKey, Index, Stage, Table};

impl Steps<'_> {
    /// One step, unless there are no items.
    fn each(&mut self, action: &str, table: &Table, items: impl IntoIterator<Item = Yaml>) {
        let items: Vec<Yaml> = items.into_iter().collect();
        self.steps.extend((!items.is_empty()).then(|| Yaml::step(action, self.short(table), Yaml::List(items))));
    }

    fn columns(&mut self, action: &str, table: &Table, columns: Vec<(String, Yaml)>) {
        self.steps.extend((!columns.is_empty()).then(|| Yaml::step(action, self.short(table), Yaml::Map(columns))));
    }

    pub(super) fn drop_keys(&mut self, pairs: &TablePairs) {
        let words = |key: &&ForeignKey| parts::foreign_key(key, &self.from.schema, "", self.to.dialect);
        self.each("drop_foreign_key", pairs.after, pairs.keys.gone.iter().map(words).collect::<Vec<_>>());
    }

    pub(super) fn alter_table(&mut self, pairs: &TablePairs) {
        let (dialect, table) = (self.to.dialect, pairs.after);
        // On MySQL, the index that a foreign key made for itself was dropped with the key.
        let went_with_key = |index: &Index| {
            dialect.indexes_foreign_keys()
                && !index.unique
                && pairs.keys.gone.iter().any(|key| key.name.as_ref() == Some(&index.name))
        };
        self.each("drop_check", table, pairs.checks.gone.iter().map(|check| parts::check(check)));
        let gone = pairs.indexes.gone.iter().filter(|index| !went_with_key(index));
        self.each("drop_index", table, gone.map(|index| parts::index(index)));
        self.steps.extend(raw(dialect, Vec::from_iter(dialect.set_table_options(pairs.before, table))));

        self.columns("add_field", table, pairs.columns.come.iter().map(|column| self.added(column, pairs)).collect());
        if pairs.before.primary_key != table.primary_key {
            self.steps.push(Yaml::step("set_primary_key", self.short(table), Yaml::names(&table.primary_key)));
        }
        let altered = |(old, new): (&Column, &Column)| (new.name.clone(), parts::altered_column(old, new, dialect));
        self.columns("alter_field", table, pairs.changed_columns(dialect).map(altered).collect());
        if !pairs.columns.gone.is_empty() {
            let names = Yaml::names(pairs.columns.gone.iter().rev().map(|column| &column.name));
            self.steps.push(Yaml::step("drop_field", self.short(table), names));
        }

        let stayed = pairs.indexes.kept.iter().filter(|(old, _)| went_with_key(old)).map(|(_, new)| new);
        let (mut portable, mut odd) = (Vec::new(), Vec::new());
        for index in pairs.indexes.come.iter().chain(stayed) {
            let is_plain = dialect.rebuilds_tables() && index.parts.iter().all(|part| part.collation.is_none());
            match self.odd_part(table, Stage::Index, &index.name).filter(|_| !is_plain) {
                Some(object) => odd.push(object.create.clone()),
                None => portable.push(parts::index(index)),
            }
        }
        self.each("add_index", table, portable);
        self.steps.extend(raw(dialect, odd));
        self.each("add_check", table, pairs.checks.come.iter().map(|check| parts::check(check)));
    }

    fn added(&self, column: &Column, pairs: &TablePairs) -> (String, Yaml) {
        let (dialect, columns) = (self.to.dialect, &pairs.after.columns);
        // An auto-increment column must be a key from the start.
        let table = Table { collation: pairs.after.collation.clone(), ..Table::default() };
        let mut extra = parts::Fields::default();
        extra.flag("primary", column.auto_increment && pairs.before.primary_key.is_empty());
        let at = columns.iter().position(|known| known.name == column.name).unwrap_or(0);
        let is_amid =
            dialect.has_table_options() && columns[at..].iter().any(|later| !pairs.columns.come.contains(&later));
        extra.text("after", at.checked_sub(1).filter(|_| is_amid).map(|previous| &columns[previous].name));
        (column.name.clone(), parts::with(parts::column(column, &table, false, dialect), extra))
    }

    pub(super) fn add_key(&mut self, table: &Table, key: &ForeignKey) {
        if self.is_portable_key(table, key) {
            return self.each("add_foreign_key", table, [self.key_words(table, key)]);
        }
        let object = key.name.as_ref().and_then(|name| self.part(table, Stage::ForeignKey, name));
        self.steps.extend(raw(self.to.dialect, Vec::from_iter(object.map(|object| object.create.clone()))));
    }
}
