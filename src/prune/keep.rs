//! `keep`: the newest or the oldest rows stay, in the table or in each group of it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::plan::PrunePlan;
use super::table_sql::{Picker, comparable};
use crate::config::Keep;
use crate::schema::Value;

/// How new a row is. Between equal dates the key decides; with no key, equal rows stay together.
type Recency = (i64, Vec<(Option<i64>, String)>);

/// The greater of two rows is the one to keep.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Newest(Recency),
    Oldest(Reverse<Recency>),
}

/// The last row that stays in each group, fixed before the first batch. Where the newest stay, a row that the app adds
/// or touches later ranks above it, and so is never due.
pub(super) struct KeepLimits {
    rows: usize,
    oldest: bool,
    group: Picker,
    key: Picker,
    kept: HashMap<Vec<String>, BinaryHeap<Reverse<Priority>>>,
}

impl KeepLimits {
    pub fn new(plan: &PrunePlan, keep: &Keep) -> Self {
        let root = plan.root();
        let key = Picker::new(&root.needed, root.key.as_deref().unwrap_or_default());
        let group = Picker::new(&root.needed, &plan.per);
        Self { rows: keep.rows, oldest: keep.oldest, group, key, kept: HashMap::new() }
    }

    /// The key under `kept` in a report.
    pub fn reason(&self) -> &'static str {
        if self.oldest { "oldest" } else { "newest" }
    }

    pub fn add(&mut self, plan: &PrunePlan, row: &[Value], rank: i64) {
        let priority = self.priority(row, rank);
        let kept = self.kept.entry(comparable(plan.dialect, &plan.per, &self.group.pick(row))).or_default();
        kept.push(Reverse(priority));
        if kept.len() > self.rows {
            kept.pop();
        }
    }

    pub fn keeps(&self, plan: &PrunePlan, row: &[Value], rank: i64) -> bool {
        let kept = self.kept.get(&comparable(plan.dialect, &plan.per, &self.group.pick(row)));
        let limit = kept.filter(|kept| kept.len() == self.rows).and_then(BinaryHeap::peek);
        // Where the oldest stay, a kept row that the app touches would fall below its own limit.
        let own = self.recency(row, rank).1;
        let was_kept = |Reverse(kept): &Reverse<Priority>| match kept {
            Priority::Oldest(Reverse((_, key))) => !key.is_empty() && *key == own,
            Priority::Newest(_) => false,
        };
        limit.is_none_or(|Reverse(limit)| self.priority(row, rank) >= *limit)
            || (self.oldest && kept.into_iter().flatten().any(was_kept))
    }

    fn priority(&self, row: &[Value], rank: i64) -> Priority {
        let recency = self.recency(row, rank);
        if self.oldest { Priority::Oldest(Reverse(recency)) } else { Priority::Newest(recency) }
    }

    fn recency(&self, row: &[Value], rank: i64) -> Recency {
        let parts = self.key.pick(row).into_iter().map(|value| match value {
            Value::Int(number) => (Some(number), String::new()),
            other => (None, other.to_string()),
        });
        (rank, parts.collect())
    }
}
