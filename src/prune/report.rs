//! What a rule did, or would do.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use chrono::SecondsFormat;
use indexmap::IndexMap;
use serde::Serialize;

use super::action::{ActionWords, RowAction};
use super::counters::Recount;
use super::counts::Counts;
use super::files::FileCounts;
use super::plan::{PrunePlan, ROOT};

#[derive(Clone, Debug, Serialize)]
pub struct RuleReport {
    pub rule: String,
    pub table: String,
    pub cutoff: Option<String>,
    /// By action, then by table or link.
    #[serde(flatten)]
    changed: IndexMap<&'static str, IndexMap<String, u64>>,
    pub kept: BTreeMap<&'static str, u64>,
    pub more_due: bool,
    pub archive: Option<String>,
    /// Each of these is there only for a rule with the key that calls for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub files: Option<FileCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dropped_partitions: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expired_archives: Option<Vec<PathBuf>>,
    #[serde(skip)]
    pub action: ActionWords,
    /// Which rows were due, in words.
    #[serde(skip)]
    pub selection: String,
    /// Rows of the rule's table that were due themselves.
    #[serde(skip)]
    pub due: u64,
    #[serde(skip)]
    pub branches: Vec<Branch>,
    /// `users.comment_count`.
    #[serde(skip)]
    pub recounted: Vec<String>,
    /// The counters that were only guessed from their names.
    #[serde(skip)]
    pub lowered: Vec<String>,
    #[serde(skip)]
    pub batches: u64,
    #[serde(skip)]
    pub longest_batch: Duration,
}

/// A link of the cascade, and those below it.
#[derive(Clone, Debug)]
pub struct Branch {
    pub link: String,
    pub action: &'static str,
    /// A row that two links reach is counted under one of them. Protecting rows are not counted.
    pub rows: Option<u64>,
    pub provenance: String,
    pub below: Vec<Branch>,
}

impl RuleReport {
    pub(super) fn new(plan: &PrunePlan, counts: &Counts, more_due: bool) -> Self {
        let mut changed: IndexMap<_, IndexMap<_, _>> =
            RowAction::REPORTED.iter().map(|done| (*done, [].into())).collect();
        for effect in plan.writes() {
            let link = effect.edge.filter(|_| !effect.action.cleared().is_empty()).map(|at| &plan.edges[at].name);
            let name = link.unwrap_or(&plan.nodes[effect.node].source.name).clone();
            let count = effect.edge.map_or(counts.due, |at| counts.along[at]);
            *changed.entry(effect.action.words().done).or_default().entry(name).or_default() += count;
        }
        let cutoff = plan.age.as_ref().and_then(|age| age.cutoff);
        let cutoff = cutoff.map(|cutoff| cutoff.to_rfc3339_opts(SecondsFormat::Secs, true));
        let counter = |recount: &Recount| format!("{}.{}", recount.parent.name, recount.counter.name);
        Self {
            rule: plan.rule.name.clone(),
            table: plan.table().to_owned(),
            action: plan.action.words(),
            selection: plan.rule.selection.in_words(plan, cutoff.as_deref()),
            cutoff,
            changed,
            kept: counts.kept.clone(),
            more_due,
            archive: None,
            files: None,
            dropped_partitions: None,
            expired_archives: None,
            due: counts.due,
            branches: branches(plan, counts, ROOT, &mut vec![ROOT]),
            recounted: plan.recounts.iter().filter(|one| !one.is_guessed).map(counter).collect(),
            lowered: plan.recounts.iter().filter(|one| one.is_guessed).map(counter).collect(),
            batches: 0,
            longest_batch: Duration::ZERO,
        }
    }

    /// The rows that the rule's own action was applied to, dependent rows included.
    pub fn by_table(&self) -> &IndexMap<String, u64> {
        &self.changed[self.action.done]
    }

    /// The counts alone, for the record of runs.
    pub fn counts(&self) -> serde_json::Value {
        let mut counts = serde_json::json!(self.changed);
        counts["kept"] = serde_json::json!(self.kept);
        counts["more_due"] = self.more_due.into();
        if let Some(files) = self.files {
            counts["files"] = serde_json::json!(files);
        }
        counts
    }

    pub fn total(&self) -> u64 {
        self.by_table().values().sum()
    }
}

/// A table's links are shown under the first branch that deletes from it.
fn branches(plan: &PrunePlan, counts: &Counts, node: usize, shown: &mut Vec<usize>) -> Vec<Branch> {
    let branches = plan.edges_from(node).map(|(at, edge)| {
        let opens = edge.action.descends() && !shown.contains(&edge.child);
        shown.extend(opens.then_some(edge.child));
        let below = if opens { branches(plan, counts, edge.child, shown) } else { Vec::new() };
        Branch {
            link: edge.name.clone(),
            action: edge.action.words().verb,
            rows: (!edge.action.protects()).then_some(counts.along[at]),
            provenance: edge.link.provenance(),
            below,
        }
    });
    branches.collect()
}
