//! Rebuilds the slugs of one table.

use serde::Serialize;

use super::entry::Entry;
use super::hash::DigestSet;
use super::inventory::{Inventory, Reach, reach_of_row};
use super::plan::{RebuildRequest, SlugPlan};
use super::record::Change;
use super::shared_urls::{self, TakenUrls};
use super::side_effects::warn_of_triggers;
use super::target::Target;
use super::write::{SlugWriter, WriteOutcome};
use super::{Difference, Event, Finding, SlugJob, store};
use crate::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use crate::db::{Db, Row};
use crate::schema::Value;
use crate::sql::Dialect;

/// How often a table is planned before giving up because the app keeps changing its rows.
const ROUNDS: u32 = 8;

#[derive(Debug, Default, Serialize)]
pub struct Rebuilt {
    pub table: String,
    pub entry: String,
    pub rows: u64,
    pub changed: u64,
    pub stale: u64,
    /// Rows that the app edited meanwhile, or whose change the database refused.
    pub skipped: u64,
    pub problems: Vec<Finding>,
    /// Set only in a dry run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changes: Option<Vec<Difference>>,
}

/// Tries the key and the user's own SQL, so that a fault in them shows before any table is changed.
pub fn validate(db: &mut Db, entry: &Entry, filter: Option<&str>) -> Result<()> {
    let place = entry.condition.as_ref().map(|condition| condition.place.clone());
    for (filter, place, name) in [(None, place, "`where:`"), (filter, None, "--where")] {
        let query = entry.target.select(db, &[reach_of_row(db, entry, filter)]).push(" LIMIT 1");
        db.rows(&query).map_err(|error| match error.fault() {
            Some(Fault::Other) => {
                error.with_kind(Kind::Input).context(format!("{name} fails on `{}`", entry.table)).at(place)
            }
            _ => error,
        })?;
    }
    entry.target.check_all_rows_are_seen(db)?;
    entry.target.check_key(db)
}

pub fn rebuild(db: &mut Db, job: &mut SlugJob, entry: &Entry, request: &RebuildRequest) -> Result<Rebuilt> {
    let mut report = Rebuilt { table: entry.table.clone(), entry: entry.name.clone(), ..Rebuilt::default() };
    let (mut left_alone, mut refused) = (Vec::<Row>::new(), DigestSet::default());
    let condition = entry.condition.as_ref().map(|condition| condition.value.as_str());
    for round in 1..=ROUNDS {
        let mut writer = SlugWriter::new(db, &entry.target, entry.inputs(), condition)?;
        let mut rows = read(db, job, entry, request)?;
        rows.taken_urls = TakenUrls::read(db, entry, &job.planned_urls)?;
        choose(&mut rows, &request.ids, round == 1)?;
        if round == 1 {
            report.rows = rows.items.iter().filter(|item| item.reach != Reach::Never).count() as u64;
        }
        for key in &left_alone {
            rows.keys.find(key).into_iter().for_each(|row| rows.items[row].reach = Reach::Never);
        }
        let plan = SlugPlan::make(db, &job.record, &rows, request, &refused)?;
        report.stale = plan.stale();
        report.problems = rows.orphans.iter().chain(&plan.paths.findings).cloned().collect();
        if round == 1 && plan.count() > 0 {
            warn_of_triggers(job, &entry.target);
            if !entry.dependent_keys.is_empty() && plan.replaces_a_value() {
                entry.dependent_keys.iter().try_for_each(|key| key.check(job, &entry.table))?;
            }
        }
        if job.dry_run {
            report.changed = plan.count();
            shared_urls::plan(&mut job.planned_urls, entry, plan.changes());
            report.changes =
                Some(plan.changes().flat_map(|change| differences(db.dialect(), &entry.target, &change)).collect());
            break;
        }
        let (tell, total) = (job.tell, plan.count());
        writer
            .write_all(db, job, plan.changes(), &|done| tell(Event::Written(&entry.target.table.name, done, total)))?;

        let WriteOutcome { written, edited, held_back, refused: rejected } = writer.outcome;
        report.changed += written;
        // The paths below an edited row were worked out from a slug that it did not get.
        let is_settled = rejected.is_empty() && held_back.is_empty() && (edited.is_empty() || entry.parent.is_none());
        left_alone.extend(edited);
        for change in rejected {
            let gets_slug = change.group == 0 && change.old[0] != change.new[0] && round + 1 < ROUNDS;
            match (rows.keys.find(&change.key), change.new[0].as_str()) {
                (Some(row), Some(slug)) if gets_slug => drop(refused.insert(rows.digest(row, slug))),
                _ => left_alone.push(change.key),
            }
        }
        if is_settled {
            break;
        }
    }
    report.skipped = left_alone.len() as u64;
    if !left_alone.is_empty() {
        let ids: Vec<String> = left_alone.iter().take(10).map(|key| store::shown(key)).collect();
        let message = format!(
            "{} of the rows of `{}` changed meanwhile, or a unique index refused them, and were left alone: {}",
            left_alone.len(),
            entry.table,
            ids.join(", ")
        );
        (job.tell)(Event::Warning(Diagnostic::failed(message).hint("run the command again")));
    }
    Ok(report)
}

fn read<'a>(db: &mut Db, job: &SlugJob, entry: &'a Entry, request: &RebuildRequest) -> Result<Inventory<'a>> {
    let count = db.sql("SELECT COUNT(*) FROM ").name(&entry.target.table.name);
    let total = if job.is_watched { db.count(&count)? } else { 0 };
    Inventory::read(db, entry, request.filter.as_deref(), &|count| {
        if count % 10_000 == 0 {
            (job.tell)(Event::Read(&entry.target.table.name, count, total));
            job.stop.check()?;
        }
        Ok(())
    })
}

/// Leaves out all rows but those with these ids, if any are given.
fn choose(rows: &mut Inventory, ids: &[String], must_exist: bool) -> Result<()> {
    let mut is_named = vec![ids.is_empty(); rows.items.len()];
    for id in ids {
        let key: Row = id.splitn(rows.entry.target.key.len(), ',').map(Value::from).collect();
        match rows.keys.find(&key) {
            Some(row) => is_named[row] = true,
            None if must_exist => return Err(Diagnostic::input(format!("`{}` has no row {id}", rows.entry.table))),
            None => {}
        }
    }
    for (item, _) in
        rows.items.iter_mut().zip(is_named).filter(|(item, is_named)| !is_named && item.reach == Reach::Chosen)
    {
        item.reach = Reach::Unchosen;
    }
    Ok(())
}

pub(super) fn differences(dialect: Dialect, target: &Target, change: &Change) -> Vec<Difference> {
    let values = target.columns.iter().zip(change.old.iter().zip(&change.new));
    let changed = values.filter(|(_, (old, new))| old != new).map(|(column, (old, new))| {
        let shown =
            |value| super::encoding::Encoding::of(dialect, column).read(value).map(std::borrow::Cow::into_owned);
        Difference { id: store::shown(&change.key), column: column.name.clone(), old: shown(old), new: shown(new) }
    });
    changed.collect()
}
