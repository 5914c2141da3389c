//! `drop_partitions`: a partition is dropped when its whole range lies before the cut-off and no row of it must stay.

use super::plan::PrunePlan;
use crate::base::diagnostic::Result;
use crate::base::stop::Stop;
use crate::db::batch::SafeBatch;
use crate::db::{Db, RangePartition};
use crate::schema::ColumnType;

/// Those of a table that is partitioned by the rule's date column.
pub(super) fn all(db: &mut Db, plan: &PrunePlan) -> Result<Vec<RangePartition>> {
    use ColumnType::{Date, DateTime, Integer};
    // Text sorts by its spelling, so a bound on it says nothing of age.
    let age = plan.age.as_ref().filter(|age| matches!(age.column.kind, Date | DateTime { .. } | Integer { .. }));
    match age.filter(|_| plan.rule.drop_partitions) {
        Some(age) => db.range_partitions(plan.root().source.real_name(), &age.column.name),
        None => Ok(Vec::new()),
    }
}

fn past(db: &mut Db, plan: &PrunePlan) -> Result<Vec<RangePartition>> {
    let mut partitions = all(db, plan)?;
    partitions.retain(|one| plan.age.iter().all(|age| age.rank(&one.end).is_ok_and(|end| age.is_old(end - 1))));
    Ok(partitions)
}

/// Whether due rows may be dropped with their partition, without being read. Otherwise batches empty it first.
pub(super) fn may_drop_rows(plan: &PrunePlan) -> bool {
    plan.edges.is_empty()
        && plan.recounts.is_empty()
        && plan.files.is_empty()
        && plan.rule.archive.is_none()
        && plan.rule.condition.is_none()
        && plan.root().source.table.triggers.iter().all(|trigger| trigger.events.iter().all(|event| event != "DELETE"))
}

/// The number of its rows, if all are due. MySQL puts NULL and zero dates in the first partition.
fn due_rows(db: &mut Db, plan: &PrunePlan, partition: &RangePartition) -> Result<Option<u64>> {
    let (Some(age), table) = (&plan.age, plan.root().source.real_name()) else { return Ok(None) };
    let table = crate::schema::unqualified(table).unwrap_or(table);
    let sums = db.sql("SELECT COUNT(*) AS _cake_rows, COUNT(CASE WHEN ").append(&plan.filter).push(" THEN ");
    let sums = sums.column(table, &age.column.name).push(" END) AS _cake_dated, MIN(").column(table, &age.column.name);
    let sums = sums.push(") AS ").name(&age.column.name).push(" FROM ").append(&partition.rows);
    let query =
        db.sql("SELECT _cake_rows, _cake_dated, ").read("_cake_sums", &age.column).push(" FROM (").append(&sums);
    let row = db.rows(&query.push(") AS _cake_sums"))?.concat();
    let [rows, dated, oldest] = row.as_slice() else { return Ok(None) };
    let are_due = rows.as_i64() == Some(0) || (rows == dated && age.rank(oldest).is_ok_and(|rank| age.is_old(rank)));
    Ok(rows.as_i64().filter(|_| are_due).map(i64::unsigned_abs))
}

fn is_empty(db: &mut Db, partition: &RangePartition) -> Result<bool> {
    Ok(db.rows(&db.sql("SELECT 1 FROM ").append(&partition.rows).push(" LIMIT 1"))?.is_empty())
}

/// The names of those that a run would drop. None for a rule that drops none.
pub(super) fn preview(db: &mut Db, plan: &PrunePlan) -> Result<Option<Vec<String>>> {
    let mut names = Vec::new();
    for partition in past(db, plan)? {
        names.extend(due_rows(db, plan, &partition)?.map(|_| partition.name));
    }
    Ok(plan.rule.drop_partitions.then_some(names))
}

/// Drops the partitions that are empty or, with `with_rows`, hold only due rows. Calls `dropped` with each one's name
/// and row count.
pub(super) fn drop_due(
    db: &mut Db,
    plan: &PrunePlan,
    with_rows: bool,
    stop: &Stop,
    mut dropped: impl FnMut(String, u64),
) -> Result<()> {
    for partition in past(db, plan)? {
        let mut attempts = SafeBatch::start(db, stop, None)?;
        let rows = loop {
            let outcome = attempts.attempt(db, &partition.scope, |db| {
                let rows = db.before_writes(|db| {
                    partition.lock.iter().try_for_each(|lock| db.execute(lock).map(drop))?;
                    if with_rows { due_rows(db, plan, &partition) } else { Ok(is_empty(db, &partition)?.then_some(0)) }
                })?;
                rows.map(|rows| db.execute(&partition.drop).map(|_| rows)).transpose()
            });
            match outcome.into_result() {
                Ok(rows) => break rows,
                Err(error) => {
                    attempts.retry(error.context(format!("cannot drop the partition `{}`", partition.name)))?
                }
            }
        };
        if let Some(rows) = rows {
            dropped(partition.name, rows);
        }
    }
    Ok(())
}
