//! Carries out one batch: sends its statements, and has the old rows on disk before the change is final.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::Path;

use super::archive::{ArchiveWriter, RecordLayout, RowNotes};
use super::counters::Moved;
use super::counts::Counts;
use super::plan::PrunePlan;
use super::steps::{BatchStep, Stage, stages};
use super::table_sql::{Picker, union};
use super::triggers;
use super::walk::BatchRows;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::{Db, Row, ServerFacts};
use crate::schema::Column;
use crate::sql::Sql;
use crate::sql::select::Key;

pub(super) struct PruneBatch<'a> {
    plan: &'a PrunePlan,
    server: ServerFacts,
    /// The archive and the journal, whichever there are.
    writers: Vec<&'a mut ArchiveWriter>,
    /// By recount: the link values of deleted rows, each with their number, negated.
    to_recount: Vec<HashMap<Key, i64>>,
    /// While rows are recorded ahead of their deletion: their nodes and identities, so that a second
    /// link to a row does not record it again.
    recorded: Option<HashSet<(usize, Key)>>,
    /// Whether a trigger may delete rows before their own statement does. They are then all recorded first.
    reads_ahead: bool,
    /// If so, the rows that were read for each delete that is yet to be sent.
    read_ahead: VecDeque<RowsRead>,
    notes: RowNotes,
    pub counts: Counts,
    /// The size of what was recorded.
    pub bytes: u64,
}

#[derive(Clone, Copy, Default)]
struct RowsRead {
    matched: u64,
    /// The same, without the rows that an earlier step matches too.
    new: u64,
}

impl<'a> PruneBatch<'a> {
    pub fn new(plan: &'a PrunePlan, server: ServerFacts, writers: Vec<&'a mut ArchiveWriter>) -> Self {
        let to_recount = vec![HashMap::new(); plan.recounts.len()];
        let (reads_ahead, read_ahead, counts) = (triggers::may_delete_ahead(plan), VecDeque::new(), Counts::new(plan));
        Self {
            plan,
            server,
            writers,
            to_recount,
            recorded: None,
            notes: RowNotes::default(),
            reads_ahead,
            read_ahead,
            counts,
            bytes: 0,
        }
    }

    /// Inside a transaction: each statement's rows are recorded as it runs.
    pub fn apply(&mut self, db: &mut Db, selected: &BatchRows) -> Result<()> {
        self.counts.add_walk(selected);
        let stages = stages(self.plan, selected);
        // The first stage updates dependent rows.
        let (recording, recorded) = stages.split_at(if self.reads_ahead { 1 } else { stages.len() });
        recording.iter().try_for_each(|stage| self.send_stage(db, stage, selected, true))?;
        self.notes = RowNotes::read(db, self.plan, recorded.iter().flat_map(|stage| &stage.steps))?;
        self.record_all(db, recorded.iter().flat_map(|stage| &stage.steps))?;
        recorded.iter().try_for_each(|stage| self.send_stage(db, stage, selected, false))
    }

    /// Under table locks there is no rollback, so every row is on disk before the first statement runs.
    pub fn record_ahead(&mut self, db: &mut Db, selected: &BatchRows) -> Result<Vec<Stage<'a>>> {
        let stages = stages(self.plan, selected);
        self.notes = RowNotes::read(db, self.plan, stages.iter().flat_map(|stage| &stage.steps))?;
        self.record_all(db, stages.iter().flat_map(|stage| &stage.steps))?;
        stages
            .iter()
            .flat_map(|stage| &stage.steps)
            .try_for_each(|step| self.record_stored(db, step, &step.condition, true))?;
        self.sync().map(|()| stages)
    }

    pub fn apply_recorded(&mut self, db: &mut Db, stages: &[Stage], selected: &BatchRows) -> Result<()> {
        self.counts.add_walk(selected);
        stages.iter().try_for_each(|stage| self.send_stage(db, stage, selected, false))
    }

    /// Recounts and renumbers, and flushes the remaining records to disk.
    pub fn finish(&mut self, db: &mut Db) -> Result<()> {
        for (recount, links) in self.plan.recounts.iter().zip(std::mem::take(&mut self.to_recount)) {
            let changes = recount.follow(db, links, Moved::Exactly)?;
            for change in &changes {
                self.write(&RecordLayout::recounted(recount, change))?;
            }
            recount.apply(db, &changes)?;
        }
        self.plan.trees.iter().try_for_each(|tree| tree.renumber(db, &[], self.plan.row_lock()))?;
        self.sync()
    }

    fn sync(&mut self) -> Result<()> {
        self.writers.iter_mut().try_for_each(|writer| writer.end_batch())
    }

    fn write(&mut self, line: &[u8]) -> Result<()> {
        self.bytes += line.len() as u64;
        self.writers.iter_mut().try_for_each(|writer| writer.write(line))
    }

    fn send_stage(&mut self, db: &mut Db, stage: &Stage, selected: &BatchRows, record: bool) -> Result<()> {
        if record {
            self.notes = RowNotes::read(db, self.plan, &stage.steps)?;
        }
        let has_fk_cycle = self.plan.has_fk_cycle(stage.nodes);
        let statements = || stage.steps.iter().map(|step| step.statement.clone()).collect::<Vec<_>>();
        let mut counts: Vec<u64> = match has_fk_cycle.then(|| db.dialect().as_one_statement(&statements())).flatten() {
            Some(all_at_once) => {
                self.record_all(db, stage.steps.iter().filter(|_| record))?;
                db.rows(&all_at_once)?.iter().map(|row| row[1].as_i64().map_or(0, i64::unsigned_abs)).collect()
            }
            None => {
                stage.steps.iter().map(|step| self.send_and_follow(db, step, record)).collect::<Result<Vec<u64>>>()?
            }
        };
        for (step, count) in stage.steps.iter().zip(&mut counts) {
            let source = &self.plan.nodes[step.effect.node].source;
            if let Some(read) = step.effect.action.removes_row().then(|| self.read_ahead.pop_front()).flatten() {
                if *count > read.matched {
                    let what = format!("{count} rows changed, and {} were read", read.matched);
                    return Err(unexpected(self.plan, &source.name, &what));
                }
                *count = read.new;
            }
            step.effect.edge.inspect(|edge| self.counts.along[*edge] += *count);
            let left = || source.count(&step.effect.action.not_yet_done(step.condition.clone()));
            if !source.table.triggers.is_empty() && step.effect.action.is_idempotent() && db.count(&left())? > 0 {
                return Err(unexpected(self.plan, &source.name, "some rows are still there"));
            }
        }
        for at in stage.nodes.iter().filter(|at| self.plan.is_walked(**at)) {
            let own = stage.steps.iter().zip(&counts).filter(|(step, _)| step.effect.node == *at);
            let (changed, expected) = (own.map(|(_, count)| count).sum::<u64>(), selected.rows[*at].len() as u64);
            if changed != expected {
                let what = format!("{changed} rows changed, and {expected} should have");
                return Err(unexpected(self.plan, &self.plan.nodes[*at].source.name, &what));
            }
        }
        Ok(())
    }

    /// [`PruneBatch::send`], with what `set` needs around it: the counters that it affects, and what it stored.
    fn send_and_follow(&mut self, db: &mut Db, step: &BatchStep, record: bool) -> Result<u64> {
        let (plan, action) = (self.plan, step.effect.action);
        let node = &plan.nodes[step.effect.node];
        for (recount, parents) in plan.recounts.iter().zip(&mut self.to_recount) {
            for (parent, gain) in action.moved_parents(db, recount, &node.source, &step.condition)? {
                *parents.entry(parent).or_default() += gain;
            }
        }
        // Afterwards a dependent row may no longer match its link.
        let rows = match node.key.as_ref().filter(|_| step.effect.edge.is_some()) {
            _ if self.writers.is_empty() || !action.records_stored_values() => Vec::new(),
            Some(key) => {
                let query = node.source.select(&node.source.list(key), &step.condition);
                node.source.among(key, db.rows(&query.push(plan.row_lock()))?)
            }
            None => vec![step.condition.clone()],
        };
        let changed = self.send(db, step, record)?;
        // The foreign key would go on to delete such a row, without it being counted or archived.
        let is_enforced = step.effect.edge.is_some_and(|at| plan.edges[at].link.on_delete.is_some());
        if is_enforced && action.records_stored_values() && db.count(&node.source.count(&step.condition))? > 0 {
            let message =
                format!("after `set`, rows of `{}` still point at a row that is to be deleted", node.source.name);
            return Err(Diagnostic::failed(message).hint("set the link to null, or to a row that the rule leaves out"));
        }
        rows.iter().try_for_each(|rows| self.record_stored(db, step, rows, false)).map(|()| changed)
    }

    /// The archive's file, once it has one.
    pub fn archive_path(&self) -> Option<&Path> {
        self.writers.first().filter(|_| self.plan.rule.archive.is_some()).and_then(|archive| archive.path())
    }

    /// Runs a step, and returns how many rows it changed.
    fn send(&mut self, db: &mut Db, step: &BatchStep, record: bool) -> Result<u64> {
        let (statement, source) = (&step.statement, &self.plan.nodes[step.effect.node].source);
        let Some((columns, list)) = self.wanted(step).filter(|_| record) else { return db.execute(statement) };
        if self.server.returns_deleted && step.effect.action.removes_row() && !source.table.is_virtual() {
            return self
                .record(db, step, &columns, &statement.clone().push(" RETURNING ").append(&list))
                .map(|read| read.matched);
        }
        // The rows that were read are locked, so the counts differ only if one more arrived in between.
        let (read, changed) = (self.record_matches(db, step)?.matched, db.execute(statement)?);
        if read != changed {
            return Err(unexpected(self.plan, &source.name, &format!("{changed} rows changed, and {read} were read")));
        }
        Ok(changed)
    }

    /// The columns to read of the rows that a step changes, and the list that reads them.
    fn wanted(&self, step: &BatchStep) -> Option<(Vec<Column>, Sql)> {
        let node = &self.plan.nodes[step.effect.node];
        if !self.writers.is_empty() {
            return Some((node.source.table.columns.clone(), RecordLayout::new(self.plan, step.effect).list()));
        }
        let counted =
            step.effect.action.removes_row() && self.plan.recounts.iter().any(|recount| recount.counts(&node.source));
        let link = step.effect.edge.map(|at| self.plan.edges[at].columns.as_slice());
        (counted || self.reads_ahead || self.plan.may_update_then_delete(step.effect.node)).then(|| {
            let columns = union([node.needed.as_slice()].into_iter().chain(link));
            let list = node.source.list(&columns);
            (columns, list)
        })
    }

    fn record_all<'s>(&mut self, db: &mut Db, steps: impl IntoIterator<Item = &'s BatchStep<'s>>) -> Result<()> {
        self.recorded = Some(HashSet::new());
        for step in steps {
            let read = self.record_matches(db, step)?;
            self.read_ahead.extend(Some(read).filter(|_| self.reads_ahead && step.effect.action.removes_row()));
        }
        self.recorded = None;
        Ok(())
    }

    fn record_matches(&mut self, db: &mut Db, step: &BatchStep) -> Result<RowsRead> {
        let Some((columns, list)) = self.wanted(step) else { return Ok(RowsRead::default()) };
        let lock = self.plan.row_lock();
        self.record(
            db,
            step,
            &columns,
            &self.plan.nodes[step.effect.node].source.select(&list, &step.condition).push(lock),
        )
    }

    /// Records what an update stored. With `is_ahead`, before the update, it records the expected values: a restore
    /// uses them if a kill comes between the statement and its second record.
    fn record_stored(&mut self, db: &mut Db, step: &BatchStep, rows: &Sql, is_ahead: bool) -> Result<()> {
        if self.writers.is_empty() || !step.effect.action.records_stored_values() {
            return Ok(());
        }
        let source = &self.plan.nodes[step.effect.node].source;
        let expected = if is_ahead { step.effect.action.assignments(source) } else { Vec::new() };
        let list = db.sql("").join(", ", &source.table.columns, |sql, column| {
            match expected.iter().find(|(assigned, _)| *assigned == column) {
                Some((_, value)) => sql.append(value),
                None => sql.read_every_byte(source.real_name(), column),
            }
        });
        let (mut layout, mut line) = (RecordLayout::new(self.plan, step.effect), Vec::new());
        layout.kind = "stored";
        db.each(&source.select(&list, rows), |row| {
            layout.row(&mut line, &row);
            self.write(&line)
        })
    }

    /// Records the rows that `query` gives, and returns how many there were.
    fn record(&mut self, db: &mut Db, step: &BatchStep, columns: &[Column], query: &Sql) -> Result<RowsRead> {
        let plan = self.plan;
        let node = &plan.nodes[step.effect.node];
        let (layout, identity) = (RecordLayout::new(plan, step.effect), node.identity_in(columns));
        let (removes_row, is_noted) = (step.effect.action.removes_row(), plan.may_update_then_delete(step.effect.node));
        let counted = plan.recounts.iter().enumerate().filter(|(_, one)| removes_row && one.counts(&node.source));
        let counted: Vec<_> = counted.map(|(at, recount)| (at, Picker::new(columns, &recount.columns))).collect();
        let may_meet_again = removes_row && self.recorded.is_some();
        let (mut count, mut met, mut line) = (RowsRead::default(), Vec::new(), Vec::new());
        db.each(query, |row: Row| {
            count.matched += 1;
            if let Some(identity) = &identity {
                let found = (step.effect.node, identity.pick(&row));
                if may_meet_again && self.recorded.as_ref().is_some_and(|recorded| recorded.contains(&found)) {
                    return Ok(());
                }
                if is_noted {
                    self.counts.note(step.effect, found.1.clone());
                }
                met.extend(may_meet_again.then_some(found));
            }
            count.new += 1;
            for (at, link) in &counted {
                *self.to_recount[*at].entry(link.pick(&row)).or_default() -= 1;
            }
            if !self.writers.is_empty() {
                layout.row(&mut line, &row);
                self.notes.add(plan, step.effect, &row, &mut line)?;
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
fn unexpected(plan: &PrunePlan, table: &str, what: &str) -> Diagnostic {
    let error = Diagnostic::failed(format!("a statement on `{table}` did not do what was planned: {what}"));
    error.with_fault(Fault::Conflict, None).hint(match triggers::listed(plan) {
        Some(fired) => format!("see whether one of these triggers cancels, or adds to, a change: {fired}"),
        None => "another session may be changing these rows; run the command again".to_owned(),
    })
}
