//! Finds the due rows of a rule's own table, a page at a time.
//!
//! SQL only narrows the search. Each date is parsed and compared here, so that one reader serves every engine.

use std::collections::HashSet;

use super::counts::{Counts, SimulatedDeletes};
use super::dates::Undated;
use super::keep::KeepLimits;
use super::plan::{PrunePlan, ROOT};
use super::table_sql::Picker;
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::schema::{Column, Value};
use crate::sql::Sql;
use crate::sql::select::Key;

enum DueStatus {
    Due,
    Young,
    Kept(&'static str),
}

pub(super) struct Roots<'a> {
    plan: &'a PrunePlan,
    paging: Vec<Column>,
    /// Where the date stands in a row.
    date_at: usize,
    limits: Option<KeepLimits>,
    /// Rows that were protected when the run began, by their `needed` columns.
    pub protected_at_start: HashSet<Row>,
}

/// Some due rows, in order.
#[derive(Default)]
pub(super) struct Page {
    pub rows: Vec<Row>,
    /// Where the next page starts. Absent after the last.
    pub next: Option<Key>,
    /// Whether it skipped a row that stays though it may be old.
    pub kept_any: bool,
}

impl<'a> Roots<'a> {
    pub fn new(db: &mut Db, plan: &'a PrunePlan, simulated: &SimulatedDeletes) -> Result<Self> {
        let root = plan.root();
        let date_at =
            root.needed.iter().position(|column| plan.age.as_ref().is_some_and(|age| age.column.name == column.name));
        let mut roots = Self {
            plan,
            paging: plan.paging_columns(),
            date_at: date_at.unwrap_or(0),
            limits: None,
            protected_at_start: HashSet::new(),
        };
        if let Some((keep, age)) = plan.rule.keep.as_ref().zip(plan.age.as_ref()) {
            let mut limits = KeepLimits::new(plan, keep);
            let is_deleted = simulated.test(plan, ROOT, &root.needed);
            db.each(&roots.select(&plan.filter), |row| {
                if let Some(rank) = age.rank(&row[roots.date_at]).ok().filter(|_| !is_deleted(&row)) {
                    limits.add(plan, &row, rank);
                }
                Ok(())
            })?;
            roots.limits = Some(limits);
        }
        Ok(roots)
    }

    fn select(&self, condition: &Sql) -> Sql {
        let root = self.plan.root();
        let list = if root.needed.is_empty() { self.plan.dialect.sql("1") } else { root.source.list(&root.needed) };
        root.source.select(&list, condition)
    }

    fn judge(&self, row: &[Value]) -> DueStatus {
        let Some(age) = &self.plan.age else { return DueStatus::Due };
        match age.rank(&row[self.date_at]) {
            Err(Undated::Null) => DueStatus::Kept("null"),
            Err(Undated::Zero) => DueStatus::Kept("zero"),
            Err(Undated::Unreadable) => DueStatus::Kept("unreadable"),
            Ok(rank) if !age.is_old(rank) => DueStatus::Young,
            Ok(rank) if self.limits.as_ref().is_some_and(|limits| limits.keeps(self.plan, row, rank)) => {
                DueStatus::Kept(self.limits.as_ref().map_or("", KeepLimits::reason))
            }
            Ok(_) => DueStatus::Due,
        }
    }

    /// The due rows among the next `size` candidates after `start`. With `lock`, which is the end of a locking SELECT,
    /// the rows are checked again once they are locked.
    pub fn page(
        &self,
        db: &mut Db,
        start: Option<&Key>,
        size: usize,
        lock: &str,
        simulated: &SimulatedDeletes,
    ) -> Result<Page> {
        let (root, dialect) = (self.plan.root(), self.plan.dialect);
        let after = |key: &Key| dialect.after(root.source.real_name(), &self.paging, key);
        let condition = start.iter().fold(self.plan.candidates(), |sql, start| sql.push(" AND ").append(&after(start)));
        let in_order = |query: Sql| query.push(" ORDER BY ").append(&root.source.order(&self.paging));
        let (query, end) = if root.key.is_some() {
            (in_order(self.select(&condition)).push(&format!(" LIMIT {size}")), None)
        } else if self.paging.is_empty() {
            (self.select(&condition), None)
        } else {
            // Rows with equal values cannot be told apart, so a page ends between two values.
            let last = in_order(root.source.select(&root.source.list(&self.paging), &condition));
            let end = db.rows(&last.push(&format!(" LIMIT 1 OFFSET {}", size - 1)))?.pop();
            let condition = end.iter().fold(condition, |sql, end| sql.push(" AND NOT (").append(&after(end)).push(")"));
            (in_order(self.select(&condition)), end)
        };
        let (position, is_deleted) =
            (Picker::new(&root.needed, &self.paging), simulated.test(self.plan, ROOT, &root.needed));
        let (mut page, mut seen) = (Page { next: end, ..Page::default() }, 0);
        db.each(&query.push(lock), |row| {
            seen += 1;
            if seen == size && root.key.is_some() {
                page.next = Some(position.pick(&row));
            }
            match self.judge(&row) {
                DueStatus::Due if !is_deleted(&row) => page.rows.push(row),
                DueStatus::Kept(_) => page.kept_any = true,
                DueStatus::Due | DueStatus::Young => {}
            }
            Ok(())
        })?;
        Ok(page)
    }

    /// Cuts a page down to at most `most` rows, without separating rows that cannot be told apart. True if anything was
    /// cut.
    pub fn cut(&self, rows: &mut Vec<Row>, most: usize) -> bool {
        let position = Picker::new(&self.plan.root().needed, &self.paging);
        let Some(first_left) = rows.get(most).map(|row| position.pick(row)) else { return false };
        rows.truncate(most);
        rows.retain(|row| position.pick(row) != first_left);
        true
    }

    /// Counts the rows that stay though they may be old, and returns how many are still due.
    pub fn count_leftovers(&self, db: &mut Db, simulated: &SimulatedDeletes, counts: &mut Counts) -> Result<u64> {
        let root = self.plan.root();
        let mut condition = self.plan.candidates();
        if let Some(age) = self.plan.age.as_ref().filter(|age| age.column.nullable) {
            let undated = self.plan.pending().push(" AND ").column(root.source.real_name(), &age.column.name);
            condition = condition.push(" OR ").append(&undated).push(" IS NULL");
        }
        let (is_deleted, mut due) = (simulated.test(self.plan, ROOT, &root.needed), 0);
        db.each(&self.select(&condition), |row| {
            match self.judge(&row) {
                _ if is_deleted(&row) => {}
                DueStatus::Due => due += 1,
                DueStatus::Young => {}
                DueStatus::Kept(reason) => *counts.kept.entry(reason).or_default() += 1,
            }
            Ok(())
        })?;
        Ok(due)
    }
}
