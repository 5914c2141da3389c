//! The steps that create tables: in portable form, or in the engine's own SQL where that is not enough.

use std::collections::{HashMap, HashSet};

use super::parts::{self, Fields, by_engine};
use super::{Steps, raw};
use crate::base::diagnostic::Source;
use crate::migrate::check::compare::snapshot::needs_first;
use crate::migrate::resolve::{Resolver, enum_check};
use crate::migrate::source::MigrationFormat;
use crate::migrate::source::yaml::{YamlFormat, write::Yaml};
use crate::schema::{Check, Column, ForeignKey, Index, Object, Schema, Stage, Table};
use crate::sql::ddl::{Change, Portable, PortableType};

impl<'a> Steps<'a> {
    /// Parents come first. Gives back the foreign keys that are still to be added.
    pub(super) fn create_tables(&mut self, tables: &[&'a Table]) -> Vec<(&'a Table, &'a ForeignKey)> {
        let positions: HashMap<&String, usize> = tables.iter().map(|table| &table.name).zip(0..).collect();
        let position = |name: &String| positions.get(name).copied();
        let order = needs_first(tables.len(), |at| {
            let parents = tables[at].foreign_keys.iter().map(|key| &key.parent);
            tables[at].inherits.iter().chain(parents).filter_map(position).collect()
        });
        // A table that inherits cannot be created before its parent table, whatever their foreign keys say.
        let placed = |name: &String| order.iter().position(|at| tables[*at].name == *name);
        let by_descent = needs_first(order.len(), |at| tables[order[at]].inherits.iter().filter_map(placed).collect());
        let (mut made, mut later) = (HashSet::new(), Vec::new());
        for table in by_descent.into_iter().map(|at| tables[order[at]]) {
            made.insert(&table.name);
            let is_ready = |key: &&ForeignKey| {
                (made.contains(&key.parent) || position(&key.parent).is_none()) && self.is_portable_key(table, key)
            };
            let ready = self.create_table(table, table.foreign_keys.iter().filter(is_ready).collect());
            later.extend(table.foreign_keys.iter().filter(|key| !ready.contains(key)).map(|key| (table, key)));
        }
        later
    }

    /// Returns those of `keys` that were created with the table.
    fn create_table(&mut self, table: &'a Table, mut keys: Vec<&'a ForeignKey>) -> Vec<&'a ForeignKey> {
        let dialect = self.to.dialect;
        let shown = self.to.statements(table, &[Stage::Table, Stage::Index]);
        let keys_are_apart = !self.to.statements(table, &[Stage::ForeignKey]).is_empty();
        let step = |fields: Fields| Yaml::step("create_table", self.short(table), Yaml::Map(fields.0));
        let portable = step(self.table_fields(table, &keys));
        let is_exact = self.made_by(&portable, table).is_some_and(|mut made| {
            match (keys_are_apart, dialect.rebuilds_tables()) {
                (true, _) => made.foreign_keys.clear(),
                // A key that is added later is shown like any other.
                (false, false) => made.foreign_keys.extend(self.later_keys(table, &keys).cloned()),
                (false, true) => {}
            }
            let has_names = |column: &Column| made.columns.iter().any(|own| own.name == column.name);
            table.columns.iter().all(has_names) && dialect.dumps_alike(&dialect.create_table(&made), &shown)
        });
        if is_exact {
            self.steps.push(portable);
            return keys;
        }
        if keys_are_apart {
            keys.clear();
        }
        let script: Vec<String> = shown.iter().map(|sql| dialect.terminated(sql)).collect();
        let mut fields = self.table_fields(table, &keys);
        fields.set("verbatim", by_engine(dialect, Yaml::text(script.join("\n"))));
        let both = step(fields);
        let can_be_said = table.column("verbatim").is_none() && self.made_by(&both, table).is_some();
        self.steps.extend(if can_be_said { Some(both) } else { raw(dialect, shown) });
        self.is_verbatim |= can_be_said;
        keys
    }

    fn later_keys<'t>(&'t self, table: &'t Table, ready: &'t [&ForeignKey]) -> impl Iterator<Item = &'t ForeignKey> {
        table.foreign_keys.iter().filter(move |key| !ready.contains(key) && self.is_portable_key(table, key))
    }

    /// The table that a step would create, if it can be read and run.
    fn made_by(&self, step: &Yaml, table: &Table) -> Option<Table> {
        let text = Yaml::pair("UP", step.clone()).document();
        let migration = YamlFormat.read(&Source::new("", text)).ok().filter(|read| read.warnings.is_empty())?;
        let parents: HashSet<&String> = table.foreign_keys.iter().map(|key| &key.parent).collect();
        let parents = parents.into_iter().filter(|name| **name != table.name).filter_map(|name| self.to.table(name));
        let parents = parents.cloned().collect();
        let schema = Schema { prefix: self.to.schema.prefix.clone(), tables: parents, ..Schema::default() };
        match Resolver::new(&schema, self.to.dialect).change(&migration.up.first()?.operation) {
            Ok(Some(Change::CreateTable { table, .. })) => Some(*table),
            _ => None,
        }
    }

    fn table_fields(&self, table: &Table, keys: &[&ForeignKey]) -> Fields {
        let (dialect, mut fields) = (self.to.dialect, Fields::default());
        let mut checks: Vec<&Check> = table.checks.iter().collect();
        let enum_type = dialect.native_type(&PortableType { kind: Portable::String, ..PortableType::default() });
        for column in &table.columns {
            let usual_name = Some(format!("{}_{}_enum", table.name, column.name));
            let is_own = |check: &&Check| check.name == usual_name && enum_check(dialect, check, &column.name);
            let own = checks.iter().position(is_own).filter(|_| column.native == enum_type);
            let is_enum = own.map(|at| checks.remove(at)).is_some();
            fields.set(&column.name, parts::column(column, table, is_enum, dialect));
        }
        let list = |items: Vec<Yaml>| (!items.is_empty()).then_some(Yaml::List(items));
        let is_usual_key = table.primary_key.is_empty() || table.primary_key == ["id"];
        fields
            .flag("no_id", table.primary_key.is_empty())
            .flag("no_dates", table.column("created").is_none() || table.column("modified").is_none())
            .set("primary_key", (!is_usual_key).then(|| Yaml::names(&table.primary_key)))
            .set("indexes", list(self.indexes_in_order(table).into_iter().map(parts::index).collect()))
            .set("foreign_keys", list(keys.iter().map(|key| self.key_words(table, key)).collect()))
            .set("checks", list(checks.into_iter().map(parts::check).collect()));
        if dialect.has_table_options() {
            fields
                .text("mysql_engine", table.storage_engine.as_ref())
                .text("mysql_collate", table.collation.as_ref())
                .text("mysql_comment", table.comment.as_ref());
        }
        fields
    }

    /// MySQL shows indexes in the order in which they were created.
    fn indexes_in_order<'t>(&self, table: &'t Table) -> Vec<&'t Index> {
        let shown = self.to.statements(table, &[Stage::Table]).concat();
        let mut indexes: Vec<&Index> = table.indexes.iter().collect();
        indexes.sort_by_key(|index| shown.find(&format!("KEY {} (", self.to.dialect.quote(&index.name))));
        indexes
    }

    pub(super) fn key_words(&self, table: &Table, key: &ForeignKey) -> Yaml {
        let shown = self.to.statements(table, &[Stage::Table, Stage::ForeignKey]).join("\n");
        parts::foreign_key(key, &self.to.schema, &shown, self.to.dialect)
    }

    pub(super) fn is_portable_key(&self, table: &Table, key: &ForeignKey) -> bool {
        let parent = self.to.table(&key.parent).filter(|_| key.parent_schema.is_none());
        let has_columns = |parent: &Table| {
            key.columns.len() == key.parent_columns.len()
                && key.parent_columns.iter().all(|name| parent.column(name).is_some())
        };
        parent.is_some_and(has_columns)
            && key.name.as_ref().is_none_or(|name| self.odd_part(table, Stage::ForeignKey, name).is_none())
    }

    /// The engine's statement for an index or a foreign key, where ours would create a different one.
    pub(super) fn odd_part(&self, table: &Table, stage: Stage, name: &str) -> Option<&'a Object> {
        let object = self.part(table, stage, name)?;
        let ours = Vec::from_iter(self.to.dialect.own_statement(table, name));
        (!self.to.dialect.dumps_alike(&ours, std::slice::from_ref(&object.create))).then_some(object)
    }

    pub(super) fn part(&self, table: &Table, stage: Stage, name: &str) -> Option<&'a Object> {
        self.to.owned_by(table).find(|object| object.stage == stage && object.name == name)
    }
}
