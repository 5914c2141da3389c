//! Keeps counter caches correct. They are recounted, which is idempotent. A counter that was only guessed from its name
//! may count by an unknown condition, so it is only adjusted by the number of rows deleted or added.

use std::collections::{BTreeMap, HashMap};

use super::table_sql::{TableSql, and, comparable, names};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::model::{Counter, Link, Origin};
use crate::schema::{Column, Schema, Value};
use crate::sql::select::Key;
use crate::sql::{Dialect, Sql};

/// One counter column, and the children that it counts.
#[derive(Clone)]
pub struct Recount {
    pub child: TableSql,
    pub columns: Vec<Column>,
    pub conditions: Vec<String>,
    pub parent: TableSql,
    pub parent_columns: Vec<Column>,
    pub counter: Column,
    pub is_guessed: bool,
}

/// How certain it is that a counter does not yet reflect the rows that were deleted or added.
#[derive(Clone, Copy)]
pub enum Moved {
    Exactly,
    /// Some of them may be counted already, or never have been.
    AtMost,
    /// Either all of them are counted already, or none.
    Perhaps,
}

/// A counter that was changed.
#[derive(Clone, Debug)]
pub struct CounterChange {
    pub key: Key,
    pub from: Value,
    pub to: Value,
}

impl Recount {
    pub fn along(link: &Link, schema: &Schema, dialect: Dialect) -> Vec<Self> {
        link.counters.iter().filter_map(|counter| Self::of(link, counter, schema, dialect)).collect()
    }

    pub fn of(link: &Link, counter: &Counter, schema: &Schema, dialect: Dialect) -> Option<Self> {
        let child = TableSql::new(schema.table(&link.child)?, schema, dialect);
        let parent = TableSql::new(schema.table(&link.parent)?, schema, dialect);
        Some(Self {
            columns: child.columns(&link.columns),
            conditions: link.condition.iter().chain(&counter.condition).cloned().collect(),
            parent_columns: parent.columns(&link.parent_columns),
            counter: parent.table.column(&counter.column)?.clone(),
            is_guessed: counter.origin == Origin::Convention,
            child,
            parent,
        })
    }

    /// Selects the key of each parent whose counter is wrong, and reads the children once. NULL counts as 0.
    pub fn miscounted(&self) -> Sql {
        const COUNTS: &str = "_cake_counts";
        let (dialect, name, key) = (self.parent.dialect, self.parent.real_name(), &self.parent_columns);
        let counted = self.conditions.iter().fold(dialect.sql("1 = 1"), |sql, users| and(sql, Some(users)));
        let is_alike = |(own, key): (&Column, &Column)| {
            own.kind.is_integer() && key.kind.is_integer()
                || (&own.native, &own.collation) == (&key.native, &key.collation) && !own.native.is_empty()
        };
        let listed = |table: &str, columns: &[Column]| {
            let numbered =
                |sql: Sql, (at, column): (usize, &Column)| sql.column(table, &column.name).push(&format!(" AS k{at}"));
            dialect.sql("").join(", ", columns.iter().enumerate(), numbered).push(", COUNT(*) AS n")
        };
        let counts = if self.columns.iter().zip(key).all(is_alike) {
            let grouped = self.child.select(&listed(self.child.real_name(), &self.columns), &counted);
            grouped.push(" GROUP BY ").append(&self.child.order(&self.columns))
        } else {
            // Values that differ in the child's type or collation may refer to the same parent, and the reverse.
            let children = self.child.select(&self.child.order(&self.columns), &counted);
            let sql = dialect.sql("SELECT ").append(&listed(name, key)).push(" FROM (").append(&children);
            let sql = sql.push(") AS _cake_child JOIN ").append(self.parent.rows()).push(" ON ");
            let sql = sql.append(&dialect.points_at("_cake_child", &self.columns, name, key));
            sql.push(" GROUP BY ").append(&self.parent.order(key))
        };
        let sql = dialect.sql("SELECT ").append(&self.parent.list(key)).push(" FROM ").append(self.parent.rows());
        let sql = sql.push(" LEFT JOIN (").append(&counts).push(") AS ").name(COUNTS).push(" ON ");
        let sql = sql.join(" AND ", key.iter().enumerate(), |sql, (at, column)| {
            sql.column(COUNTS, &format!("k{at}")).push(" = ").column(name, &column.name)
        });
        sql.push(" WHERE COALESCE(")
            .column(name, &self.counter.name)
            .push(", 0) <> COALESCE(")
            .column(COUNTS, "n")
            .push(", 0)")
    }

    pub fn counts(&self, source: &TableSql) -> bool {
        self.child.real_name() == source.real_name()
    }

    pub fn is_indexed(&self) -> bool {
        self.child.table.is_indexed_by(&names(&self.columns))
    }

    /// The changes that correct the counters of the parents that these link values refer to.
    pub fn work_out(&self, db: &mut Db, links: Vec<Key>) -> Result<Vec<CounterChange>> {
        self.changes(db, links, |_, _, count| Some(count))
    }

    /// The same after each link value has gained the given number of children, or lost them if the number is negative.
    pub fn follow(&self, db: &mut Db, gains: HashMap<Key, i64>, moved: Moved) -> Result<Vec<CounterChange>> {
        let (dialect, links) = (db.dialect(), gains.keys().cloned().collect());
        if !self.is_guessed {
            return self.work_out(db, links);
        }
        let mut by_parent: HashMap<Vec<String>, i64> = HashMap::new();
        for (link, gain) in gains {
            *by_parent.entry(comparable(dialect, &self.parent_columns, &link)).or_default() += gain;
        }
        let has_trigger = self.child.table.triggers.iter().any(|one| dialect.mentions(&one.body, &self.counter.name));
        self.changes(db, links, |key, from, count| {
            let from = from.as_i64()?;
            let to = from.saturating_add(*by_parent.get(&comparable(dialect, &self.parent_columns, key))?);
            match moved {
                Moved::Exactly if self.conditions.is_empty() && !has_trigger => Some(to.max(0)),
                Moved::Exactly | Moved::AtMost => (from.min(to)..=from.max(to)).contains(&count).then_some(count),
                Moved::Perhaps => (to == count).then_some(count),
            }
        })
    }

    /// `new_value` gets a parent's key, its counter and the number of its children.
    fn changes(
        &self,
        db: &mut Db,
        links: Vec<Key>,
        new_value: impl Fn(&Key, &Value, i64) -> Option<i64>,
    ) -> Result<Vec<CounterChange>> {
        let (dialect, width) = (db.dialect(), self.columns.len());
        // With the parents locked first, an app's own increment waits, and then adds to our count.
        let mut parents = Vec::new();
        let list = self.parent.list(&self.parent_columns).push(", ").read(self.parent.real_name(), &self.counter);
        for condition in self.parent.linked_to(&self.parent_columns, &self.parent_columns, links) {
            parents.extend(db.rows(&self.parent.select(&list, &condition).push(dialect.for_update()))?);
        }
        let mut counts: HashMap<Vec<String>, i64> = HashMap::new();
        let keys = parents.iter().map(|parent| parent[..width].to_vec()).collect();
        for condition in self.child.linked_to(&self.columns, &self.parent_columns, keys) {
            let condition = self.conditions.iter().fold(condition, |sql, users| and(sql, Some(users)));
            let query = self.child.select(&self.child.list(&self.columns).push(", COUNT(*)"), &condition);
            for row in db.rows(&query.push(" GROUP BY ").append(&self.child.order(&self.columns)))? {
                *counts.entry(comparable(dialect, &self.parent_columns, &row)).or_default() +=
                    row[width].as_i64().unwrap_or(0);
            }
        }
        let changes = parents.into_iter().filter_map(|mut key| {
            let from = key.pop()?;
            let count = counts.get(&comparable(dialect, &self.parent_columns, &key)).copied().unwrap_or(0);
            let to = new_value(&key, &from, count)?;
            (from.as_i64() != Some(to)).then_some(CounterChange { key, from, to: to.into() })
        });
        Ok(changes.collect())
    }

    pub fn apply(&self, db: &mut Db, changes: &[CounterChange]) -> Result<()> {
        let mut by_value: BTreeMap<Option<i64>, Vec<Key>> = BTreeMap::new();
        for change in changes {
            by_value.entry(change.to.as_i64()).or_default().push(change.key.clone());
        }
        for (value, keys) in by_value {
            for condition in self.parent.among(&self.parent_columns, keys) {
                db.execute(&self.parent.update([(&self.counter, value.into())], &condition))?;
            }
        }
        Ok(())
    }
}
