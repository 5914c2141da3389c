//! What an action does to a table that has rows.

use super::{Remark, advice};
use crate::base::diagnostic::Place;
use crate::migrate::operation::{ColumnSpec, DefaultSpec, Edit, Operation};
use crate::schema::{Column, ColumnType};
use crate::sql::Dialect;
use crate::sql::ddl::{Change, Hazard};

pub(super) struct TableRemark {
    pub table: String,
    pub place: Option<Place>,
    pub remark: Remark,
}

/// `change` is what it did to the model. It has none if the table is older than the migrations.
pub(super) fn of(operation: &Operation, change: Option<&Change>, dialect: Dialect) -> Vec<TableRemark> {
    let (table, specs) = match operation {
        Operation::Alter { table, edit: Edit::AddColumns(specs) } => (table, specs.as_slice()),
        Operation::Alter { table, edit: Edit::AlterColumn(spec) } => (table, std::slice::from_ref(&**spec)),
        Operation::MergeTable(spec) => (&spec.name, spec.columns.as_slice()),
        Operation::Alter { table, edit } => {
            let hazard = of_edit(edit).filter(|hazard| dialect.suffers(*hazard));
            let remark = hazard.map(|hazard| advice::hazard(hazard, table, None, false));
            return Vec::from_iter(remark.map(|remark| TableRemark { table: table.clone(), place: None, remark }));
        }
        _ => return Vec::new(),
    };
    let tables = match change {
        Some(Change::AlterTable { before, after, .. }) => Some((before, after)),
        _ => None,
    };
    let mut found = Vec::new();
    for spec in specs {
        let known = tables.and_then(|(before, after)| before.column(&spec.name).zip(after.column(&spec.name)));
        let is_added = known.is_none() && !matches!(operation, Operation::Alter { edit: Edit::AlterColumn(_), .. });
        let adds_index = tables.is_none_or(|(before, after)| after.indexes.len() > before.indexes.len());
        let mut hazards = if is_added { of_new_column(spec, dialect) } else { of_altered_column(spec, known, dialect) };
        hazards.extend((adds_index && asks_for_index(spec)).then_some(Hazard::BuildsIndex));
        hazards.retain(|hazard| dialect.suffers(*hazard));
        let narrows = known.is_some_and(|(old, new)| !holds_all(&old.kind, &new.kind));
        let remarks = hazards.into_iter().map(|hazard| advice::hazard(hazard, table, Some(&spec.name), false));
        let remarks = narrows.then(|| advice::narrowing(table, &spec.name)).into_iter().chain(remarks);
        found.extend(remarks.map(|remark| TableRemark { table: table.clone(), place: spec.place.clone(), remark }));
    }
    found
}

fn of_edit(edit: &Edit) -> Option<Hazard> {
    match edit {
        Edit::AddIndex(index) if !index.concurrently || index.constraint => Some(Hazard::BuildsIndex),
        Edit::AddForeignKey(_) => Some(Hazard::ValidatesKey),
        Edit::AddCheck(_) => Some(Hazard::ValidatesCheck),
        Edit::SetPrimaryKey(_) => Some(Hazard::ChangesPrimaryKey),
        _ => None,
    }
}

fn asks_for_index(spec: &ColumnSpec) -> bool {
    spec.unique == Some(true) || spec.index.unwrap_or(spec.reference.is_some())
}

fn those(candidates: impl IntoIterator<Item = (bool, Hazard)>) -> Vec<Hazard> {
    candidates.into_iter().filter_map(|(holds, hazard)| holds.then_some(hazard)).collect()
}

fn of_new_column(spec: &ColumnSpec, dialect: Dialect) -> Vec<Hazard> {
    let (has_default, is_volatile) = match &spec.default {
        Some(DefaultSpec::Sql(sql)) => sql.get(dialect).map_or((false, false), |sql| (true, dialect.is_volatile(sql))),
        Some(DefaultSpec::Value(_)) => (true, false),
        Some(DefaultSpec::False) => (spec.kind == Some(crate::sql::ddl::Portable::Boolean), false),
        Some(DefaultSpec::None) | None => (false, false),
    };
    let is_numbered = spec.auto_increment == Some(true);
    let is_stored = spec.generated.is_some() && spec.stored != Some(false);
    let has_value = has_default || is_numbered || spec.generated.is_some();
    those([
        (spec.nullable == Some(false) && !has_value, Hazard::AddsRequiredColumn),
        (is_volatile || is_numbered || is_stored, Hazard::FillsColumn),
        (spec.primary == Some(true) && !is_numbered, Hazard::ChangesPrimaryKey),
        (spec.check.is_some(), Hazard::ValidatesCheck),
    ])
}

fn of_altered_column(spec: &ColumnSpec, known: Option<(&Column, &Column)>, dialect: Dialect) -> Vec<Hazard> {
    let retyping = match known {
        Some((old, new)) => dialect.retyping(old, new),
        None => (spec.kind.is_some() || spec.length.is_some()).then_some(Hazard::ChangesType),
    };
    let others = those([
        (known.map_or(spec.nullable == Some(false), |(old, new)| old.nullable && !new.nullable), Hazard::SetsNotNull),
        (spec.reference.is_some(), Hazard::ValidatesKey),
        (spec.check.is_some(), Hazard::ValidatesCheck),
        (spec.primary.is_some(), Hazard::ChangesPrimaryKey),
    ]);
    retyping.into_iter().chain(others).collect()
}

/// Whether every value of one type is also a value of another.
fn holds_all(old: &ColumnType, new: &ColumnType) -> bool {
    use ColumnType::{Binary, Boolean, Date, DateTime, Decimal, Enum, Float, Integer, Json, Other, String, Text};
    let digits = |precision: &Option<u32>, scale: &Option<u32>| {
        precision.map_or((u32::MAX, u32::MAX), |all| (all.saturating_sub(scale.unwrap_or(0)), scale.unwrap_or(0)))
    };
    let room = |length: &Option<u32>| length.unwrap_or(u32::MAX);
    match (old, new) {
        (Integer { bytes: a, unsigned: false }, Integer { bytes: b, unsigned }) => b >= a && !unsigned,
        (Integer { bytes: a, unsigned: true }, Integer { bytes: b, unsigned }) => b > a || (b == a && *unsigned),
        (Integer { bytes, .. }, Decimal { precision, scale }) => {
            digits(precision, scale).0 >= u32::from(*bytes) * 5 / 2
        }
        (Integer { bytes, .. }, Float { bytes: wide }) => bytes < wide,
        (Float { bytes: a }, Float { bytes: b }) => b >= a,
        (Decimal { precision: a, scale: b }, Decimal { precision, scale }) => {
            let (old, new) = (digits(a, b), digits(precision, scale));
            new.0 >= old.0 && new.1 >= old.1
        }
        (String { length: a, .. }, String { length: b, .. }) | (Binary { length: a }, Binary { length: b }) => {
            room(b) >= room(a)
        }
        (Text { max_bytes: a }, Text { max_bytes: b }) => b.unwrap_or(u64::MAX) >= a.unwrap_or(u64::MAX),
        (Enum { values: old }, Enum { values }) => old.iter().all(|value| values.contains(value)),
        (Enum { values }, String { length, .. }) => {
            values.iter().all(|value| value.chars().count() <= room(length) as usize)
        }
        (Binary { .. }, _) | (Text { .. } | Json, String { .. }) => false,
        // Any number or date fits in 40 characters.
        (_, String { length, .. }) => room(length) >= 40,
        (Boolean, Integer { .. }) | (Date | DateTime { .. }, DateTime { .. }) => true,
        (_, Text { .. } | Binary { length: None } | Other) | (Other, _) => true,
        (old, new) => old == new,
    }
}
