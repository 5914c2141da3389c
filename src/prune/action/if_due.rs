//! `delete_if_due`: a child is deleted only if it is due by the same rule as its parent.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::prune::plan::{Edge, PrunePlan, ROOT, decide};
use crate::schema::{Schema, Value};
use crate::sql::Sql;

/// Adds whether the row meets the rule's filter, and its date.
pub(super) fn list(plan: &PrunePlan, list: Sql) -> Sql {
    let list = list.push(", CASE WHEN ").append(&plan.filter).push(" THEN 1 ELSE 0 END");
    plan.age
        .iter()
        .fold(list, |list, age| list.push(", ").append(&plan.root().source.list(std::slice::from_ref(&age.column))))
}

pub(super) fn is_due(plan: &PrunePlan, added: &[Value]) -> bool {
    added[0].as_i64() == Some(1) && plan.age.iter().all(|age| age.rank(&added[1]).is_ok_and(|rank| age.is_old(rank)))
}

pub(super) fn check(plan: &PrunePlan, edge: &Edge, schema: &Schema) -> Result<()> {
    let why = if edge.child != ROOT {
        format!("the rule says only which rows of `{}` are due", plan.table())
    } else if plan.rule.keep.is_some() {
        "the rule has `keep`".to_owned()
    } else {
        return Ok(());
    };
    let error = Diagnostic::input(format!("{} cannot take `delete_if_due`: {why}", edge.name));
    Err(decide::blame(&plan.rule, &edge.link, schema, error.hint("choose delete or protect")))
}
