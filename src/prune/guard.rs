//! `max_rows` and `max_percent`: checked against a dry run first, and then against each batch.

use super::dry_run::dry_run;
use super::plan::PrunePlan;
use super::report::RuleReport;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::Db;

pub struct Guard<'a> {
    plan: &'a PrunePlan,
    /// The rows of the rule's table before any rule ran, if `max_percent` needs that.
    table_rows: u64,
}

impl<'a> Guard<'a> {
    pub fn of(db: &mut Db, plan: &'a PrunePlan) -> Result<Option<Self>> {
        let all = plan.root().source.count(&db.sql("1 = 1"));
        let table_rows = plan.rule.max_percent.map(|_| db.count(&all)).transpose()?;
        let is_guarded = plan.rule.max_rows.is_some() || table_rows.is_some();
        Ok(is_guarded.then(|| Self { plan, table_rows: table_rows.unwrap_or(0) }))
    }

    /// Fails if the dry run shows more changed rows in the rule's table than are allowed.
    pub fn check(&self, preview: &RuleReport) -> Result<()> {
        self.allow(preview.by_table().get(self.plan.table()).copied().unwrap_or(0), "")
    }

    /// The same with a fresh dry run.
    pub fn check_again(&self, db: &mut Db, limit: Option<u64>, stop: &Stop) -> Result<()> {
        dry_run(db, std::slice::from_ref(self.plan), limit, stop)?.iter().try_for_each(|preview| self.check(preview))
    }

    /// The same for a run that would have changed this many rows once its batch commits.
    pub(super) fn check_total(&self, rows: u64) -> Result<()> {
        self.allow(rows, "at least ").map_err(|error| error.note("more rows became due after the run began"))
    }

    fn allow(&self, rows: u64, at_least: &str) -> Result<()> {
        let (rule, percent) = (&self.plan.rule, rows as f64 * 100.0 / self.table_rows.max(1) as f64);
        let too_many = rule.max_rows.filter(|most| rows > *most).map(|most| format!("`max_rows` is {most}"));
        let too_large = rule.max_percent.filter(|most| percent > *most);
        let too_large =
            too_large.map(|most| format!("that is {percent:.1}% of the table, and `max_percent` is {most}"));
        let Some(excess) = too_many.or(too_large) else { return Ok(()) };
        let (verb, table) = (self.plan.action.words().verb, self.plan.table());
        let message = format!("the rule `{}` would {verb} {at_least}{rows} rows of `{table}`; {excess}", rule.name);
        Err(Diagnostic::failed(message)
            .at(rule.table.place.clone())
            .hint("look at it with --dry-run; if it is a first backlog, let it through once with --ignore-guard"))
    }
}
