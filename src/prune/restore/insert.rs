//! Inserts rows, reads them back where the database may have stored something else, and finds the few that it refuses
//! by bisection.

use std::collections::HashMap;

use super::compare::Digest;
use super::conflicts::{absent, absent_mut, absent_rows, drop_taken_rowids};
use super::schema::{Group, RestoreTable};
use super::{Restore, RestoreRow, RestoreScope, RowState};
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::{Db, Row};
use crate::prune::table_sql::TableSql;
use crate::schema::{Table, Value};
use crate::sql::write::Cells;

/// The positions of rows that are not stored as they were archived, and how they differ.
type Findings = Vec<(usize, Finding)>;

enum Finding {
    Missing,
    /// The row differs in these columns. For a row with no key they are not known.
    Differs(Vec<usize>),
}

enum Attempt {
    Kept(Findings),
    /// It was rolled back, or never reached the table.
    Undone(Findings),
    Refused(Diagnostic),
}

/// Whether a row's values caused the failure, so that other rows may still go in.
pub(super) fn is_refusal(error: &Diagnostic) -> bool {
    matches!(error.fault(), Some(Fault::Other | Fault::Duplicate))
}

/// Runs `work` under a savepoint. What it did is undone if it is refused, or if `keep` returns false.
pub(super) fn with_savepoint<T>(
    db: &mut Db,
    work: impl FnOnce(&mut Db) -> Result<T>,
    keep: impl FnOnce(&T) -> bool,
) -> Result<Result<T>> {
    const RELEASE: &str = "RELEASE SAVEPOINT cake_restore";
    db.execute("SAVEPOINT cake_restore")?;
    let outcome = match work(db) {
        Err(error) if !is_refusal(&error) => return Err(error),
        outcome => outcome,
    };
    let is_kept = outcome.as_ref().is_ok_and(keep);
    match db.execute(&if is_kept {
        RELEASE.to_owned()
    } else {
        format!("ROLLBACK TO SAVEPOINT cake_restore; {RELEASE}")
    }) {
        Ok(_) => Ok(outcome),
        // The refusal has ended the whole transaction.
        Err(error) => Err(outcome.err().unwrap_or(error)),
    }
}

impl Restore<'_> {
    /// Leaves no row `Absent`.
    pub(super) fn insert(&mut self, db: &mut Db, group: &Group, items: &mut [RestoreRow]) -> Result<()> {
        loop {
            self.block_dependents(db, group, items)?;
            if items.iter().all(|item| item.state != RowState::Absent) {
                return Ok(());
            }
            for at in &group.tables {
                drop_taken_rowids(db, &self.shape.tables[*at], *at, items)?;
            }
            match self.attempt(db, group, items)? {
                Attempt::Kept(findings) => {
                    self.note(items, findings, true);
                    for at in &group.tables {
                        if !self.inserts {
                            self.simulated.add(self.shape, *at, items);
                        }
                        absent_mut(items, *at).for_each(|item| item.state = RowState::Restored(None));
                    }
                }
                Attempt::Undone(findings) => self.note(items, findings, false),
                Attempt::Refused(error) => {
                    let names: Vec<&str> = group.tables.iter().map(|at| &*self.shape.tables[*at].source.name).collect();
                    let names = names.join("` and `");
                    // The journal is removed afterwards, so none of its rows may stay behind.
                    if matches!(self.options.scope, RestoreScope::Survivors) {
                        return Err(error.context(format!("cannot put rows back into `{names}`")));
                    }
                    if let Some(middle) = middle(items) {
                        let (first, second) = items.split_at_mut(middle);
                        self.insert(db, group, first)?;
                        return self.insert(db, group, second);
                    }
                    let why = format!("it cannot go into `{names}`: {}", error.message());
                    let refused = items.iter_mut().filter(|item| item.state == RowState::Absent);
                    refused.for_each(|item| item.state = RowState::Blocked(why.clone()));
                }
            }
        }
    }

    fn is_acceptable(&self, findings: &Findings) -> bool {
        findings.iter().all(|(_, finding)| self.options.allow_changes && matches!(finding, Finding::Differs(_)))
    }

    fn note(&self, items: &mut [RestoreRow], findings: Findings, is_kept: bool) {
        for (at, finding) in findings {
            let table = &self.shape.tables[items[at].table];
            let cause = match table.triggers.as_slice() {
                [] => "the table".to_owned(),
                triggers => format!("the table, or its trigger {},", triggers.join(" or ")),
            };
            items[at].state = match finding {
                Finding::Missing => RowState::Blocked(format!("{cause} drops it")),
                Finding::Differs(_) if self.options.allow_changes && !is_kept => continue,
                Finding::Differs(columns) => {
                    let how = format!("{cause} changes its {}", table.listed(&columns));
                    if is_kept {
                        RowState::Restored(Some(how))
                    } else {
                        RowState::Blocked(format!("{how}; --allow-changes accepts that"))
                    }
                }
            };
        }
    }

    fn attempt(&mut self, db: &mut Db, group: &Group, items: &mut [RestoreRow]) -> Result<Attempt> {
        let shape = self.shape;
        let tables: Vec<_> = group.tables.iter().map(|at| (*at, &shape.tables[*at])).collect();
        let (rolls_back, mut foreseen) = (tables.iter().all(|(_, table)| table.rolls_back()), Vec::new());
        for (at, table) in tables.iter().filter(|(_, table)| !rolls_back && table.has_changed()) {
            match self.try_on_a_copy(db, *at, table, items) {
                Err(error) if is_refusal(&error) => return Ok(Attempt::Refused(error)),
                findings => foreseen.extend(findings?),
            }
        }
        if !self.is_acceptable(&foreseen) {
            return Ok(Attempt::Undone(foreseen));
        }
        if !self.inserts {
            return Ok(Attempt::Kept(foreseen));
        }
        let watch = self.watch_dependents(db, group, items)?;
        // Without rollback, this also tells how far a failed statement came.
        let counted = tables.iter().filter(|(_, table)| table.is_read_back() || !rolls_back);
        let before = count_equal_rows(db, counted.copied(), items)?;
        let mut filled = Vec::new();
        let mut work = |db: &mut Db| -> Result<Findings> {
            let is_as_expected = self.send(db, &tables, group.has_fk_cycle, items)?;
            filled = self.remove_new_dependents(db, &watch, group, items)?;
            let mut findings = Vec::new();
            for (at, table) in tables.iter().filter(|(_, table)| table.is_read_back() || !is_as_expected) {
                let mut found = read_back(db, *at, table, items, &before)?;
                if !table.triggers.is_empty() && write_again(db, table, items, &found)? {
                    self.remove_new_dependents(db, &watch, group, items)?;
                    found = read_back(db, *at, table, items, &before)?;
                }
                findings.extend(found);
            }
            // For rows with no key, only the server's row count tells a row that was not stored from one that was
            // altered.
            for (_, finding) in findings.iter_mut().filter(|_| !is_as_expected) {
                if matches!(finding, Finding::Differs(columns) if columns.is_empty()) {
                    *finding = Finding::Missing;
                }
            }
            // Rows that triggers made can be removed only if their tables were counted first.
            match filled.is_empty() || !rolls_back {
                true => Ok(findings),
                false => Err(Diagnostic::failed("a trigger added rows").with_fault(Fault::Other, None)),
            }
        };
        if rolls_back {
            return Ok(match with_savepoint(db, work, |findings| self.is_acceptable(findings))? {
                Ok(findings) if self.is_acceptable(&findings) => Attempt::Kept(findings),
                Ok(findings) => Attempt::Undone(findings),
                Err(error) if filled.is_empty() => Attempt::Refused(error),
                Err(_) => {
                    self.filled_by_triggers.extend(filled);
                    Attempt::Undone(Vec::new())
                }
            });
        }
        let error = match work(db) {
            Err(error) if is_refusal(&error) => error,
            findings => return findings.map(Attempt::Kept),
        };
        self.remove_new_dependents(db, &watch, group, items)?;
        let (mut changed, mut missing) = (Vec::new(), vec![false; items.len()]);
        for (at, table) in &tables {
            for (row, finding) in read_back(db, *at, table, items, &before)? {
                match finding {
                    Finding::Differs(ref columns) if !columns.is_empty() => changed.push((row, finding)),
                    Finding::Differs(_) | Finding::Missing => missing[row] = true,
                }
            }
        }
        self.note(items, changed, true);
        let inserted =
            items.iter_mut().zip(missing).filter(|(item, missing)| item.state == RowState::Absent && !missing);
        inserted.for_each(|(item, _)| item.state = RowState::Restored(None));
        Ok(Attempt::Refused(error))
    }

    /// A table with no transactions cannot undo an insert, so a temporary copy shows what it would store.
    fn try_on_a_copy(&self, db: &mut Db, at: usize, table: &RestoreTable, items: &[RestoreRow]) -> Result<Findings> {
        let copy = Table { name: db.own_table("trial"), ..table.source.table.clone() };
        let (create, remove) = db.dialect().scratch_copy(table.source.real_name(), &copy.name);
        match db.execute(&create) {
            // The rows are still read back from the table itself.
            Err(error) if matches!(error.fault(), Some(Fault::Denied | Fault::ReadOnly | Fault::Other)) => {
                return Ok(Vec::new());
            }
            created => created?,
        };
        let copy = RestoreTable { source: TableSql::new(&copy, self.context.schema, db.dialect()), ..table.clone() };
        let findings =
            self.send(db, &[(at, &copy)], false, items).and_then(|_| read_back(db, at, &copy, items, &HashMap::new()));
        let removed = db.execute(&remove);
        findings.and_then(|findings| removed.map(|_| findings))
    }

    /// Inserts the absent rows. True if the server counted as many.
    fn send(
        &self,
        db: &mut Db,
        tables: &[(usize, &RestoreTable)],
        has_fk_cycle: bool,
        items: &[RestoreRow],
    ) -> Result<bool> {
        let (dialect, mut statements, mut inserted, mut expected) = (db.dialect(), Vec::new(), 0, 0);
        for (at, table) in tables {
            let mut own: Vec<&RestoreRow> = absent(items, *at).collect();
            // A new rowid is one past the highest, so it is handed out after the old ones are back.
            own.sort_by_key(|item| item.rowid.is_none());
            let rowids: Vec<Value> = own.iter().map(|item| item.rowid.into()).collect();
            let columns: Vec<_> = table.stored.iter().map(|at| &table.columns[*at]).chain(&table.rowid).collect();
            let rows = own.iter().zip(&rowids).map(|(item, rowid)| -> Cells {
                table.stored.iter().map(|at| &item.row[*at]).chain(table.rowid.as_ref().map(|_| rowid)).collect()
            });
            let is_large = |row: &Cells| row.iter().map(|value| value.size()).sum::<usize>() > self.packet / 2;
            let (large, rows): (Vec<Cells>, Vec<Cells>) = rows.partition(is_large);
            for row in &large {
                let part = (self.packet / 4).min(4 << 20);
                inserted +=
                    dialect.insert_in_parts(&table.source.table, (&columns, row), part, |sql| db.execute(sql))?;
            }
            statements.extend(dialect.insert_exactly(&table.source.table, &columns, &rows, table.reparses_json));
            expected += own.len() as u64;
        }
        match (has_fk_cycle && statements.len() > 1).then(|| dialect.as_one_statement(&statements)).flatten() {
            Some(all_at_once) => {
                inserted += db.rows(&all_at_once)?.iter().filter_map(|row| row[1].as_i64()).sum::<i64>().unsigned_abs();
            }
            None => statements.iter().try_for_each(|sql| db.execute(sql).map(|count| inserted += count))?,
        }
        Ok(inserted == expected)
    }
}

/// Where to cut the rows so that both parts have some to insert, and no cycle is cut.
fn middle(items: &[RestoreRow]) -> Option<usize> {
    let (mut starts, mut start) = (Vec::new(), 0);
    for (at, item) in items.iter().enumerate() {
        start = if item.is_joined { start } else { at };
        if item.state == RowState::Absent && starts.last() != Some(&start) {
            starts.push(start);
        }
    }
    (starts.len() > 1).then(|| starts[starts.len() / 2])
}

/// By table with no key: how often it holds each absent row.
type Counts = HashMap<usize, HashMap<Digest, u64>>;

fn count_equal_rows<'a>(
    db: &mut Db,
    tables: impl Iterator<Item = (usize, &'a RestoreTable)>,
    items: &[RestoreRow],
) -> Result<Counts> {
    let keyless = tables.filter(|(_, table)| table.key.is_empty());
    keyless
        .map(|(at, table)| Ok((at, table.census(db, &absent_rows(items, at), table.search_by.as_slice())?)))
        .collect()
}

fn read_back(db: &mut Db, at: usize, table: &RestoreTable, items: &[RestoreRow], before: &Counts) -> Result<Findings> {
    let (positions, rows) = ((0..items.len()).filter(|row| items[*row].is_absent_from(at)), absent_rows(items, at));
    if !table.key.is_empty() {
        let found = positions.zip(table.differences(db, &rows, &table.stored, "")?);
        let finding = |(row, differing): (usize, Option<Vec<usize>>)| match differing {
            Some(columns) if columns.is_empty() => None,
            differing => Some((row, differing.map_or(Finding::Missing, Finding::Differs))),
        };
        return Ok(found.filter_map(finding).collect());
    }
    let mut counts = table.census(db, &rows, table.search_by.as_slice())?;
    let mut is_there = |row: &Row| {
        let fingerprint = table.fingerprint(&table.stored, row);
        let earlier = before.get(&at).and_then(|counts| counts.get(&fingerprint)).copied().unwrap_or(0);
        counts.get_mut(&fingerprint).filter(|count| **count > earlier).map(|count| *count -= 1).is_some()
    };
    Ok(positions.filter(|row| !is_there(&items[*row].row)).map(|row| (row, Finding::Differs(Vec::new()))).collect())
}

/// True if any row was updated.
fn write_again(db: &mut Db, table: &RestoreTable, items: &[RestoreRow], findings: &Findings) -> Result<bool> {
    findings.iter().try_fold(false, |any, (at, finding)| match finding {
        Finding::Differs(columns) => Ok(table.write_again(db, &items[*at].row, columns)? || any),
        Finding::Missing => Ok(any),
    })
}

impl RestoreTable {
    /// Gives the columns that a trigger has changed their archived values. True if there were any.
    pub fn write_again(&self, db: &mut Db, row: &Row, columns: &[usize]) -> Result<bool> {
        for condition in self.sharing(&self.key, [row].into_iter().filter(|_| !columns.is_empty())) {
            let changes = columns.iter().map(|at| (&self.columns[*at], row[*at].clone()));
            db.execute(&self.source.update(changes, &condition))?;
        }
        Ok(!columns.is_empty())
    }

    /// These columns, for a message.
    pub fn listed(&self, columns: &[usize]) -> String {
        let names = Vec::from_iter(columns.iter().map(|at| format!("`{}`", self.columns[*at].name)));
        if names.is_empty() { "values".to_owned() } else { names.join(", ") }
    }
}
