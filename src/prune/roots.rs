//! Finds the due rows of a rule's own table, a page at a time.
//!
//! SQL only narrows the search. Each date is judged here, so that one reader serves every engine.

use std::collections::HashSet;

use super::dates::Undated;
use super::keep::Floors;
use super::plan::{Plan, ROOT};
use super::source::Picker;
use super::tally::{Gone, Tally};
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::schema::{Column, Value};
use crate::sql::Sql;
use crate::sql::select::Key;

enum Verdict {
    Due,
    Young,
    Kept(&'static str),
}

pub(super) struct Roots<'a> {
    plan: &'a Plan,
    paging: Vec<Column>,
    /// Where the date stands in a row.
    date_at: usize,
    floors: Option<Floors>,
    /// Rows that were protected when the run began, by their `needed` columns.
    pub protected_at_start: HashSet<Row>,
}

/// Some due rows, in order.
#[derive(Default)]
pub(super) struct Page {
    pub rows: Vec<Row>,
    /// Where the next page starts. Absent after the last.
    pub next: Option<Key>,
    /// Whether it passed over a row that stays though it may be old.
    pub kept_any: bool,
}

impl<'a> Roots<'a> {
    pub fn new(db: &mut Db, plan: &'a Plan, gone: &Gone) -> Result<Self> {
        let root = plan.root();
        let date_at =
            root.needed.iter().position(|column| plan.age.as_ref().is_some_and(|age| age.column.name == column.name));
        let mut roots = Self {
            plan,
            paging: plan.paging_columns(),
            date_at: date_at.unwrap_or(0),
            floors: None,
            protected_at_start: HashSet::new(),
        };
        if let Some((keep, age)) = plan.rule.keep.as_ref().zip(plan.age.as_ref()) {
            let mut floors = Floors::new(plan, keep.newest);
            let is_gone = gone.test(plan, ROOT, &root.needed);
            db.each(&roots.select(&plan.filter), |row| {
                if let Some(rank) = age.rank(&row[roots.date_at]).ok().filter(|_| !is_gone(&row)) {
                    floors.add(plan, &row, rank);
                }
                Ok(())
            })?;
            roots.floors = Some(floors);
        }
        Ok(roots)
    }

    fn select(&self, condition: &Sql) -> Sql {
        let root = self.plan.root();
        root.source.select(&root.source.list(&root.needed), condition)
    }

    /// What every due row meets.
    pub fn candidates(&self) -> Sql {
        let may_be_old =
            self.plan.age.iter().map(|age| age.may_be_old(self.plan.dialect, self.plan.root().source.real_name()));
        may_be_old.fold(self.plan.filter.clone(), |sql, old| sql.push(" AND ").append(&old))
    }

    fn judge(&self, row: &[Value]) -> Verdict {
        let Some(age) = &self.plan.age else { return Verdict::Due };
        match age.rank(&row[self.date_at]) {
            Err(Undated::Null) => Verdict::Kept("null"),
            Err(Undated::Zero) => Verdict::Kept("zero"),
            Err(Undated::Unreadable) => Verdict::Kept("unreadable"),
            Ok(rank) if !age.is_old(rank) => Verdict::Young,
            Ok(rank) if self.floors.as_ref().is_some_and(|floors| floors.keeps(self.plan, row, rank)) => {
                Verdict::Kept("newest")
            }
            Ok(_) => Verdict::Due,
        }
    }

    /// The due rows among the next `size` candidates after `start`. With `lock`, which is the end of
    /// a locking SELECT, they are judged as they are once nobody else can change them.
    pub fn page(&self, db: &mut Db, start: Option<&Key>, size: usize, lock: &str, gone: &Gone) -> Result<Page> {
        let (root, dialect) = (self.plan.root(), self.plan.dialect);
        let after = |key: &Key| dialect.after(root.source.real_name(), &self.paging, key);
        let condition = start.iter().fold(self.candidates(), |sql, start| sql.push(" AND ").append(&after(start)));
        let in_order = |query: Sql| query.push(" ORDER BY ").append(&root.source.order(&self.paging));
        let (query, end) = if root.key.is_some() {
            (in_order(self.select(&condition)).push(&format!(" LIMIT {size}")), None)
        } else {
            // Rows with equal values cannot be told apart, so a page ends between two values.
            let last = in_order(root.source.select(&root.source.list(&self.paging), &condition));
            let end = db.rows(&last.push(&format!(" LIMIT 1 OFFSET {}", size - 1)))?.pop();
            let condition = end.iter().fold(condition, |sql, end| sql.push(" AND NOT (").append(&after(end)).push(")"));
            (in_order(self.select(&condition)), end)
        };
        let (position, is_gone) = (Picker::new(&root.needed, &self.paging), gone.test(self.plan, ROOT, &root.needed));
        let (mut page, mut seen) = (Page { next: end, ..Page::default() }, 0);
        db.each(&query.push(lock), |row| {
            seen += 1;
            if seen == size && root.key.is_some() {
                page.next = Some(position.pick(&row));
            }
            match self.judge(&row) {
                Verdict::Due if !is_gone(&row) => page.rows.push(row),
                Verdict::Kept(_) => page.kept_any = true,
                Verdict::Due | Verdict::Young => {}
            }
            Ok(())
        })?;
        Ok(page)
    }

    /// Cuts a page down to at most `most` rows, without parting rows that cannot be told apart.
    /// True if anything was cut.
    pub fn cut(&self, rows: &mut Vec<Row>, most: usize) -> bool {
        let position = Picker::new(&self.plan.root().needed, &self.paging);
        let Some(first_left) = rows.get(most).map(|row| position.pick(row)) else { return false };
        rows.truncate(most);
        rows.retain(|row| position.pick(row) != first_left);
        true
    }

    /// Counts the rows that stay though they may be old, and returns how many are still due.
    pub fn count_leftovers(&self, db: &mut Db, gone: &Gone, tally: &mut Tally) -> Result<u64> {
        let root = self.plan.root();
        let mut condition = self.candidates();
        if let Some(age) = self.plan.age.as_ref().filter(|age| age.column.nullable) {
            let undated = self
                .plan
                .filter
                .clone()
                .push(" AND ")
                .column(root.source.real_name(), &age.column.name)
                .push(" IS NULL");
            condition = condition.push(" OR ").append(&undated);
        }
        let (is_gone, mut due) = (gone.test(self.plan, ROOT, &root.needed), 0);
        db.each(&self.select(&condition), |row| {
            match self.judge(&row) {
                _ if is_gone(&row) => {}
                Verdict::Due => due += 1,
                Verdict::Young => {}
                Verdict::Kept(reason) => *tally.kept.entry(reason).or_default() += 1,
            }
            Ok(())
        })?;
        Ok(due)
    }
}
