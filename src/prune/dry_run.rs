//! The dry run: the same batches as a real run, counted and not sent.

use std::collections::HashSet;

use super::counts::{Counts, SimulatedDeletes};
use super::plan::{Effect, PrunePlan, ROOT};
use super::report::RuleReport;
use super::roots::Roots;
use super::steps::{BatchStep, stages};
use super::walk::Walker;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::{Db, Row};

/// Nothing is locked, so a page can be as large as memory allows.
const PAGE: usize = 50_000;

/// What running the plans one after another would do, with at most `limit` due rows for each.
pub fn dry_run(db: &mut Db, plans: &[PrunePlan], limit: Option<u64>, stop: &Stop) -> Result<Vec<RuleReport>> {
    let mut simulated = SimulatedDeletes::default();
    let one = |(at, plan)| {
        simulated.rule = at;
        dry_run_rule(db, plan, &mut simulated, limit, stop)
    };
    plans.iter().enumerate().map(one).collect()
}

fn dry_run_rule(
    db: &mut Db,
    plan: &PrunePlan,
    simulated: &mut SimulatedDeletes,
    limit: Option<u64>,
    stop: &Stop,
) -> Result<RuleReport> {
    let (roots, mut counts) = (Roots::new(db, plan, simulated)?, Counts::new(plan));
    let mut start = None;
    loop {
        stop.check()?;
        let room = limit.map_or(usize::MAX, |limit| limit.saturating_sub(counts.due) as usize);
        let mut page = roots.page(db, start.as_ref(), room.clamp(1, PAGE), "", simulated)?;
        let cut = roots.cut(&mut page.rows, room);
        let selected = Walker { plan, simulated, lock: "" }.walk(db, page.rows)?;
        let mut batch = Counts::new(plan);
        batch.add_walk(&selected);
        for step in stages(plan, &selected).iter().flat_map(|stage| &stage.steps) {
            count(db, plan, step, simulated, &mut batch)?;
        }
        for (at, node) in plan.nodes.iter().enumerate() {
            if let Some((identity, effect)) = node.identity_in(&node.needed).zip(plan.effect_on_found(at)) {
                let rows = selected.rows[at].iter().map(|row| identity.pick(row));
                simulate(plan, effect, rows.collect(), simulated, &mut batch);
            }
        }
        counts.absorb(batch);
        start = page.next.filter(|_| !cut && limit.is_none_or(|limit| counts.due < limit));
        if start.is_none() {
            break;
        }
    }
    let due = roots.count_leftovers(db, simulated, &mut counts)?;
    // The rows that were counted are still there, unless they are simulated as deleted.
    let passed = if plan.root().identity.is_some() && plan.action.removes_row() { 0 } else { counts.due };
    Ok(RuleReport::new(plan, &counts, due > passed + counts.protected()))
}

fn count(
    db: &mut Db,
    plan: &PrunePlan,
    step: &BatchStep,
    simulated: &mut SimulatedDeletes,
    batch: &mut Counts,
) -> Result<()> {
    let Some(edge) = step.effect.edge else { return Ok(()) };
    let node = &plan.nodes[step.effect.node];
    let Some(identity) = &node.identity else {
        batch.along[edge] += db.count(&node.source.count(&step.condition))?;
        return Ok(());
    };
    let mut rows = db.rows(&node.source.select(&node.source.list(identity), &step.condition))?;
    let is_deleted = simulated.test(plan, step.effect.node, identity);
    rows.retain(|row| !is_deleted(row));
    drop(is_deleted);
    batch.along[edge] += rows.len() as u64;
    simulate(plan, step.effect, rows, simulated, batch);
    Ok(())
}

fn simulate(plan: &PrunePlan, effect: Effect, rows: Vec<Row>, simulated: &mut SimulatedDeletes, batch: &mut Counts) {
    if plan.may_update_then_delete(effect.node) {
        rows.iter().for_each(|identity| batch.note(effect, identity.clone()));
    }
    if effect.action.removes_row() {
        simulated.add(plan, effect.node, rows);
    }
}

/// The due rows that something protects now. A run whose own deletes could take a protector away
/// asks first, so that its outcome does not depend on the order of its batches.
pub(super) fn protected_now(db: &mut Db, plan: &PrunePlan, roots: &Roots, stop: &Stop) -> Result<HashSet<Row>> {
    let (simulated, mut protected, mut start) = (&SimulatedDeletes::default(), HashSet::new(), None);
    loop {
        stop.check()?;
        let page = roots.page(db, start.as_ref(), PAGE, "", simulated)?;
        protected.extend(Walker { plan, simulated, lock: "" }.walk(db, page.rows)?.protected);
        start = page.next;
        if start.is_none() {
            return Ok(protected);
        }
    }
}

/// Fails if the dry run shows more changed rows in the rule's table than its guard allows.
pub fn check_guard(db: &mut Db, plan: &PrunePlan, preview: &RuleReport) -> Result<()> {
    let (rule, source) = (&plan.rule, &plan.nodes[ROOT].source);
    let going = preview.by_table().get(&source.name).copied().unwrap_or(0);
    let mut excess = rule.max_rows.filter(|most| going > *most).map(|most| format!("`max_rows` is {most}"));
    if let Some(most) = rule.max_percent.filter(|_| going > 0 && excess.is_none()) {
        let percent = going as f64 * 100.0 / db.count(&source.count(&db.sql("1 = 1")))?.max(1) as f64;
        excess = (percent > most).then(|| format!("that is {percent:.1}% of the table, and `max_percent` is {most}"));
    }
    let Some(excess) = excess else { return Ok(()) };
    Err(Diagnostic::failed(format!(
        "the rule `{}` would {} {going} rows of `{}`; {excess}",
        rule.name, preview.action.verb, source.name
    ))
    .at(rule.table.place.clone())
    .hint("look at it with --dry-run; if it is a first backlog, let it through once with --ignore-guard"))
}
