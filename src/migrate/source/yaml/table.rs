//! A table's columns, flags and options, and the columns that are added automatically.

use super::column::{self, ReadColumn};
use super::keys;
use super::values::{engines, flag, is_listed, names, text, without_spill};
use crate::base::diagnostic::{Diagnostic, Result, Spanned, did_you_mean};
use crate::base::yaml::{Entry, Kind, Node};
use crate::migrate::operation::{ColumnSpec, IndexSpec, TableSpec};
use crate::sql::ddl::Portable;

pub const FLAGS: [&str; 4] = ["no_id", "no_dates", "created", "modified"];
const DATES: [&str; 2] = ["created", "modified"];

#[derive(Default)]
struct TableReader {
    table: TableSpec,
    no_id: bool,
    no_dates: bool,
    /// Whether each of the dates was asked for or refused by name.
    dates: [Option<bool>; 2],
}

pub fn read(name: &Spanned<String>, node: &Node, warnings: &mut Vec<Diagnostic>) -> Result<TableSpec> {
    let mut reader = TableReader::default();
    reader.item(node, warnings)?;
    reader.add_dates();
    reader.add_key();
    if reader.table.columns.is_empty() {
        return Err(Diagnostic::input(format!("table `{}` has no column", name.value)).at(name.place.clone()));
    }
    Ok(TableSpec { name: name.value.clone(), ..reader.table })
}

pub fn added_columns(node: &Node, warnings: &mut Vec<Diagnostic>) -> Result<Vec<ColumnSpec>> {
    let mut reader = TableReader { no_dates: true, ..TableReader::default() };
    reader.item(node, warnings)?;
    reader.add_dates();
    let table = reader.table;
    if table.columns.is_empty()
        || table.indexes.len() + table.foreign_keys.len() + table.checks.len() + table.primary_key.len() > 0
    {
        return Err(node.error("`add_field` takes columns, one or more").hint("write `COLUMN: TYPE` under the table"));
    }
    Ok(table.columns)
}

fn typed(name: &str, kind: Portable) -> ColumnSpec {
    ColumnSpec { name: name.to_owned(), kind: Some(kind), ..ColumnSpec::default() }
}

/// `user_id: [not_null]` made a string in the old shells, which a newcomer would not expect.
fn untyped_key(spec: &ColumnSpec) -> Option<Diagnostic> {
    let is_untyped =
        spec.kind.is_none() && spec.length.is_none() && spec.reference.is_none() && spec.native.0.is_empty();
    (is_untyped && spec.name.ends_with("_id")).then(|| {
        Diagnostic::input(format!("`{}` has a definition with no type, so it is a string", spec.name))
            .at(spec.place.clone())
            .hint("give it a type, or `references: TABLE`")
    })
}

impl TableReader {
    fn item(&mut self, node: &Node, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        match &node.kind {
            Kind::Null => Ok(()),
            Kind::List(items) => items.iter().try_for_each(|item| self.item(item, warnings)),
            Kind::Map(entries) => entries.iter().try_for_each(|entry| self.entry(entry, warnings)),
            Kind::Scalar { text, .. } if self.flag(text, true) => Ok(()),
            Kind::Scalar { text, .. } => Err(node
                .error(format!("`{text}` is not a flag of a table"))
                .hint(format!("write a column as `{text}:`; for a flag, {}", did_you_mean(text, &FLAGS)))),
        }
    }

    fn flag(&mut self, name: &str, on: bool) -> bool {
        match (name, DATES.iter().position(|date| *date == name)) {
            ("no_id", _) => self.no_id = on,
            ("id", _) => self.no_id = !on,
            ("no_dates", _) => self.no_dates = on,
            (_, Some(at)) => self.dates[at] = Some(on),
            (_, None) => return false,
        }
        true
    }

    fn entry(&mut self, entry: &Entry, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let (name, value) = (entry.key.value.as_str(), &entry.value);
        let items = value.list().unwrap_or_default();
        let is_option = !column::is_definition(value);
        let table = &mut self.table;
        match name {
            Entry::ITEM => self.item(value, warnings)?,
            _ if is_listed(entry) && value.text().is_ok_and(|word| FLAGS.contains(&word)) => {
                self.item(value, warnings)?
            }
            "no_id" | "no_dates" if !value.is_map() => {
                let (own, spilled) = without_spill(entry);
                self.flag(name, flag(&own)?);
                spilled.iter().try_for_each(|item| self.item(item, warnings))?;
            }
            "id" | "created" | "modified" if value.boolean().is_ok() => drop(self.flag(name, value.boolean()?)),
            "fkey" | "fkeys" if !value.is_map() => {
                for owner in names(value)? {
                    let spec = ColumnSpec { name: owner, place: Some(value.place.clone()), ..ColumnSpec::default() };
                    self.add(spec, true, false);
                }
            }
            "mysql_engine" | "mysql_type" => table.engine = Some(text(value)?),
            "mysql_charset" => table.charset = Some(text(value)?),
            "mysql_collate" => table.collation = Some(text(value)?),
            "mysql_comment" => table.comment = Some(text(value)?),
            "primary_key" if is_option || !items.is_empty() => table.primary_key = names(value)?,
            "indexes" if is_option => {
                table.indexes = value.one_or_many().iter().map(keys::index).collect::<Result<_>>()?
            }
            "foreign_keys" if is_option => {
                table.foreign_keys = value.one_or_many().iter().map(keys::new_foreign_key).collect::<Result<_>>()?
            }
            "checks" if is_option => {
                table.checks = value.one_or_many().iter().map(keys::new_check).collect::<Result<_>>()?
            }
            _ => match engines(value, text)?.filter(|_| name == "verbatim") {
                Some(verbatim) => table.verbatim = verbatim,
                None => {
                    let ReadColumn { spec, is_fkey, table_flags, new_name, .. } = column::read(entry, warnings)?;
                    if new_name.is_some() {
                        let misplaced = value.error("a new column has no `new_name`");
                        return Err(misplaced.hint("it belongs under `alter_field`"));
                    }
                    let is_bare = value.is_null() || (!items.is_empty() && items.len() == table_flags.len());
                    warnings.extend(untyped_key(&spec).filter(|_| !is_bare && !is_fkey));
                    self.add(spec, is_fkey, is_bare);
                    table_flags.iter().try_for_each(|flag| self.item(flag, warnings))?;
                }
            },
        }
        Ok(())
    }

    fn add(&mut self, mut spec: ColumnSpec, is_fkey: bool, is_bare: bool) {
        if is_fkey && !spec.name.ends_with("_id") {
            spec.name.push_str("_id");
        }
        if is_fkey || (is_bare && spec.name.ends_with("_id")) {
            spec.index = spec.index.or(Some(true));
        }
        // A reference takes the type of the column that it refers to.
        if spec.kind.is_none() && (spec.reference.is_none() || spec.length.is_some()) {
            spec.kind = Some(match spec.name.as_str() {
                name if DATES.contains(&name) => Portable::DateTime,
                name if is_fkey || (name == "id" && spec.length.is_none()) || (is_bare && name.ends_with("_id")) => {
                    Portable::Integer
                }
                _ => Portable::String,
            });
        }
        match self.table.columns.iter_mut().find(|known| known.name == spec.name) {
            Some(known) => *known = spec,
            None => self.table.columns.push(spec),
        }
    }

    fn add_dates(&mut self) {
        for (name, wanted) in DATES.into_iter().zip(self.dates) {
            if wanted.unwrap_or(!self.no_dates)
                && self.table.columns.iter().all(|column| !column.name.eq_ignore_ascii_case(name))
            {
                self.table.columns.push(typed(name, Portable::DateTime));
            }
        }
    }

    fn add_key(&mut self) {
        let table = &mut self.table;
        let is_id = |column: &ColumnSpec| column.name.eq_ignore_ascii_case("id");
        let marked = table.columns.iter_mut().filter_map(|column| column.primary.take()?.then(|| column.name.clone()));
        let marked: Vec<String> = marked.collect();
        if table.primary_key.is_empty() && self.no_id {
            table.primary_key = marked;
        } else if table.primary_key.is_empty() {
            if !table.columns.iter().any(is_id) {
                table.columns.insert(0, typed("id", Portable::Integer));
            }
            table.primary_key = table.columns.iter().filter(|column| is_id(column)).map(|id| id.name.clone()).collect();
            if marked.contains(&table.primary_key[0]) {
                table.primary_key = marked;
            } else if !marked.is_empty() {
                table.indexes.push(IndexSpec::on(&marked, true));
            }
        }
        let key = &table.primary_key;
        let id = table.columns.iter_mut().find(|column| is_id(column) && *key == [column.name.as_str()]);
        if let Some(id) = id.filter(|id| id.kind.is_some_and(Portable::is_integer)) {
            id.auto_increment = id.auto_increment.or(Some(true));
        }
    }
}
