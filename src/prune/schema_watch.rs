//! Checks in each batch that the schema is still the one that the plan was made for.
//!
//! A batch compares only a cheap stamp. If that has changed, the batch is abandoned and the schema is read again: the
//! run goes on unless the change affects the plan.

use std::collections::HashSet;

use super::plan::{PrunePlan, refuse_outside_keys};
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::db::{Db, Row};
use crate::schema::{Column, ForeignKey, Schema, Table};

#[derive(Clone, Default)]
pub(super) struct SchemaWatch {
    query: String,
    stamp: HashSet<Row>,
    /// The foreign keys into the tables that rows are deleted from, each with its table.
    incoming: Vec<(String, ForeignKey)>,
}

impl SchemaWatch {
    pub fn new(db: &mut Db, plan: &PrunePlan, schema: &Schema) -> Result<Self> {
        let names: Vec<&str> = tables(plan).map(|table| table.name.as_str()).collect();
        let query = db.dialect().schema_stamp(&names);
        Ok(Self { stamp: db.rows(&query)?.into_iter().collect(), query, incoming: incoming(plan, schema) })
    }

    /// Begins a batch.
    pub fn hold(db: &mut Db, plan: &PrunePlan) -> Result<()> {
        let lock = db.dialect().forbid_alters(&deleted_from(plan)).filter(|_| !plan.unlockable.is_empty());
        lock.map_or(Ok(()), |lock| db.execute(&lock).map(drop))
    }

    /// Fails if the schema has changed. Call it once the batch's locks keep others from altering its tables, or from
    /// adding children to its rows.
    pub fn check(&self, db: &mut Db) -> Result<()> {
        if HashSet::from_iter(db.rows(&self.query)?) == self.stamp {
            return Ok(());
        }
        Err(Diagnostic::failed("the schema was changed during the batch").with_fault(Fault::Conflict, None))
    }

    /// After a failed batch: fails if the plan no longer fits the schema, which is then the better reason to give.
    pub fn renew(&mut self, db: &mut Db, plan: &PrunePlan) -> Result<()> {
        // If this cannot be read either, the batch's own error is reported.
        let stamp = db.rows(&self.query).map(HashSet::from_iter);
        let Some(stamp) = stamp.ok().filter(|stamp| *stamp != self.stamp) else { return Ok(()) };
        self.compare(plan, &db.schema()?)?;
        refuse_outside_keys(db, std::slice::from_ref(plan)).map_err(|error| error.with_kind(Kind::Failed))?;
        self.stamp = stamp;
        Ok(())
    }

    fn compare(&self, plan: &PrunePlan, now: &Schema) -> Result<()> {
        let altered = tables(plan).find_map(|planned| {
            let what = now.table(&planned.name).map_or(Some("is gone"), |table| difference(planned, table))?;
            Some(format!("table `{}` {what}", now.short_name(&planned.name)))
        });
        let keys = incoming(plan, now);
        let added = keys.iter().find(|key| !self.incoming.contains(key)).map(|(child, key)| {
            format!("table `{}` has a new foreign key to `{}`", now.short_name(child), now.short_name(&key.parent))
        });
        let dropped = self.incoming.iter().find(|key| !keys.contains(key)).map(|(child, key)| {
            format!("table `{}` has lost its foreign key to `{}`", now.short_name(child), now.short_name(&key.parent))
        });
        altered.or(added).or(dropped).map_or(Ok(()), |change| {
            Err(Diagnostic::failed(format!("the schema was changed during the run: {change}"))
                .hint("run the command again, and it plans for the new schema"))
        })
    }
}

/// Fails if the schema was changed between reading it and stamping it.
pub fn check_schema(db: &mut Db, plans: &[PrunePlan]) -> Result<()> {
    let now = db.schema()?;
    plans.iter().try_for_each(|plan| plan.watch.compare(plan, &now))
}

fn tables(plan: &PrunePlan) -> impl Iterator<Item = &Table> {
    let counted = plan.recounts.iter().map(|recount| &recount.parent.table);
    plan.nodes.iter().map(|node| &node.source.table).chain(counted)
}

fn deleted_from(plan: &PrunePlan) -> Vec<&str> {
    (0..plan.nodes.len()).filter(|at| plan.deletes_from(*at)).map(|at| plan.nodes[at].source.real_name()).collect()
}

fn incoming(plan: &PrunePlan, schema: &Schema) -> Vec<(String, ForeignKey)> {
    let parents = deleted_from(plan);
    let keys = schema.tables.iter().flat_map(|table| table.foreign_keys.iter().map(move |key| (table, key)));
    let keys = keys.filter(|(_, key)| key.parent_schema.is_none() && parents.contains(&key.parent.as_str()));
    keys.map(|(table, key)| (table.name.clone(), ForeignKey { name: None, ..key.clone() })).collect()
}

/// What has changed of a table that a batch, or its archive, relies on.
fn difference(planned: &Table, now: &Table) -> Option<&'static str> {
    let stored = |column: &Column| Column { comment: None, default: None, ..column.clone() };
    let has_key = |key: Vec<&Column>| now.unique_keys().any(|own| own.into_iter().eq(key.iter().map(|one| &one.name)));
    if !planned.columns.iter().map(stored).eq(now.columns.iter().map(stored)) {
        Some("has other columns")
    } else if !planned.row_key().is_none_or(has_key) {
        Some("has lost its key")
    } else if now.triggers.iter().any(|trigger| !planned.triggers.contains(trigger)) {
        Some("has a new trigger")
    } else if now.heirs.iter().any(|heir| !planned.heirs.contains(heir)) {
        Some("is inherited from by a new table")
    } else {
        (planned.transactional != now.transactional).then_some("has another storage engine")
    }
}
