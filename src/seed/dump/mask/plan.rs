//! Which mask each column gets. Columns that are linked get the same, so that equal values stay equal.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::names;
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::config::Mask;
use crate::model::order::{Dependencies, reach};
use crate::model::{AppModel, Link};
use crate::schema::{Column, ColumnType, Table};
use crate::sql::Dialect;

#[derive(Clone)]
pub struct ColumnMask {
    /// With no mask, only the addresses and password hashes within a text are replaced.
    pub mask: Option<Mask>,
    /// The most bytes of text that this column and all columns linked to it can store and still tell apart.
    pub room: usize,
    /// The column whose collation says which values of a link are equal.
    pub compared_as: Option<Column>,
}

pub struct MaskPlan {
    pub dialect: Dialect,
    /// By the real names of table and column.
    columns: BTreeMap<(String, String), ColumnMask>,
    /// The masks that must give different values for different inputs.
    pub distinct: HashSet<Mask>,
}

/// The masks of some columns of a table.
pub struct TableMasks<'a> {
    pub table: &'a str,
    pub columns: Vec<(&'a Column, &'a ColumnMask)>,
    /// The positions of a setting's name and its value.
    pub setting: Option<(usize, usize)>,
}

struct Candidate<'a> {
    table: &'a Table,
    column: &'a Column,
    name: String,
    stated: Option<(Mask, Place)>,
    by_name: Option<Mask>,
    is_parent: bool,
}

impl MaskPlan {
    pub fn new(app: &AppModel, links: &[Link]) -> Result<Self> {
        let mut all = candidates(app);
        let positions: BTreeMap<(&str, &str), usize> =
            all.iter().enumerate().map(|(at, one)| ((one.table.name.as_str(), one.column.name.as_str()), at)).collect();
        for settings in app.config.sections.tables.get()?.iter().filter(|settings| !settings.mask.is_empty()) {
            let table =
                app.schema.find(&settings.table.value).map_err(|error| error.at(settings.table.place.clone()))?;
            for (name, mask) in &settings.mask {
                let column = table.find_column(&name.value).map_err(|error| error.at(name.place.clone()))?;
                let Some(at) = positions.get(&(table.name.as_str(), column.name.as_str())) else { continue };
                all[*at].stated = Some((*mask, name.place.clone()));
            }
        }
        let mut linked: Dependencies = vec![BTreeSet::new(); all.len()];
        for (link, (own, key)) in
            links.iter().flat_map(|one| one.columns.iter().zip(&one.parent_columns).map(move |pair| (one, pair)))
        {
            let [child, parent] = [(&link.child, own), (&link.parent, key)]
                .map(|(table, name)| positions.get(&(table.as_str(), name.as_str())));
            // A link that is emptied needs nothing of its parent.
            if let Some((&child, &parent)) = child.zip(parent).filter(|(child, _)| !all[**child].is(Mask::Null)) {
                linked[child].insert(parent);
                linked[parent].insert(child);
                all[parent].is_parent = true;
            }
        }

        let distinct = HashSet::from([Mask::Email, Mask::Ip]);
        let (mut plan, mut done) = (Self { dialect: app.dialect, columns: BTreeMap::new(), distinct }, HashSet::new());
        for at in 0..all.len() {
            if !done.contains(&at) {
                let group = reach([at], &linked);
                plan.add(&Vec::from_iter(group.iter().map(|at| &all[*at])))?;
                done.extend(group);
            }
        }
        Ok(plan)
    }

    fn add(&mut self, group: &[&Candidate]) -> Result<()> {
        let mask = agreed(group)?;
        let room = group.iter().map(|one| one.room(self.dialect)).min().unwrap_or(usize::MAX);
        let compared_as = group.iter().find(|one| one.is_parent).map(|one| one.column.clone());
        self.distinct.extend(mask.filter(|_| group.len() > 1 || group.iter().any(|one| one.is_unique(self.dialect))));
        for one in group {
            let key = (one.table.name.clone(), one.column.name.clone());
            self.columns.insert(key, ColumnMask { mask, room, compared_as: compared_as.clone() });
        }
        Ok(())
    }

    pub fn of<'a>(&'a self, table: &'a Table, columns: &'a [Column]) -> TableMasks<'a> {
        static KEPT: ColumnMask = ColumnMask { mask: Some(Mask::Keep), room: 0, compared_as: None };
        let mask = |column: &Column| self.columns.get(&(table.name.clone(), column.name.clone())).unwrap_or(&KEPT);
        let setting = names::setting_columns(columns);
        TableMasks {
            table: &table.name,
            columns: columns.iter().map(|column| (column, mask(column))).collect(),
            setting,
        }
    }
}

impl TableMasks<'_> {
    pub fn masked(&self) -> Vec<String> {
        self.names(|_, is_masked| is_masked)
    }

    pub fn unmasked(&self) -> Vec<String> {
        let holds_text = |kind: &ColumnType| {
            kind.is_text() || matches!(kind, ColumnType::Json | ColumnType::Binary { .. } | ColumnType::Other)
        };
        self.names(|column, is_masked| !is_masked && holds_text(&column.kind))
    }

    fn names(&self, is_listed: impl Fn(&Column, bool) -> bool) -> Vec<String> {
        let listed = self
            .columns
            .iter()
            .filter(|(column, how)| is_listed(column, how.mask.is_some_and(|mask| mask != Mask::Keep)));
        listed.map(|(column, _)| column.name.clone()).collect()
    }
}

fn candidates<'a>(app: &'a AppModel) -> Vec<Candidate<'a>> {
    let of_table = |table: &'a Table| {
        let short = app.schema.short_name(&table.name);
        table.columns.iter().map(move |column| Candidate {
            table,
            column,
            name: format!("{short}.{}", column.name),
            stated: None,
            by_name: names::of_column(table, short, column).filter(|mask| takes(column, *mask)),
            is_parent: false,
        })
    };
    app.schema.nameable_tables().flat_map(of_table).collect()
}

/// The one mask of linked columns.
fn agreed(group: &[&Candidate]) -> Result<Option<Mask>> {
    let mut stated = group.iter().filter_map(|one| Some((one, one.stated.as_ref()?)));
    let Some((owner, (mask, place))) = stated.next() else {
        // A text column that is linked to an integer key does not hold a name, whatever it is called.
        let all_hold_text = group.iter().all(|one| !one.column.kind.is_integer());
        let parents = group.iter().filter(|one| one.is_parent || group.len() == 1);
        let mut guesses = parents.chain(group.iter().filter(|_| all_hold_text)).filter_map(|one| one.by_name);
        return Ok(guesses.find(|mask| group.iter().all(|one| takes(one.column, *mask))));
    };
    let refused = |message: String| Diagnostic::input(message).at(place.clone());
    let other = stated.find(|(_, (other, _))| other != mask).map(|(other, _)| other);
    let unstated_parent = || group.iter().find(|one| one.is_parent && one.stated.is_none() && one.by_name.is_some());
    let other = other.or_else(|| unstated_parent().filter(|_| *mask == Mask::Keep));
    if let Some(other) = other.or_else(|| group.iter().find(|one| *mask == Mask::Null && one.stated.is_none())) {
        return Err(refused(format!(
            "`{}` and `{}` are linked, and would be masked differently",
            owner.name, other.name
        ))
        .hint("give both the same mask"));
    }
    match group.iter().find(|one| !takes(one.column, *mask)) {
        Some(one) if *mask == Mask::Null => {
            Err(refused(format!("`{}` cannot be NULL", one.name)).hint("give it the mask `text`"))
        }
        Some(one) => {
            Err(refused(format!("`{}` is of type {}, which does not take this mask", one.name, one.column.native))
                .hint("give it `null` or `keep`"))
        }
        None => Ok(Some(*mask)),
    }
}

/// Whether the column accepts what the mask makes.
fn takes(column: &Column, mask: Mask) -> bool {
    match (mask, &column.kind) {
        (Mask::Keep, _) => true,
        (Mask::Null, _) => column.nullable,
        (_, ColumnType::String { .. } | ColumnType::Text { .. } | ColumnType::Binary { .. } | ColumnType::Json) => true,
        (_, ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. }) => {
            matches!(mask, Mask::Phone | Mask::Code | Mask::Ip | Mask::Secret)
        }
        (_, ColumnType::Date | ColumnType::DateTime { .. }) => mask == Mask::Date,
        (_, ColumnType::Uuid) => mask == Mask::Secret,
        // Only PostgreSQL has a base type, and only SQLite leaves a column with text or nothing for a type.
        (_, ColumnType::Other) => match column.base_type.as_deref() {
            Some("inet") => mask == Mask::Ip,
            Some(other) => other.ends_with("citext"),
            None => column.native.is_empty() || column.native.eq_ignore_ascii_case("string"),
        },
        (_, ColumnType::Boolean | ColumnType::Time | ColumnType::Enum { .. } | ColumnType::Set { .. }) => false,
    }
}

impl Candidate<'_> {
    fn is(&self, mask: Mask) -> bool {
        self.stated.as_ref().is_some_and(|(stated, _)| *stated == mask)
    }

    fn is_unique(&self, dialect: Dialect) -> bool {
        let mut parts = self.table.indexes.iter().filter(|index| index.unique).flat_map(|index| &index.parts);
        let is_own = |name: &String| name.eq_ignore_ascii_case(&self.column.name);
        self.table.primary_key.iter().any(is_own)
            || parts.any(|part| {
                part.column.iter().any(is_own)
                    || part.expression.iter().any(|sql| dialect.column_names_in(sql).iter().any(is_own))
            })
    }

    fn room(&self, dialect: Dialect) -> usize {
        let (characters, bytes) = dialect.text_capacity(self.column);
        characters.min(bytes).min(self.table.unique_prefix(self.column).unwrap_or(usize::MAX))
    }
}
