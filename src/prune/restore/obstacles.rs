//! What `prune` says, before it deletes, of rows that a restore could not bring back as they are.

use indexmap::IndexSet;

use super::schema::reparses_json;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::Db;
use crate::prune::plan::{PrunePlan, ROOT};
use crate::prune::table_sql::TableSql;
use crate::schema::ColumnType;
use crate::sql::Sql;

/// The tables whose deleted rows go into an archive, with their nodes.
fn archived(plan: &PrunePlan) -> impl Iterator<Item = (usize, &TableSql)> {
    let nodes = (0..plan.nodes.len()).filter(|at| plan.rule.archive.is_some() && plan.deletes_from(*at));
    nodes.map(|at| (at, &plan.nodes[at].source))
}

/// Checks the candidate rows of the rule's own table, and all rows of the other tables.
pub fn obstacles(db: &mut Db, plan: &PrunePlan) -> Result<Vec<Diagnostic>> {
    let (dialect, mut warnings) = (db.dialect(), Vec::new());
    let query = dialect.unvalidated_constraints_query().filter(|_| archived(plan).next().is_some());
    let unvalidated = query.map(|query| db.rows(query)).transpose()?.unwrap_or_default();
    for (at, source) in archived(plan) {
        let is_only_due = at == ROOT && plan.cascading_edges_into(ROOT).next().is_none();
        // To search the other tables would take a whole scan in every run.
        let searches_json = is_only_due && reparses_json(db, &source.table)?;
        let mut any = |condition: Sql| {
            let rows = if is_only_due { plan.candidates().push(" AND ").append(&condition) } else { condition };
            match db.rows(&source.select(&dialect.sql("1"), &rows).push(" LIMIT 1")) {
                Err(error) if error.fault() == Some(Fault::Denied) => Ok(true),
                found => found.map(|rows| !rows.is_empty()),
            }
        };
        for constraint in unvalidated.iter().filter(|row| row[0].as_str() == Some(source.real_name())) {
            let (name, mut keys) = (&constraint[1], source.table.foreign_keys.iter());
            let broken = match constraint[2].as_str() {
                Some(check) => Some(dialect.sql("NOT ").parenthesized(check)),
                None => keys
                    .find(|key| key.name.as_deref() == name.as_str())
                    .map(|key| dialect.dangles(source.real_name(), key)),
            };
            if broken.map_or(Ok(false), &mut any)? {
                let message = format!(
                    "rows of `{}` break the NOT VALID constraint {name}; once deleted, they cannot be restored while it exists",
                    source.name
                );
                warnings.push(
                    Diagnostic::input(message).hint("correct those rows first, or drop the constraint for a restore"),
                );
            }
        }
        for column in source.table.columns.iter().filter(|column| searches_json && column.kind == ColumnType::Json) {
            if any(dialect.holds_typed_json(source.real_name(), column))? {
                let name = format!("{}.{}", source.name, column.name);
                warnings.push(Diagnostic::input(format!(
                    "dates and bytes inside the JSON of {name} would be restored as strings"
                )));
            }
        }
    }
    Ok(warnings)
}

/// Advice on the triggers that a restore would run.
pub fn insert_triggers(plan: &PrunePlan) -> Option<Diagnostic> {
    let triggers = archived(plan).flat_map(|(_, source)| {
        let triggers =
            source.table.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "INSERT"));
        triggers.map(|trigger| format!("{} on {}", trigger.name, source.name))
    });
    let triggers = Vec::from_iter(triggers.collect::<IndexSet<_>>()).join(", ");
    let message = format!("a restore would run triggers, and cannot bring back a row that they refuse: {triggers}");
    (!triggers.is_empty()).then(|| Diagnostic::input(message))
}
