//! What a rule did, or would do.

use std::collections::BTreeMap;
use std::time::Duration;

use chrono::SecondsFormat;
use indexmap::IndexMap;
use serde::Serialize;

use super::counts::Counts;
use super::plan::{PrunePlan, ROOT};
use super::rule::Decision;

#[derive(Clone, Debug, Serialize)]
pub struct RuleReport {
    pub rule: String,
    pub table: String,
    pub cutoff: Option<String>,
    pub deleted: IndexMap<String, u64>,
    pub nullified: IndexMap<String, u64>,
    pub kept: BTreeMap<&'static str, u64>,
    pub more_due: bool,
    pub archive: Option<String>,
    #[serde(skip)]
    pub column: Option<String>,
    /// Rows of the rule's table that were due themselves.
    #[serde(skip)]
    pub due: u64,
    #[serde(skip)]
    pub branches: Vec<Branch>,
    /// `users.comment_count`.
    #[serde(skip)]
    pub recounted: Vec<String>,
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
        let deleting = plan.nodes.iter().enumerate().filter(|(_, node)| node.loses_rows);
        let lost = |at: usize| {
            plan.deleting_edges_into(at).map(|(edge, _)| counts.along[edge]).sum::<u64>()
                + if at == ROOT { counts.due } else { 0 }
        };
        let mut nullified = IndexMap::new();
        for (edge, count) in plan.edges.iter().zip(&counts.along).filter(|(edge, _)| edge.decision == Decision::Nullify)
        {
            *nullified.entry(edge.name.clone()).or_default() += count;
        }
        Self {
            rule: plan.rule.name.clone(),
            table: plan.table().to_owned(),
            cutoff: plan
                .age
                .as_ref()
                .and_then(|age| age.cutoff)
                .map(|cutoff| cutoff.to_rfc3339_opts(SecondsFormat::Secs, true)),
            deleted: deleting.map(|(at, node)| (node.source.name.clone(), lost(at))).collect(),
            nullified,
            kept: counts.kept.clone(),
            more_due,
            archive: None,
            column: plan.age.as_ref().map(|age| age.column.name.clone()),
            due: counts.due,
            branches: branches(plan, counts, ROOT, &mut vec![ROOT]),
            recounted: plan
                .recounts
                .iter()
                .map(|recount| format!("{}.{}", recount.parent.name, recount.counter.name))
                .collect(),
            batches: 0,
            longest_batch: Duration::ZERO,
        }
    }

    pub fn total_deleted(&self) -> u64 {
        self.deleted.values().sum()
    }
}

/// A table's links are shown under the first branch that deletes from it.
fn branches(plan: &PrunePlan, counts: &Counts, node: usize, shown: &mut Vec<usize>) -> Vec<Branch> {
    let branches = plan.edges_from(node).map(|(at, edge)| {
        let opens = edge.decision == Decision::Delete && !shown.contains(&edge.child);
        shown.extend(opens.then_some(edge.child));
        let below = if opens { branches(plan, counts, edge.child, shown) } else { Vec::new() };
        Branch {
            link: edge.name.clone(),
            action: edge.decision.name(),
            rows: (edge.decision != Decision::Protect).then_some(counts.along[at]),
            provenance: edge.link.provenance(),
            below,
        }
    });
    branches.collect()
}
