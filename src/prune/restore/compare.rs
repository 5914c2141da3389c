//! Compares archived rows with those in the database, without holding the latter.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::schema::RestoreTable;
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::prune::table_sql::{TableSql, comparable};
use crate::schema::{Column, ColumnType, Value};
use crate::sql::Sql;
use crate::sql::select::Key;

/// The time that MariaDB takes to plan a list of composite keys grows faster than the list.
const MOST_COMPOSITE_KEYS: usize = 200;

/// Stands for a key or a row in a set that would otherwise outgrow memory.
pub(super) type Digest = u128;

pub(super) fn digest(value: &impl Hash) -> Digest {
    let half = |seed: u8| {
        let mut hasher = DefaultHasher::new();
        (seed, value).hash(&mut hasher);
        Digest::from(hasher.finish())
    };
    (half(0) << 64) | half(1)
}

/// Unlike the value's own hash, this tells its types apart.
struct Exact<'a>(&'a Value);

impl Hash for Exact<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (std::mem::discriminant(self.0), self.0).hash(state);
    }
}

pub(super) fn exact_digest(values: &[Value]) -> Digest {
    digest(&Vec::from_iter(values.iter().map(Exact)))
}

/// The conditions that `pick` gives for these keys, in lists that are quick to plan.
pub(super) fn in_short_lists(keys: Vec<Key>, pick: impl Fn(Vec<Key>) -> Vec<Sql>) -> Vec<Sql> {
    match keys.first() {
        None => Vec::new(),
        Some(key) if key.len() <= 1 => pick(keys),
        Some(_) => keys.chunks(MOST_COMPOSITE_KEYS).flat_map(|keys| pick(keys.to_vec())).collect(),
    }
}

/// Those of `keys` that some row holds in `columns`.
pub(super) fn existing(
    db: &mut Db,
    source: &TableSql,
    columns: &[Column],
    keys: impl Iterator<Item = Key>,
) -> Result<HashSet<Vec<String>>> {
    let (keys, mut found) = (Vec::from_iter(keys.collect::<indexmap::IndexSet<_>>()), HashSet::new());
    for condition in in_short_lists(keys, |keys| source.linked_to(columns, columns, keys)) {
        db.each(&source.select(&source.list(columns), &condition), |row| {
            found.insert(comparable(source.dialect, columns, &row));
            Ok(())
        })?;
    }
    Ok(found)
}

/// One spelling for a value, in a column that had another type when the value was archived.
fn canonical(column: &Column, value: &Value) -> Value {
    let text = match value {
        Value::Null => return Value::Null,
        Value::Bool(flag) if !column.kind.is_text() => u8::from(*flag).to_string(),
        Value::Bytes(_) if value.as_str().is_none() => return value.clone(),
        _ => value.as_str().map_or_else(|| value.to_string(), str::to_owned),
    };
    fn without_zeros(text: &str) -> &str {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
    }
    match column.kind {
        ColumnType::Integer { .. } | ColumnType::Decimal { .. } | ColumnType::Float { .. } | ColumnType::Time => {
            without_zeros(&text).into()
        }
        ColumnType::Date | ColumnType::DateTime { .. } => {
            without_zeros(text.trim_end_matches("+00")).trim_end_matches(" 00:00:00").into()
        }
        ColumnType::String { fixed: true, .. } => text.trim_end_matches(' ').into(),
        ColumnType::Json => match serde_json::from_str::<serde_json::Value>(&text) {
            Ok(mut json) => {
                json.sort_all_objects();
                json.to_string().into()
            }
            Err(_) => text.into(),
        },
        _ => text.into(),
    }
}

impl RestoreTable {
    pub fn is_same(&self, at: usize, one: &Value, other: &Value) -> bool {
        one == other || (self.retyped[at] && canonical(&self.columns[at], one) == canonical(&self.columns[at], other))
    }

    /// A hash that is equal for rows with the same values in these columns.
    pub fn fingerprint(&self, columns: &[usize], row: &[Value]) -> Digest {
        let (retyped, same): (Vec<usize>, Vec<usize>) = columns.iter().partition(|at| self.retyped[**at]);
        let retyped: Vec<Value> = retyped.iter().map(|at| canonical(&self.columns[*at], &row[*at])).collect();
        digest(&Vec::from_iter(same.iter().map(|at| &row[*at]).chain(&retyped).map(Exact)))
    }

    /// A hash that is equal for rows that a unique key treats as the same.
    pub fn identity(&self, columns: &[usize], row: &[Value]) -> Digest {
        let value = |at: &usize| {
            let column = &self.columns[*at];
            match if self.retyped[*at] { canonical(column, &row[*at]) } else { row[*at].clone() } {
                Value::Text(text) => self.source.dialect.folded(column, &text).into(),
                other => other,
            }
        };
        exact_digest(&Vec::from_iter(columns.iter().map(value)))
    }

    /// Reads the rows that meet any of the conditions, in the form of archived ones.
    pub fn each_row(&self, db: &mut Db, conditions: &[Sql], lock: &str, mut take: impl FnMut(Row)) -> Result<()> {
        conditions.iter().try_for_each(|condition| {
            db.each(&self.source.select(&self.list(), condition).push(lock), |row| {
                take(row);
                Ok(())
            })
        })
    }

    /// The rows that hold what one of `rows` holds in these columns.
    pub fn sharing<'a>(&self, columns: &[Column], rows: impl Iterator<Item = &'a Row>) -> Vec<Sql> {
        let picker = self.picker(columns);
        let keys: indexmap::IndexSet<Key> = rows.map(|row| picker.pick(row)).collect();
        in_short_lists(Vec::from_iter(keys), |keys| self.source.among(columns, keys))
    }

    /// For each row: those of `columns` in which the row that has its key differs from it, if there is one.
    pub fn differences(
        &self,
        db: &mut Db,
        rows: &[&Row],
        columns: &[usize],
        lock: &str,
    ) -> Result<Vec<Option<Vec<usize>>>> {
        let (key, mut found) = (self.positions(&self.key), vec![None::<Vec<usize>>; rows.len()]);
        let mut by_key: HashMap<Digest, Vec<usize>> = HashMap::new();
        self.each_row(db, &self.sharing(&self.key, rows.iter().copied()), lock, |held| {
            if by_key.is_empty() {
                rows.iter()
                    .enumerate()
                    .for_each(|(at, row)| by_key.entry(self.identity(&key, row)).or_default().push(at));
            }
            for at in by_key.get(&self.identity(&key, &held)).into_iter().flatten() {
                let differs = |column: &usize| !self.is_same(*column, &rows[*at][*column], &held[*column]);
                // Our approximation of a collation may treat two different keys as equal.
                if found[*at].as_ref().is_none_or(|earlier| !earlier.is_empty()) {
                    found[*at] = Some(columns.iter().copied().filter(differs).collect());
                }
            }
        })?;
        Ok(found)
    }

    /// How often the table holds each of `rows`, by fingerprint. They are searched for by `search_by`.
    pub fn census(&self, db: &mut Db, rows: &[&Row], search_by: &[Column]) -> Result<HashMap<Digest, u64>> {
        let mut counts: HashMap<_, _> = rows.iter().map(|row| (self.fingerprint(&self.stored, row), 0)).collect();
        self.each_row(db, &self.sharing(search_by, rows.iter().copied()), "", |held| {
            counts.entry(self.fingerprint(&self.stored, &held)).and_modify(|count| *count += 1);
        })?;
        Ok(counts)
    }
}
