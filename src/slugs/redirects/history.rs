//! What runs have changed in one column: by writing it, or through a foreign key that follows a slug.

use std::collections::HashMap;

use super::reuse::ReusedIds;
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::model::table_sql::{comparable, names};
use crate::schema::{Column, ForeignKey, KeyAction, Schema, Table, Value};
use crate::slugs::record::ChangeRecord;
use crate::slugs::store::shown;

#[derive(Clone)]
pub struct Step {
    pub run: i64,
    pub old: Value,
    pub new: Value,
}

/// Gets a row's values in the columns that were asked for, whether its id now belongs to another row, and a change.
pub type TakeStep<'a> = dyn FnMut(&[Value], bool, &Step) -> Result<()> + 'a;

pub struct History<'a> {
    pub record: &'a ChangeRecord,
    pub schema: &'a Schema,
    pub reused: &'a ReusedIds,
}

/// The foreign keys that change a column when their parent changes, each with the parent and its column.
pub fn cascades_into<'s>(
    schema: &'s Schema,
    table: &'s Table,
    column: &Column,
) -> Vec<(&'s ForeignKey, &'s Table, &'s Column)> {
    let keys =
        table.foreign_keys.iter().filter(|key| key.on_update == KeyAction::Cascade && key.parent_schema.is_none());
    let followed = keys.filter_map(|key| {
        let (at, parent) = (key.columns.iter().position(|name| *name == column.name)?, schema.table(&key.parent)?);
        Some((key, parent, parent.column(key.parent_columns.get(at)?)?))
    });
    followed.filter(|(.., column)| !column.kind.is_integer()).collect()
}

impl History<'_> {
    /// Visits each change of `column`, with its row's current values in the columns `by`. Those of one row that
    /// come from one source are in order of time.
    pub fn each(&self, db: &mut Db, table: &Table, column: &Column, by: &[Column], take: &mut TakeStep) -> Result<()> {
        self.each_below(db, (table, column), by, &[], take)
    }

    /// `children` are the columns already visited, to stop at a cycle of foreign keys.
    fn each_below(
        &self,
        db: &mut Db,
        (table, column): (&Table, &Column),
        by: &[Column],
        children: &[(&str, &str)],
        take: &mut TakeStep,
    ) -> Result<()> {
        let own = (table.name.as_str(), column.name.as_str());
        if children.contains(&own) {
            return Ok(());
        }
        let dialect = db.dialect();
        // The changes whose rows are keyed by columns other than `by`.
        let mut others: HashMap<Vec<String>, Steps> = HashMap::new();
        self.record.each_body(db, table, column, |run, body| {
            let Some(at) = body.columns.iter().position(|name| *name == column.name) else { return Ok(()) };
            let (is_by_key, key_columns) = (body.key == names(by), columns(table, &body.key));
            let reused = self.reused.of(&table.name, &body.columns[0]);
            for mut change in body.changes {
                let step = Step { run, old: change.old.swap_remove(at), new: change.new.swap_remove(at) };
                let is_gone = reused.and_then(|ids| ids.get(&shown(&change.key))).is_some_and(|last| run <= *last);
                if is_by_key {
                    take(&change.key, is_gone, &step)?;
                } else if !is_gone && key_columns.len() == change.key.len() {
                    let key = comparable(dialect, &key_columns, &change.key);
                    others.entry(body.key.clone()).or_default().entry(key).or_default().push(step);
                }
            }
            Ok(())
        })?;
        for (key, steps) in others {
            let key = columns(table, &key);
            self.hand_over(db, table, (&key, &key), &steps, by, take)?;
        }
        for (key, parent, followed) in cascades_into(self.schema, table, column) {
            let (targets, mut steps) = (columns(parent, &key.parent_columns), Steps::new());
            let children = [children, &[own]].concat();
            self.each_below(db, (parent, followed), &targets, &children, &mut |values, is_gone, step| {
                if !is_gone && !step.old.is_null() && !values.iter().any(Value::is_null) {
                    steps.entry(comparable(dialect, &targets, values)).or_default().push(step.clone());
                }
                Ok(())
            })?;
            self.hand_over(db, table, (&columns(table, &key.columns), &targets), &steps, by, take)?;
        }
        Ok(())
    }

    /// Looks up each row's steps by its values in `own`, compared as values of the columns `like`, and visits them.
    fn hand_over(
        &self,
        db: &mut Db,
        table: &Table,
        (own, like): (&[Column], &[Column]),
        steps: &Steps,
        by: &[Column],
        take: &mut TakeStep,
    ) -> Result<()> {
        if steps.is_empty() {
            return Ok(());
        }
        let dialect = db.dialect();
        let read = |sql: crate::sql::Sql, column| sql.append(&dialect.unpadded(&table.name, column));
        let select = db.sql("SELECT ").join(", ", own.iter().chain(by), read).push(" FROM ").name(&table.name);
        db.each(&select, |row: Row| {
            let (values, wanted) = row.split_at(own.len());
            let found = steps.get(&comparable(dialect, like, values)).filter(|_| !values.iter().any(Value::is_null));
            found.into_iter().flatten().try_for_each(|step| take(wanted, false, step))
        })
    }
}

/// By a row's values in some columns.
type Steps = HashMap<Vec<String>, Vec<Step>>;

fn columns(table: &Table, names: &[String]) -> Vec<Column> {
    names.iter().filter_map(|name| table.column(name)).cloned().collect()
}
