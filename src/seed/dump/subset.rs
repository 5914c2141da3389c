//! Which rows a dump holds. Only their keys are kept in memory, and none of a table that is dumped whole.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::{IndexMap, IndexSet};

use super::{DumpRequest, Follow};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::model::Link;
use crate::model::table_sql::{Picker, TableSql, and, try_condition, union};
use crate::schema::{Column, Schema, Table, Value};
use crate::sql::Sql;
use crate::sql::select::Key;

/// The keys in one query.
const KEYS_AT_ONCE: usize = 20_000;

pub struct Subset<'a> {
    schema: &'a Schema,
    links: &'a [Link],
    request: &'a DumpRequest<'a>,
    /// By real name.
    tables: BTreeMap<String, ChosenRows>,
    /// The values that are still to be looked up, by direction and link.
    pending: BTreeMap<(Direction, usize), KeySet>,
}

/// Children come first: a row that is reached again is skipped, and a row that is reached as a parent does not add its
/// children.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Direction {
    ToChildren,
    ToParents,
}

pub struct ChosenRows {
    pub source: TableSql,
    /// All the columns that a fixture can set.
    pub columns: Vec<Column>,
    /// Empty if the table has none.
    key: Vec<Column>,
    selection: Selection,
}

enum Selection {
    /// The first N rows that meet a condition.
    Query(Sql, Option<u64>),
    Keys(KeySet),
    /// In a table with no key: the rows themselves, each with how often it is there.
    Rows(IndexMap<Row, usize>),
}

#[derive(Default)]
struct KeySet {
    /// A bit for each number, under the multiple of 64 at or below it.
    numbers: BTreeMap<i64, u64>,
    others: IndexSet<Key>,
}

impl KeySet {
    fn insert(&mut self, key: Key) -> bool {
        match key.as_slice() {
            [Value::Int(number)] => {
                let (bits, bit) = (self.numbers.entry(number & !63).or_default(), 1 << (number & 63));
                std::mem::replace(bits, *bits | bit) & bit == 0
            }
            _ => self.others.insert(key),
        }
    }

    fn chunks(&self) -> impl Iterator<Item = Vec<Key>> {
        let numbers = self
            .numbers
            .iter()
            .flat_map(|(first, bits)| (0..64).filter(move |at| bits >> at & 1 == 1).map(move |at| first + at));
        let mut keys = numbers.map(|number| vec![Value::Int(number)]).chain(self.others.iter().cloned());
        std::iter::from_fn(move || {
            Some(Vec::from_iter(keys.by_ref().take(KEYS_AT_ONCE))).filter(|keys| !keys.is_empty())
        })
    }
}

impl<'a> Subset<'a> {
    pub fn choose(
        db: &mut Db,
        schema: &'a Schema,
        roots: &[&Table],
        links: &'a [Link],
        request: &'a DumpRequest<'a>,
    ) -> Result<Self> {
        let mut subset = Self { schema, links, request, tables: BTreeMap::new(), pending: BTreeMap::new() };
        let condition = and(db.sql("1 = 1"), request.condition);
        let is_whole = request.condition.is_none() && request.limit.is_none();
        for table in roots {
            let mut rows = ChosenRows::none(TableSql::new(table, schema, db.dialect()));
            if is_whole || request.follow == Follow::Nothing {
                rows.selection = Selection::Query(condition.clone(), request.limit);
            }
            subset.tables.insert(table.name.clone(), rows);
        }
        let first = match request.follow {
            Follow::Nothing => return Ok(subset),
            Follow::Parents => Direction::ToParents,
            Follow::ChildrenAndParents => Direction::ToChildren,
        };
        for table in BTreeSet::from_iter(roots.iter().map(|table| &table.name)) {
            subset.add(db, table, &condition, request.limit, first)?;
        }
        let mut tried = BTreeSet::new();
        while let Some(((direction, at), keys)) = subset.pending.pop_first() {
            let link = &links[at];
            let Some((child, parent)) = schema.table(&link.child).zip(schema.table(&link.parent)) else { continue };
            let (columns, targets) = (columns(child, &link.columns), columns(parent, &link.parent_columns));
            let (table, columns, condition) = match direction {
                Direction::ToChildren => (child, &columns, link.condition.as_deref()),
                Direction::ToParents => (parent, &targets, None),
            };
            if let Some(condition) = condition.filter(|_| tried.insert(at)) {
                try_condition(db, &TableSql::new(table, schema, db.dialect()), condition, link.place.clone())?;
            }
            for keys in keys.chunks() {
                for linked in db.dialect().linked_to(&table.name, columns, &targets, keys) {
                    subset.add(db, &table.name, &and(linked, condition), None, direction)?;
                }
            }
        }
        subset.tables.retain(|name, rows| !rows.is_empty() || roots.iter().any(|table| table.name == *name));
        Ok(subset)
    }

    /// In order of name.
    pub fn tables(&self) -> impl Iterator<Item = &ChosenRows> {
        self.tables.values()
    }

    /// The links to follow from rows of a table that were reached in this direction, each with the table's own columns.
    fn onward(&self, table: &Table, reached: Direction) -> Vec<(Direction, usize, Vec<Column>)> {
        let is_whole = |name| self.tables.get(name).is_some_and(|rows| matches!(rows.selection, Selection::Query(..)));
        let mut onward = Vec::new();
        for (at, link) in self.links.iter().enumerate() {
            if link.child == table.name && !is_whole(&link.parent) {
                onward.push((Direction::ToParents, at, columns(table, &link.columns)));
            }
            if link.parent == table.name && reached == Direction::ToChildren && !is_whole(&link.child) {
                onward.push((Direction::ToChildren, at, columns(table, &link.parent_columns)));
            }
        }
        onward
    }

    /// Adds the rows that meet a condition, and notes where their links lead.
    fn add(&mut self, db: &mut Db, name: &str, condition: &Sql, limit: Option<u64>, reached: Direction) -> Result<()> {
        let Some(table) = self.schema.table(name) else { return Ok(()) };
        let onward = self.onward(table, reached);
        let is_first = !self.tables.contains_key(name) || self.tables[name].is_empty();
        let new = || ChosenRows::none(TableSql::new(table, self.schema, db.dialect()));
        let rows = self.tables.entry(name.to_owned()).or_insert_with(new);
        if onward.is_empty() && matches!(rows.selection, Selection::Query(..)) {
            return Ok(());
        }
        let identity = if rows.key.is_empty() { &rows.columns } else { &rows.key };
        let read = union(onward.iter().map(|(.., columns)| columns.as_slice()).chain([identity.as_slice()]));
        let (mut list, identity) = (rows.source.list(&read), Picker::new(&read, identity));
        for (direction, at, _) in &onward {
            let link = &self.links[*at];
            list = match link.condition.as_ref().filter(|_| *direction == Direction::ToParents) {
                Some(condition) => {
                    if is_first {
                        try_condition(db, &rows.source, condition, link.place.clone())?;
                    }
                    list.push(", CASE WHEN ").parenthesized(condition).push(" THEN 1 ELSE 0 END")
                }
                None => list.push(", 1"),
            };
        }
        let pickers: Vec<Picker> = onward.iter().map(|(.., columns)| Picker::new(&read, columns)).collect();
        let mut met: IndexMap<Row, usize> = IndexMap::new();
        db.each(&rows.select(&list, condition, limit), |row| {
            let is_new = match &mut rows.selection {
                Selection::Query(..) => true,
                Selection::Keys(keys) => keys.insert(identity.pick(&row)),
                Selection::Rows(known) => {
                    let times = met.entry(identity.pick(&row)).or_default();
                    *times += 1;
                    let known = known.entry(identity.pick(&row)).or_default();
                    let before = *known;
                    *known = before.max(*times);
                    before == 0
                }
            };
            for (((direction, at, _), picker), applies) in onward.iter().zip(&pickers).zip(&row[read.len()..]) {
                let values = picker.pick(&row);
                if is_new && applies.as_i64() == Some(1) && !values.iter().any(Value::is_null) {
                    self.pending.entry((*direction, *at)).or_default().insert(values);
                }
            }
            self.request.stop.check()
        })
    }
}

fn columns(table: &Table, names: &[String]) -> Vec<Column> {
    names.iter().filter_map(|name| table.column(name)).cloned().collect()
}

impl ChosenRows {
    fn none(source: TableSql) -> Self {
        let table = &source.table;
        let key = match table.primary_key.as_slice() {
            [] => table.row_key().into_iter().flatten().cloned().collect(),
            names => columns(table, names),
        };
        let selection =
            if key.is_empty() { Selection::Rows(IndexMap::new()) } else { Selection::Keys(KeySet::default()) };
        let columns = table.columns.iter().filter(|column| column.generated.is_none()).cloned().collect();
        Self { source, columns, key, selection }
    }

    fn is_empty(&self) -> bool {
        match &self.selection {
            Selection::Query(..) => false,
            Selection::Keys(keys) => keys.numbers.is_empty() && keys.others.is_empty(),
            Selection::Rows(rows) => rows.is_empty(),
        }
    }

    /// In the order of the key.
    fn select(&self, list: &Sql, condition: &Sql, limit: Option<u64>) -> Sql {
        let mut select = self.source.select(list, condition);
        if !self.key.is_empty() {
            select = select.push(" ORDER BY ").append(&self.source.order(&self.key));
        }
        select.push(&limit.map(|rows| format!(" LIMIT {}", rows.min(i64::MAX as u64))).unwrap_or_default())
    }

    /// Hands over the values of [`ChosenRows::columns`], one row at a time.
    pub fn each(&self, db: &mut Db, mut take: impl FnMut(Row) -> Result<()>) -> Result<()> {
        // The constant keeps the statement whole when there is no column.
        let list = self.source.list(&self.columns).push(if self.columns.is_empty() { "1" } else { "" });
        match &self.selection {
            Selection::Query(condition, limit) => db.each(&self.select(&list, condition, *limit), take),
            Selection::Keys(keys) => keys
                .chunks()
                .flat_map(|keys| self.source.among(&self.key, keys))
                .try_for_each(|among| db.each(&self.select(&list, &among, None), &mut take)),
            Selection::Rows(rows) => {
                rows.iter().flat_map(|(row, times)| std::iter::repeat_n(row, *times)).cloned().try_for_each(take)
            }
        }
    }
}
