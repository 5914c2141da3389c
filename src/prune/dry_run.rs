//! The dry run: the same batches as a real run, counted and not sent.

use std::collections::HashSet;

use super::counts::{Counts, SimulatedDeletes};
use super::files::FileRemoval;
use super::pace::Pace;
use super::plan::{Effect, PrunePlan};
use super::report::RuleReport;
use super::roots::Roots;
use super::steps::{BatchStep, stages};
use super::walk::Walker;
use crate::base::diagnostic::Result;
use crate::base::stop::Stop;
use crate::db::{Db, Row};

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
    let (mut pace, mut start) = (Pace::for_reading(db)?, None);
    let mut files = FileRemoval::new(plan, None);
    loop {
        let room = limit.map_or(usize::MAX, |limit| limit.saturating_sub(counts.due) as usize);
        let (next, selected, found) = pace.within_limits(|size| {
            stop.check()?;
            let mut page = roots.page(db, start.as_ref(), room.clamp(1, size), "", simulated)?;
            let cut = roots.cut(&mut page.rows, room);
            let selected = Walker { plan, simulated, lock: "" }.walk(db, page.rows)?;
            let steps = stages(plan, &selected).into_iter().flat_map(|stage| stage.steps);
            let found = steps.map(|step| matches(db, plan, &step).map(|found| (step.effect, found)));
            let found = found.collect::<Result<Vec<_>>>()?;
            files.note(db, &selected, simulated)?;
            Ok((page.next.filter(|_| !cut), selected, found))
        })?;
        let mut batch = Counts::new(plan);
        batch.add_walk(&selected);
        found.into_iter().for_each(|(effect, found)| count(plan, effect, found, simulated, &mut batch));
        for (at, node) in plan.nodes.iter().enumerate() {
            if let Some((identity, effect)) = node.identity_in(&node.needed).zip(plan.effect_on_found(at)) {
                let rows = selected.rows[at].iter().map(|row| identity.pick(row));
                simulate(plan, effect, rows.collect(), simulated, &mut batch);
            }
        }
        counts.absorb(batch);
        start = next.filter(|_| limit.is_none_or(|limit| counts.due < limit));
        if start.is_none() {
            break;
        }
    }
    let due = roots.count_leftovers(db, simulated, &mut counts)?;
    // The rows that were counted are still there, unless they are simulated as deleted.
    let passed = if plan.root().identity.is_some() && plan.action.removes_row() { 0 } else { counts.due };
    let mut report = RuleReport::new(plan, &counts, due > passed + counts.protected());
    files.simulate(db, simulated)?;
    (report.files, report.dropped_partitions) = (files.counts(), super::partitions::preview(db, plan)?);
    Ok(report)
}

/// The rows that a step matches by its link.
enum Matches {
    Counted(u64),
    /// Where another step or rule may match them too.
    Identities(Vec<Row>),
}

fn matches(db: &mut Db, plan: &PrunePlan, step: &BatchStep) -> Result<Matches> {
    let node = &plan.nodes[step.effect.node];
    match (step.effect.edge, &node.identity) {
        (None, _) => Ok(Matches::Counted(0)),
        (Some(_), None) => db.count(&node.source.count(&step.condition)).map(Matches::Counted),
        (Some(_), Some(identity)) => {
            db.rows(&node.source.select(&node.source.list(identity), &step.condition)).map(Matches::Identities)
        }
    }
}

fn count(plan: &PrunePlan, effect: Effect, found: Matches, simulated: &mut SimulatedDeletes, batch: &mut Counts) {
    let Some(edge) = effect.edge else { return };
    match found {
        Matches::Counted(rows) => batch.along[edge] += rows,
        Matches::Identities(mut rows) => {
            let identity = plan.nodes[effect.node].identity.as_deref().unwrap_or_default();
            let is_deleted = simulated.test(plan, effect.node, identity);
            rows.retain(|row| !is_deleted(row));
            drop(is_deleted);
            batch.along[edge] += rows.len() as u64;
            simulate(plan, effect, rows, simulated, batch);
        }
    }
}

fn simulate(plan: &PrunePlan, effect: Effect, rows: Vec<Row>, simulated: &mut SimulatedDeletes, batch: &mut Counts) {
    if plan.may_update_then_delete(effect.node) {
        rows.iter().for_each(|identity| batch.note(effect, identity.clone()));
    }
    if effect.action.removes_row() {
        simulated.add(plan, effect.node, rows);
    }
}

/// The due rows that something protects now. A run whose own deletes could remove a protecting row calls this first, so
/// that its outcome does not depend on the order of its batches.
pub(super) fn protected_now(db: &mut Db, plan: &PrunePlan, roots: &Roots, stop: &Stop) -> Result<HashSet<Row>> {
    let (simulated, mut protected, mut start) = (&SimulatedDeletes::default(), HashSet::new(), None);
    let mut pace = Pace::for_reading(db)?;
    loop {
        start = pace.within_limits(|size| {
            stop.check()?;
            let page = roots.page(db, start.as_ref(), size, "", simulated)?;
            protected.extend(Walker { plan, simulated, lock: "" }.walk(db, page.rows)?.protected);
            Ok(page.next)
        })?;
        if start.is_none() {
            return Ok(protected);
        }
    }
}
