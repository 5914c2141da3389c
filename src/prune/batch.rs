//! Carries out one batch: deletes its rows, and has them on disk before they are gone for good.

use std::collections::HashSet;

use super::archive::{ArchiveWriter, RecordLayout};
use super::counts::Counts;
use super::plan::PrunePlan;
use super::steps::{BatchStep, BatchStepKind, Stage, stages};
use super::table_sql::Picker;
use super::walk::BatchRows;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::{Db, Row, ServerFacts};
use crate::schema::Column;
use crate::sql::Sql;
use crate::sql::select::Key;

pub(super) struct PruneBatch<'a> {
    plan: &'a PrunePlan,
    server: ServerFacts,
    layout: &'a RecordLayout,
    /// The archive and the journal, whichever there are.
    writers: Vec<&'a mut ArchiveWriter>,
    /// By recount: the link values of deleted rows.
    to_recount: Vec<HashSet<Key>>,
    /// While rows are recorded ahead of their deletion: their nodes and identities, so that a second
    /// link to a row does not record it again.
    recorded: Option<HashSet<(usize, Key)>>,
    pub counts: Counts,
}

impl<'a> PruneBatch<'a> {
    pub fn new(
        plan: &'a PrunePlan,
        server: ServerFacts,
        layout: &'a RecordLayout,
        writers: Vec<&'a mut ArchiveWriter>,
    ) -> Self {
        let to_recount = vec![HashSet::new(); plan.recounts.len()];
        Self { plan, server, layout, writers, to_recount, recorded: None, counts: Counts::new(plan) }
    }

    /// Inside a transaction: each statement's rows are recorded as it runs.
    pub fn delete(&mut self, db: &mut Db, selected: &BatchRows) -> Result<()> {
        self.counts.add_walk(selected);
        stages(self.plan, selected).iter().try_for_each(|stage| self.send_stage(db, stage, selected, true))
    }

    /// Under table locks there is no way back, so every row is on disk before the first statement runs.
    pub fn record_ahead(&mut self, db: &mut Db, selected: &BatchRows) -> Result<Vec<Stage>> {
        let stages = stages(self.plan, selected);
        self.record_all(db, stages.iter().flat_map(|stage| &stage.steps))?;
        self.sync().map(|()| stages)
    }

    pub fn delete_recorded(&mut self, db: &mut Db, stages: &[Stage], selected: &BatchRows) -> Result<()> {
        self.counts.add_walk(selected);
        stages.iter().try_for_each(|stage| self.send_stage(db, stage, selected, false))
    }

    /// Recounts, and puts what is not yet on disk there.
    pub fn finish(&mut self, db: &mut Db) -> Result<()> {
        for (recount, links) in self.plan.recounts.iter().zip(std::mem::take(&mut self.to_recount)) {
            let changes = recount.work_out(db, links.into_iter().collect())?;
            for change in &changes {
                self.write(&RecordLayout::recounted(recount, change))?;
            }
            recount.apply(db, &changes)?;
        }
        self.sync()
    }

    fn sync(&mut self) -> Result<()> {
        self.writers.iter_mut().try_for_each(|writer| writer.end_batch())
    }

    fn write(&mut self, line: &[u8]) -> Result<()> {
        self.writers.iter_mut().try_for_each(|writer| writer.write(line))
    }

    fn send_stage(&mut self, db: &mut Db, stage: &Stage, selected: &BatchRows, record: bool) -> Result<()> {
        let has_fk_cycle = self.plan.has_fk_cycle(&stage.nodes);
        let statements = || stage.steps.iter().map(|step| self.statement(step)).collect::<Vec<_>>();
        let counts = match has_fk_cycle.then(|| db.dialect().as_one_statement(&statements())).flatten() {
            Some(all_at_once) => {
                self.record_all(db, &stage.steps)?;
                db.rows(&all_at_once)?.iter().map(|row| row[1].as_i64().map_or(0, i64::unsigned_abs)).collect()
            }
            None => stage.steps.iter().map(|step| self.send(db, step, record)).collect::<Result<Vec<u64>>>()?,
        };
        for (step, count) in stage.steps.iter().zip(&counts) {
            if let BatchStepKind::Nullify(edge) | BatchStepKind::DeleteLinked(edge) = step.kind {
                self.counts.along[edge] += count;
            }
            let source = &self.plan.nodes[step.node].source;
            if !source.table.triggers.is_empty() && db.count(&source.count(&step.condition))? > 0 {
                return Err(unexpected(&source.name, "some rows are still there"));
            }
        }
        for at in stage.nodes.iter().filter(|at| self.plan.is_walked(**at)) {
            let deleted: u64 =
                stage.steps.iter().zip(&counts).filter(|(step, _)| step.node == *at).map(|(_, count)| count).sum();
            let expected = selected.rows[*at].len() as u64;
            if deleted != expected {
                return Err(unexpected(
                    &self.plan.nodes[*at].source.name,
                    &format!("{deleted} rows went, and {expected} should have"),
                ));
            }
        }
        Ok(())
    }

    fn statement(&self, step: &BatchStep) -> Sql {
        let source = &self.plan.nodes[step.node].source;
        match step.kind {
            BatchStepKind::Nullify(edge) => source.update(self.plan.edges[edge].cleared(), &step.condition),
            BatchStepKind::DeleteLinked(_) | BatchStepKind::DeleteFound => source.delete(&step.condition),
        }
    }

    /// Runs a step, and returns how many rows it changed.
    fn send(&mut self, db: &mut Db, step: &BatchStep, record: bool) -> Result<u64> {
        let statement = self.statement(step);
        let Some((columns, list)) = self.wanted(step).filter(|_| record) else { return db.execute(&statement) };
        let can_return = self.server.returns_deleted && !self.plan.nodes[step.node].source.table.is_virtual();
        if can_return && !matches!(step.kind, BatchStepKind::Nullify(_)) {
            return self.record(db, step, &columns, &statement.push(" RETURNING ").append(&list));
        }
        // The rows that were read are locked, so the counts differ only if one more arrived in between.
        let (read, changed) = (self.record_matches(db, step)?, db.execute(&statement)?);
        if read != changed {
            return Err(unexpected(
                &self.plan.nodes[step.node].source.name,
                &format!("{changed} rows changed, and {read} were read"),
            ));
        }
        Ok(changed)
    }

    /// The columns to read of the rows that a step changes, and the list that reads them.
    fn wanted(&self, step: &BatchStep) -> Option<(Vec<Column>, Sql)> {
        let node = &self.plan.nodes[step.node];
        if !self.writers.is_empty() {
            return Some((node.source.table.columns.clone(), self.layout.list(self.plan, step.node)));
        }
        let counted = !matches!(step.kind, BatchStepKind::Nullify(_))
            && self.plan.recounts.iter().any(|recount| recount.counts(&node.source));
        (counted || self.plan.may_nullify_then_delete(step.node))
            .then(|| (node.needed.clone(), node.source.list(&node.needed)))
    }

    fn record_all<'s>(&mut self, db: &mut Db, steps: impl IntoIterator<Item = &'s BatchStep>) -> Result<()> {
        self.recorded = Some(HashSet::new());
        steps.into_iter().try_for_each(|step| self.record_matches(db, step).map(drop))?;
        self.recorded = None;
        Ok(())
    }

    fn record_matches(&mut self, db: &mut Db, step: &BatchStep) -> Result<u64> {
        let Some((columns, list)) = self.wanted(step) else { return Ok(0) };
        let lock = self.plan.row_lock();
        self.record(db, step, &columns, &self.plan.nodes[step.node].source.select(&list, &step.condition).push(lock))
    }

    /// Records the rows that `query` gives, and returns how many there were.
    fn record(&mut self, db: &mut Db, step: &BatchStep, columns: &[Column], query: &Sql) -> Result<u64> {
        let plan = self.plan;
        let node = &plan.nodes[step.node];
        let nullified = if let BatchStepKind::Nullify(edge) = step.kind { Some(edge) } else { None };
        let identity = node.identity.as_ref().map(|identity| Picker::new(columns, identity));
        let counted =
            plan.recounts.iter().enumerate().filter(|(_, recount)| nullified.is_none() && recount.counts(&node.source));
        let counted: Vec<_> = counted.map(|(at, recount)| (at, Picker::new(columns, &recount.columns))).collect();
        let may_meet_again = nullified.is_none() && self.recorded.is_some();
        let (mut count, mut met, mut line) = (0, Vec::new(), Vec::new());
        db.each(query, |row: Row| {
            count += 1;
            if let Some(identity) = &identity {
                let found = (step.node, identity.pick(&row));
                if may_meet_again && self.recorded.as_ref().is_some_and(|recorded| recorded.contains(&found)) {
                    return Ok(());
                }
                if plan.may_nullify_then_delete(step.node) {
                    self.counts.note(step.node, found.1.clone(), nullified);
                }
                met.extend(may_meet_again.then_some(found));
            }
            for (at, link) in &counted {
                self.to_recount[*at].insert(link.pick(&row));
            }
            if !self.writers.is_empty() {
                self.layout.row(&mut line, plan, step.node, nullified, &row);
                self.write(&line)?;
            }
            Ok(())
        })?;
        if let Some(recorded) = &mut self.recorded {
            recorded.extend(met);
        }
        Ok(count)
    }
}

/// Another writer can cause this once; a trigger causes it every time.
fn unexpected(table: &str, what: &str) -> Diagnostic {
    Diagnostic::failed(format!("a statement on `{table}` did not do what was planned: {what}"))
        .with_fault(Fault::Conflict, None)
        .hint("look for a trigger or a rule on that table that cancels, or adds to, a change")
}
