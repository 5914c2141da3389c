//! `keep`: the newest rows stay, in the table or in each group of it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::plan::PrunePlan;
use super::table_sql::{Picker, comparable};
use crate::schema::Value;

/// How new a row is. Between equal dates the key decides; with no key, equal rows stay together.
type Recency = (i64, Vec<(Option<i64>, String)>);

/// The oldest row that stays in each group, fixed before the first batch. A row that the app adds
/// or touches later stands above it, and so is never due.
pub(super) struct KeepLimits {
    newest: usize,
    group: Picker,
    key: Picker,
    kept: HashMap<Vec<String>, BinaryHeap<Reverse<Recency>>>,
}

impl KeepLimits {
    pub fn new(plan: &PrunePlan, newest: usize) -> Self {
        let root = plan.root();
        let key = Picker::new(&root.needed, root.key.as_deref().unwrap_or_default());
        Self { newest, group: Picker::new(&root.needed, &plan.per), key, kept: HashMap::new() }
    }

    pub fn add(&mut self, plan: &PrunePlan, row: &[Value], rank: i64) {
        let recency = self.recency(row, rank);
        let kept = self.kept.entry(comparable(plan.dialect, &plan.per, &self.group.pick(row))).or_default();
        kept.push(Reverse(recency));
        if kept.len() > self.newest {
            kept.pop();
        }
    }

    pub fn keeps(&self, plan: &PrunePlan, row: &[Value], rank: i64) -> bool {
        let kept = self.kept.get(&comparable(plan.dialect, &plan.per, &self.group.pick(row)));
        let limit = kept.filter(|kept| kept.len() == self.newest).and_then(BinaryHeap::peek);
        limit.is_none_or(|Reverse(limit)| self.recency(row, rank) >= *limit)
    }

    fn recency(&self, row: &[Value], rank: i64) -> Recency {
        let parts = self.key.pick(row).into_iter().map(|value| match value {
            Value::Int(number) => (Some(number), String::new()),
            other => (None, other.to_string()),
        });
        (rank, parts.collect())
    }
}
