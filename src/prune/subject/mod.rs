//! `by_id`: the rows that the command line names, and what is said of them besides the run's counts.

mod archived;
mod export;
mod remains;
mod tree;

use super::plan::{PlanNode, PrunePlan};
use super::rule::Rule;
use super::table_sql::TableSql;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::Db;
use crate::schema::{Column, Value};
use crate::sql::Sql;
use crate::sql::select::Key;

pub use archived::{ArchiveSearch, HoldingArchive};
pub use export::{Exported, export};
pub use remains::{HoldingColumn, Identifiers};

#[derive(Clone, Debug, Default)]
pub struct Subjects {
    pub(super) key: Vec<Column>,
    /// Each id as it was given, and its parts.
    ids: Vec<(String, Key)>,
}

impl Subjects {
    pub(super) fn new(rule: &Rule, root: &PlanNode) -> Result<Self> {
        let table = &root.source.name;
        let key = root.key.clone().ok_or_else(|| {
            let error = Diagnostic::input(format!("table `{table}` has no key, so --id can name none of its rows"));
            rule.table.blame(error.hint("select them with `older_than: any` and `where`"))
        })?;
        let parts = |id: &String| match id.splitn(key.len(), ',').map(Value::from).collect::<Key>() {
            parts if parts.len() == key.len() => Ok((id.clone(), parts)),
            _ => Err(Diagnostic::input(format!("the key of `{table}` has {} columns, and `{id}` fewer", key.len()))
                .hint(format!("write it as {}", super::table_sql::names(&key).join(",")))),
        };
        Ok(Self { ids: rule.ids.iter().flatten().map(parts).collect::<Result<_>>()?, key })
    }

    fn keys(&self) -> Vec<Key> {
        self.ids.iter().map(|(_, key)| key.clone()).collect()
    }

    pub(super) fn condition(&self, source: &TableSql) -> Sql {
        self.any_of(source, self.keys())
    }

    /// An id is put in its column's type first. MySQL would take `7abc` for 7.
    fn any_of(&self, source: &TableSql, keys: Vec<Key>) -> Sql {
        match source.linked_to(&self.key, &self.key, keys) {
            none if none.is_empty() => source.dialect.sql("1 = 0"),
            some => source.dialect.sql("(").join(" OR ", some, |sql, one| sql.append(&one)).push(")"),
        }
    }
}

/// Fails unless each id names a row that the rule selects.
pub fn refuse_missing(db: &mut Db, plan: &PrunePlan) -> Result<()> {
    let Some(subjects) = plan.rule.selection.subjects() else { return Ok(()) };
    let source = &plan.root().source;
    for (id, key) in &subjects.ids {
        let named = subjects.any_of(source, vec![key.clone()]);
        let why = if db.count(&source.count(&named))? == 0 {
            "is not there"
        } else if db.count(&source.count(&named.push(" AND ").append(&plan.filter)))? == 0 {
            "does not meet the rule's `where`"
        } else {
            continue;
        };
        return Err(Diagnostic::failed(format!("row {id} of `{}` {why}", source.name)));
    }
    Ok(())
}

/// Fails if something protects one of the named rows, so that an erasure is never wrongly reported as done.
pub fn refuse_protected(db: &mut Db, plan: &PrunePlan, stop: &Stop) -> Result<()> {
    if plan.rule.selection.subjects().is_none() || !plan.edges.iter().any(|edge| edge.action.may_protect()) {
        return Ok(());
    }
    super::dry_run(db, std::slice::from_ref(plan), None, stop)?.iter().try_for_each(|report| refuse_kept(plan, report))
}

/// The same after the run, during which a protecting row may have been added.
pub fn refuse_kept(plan: &PrunePlan, report: &super::RuleReport) -> Result<()> {
    let Some((subjects, kept)) = plan.rule.selection.subjects().zip(report.kept.get("protected")) else {
        return Ok(());
    };
    let which = match subjects.ids.as_slice() {
        [(id, _)] => format!("row {id}"),
        all => format!("{kept} of the {} rows", all.len()),
    };
    let links = plan.edges.iter().filter(|edge| edge.action.may_protect()).map(|edge| edge.name.as_str());
    Err(Diagnostic::failed(format!("{which} of `{}` cannot go: other rows protect it", plan.table()))
        .note(format!("these links protect: {}", Vec::from_iter(links).join(", ")))
        .hint("deal with those rows first, or give their link another decision under `dependents`"))
}
