//! Adding, altering and dropping a column, with the indexes, keys and checks that its definition asks for.

use super::keys::set_primary_key;
use super::{Resolver, refuse_referenced};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::migrate::operation::{CheckSpec, ColumnSpec, DefaultSpec, IndexSpec, KeySpec, TableSpec};
use crate::schema::{Check, Column, ColumnDefault, ColumnType, ForeignKey, Generated, Index, Table};
use crate::sql::Dialect;
use crate::sql::ddl::{Portable, PortableType};

/// Whether this check is what makes the column an enum.
pub fn enum_check(dialect: Dialect, check: &Check, column: &str) -> bool {
    dialect.listed_values(&check.expression).is_some_and(|(name, _)| name.eq_ignore_ascii_case(column))
}

fn is_on(index: &Index, column: &str) -> bool {
    index.predicate.is_none() && index.columns().is_some_and(|columns| columns == [column])
}

impl Resolver<'_> {
    /// With `whole`, they are the columns of that new table.
    pub(super) fn add_columns(
        &mut self,
        table: &mut Table,
        specs: &[ColumnSpec],
        whole: Option<&TableSpec>,
    ) -> Result<()> {
        for spec in specs {
            if table.column(&spec.name).is_some() {
                return Err(Diagnostic::input(format!("table `{}` already has a column `{}`", table.name, spec.name))
                    .at(spec.place.clone()));
            }
            let mut column = Column { name: spec.name.clone(), nullable: true, ..Column::default() };
            self.define(table, &mut column, spec, true).map_err(|error| error.at(spec.place.clone()))?;
            let after = spec.after.as_ref().filter(|_| self.dialect.has_table_options());
            let after = after.map(|name| table.find_column(name)).transpose()?;
            let at =
                table.columns.iter().position(|known| Some(known) == after).map_or(table.columns.len(), |at| at + 1);
            table.columns.insert(at, column);
        }
        let primary: Vec<String> =
            specs.iter().filter(|spec| spec.primary == Some(true)).map(|spec| spec.name.clone()).collect();
        match whole {
            Some(whole) => {
                set_primary_key(table, &whole.primary_key)?;
                whole.indexes.iter().try_for_each(|index| self.add_index(table, index))?;
                whole.foreign_keys.iter().try_for_each(|key| self.add_reference(table, key))?;
                whole.checks.iter().for_each(|check| self.add_check(table, check, "check"));
            }
            None if primary.is_empty() => {}
            None if table.primary_key.is_empty() => set_primary_key(table, &primary)?,
            None => self.add_index(table, &IndexSpec::on(&primary, true))?,
        }
        specs.iter().try_for_each(|spec| self.constrain(table, spec).map_err(|error| error.at(spec.place.clone())))
    }

    pub(super) fn alter_column(&mut self, table: &mut Table, spec: &ColumnSpec) -> Result<()> {
        let mut column = table.find_column(&spec.name).map_err(|error| error.at(spec.place.clone()))?.clone();
        self.warn_of_unread_text(&column, spec);
        let (old_kind, old_default) = (column.kind.clone(), column.default.clone());
        self.define(table, &mut column, spec, false)?;
        if column.kind != old_kind || column.default != old_default {
            self.object_to_default(&column);
        }
        let name = column.name.clone();
        table.columns.iter_mut().filter(|known| known.name == name).for_each(|known| *known = column.clone());
        match spec.primary {
            Some(true) if table.primary_key.is_empty() => set_primary_key(table, std::slice::from_ref(&name))?,
            Some(true) if !table.primary_key.contains(&name) => self.index_column(table, &name, true)?,
            Some(false) => table.primary_key.retain(|part| *part != name),
            Some(true) | None => {}
        }
        let unwanted =
            |index: &Index| is_on(index, &name) && (if index.unique { spec.unique } else { spec.index }) == Some(false);
        table.indexes.retain(|index| !unwanted(index));
        if spec.reference.is_some() {
            table.foreign_keys.retain(|key| key.columns != [name.as_str()]);
        }
        self.constrain(table, &ColumnSpec { name, ..spec.clone() })
    }

    /// The column is restated from the catalog, where a `?` may stand for something else.
    fn warn_of_unread_text(&mut self, column: &Column, spec: &ColumnSpec) {
        let in_default = matches!(&column.default, Some(ColumnDefault::Literal(text)) if text.contains('?'));
        let is_kept = (in_default && spec.default.is_none()) || (column.native.contains('?') && spec.kind.is_none());
        if is_kept && self.dialect.has_lossy_catalog() {
            let message = format!(
                "`{}` keeps a `?` in its default or values, which {} also shows for an emoji or a raw byte",
                column.name,
                self.dialect.engine_title()
            );
            self.warnings.push(Diagnostic::input(message).hint("state its `default` or `values` again"));
        }
    }

    pub(super) fn drop_column(&mut self, table: &mut Table, name: &str) -> Result<()> {
        let name = table.find_column(name)?.name.clone();
        let refers = |key: &ForeignKey| key.parent == table.name && key.parent_columns.contains(&name);
        let child =
            self.schema.tables.iter().find(|other| other.name != table.name && other.foreign_keys.iter().any(refers));
        refuse_referenced("drop", &format!("{}.{name}", table.name), child)?;
        self.object_to_broken_triggers(&table.name, &name);
        let uses = |sql: &Option<String>| sql.as_ref().is_some_and(|sql| self.dialect.uses_column(sql, &name));
        table.columns.retain(|column| column.name != name);
        table.indexes.retain(|index| {
            !uses(&index.predicate)
                && !index.parts.iter().any(|part| part.column.as_ref() == Some(&name) || uses(&part.expression))
        });
        table.foreign_keys.retain(|key| !key.columns.contains(&name));
        table.checks.retain(|check| !self.dialect.uses_column(&check.expression, &name));
        if table.primary_key.contains(&name) {
            table.primary_key.clear();
        }
        Ok(())
    }

    /// SQLite refuses to drop a column that a trigger reads, and misses one that it only writes.
    fn object_to_broken_triggers(&mut self, table: &str, column: &str) {
        let of_tables = self.schema.tables.iter().flat_map(|table| &table.triggers);
        let mut triggers = of_tables.chain(self.schema.views.iter().flat_map(|view| &view.triggers));
        let writer = triggers.find(|trigger| self.dialect.writes_column(&trigger.definition, table, column));
        if let Some(trigger) = writer.filter(|_| self.dialect.rebuilds_tables()) {
            let message = format!("cannot drop `{table}.{column}`: the trigger `{}` writes to it", trigger.name);
            self.objections.push(Diagnostic::input(message).hint("drop or replace that trigger in an earlier step"));
        }
    }

    fn define(&mut self, table: &mut Table, column: &mut Column, spec: &ColumnSpec, is_new: bool) -> Result<()> {
        let old_kind = column.kind.clone();
        self.set_type(table, column, spec, is_new)?;
        column.nullable = spec.nullable.unwrap_or(column.nullable);
        if spec.default.is_some() || column.kind != old_kind {
            let default =
                spec.default.clone().or(column.default.clone().map(|kept| self.kept_default(kept, &column.kind)));
            column.default = default.and_then(|default| self.default(default, &column.kind));
            self.leave_out_impossible_default(column);
        }
        if let Some(numbers) = spec.auto_increment.filter(|numbers| *numbers != column.auto_increment) {
            column.auto_increment = numbers;
            // On PostgreSQL, a default that uses a sequence may do the numbering.
            let is_sql = matches!(spec.default, Some(DefaultSpec::Sql(_)));
            if (numbers && !is_sql) || spec.default.is_none() {
                column.default = None;
            }
        }
        if column.auto_increment {
            (column.nullable, column.native) = (false, self.dialect.numbering_type(column.native.clone()));
        }
        let set = |field: &mut Option<String>, written: Option<&String>| {
            if let Some(written) = written {
                *field = Some(written.clone()).filter(|text| !text.is_empty());
            }
        };
        set(&mut column.collation, spec.collation.get(self.dialect));
        set(&mut column.comment, spec.comment.as_ref().filter(|_| self.dialect.has_column_comments()));
        set(&mut column.on_update, spec.on_update.as_ref().filter(|_| self.dialect.has_table_options()));
        if let Some(expression) = &spec.generated {
            column.generated = (!expression.is_empty())
                .then(|| Generated { expression: expression.clone(), stored: spec.stored.unwrap_or(true) });
        }
        Ok(())
    }

    fn set_type(&mut self, table: &mut Table, column: &mut Column, spec: &ColumnSpec, is_new: bool) -> Result<()> {
        let dialect = self.dialect;
        let old = dialect.portable_type(column);
        let kind = match (spec.kind, &spec.reference, old.kind) {
            (Some(kind), ..) => kind,
            (None, ..) if spec.native.get(dialect).is_some() => old.kind,
            (None, Some(key), _) if is_new => {
                let (parent, names) = self.parent_of(table, key)?;
                let like = parent.find_column(&names[0])?;
                (column.native, column.kind, column.collation) =
                    (like.native.clone(), like.kind.clone(), like.collation.clone());
                return Ok(());
            }
            (None, _, Portable::Float) if spec.scale.is_some() => Portable::Decimal,
            (None, _, Portable::String | Portable::Char | Portable::Text | Portable::Decimal)
                if spec.length.or(spec.scale).is_some() =>
            {
                old.kind
            }
            (None, _, kind) if kind.is_integer() && spec.unsigned.is_some() => kind,
            (None, ..) => return Ok(()),
        };
        // A new type resets the length.
        let kept = if kind == old.kind && !is_new { old.clone() } else { PortableType::default() };
        let unsigned = spec.unsigned.unwrap_or(old.unsigned);
        let (length, scale) = (spec.length.or(kept.length), spec.scale.or(kept.scale));
        let portable = PortableType { kind, length, scale, values: spec.values.clone(), unsigned };
        let written = spec.native.get(dialect).cloned();
        let is_checked = kind == Portable::Enum && !dialect.has_inline_enums() && written.is_none();
        let native = written.unwrap_or_else(|| dialect.native_type(&portable));
        if !dialect.is_same_type(&native, &column.native) {
            column.native = native;
        }
        if old.kind == Portable::Enum && old.values != portable.values {
            table.checks.retain(|check| !enum_check(dialect, check, &column.name));
        }
        column.kind =
            if is_checked { ColumnType::Enum { values: portable.values } } else { dialect.column_type(&column.native) };
        if is_checked && !table.checks.iter().any(|check| enum_check(dialect, check, &column.name)) {
            let check = CheckSpec { name: None, sql: Some(dialect.one_of(&column.name, &spec.values)) };
            self.add_check(table, &check, &format!("{}_enum", column.name));
        }
        suit_type(column);
        Ok(())
    }

    fn constrain(&mut self, table: &mut Table, spec: &ColumnSpec) -> Result<()> {
        if spec.unique == Some(true) {
            self.index_column(table, &spec.name, true)?;
        }
        let needs_index = spec.index.is_none() && spec.reference.is_some() && !table.is_indexed_by(&[&spec.name]);
        if needs_index || (spec.index == Some(true) && spec.unique != Some(true)) {
            self.index_column(table, &spec.name, false)?;
        }
        if let Some(key) = &spec.reference {
            self.add_reference(table, &KeySpec { columns: vec![spec.name.clone()], ..key.clone() })?;
        }
        if spec.check.is_some() {
            self.add_check(table, &CheckSpec { name: None, sql: spec.check.clone() }, &format!("{}_check", spec.name));
        }
        Ok(())
    }

    fn index_column(&mut self, table: &mut Table, name: &str, unique: bool) -> Result<()> {
        if table.primary_key == [name] || table.indexes.iter().any(|index| is_on(index, name) && index.unique == unique)
        {
            return Ok(());
        }
        self.add_index(table, &IndexSpec::on(&[name.to_owned()], unique))
    }
}

/// Removes what a column cannot have with the type that it now has.
pub(super) fn suit_type(column: &mut Column) {
    if !column.kind.is_text() && !matches!(column.kind, ColumnType::Enum { .. } | ColumnType::Set { .. }) {
        column.collation = None;
    }
    if !matches!(column.kind, ColumnType::DateTime { .. }) {
        column.on_update = None;
    }
    if column.auto_increment && !column.kind.is_integer() {
        (column.auto_increment, column.default) = (false, None);
    }
}
