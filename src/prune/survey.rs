//! The dry run: the same batches as a real run, counted and not sent.

use std::collections::HashSet;

use super::plan::{Plan, ROOT};
use super::report::Report;
use super::roots::Roots;
use super::source::Picker;
use super::steps::{Kind, Step, stages};
use super::tally::{Gone, Tally};
use super::walk::Walker;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::{Db, Row};

/// Nothing is locked, so a page can be as large as memory allows.
const PAGE: usize = 50_000;

/// What running the plans one after another would do, with at most `limit` due rows for each.
pub fn survey(db: &mut Db, plans: &[Plan], limit: Option<u64>, stop: &Stop) -> Result<Vec<Report>> {
    let mut gone = Gone::default();
    let survey = |(at, plan)| {
        gone.rule = at;
        survey_one(db, plan, &mut gone, limit, stop)
    };
    plans.iter().enumerate().map(survey).collect()
}

fn survey_one(db: &mut Db, plan: &Plan, gone: &mut Gone, limit: Option<u64>, stop: &Stop) -> Result<Report> {
    let (roots, mut tally) = (Roots::new(db, plan, gone)?, Tally::new(plan));
    let mut start = None;
    loop {
        stop.check()?;
        let room = limit.map_or(usize::MAX, |limit| limit.saturating_sub(tally.due) as usize);
        let mut page = roots.page(db, start.as_ref(), room.clamp(1, PAGE), "", gone)?;
        let cut = roots.cut(&mut page.rows, room);
        let doomed = Walker { plan, gone, lock: "" }.walk(db, page.rows)?;
        let mut batch = Tally::new(plan);
        batch.add_walk(&doomed);
        for step in stages(plan, &doomed).iter().flat_map(|stage| &stage.steps) {
            count(db, plan, step, gone, &mut batch)?;
        }
        for (at, node) in plan.nodes.iter().enumerate() {
            let Some(identity) = node.identity.as_ref().map(|identity| Picker::new(&node.needed, identity)) else {
                continue;
            };
            doomed.rows[at].iter().for_each(|row| batch.note(at, identity.pick(row), None));
            gone.add(plan, at, doomed.rows[at].iter().map(|row| identity.pick(row)));
        }
        tally.absorb(batch);
        start = page.next.filter(|_| !cut && limit.is_none_or(|limit| tally.due < limit));
        if start.is_none() {
            break;
        }
    }
    let due = roots.count_leftovers(db, gone, &mut tally)?;
    let passed = if plan.root().identity.is_some() { 0 } else { tally.due };
    Ok(Report::new(plan, &tally, due > passed + tally.protected()))
}

fn count(db: &mut Db, plan: &Plan, step: &Step, gone: &mut Gone, batch: &mut Tally) -> Result<()> {
    let (Kind::Nullify(edge) | Kind::DeleteLinked(edge)) = step.kind else { return Ok(()) };
    let node = &plan.nodes[step.node];
    let Some(identity) = &node.identity else {
        batch.along[edge] += db.count(&node.source.count(&step.condition))?;
        return Ok(());
    };
    let mut rows = db.rows(&node.source.select(&node.source.list(identity), &step.condition))?;
    let is_gone = gone.test(plan, step.node, identity);
    rows.retain(|row| !is_gone(row));
    drop(is_gone);
    batch.along[edge] += rows.len() as u64;
    let nullified = (step.kind == Kind::Nullify(edge)).then_some(edge);
    rows.iter().for_each(|row| batch.note(step.node, row.clone(), nullified));
    if nullified.is_none() {
        gone.add(plan, step.node, rows);
    }
    Ok(())
}

/// The due rows that something protects now. A run whose own deletes could take a protector away
/// asks first, so that its outcome does not depend on the order of its batches.
pub(super) fn protected_now(db: &mut Db, plan: &Plan, roots: &Roots, stop: &Stop) -> Result<HashSet<Row>> {
    let (gone, mut protected, mut start) = (&Gone::default(), HashSet::new(), None);
    loop {
        stop.check()?;
        let page = roots.page(db, start.as_ref(), PAGE, "", gone)?;
        protected.extend(Walker { plan, gone, lock: "" }.walk(db, page.rows)?.protected);
        start = page.next;
        if start.is_none() {
            return Ok(protected);
        }
    }
}

/// Fails if the survey shows more rows going from the rule's table than its guard allows.
pub fn check_guard(db: &mut Db, plan: &Plan, survey: &Report) -> Result<()> {
    let (rule, source) = (&plan.rule, &plan.nodes[ROOT].source);
    let going = survey.deleted.get(&source.name).copied().unwrap_or(0);
    let mut excess = rule.max_rows.filter(|most| going > *most).map(|most| format!("`max_rows` is {most}"));
    if let Some(most) = rule.max_percent.filter(|_| going > 0 && excess.is_none()) {
        let percent = going as f64 * 100.0 / db.count(&source.count(&db.sql("1 = 1")))?.max(1) as f64;
        excess = (percent > most).then(|| format!("that is {percent:.1}% of the table, and `max_percent` is {most}"));
    }
    let Some(excess) = excess else { return Ok(()) };
    Err(Diagnostic::failed(format!(
        "the rule `{}` would delete {going} rows of `{}`; {excess}",
        rule.name, source.name
    ))
    .at(rule.table.place.clone())
    .hint("look at it with --dry-run; if it is a first backlog, let it through once with --ignore-guard"))
}
