//! Adding and dropping indexes, foreign keys and checks, and naming them.

use super::Resolver;
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::migrate::history::digest;
use crate::migrate::operation::{CheckSpec, IndexSpec, KeySpec, PartSpec};
use crate::schema::{Check, ColumnType, ForeignKey, Index, IndexPart, Table};

/// PostgreSQL's limit in bytes, and within MySQL's.
const LONGEST_NAME: usize = 63;
/// The most four-byte characters that every InnoDB row format indexes.
const TEXT_PREFIX: u32 = 191;
/// The most four-byte characters that fit an entry of PostgreSQL's B-tree.
const LONGEST_INDEXED: u32 = 670;

fn real_columns(table: &Table, names: &[String]) -> Result<Vec<String>> {
    names.iter().map(|name| Ok(table.find_column(name)?.name.clone())).collect()
}

pub(super) fn set_primary_key(table: &mut Table, names: &[String]) -> Result<()> {
    table.primary_key = real_columns(table, names)?;
    let key = table.columns.iter_mut().filter(|column| table.primary_key.contains(&column.name));
    key.for_each(|column| column.nullable = false);
    Ok(())
}

fn names_in(table: &Table) -> impl Iterator<Item = &String> {
    let keys = table.foreign_keys.iter().filter_map(|key| key.name.as_ref());
    let checks = table.checks.iter().filter_map(|check| check.name.as_ref());
    table.indexes.iter().map(|index| &index.name).chain(keys).chain(checks)
}

fn leads_with(columns: &[&str], key: &ForeignKey) -> bool {
    columns.len() >= key.columns.len() && key.columns.iter().zip(columns).all(|(a, b)| a == b)
}

impl Resolver<'_> {
    /// `TABLE_suffix`, cut to fit, and numbered if a renamed table still holds that name.
    fn free_name(&self, table: &Table, suffix: &str) -> String {
        let candidate = |number: usize| {
            let name =
                format!("{}_{suffix}{}", table.name, if number == 1 { String::new() } else { number.to_string() });
            if name.len() <= LONGEST_NAME {
                name
            } else {
                format!("{}_{}", &name[..name.floor_char_boundary(LONGEST_NAME - 9)], &digest(&name)[..8])
            }
        };
        let is_free = |name: &String| {
            !self.schema.tables.iter().chain([table]).flat_map(names_in).any(|taken| taken.eq_ignore_ascii_case(name))
        };
        (1..).map(candidate).find(is_free).unwrap_or_default()
    }

    pub(super) fn add_index(&mut self, table: &mut Table, spec: &IndexSpec) -> Result<()> {
        let (dialect, engine) = (self.dialect, self.dialect.engine_title());
        if let Some(method) = spec.method.as_ref().filter(|method| !dialect.has_index_method(method) && !spec.unique) {
            self.warn(format!("{engine} has no `{method}` index, so this one is left out"));
            return Ok(());
        }
        if spec.predicate.is_some() && !dialect.has_partial_indexes() {
            self.warn(format!("{engine} has no partial index, so this one covers every row"));
        }
        let part = |part: &PartSpec| {
            let column = part.column.as_ref().map(|name| table.find_column(name)).transpose()?;
            let is_long = column.is_some_and(|column| {
                matches!(column.kind, ColumnType::Text { .. } | ColumnType::Binary { length: None })
            });
            let length = part.length.or((is_long && !spec.unique && spec.method.is_none()).then_some(TEXT_PREFIX));
            Ok(IndexPart {
                column: column.map(|column| column.name.clone()),
                expression: part.sql.clone(),
                length: length.filter(|_| dialect.has_prefix_indexes()),
                descending: part.descending,
                collation: None,
            })
        };
        let parts: Vec<IndexPart> = spec.parts.iter().map(part).collect::<Result<_>>()?;
        let words: Vec<&str> = parts.iter().map(|part| part.column.as_deref().unwrap_or("expr")).collect();
        let name = spec.name.clone().unwrap_or_else(|| {
            self.free_name(table, &format!("{}_{}", words.join("_"), if spec.unique { "key" } else { "idx" }))
        });
        // On MySQL each table has names of its own, so a file from there may use one many times.
        let holds_name = |other: &Table| {
            other.name.eq_ignore_ascii_case(&name)
                || (other.name != table.name
                    && other.indexes.iter().any(|index| index.name.eq_ignore_ascii_case(&name)))
        };
        let is_taken = !dialect.has_table_options() && self.schema.tables.iter().chain([&*table]).any(holds_name);
        let name = if is_taken {
            let free = self.free_name(table, &name);
            self.warn(format!("the name `{name}` is taken, so this index is `{free}`"));
            free
        } else {
            name
        };
        if table.indexes.iter().any(|index| index.name == name) {
            return Err(Diagnostic::input(format!("table `{}` already has an index `{name}`", table.name)));
        }
        let mut index = Index {
            name,
            parts,
            unique: spec.unique,
            constraint: spec.constraint && dialect.has_unique_constraints(),
            predicate: spec.predicate.clone().filter(|_| dialect.has_partial_indexes()),
            method: spec.method.clone().filter(|method| dialect.has_index_method(method)),
            definition: None,
        };
        self.fit_long_values(table, spec, &mut index);
        table.indexes.push(index);
        Ok(())
    }

    /// PostgreSQL has no prefix index, and a B-tree on the whole column would refuse values over about 2,700 bytes.
    fn fit_long_values(&mut self, table: &Table, spec: &IndexSpec, index: &mut Index) {
        if !self.dialect.limits_indexed_values() || index.method.is_some() || index.constraint {
            return;
        }
        let is_simple = spec.parts.len() == 1 && !spec.unique && !spec.parts[0].descending;
        for (part, written) in index.parts.iter_mut().zip(&spec.parts) {
            let Some((column, length)) = part.column.as_ref().and_then(|name| table.column(name)).zip(written.length)
            else {
                continue;
            };
            let may_be_long = match column.kind {
                ColumnType::String { length, .. } => length.is_none_or(|length| length > LONGEST_INDEXED),
                ColumnType::Text { .. } | ColumnType::Binary { .. } => true,
                _ => false,
            };
            if may_be_long
                && is_simple
                && ["text", "varchar", "character varying"]
                    .iter()
                    .any(|it| column.native.to_lowercase().starts_with(it))
            {
                // An SP-GiST index takes text of any length, and serves the same searches.
                index.method = Some("spgist".to_owned());
            } else if may_be_long {
                let prefix = format!("substr({}, 1, {length})", self.dialect.quote(&column.name));
                let message =
                    format!("{} has no prefix index, so this one is on `{prefix}`", self.dialect.engine_title());
                self.warnings.push(Diagnostic::input(message).note("only a query with that expression uses it"));
                (part.column, part.expression) = (None, Some(prefix));
            }
        }
    }

    /// The old shells named indexes in their own ways, so an index is also looked up by its columns.
    pub(super) fn drop_index(&self, table: &mut Table, spec: &IndexSpec) -> Result<()> {
        // Such an index was never created, so do not drop another on the same columns.
        if spec.method.as_ref().is_some_and(|method| !self.dialect.has_index_method(method) && !spec.unique) {
            return Ok(());
        }
        let lower = |name: &Option<String>| name.as_ref().map(|name| name.to_lowercase());
        let written: Vec<_> = spec.parts.iter().map(|part| lower(&part.column)).collect();
        let fit = |index: &Index| {
            let own: Vec<_> = index.parts.iter().map(|part| lower(&part.column)).collect();
            let is_named = spec.name.as_ref() == Some(&index.name);
            // A prefix may have become an expression.
            let is_prefix = |at: usize| {
                let named = index.parts[at].expression.as_ref().zip(written[at].as_ref());
                named.is_some_and(|(sql, name)| sql.starts_with("substr(") && self.dialect.uses_column(sql, name))
            };
            let has_parts =
                own.len() == written.len() && (0..own.len()).all(|at| own[at] == written[at] || is_prefix(at));
            let fits = if written.is_empty() { is_named || own == [lower(&spec.name)] } else { has_parts };
            let rank = (is_named, index.unique == spec.unique, index.predicate.is_some() == spec.predicate.is_some());
            fits.then_some(rank)
        };
        let found = table.indexes.iter().enumerate().filter_map(|(at, index)| Some((fit(index)?, at))).max();
        let known = table.indexes.iter().map(|index| &index.name);
        let (_, at) = found.ok_or_else(|| not_found(table, "index", &spec.name, known))?;
        table.indexes.remove(at);
        Ok(())
    }

    pub(super) fn parent_of<'t>(&'t self, table: &'t Table, spec: &KeySpec) -> Result<(&'t Table, Vec<String>)> {
        let parent = if self.real(&spec.parent) == table.name { table } else { self.table(&spec.parent)? };
        let named = real_columns(parent, &spec.parent_columns)?;
        let columns = if named.is_empty() { parent.primary_key.clone() } else { named };
        if columns.len() != spec.columns.len().max(1) {
            let message = format!("the key's columns do not match the primary key of `{}`", spec.parent);
            return Err(Diagnostic::input(message)
                .hint(format!("name what it refers to: `references: {{table: {}, columns: [...]}}`", spec.parent)));
        }
        Ok((parent, columns))
    }

    /// `add_foreign_key` would do nothing at all where the engine ignores the key.
    pub(super) fn add_foreign_key(&mut self, table: &mut Table, spec: &KeySpec) -> Result<()> {
        let ignored = self.add_key(table, spec)?;
        self.objections.extend(ignored.map(|name| {
            let convert = format!("ALTER TABLE {} ENGINE=InnoDB", self.dialect.quote(&name));
            Diagnostic::input(format!("the storage engine of `{name}` has no foreign keys, and would ignore this one"))
                .hint(format!("convert the table in an earlier step, with `query: {convert}`"))
        }));
        Ok(())
    }

    /// The key of a new table or column, which is made with or without it.
    pub(super) fn add_reference(&mut self, table: &mut Table, spec: &KeySpec) -> Result<()> {
        let ignored = self.add_key(table, spec)?;
        self.warnings.extend(ignored.map(|name| {
            Diagnostic::input(format!("the storage engine of `{name}` has no foreign keys, so this one is left out"))
        }));
        Ok(())
    }

    /// Gives the table whose storage engine has no foreign keys, if the key is left out for that.
    fn add_key(&self, table: &mut Table, spec: &KeySpec) -> Result<Option<String>> {
        let (parent, parent_columns) = self.parent_of(table, spec)?;
        let keyless = [table, parent].into_iter().find(|table| !table.transactional).map(|table| table.name.clone());
        let (parent, columns) = (parent.name.clone(), real_columns(table, &spec.columns)?);
        if keyless.is_some() {
            return Ok(keyless);
        }
        // A table's `verbatim` statement may have brought it already.
        if !table.foreign_keys.iter().any(|key| key.columns == columns && key.parent == parent && key.name == spec.name)
        {
            let name =
                spec.name.clone().unwrap_or_else(|| self.free_name(table, &format!("{}_fkey", columns.join("_"))));
            let (name, on_delete, on_update) = (Some(name), spec.on_delete, spec.on_update);
            let key =
                ForeignKey { name, columns, parent, parent_columns, on_delete, on_update, ..ForeignKey::default() };
            table.foreign_keys.push(key);
        }
        Ok(None)
    }

    pub(super) fn drop_foreign_key(&self, table: &mut Table, spec: &KeySpec) -> Result<()> {
        let named = real_columns(table, &spec.columns)?;
        let columns = if named.is_empty() { Vec::from_iter(spec.name.clone()) } else { named };
        let by_name = table.foreign_keys.iter().position(|key| key.name.is_some() && key.name == spec.name);
        let by_columns = |key: &ForeignKey| {
            key.columns == columns && (spec.parent.is_empty() || key.parent == self.real(&spec.parent))
        };
        let Some(at) = by_name.or_else(|| table.foreign_keys.iter().rposition(by_columns)) else {
            if !table.transactional || self.table(&spec.parent).is_ok_and(|parent| !parent.transactional) {
                return Ok(());
            }
            return Err(not_found(
                table,
                "foreign key",
                &spec.name,
                table.foreign_keys.iter().flat_map(|key| &key.name),
            ));
        };
        let key = table.foreign_keys.remove(at);
        if self.dialect.indexes_foreign_keys() {
            table.indexes.retain(|index| index.unique || Some(&index.name) != key.name.as_ref());
        }
        Ok(())
    }

    /// MySQL refuses to drop the last index that serves a foreign key, unless another is added.
    pub(super) fn serve_foreign_keys(&self, table: &mut Table) {
        for key in table.foreign_keys.iter().filter(|_| self.dialect.indexes_foreign_keys()) {
            let primary = table.primary_key.iter().map(String::as_str).collect();
            if !table.indexes.iter().filter_map(Index::columns).chain([primary]).any(|own| leads_with(&own, key)) {
                let parts =
                    key.columns.iter().map(|name| IndexPart { column: Some(name.clone()), ..IndexPart::default() });
                let name = key.name.clone().unwrap_or_default();
                table.indexes.push(Index { name, parts: parts.collect(), ..Index::default() });
            }
        }
    }

    pub(super) fn add_check(&mut self, table: &mut Table, spec: &CheckSpec, suffix: &str) {
        if self.schema.server.ignores_checks {
            let warning = Diagnostic::input("this server would ignore a check, so this one is left out");
            return self.warnings.push(warning.hint("MySQL enforces checks from 8.0.16 on"));
        }
        let name = spec.name.clone().unwrap_or_else(|| self.free_name(table, suffix));
        table.checks.push(Check { name: Some(name), expression: spec.sql.clone().unwrap_or_default() });
    }

    pub(super) fn drop_check(&self, table: &mut Table, spec: &CheckSpec) -> Result<()> {
        if self.schema.server.ignores_checks {
            return Ok(());
        }
        // The servers add parentheses of their own.
        let words = |sql: &String| self.dialect.normal_condition(sql).replace(['(', ')', ' '], "");
        let wanted = spec.sql.as_ref().or(spec.name.as_ref()).map(words);
        let by_name = table.checks.iter().position(|check| check.name.is_some() && check.name == spec.name);
        let at = by_name.or_else(|| table.checks.iter().position(|check| Some(words(&check.expression)) == wanted));
        let known = table.checks.iter().flat_map(|check| &check.name);
        let at = at.ok_or_else(|| not_found(table, "check", &spec.name, known))?;
        table.checks.remove(at);
        Ok(())
    }
}

fn not_found<'a>(
    table: &Table,
    what: &str,
    name: &Option<String>,
    known: impl Iterator<Item = &'a String>,
) -> Diagnostic {
    let hint = did_you_mean(name.as_deref().unwrap_or_default(), &known.collect::<Vec<_>>());
    Diagnostic::input(format!("table `{}` has no such {what}", table.name)).hint(hint)
}
