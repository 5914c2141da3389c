//! Warns of rows that the server deletes, or keeps, where no count and no archive shows them.

use indexmap::IndexSet;

use super::PrunePlan;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::{Db, Right};
use crate::prune::table_sql::TableSql;
use crate::prune::triggers;
use crate::schema::Table;

pub(super) fn warnings(db: &mut Db, plan: &PrunePlan) -> Result<Vec<Diagnostic>> {
    let written: IndexSet<usize> = plan.writes().map(|effect| effect.node).collect();
    let written = || written.iter().map(|at| &plan.nodes[*at].source);
    let own = fired_triggers(plan).into_iter().chain(written().filter_map(heirs)).chain(written().filter_map(history));
    Ok(own.chain(hidden_tables(db, plan)?).collect())
}

fn fired_triggers(plan: &PrunePlan) -> Option<Diagnostic> {
    let fired = triggers::listed(plan)?;
    Some(Diagnostic::input(format!("triggers will run, and what they change is neither counted nor archived: {fired}")))
}

fn heirs(source: &TableSql) -> Option<Diagnostic> {
    let heirs = Some(source.table.heirs.join(", ")).filter(|heirs| !heirs.is_empty())?;
    let message = format!("the rows of tables that inherit from `{}` are left alone: {heirs}", source.name);
    Some(Diagnostic::input(message).hint("give each a rule of its own"))
}

fn history(source: &TableSql) -> Option<Diagnostic> {
    source.table.keeps_history.then(|| {
        let statement = source.dialect.sql("DELETE HISTORY FROM ").name(source.real_name());
        Diagnostic::input(format!("`{}` is system-versioned, so the server keeps its old rows as history", source.name))
            .hint(format!("this removes all of its history: {statement}"))
    })
}

/// Probes a table that does not exist: only a user with SELECT on the whole database may read that.
fn hidden_tables(db: &mut Db, plan: &PrunePlan) -> Result<Option<Diagnostic>> {
    let may_cascade = |at: usize| plan.deletes_from(at) && plan.nodes[at].source.table.transactional;
    if !db.dialect().hides_tables() || !(0..plan.nodes.len()).any(may_cascade) {
        return Ok(None);
    }
    let absent = Table { name: db.own_table("absent"), ..Table::default() };
    let warning = Diagnostic::input(
        "this user may not see every table, and a foreign key of a hidden one would cascade unarchived",
    )
    .hint(format!("grant it SELECT on {}.*", db.dialect().quote(&db.settings().database)));
    Ok(db.missing_grant(Right::Select(&absent))?.map(|_| warning))
}
