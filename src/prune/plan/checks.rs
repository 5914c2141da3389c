//! What a plan is refused for, and what it warns of.

use super::{Context, PrunePlan, decide};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::base::yaml;
use crate::db::Db;
use crate::prune::table_sql::{names, try_condition};

/// Scanning this many rows takes no longer than a commit does.
const SMALL_TABLE: u64 = 1_000;

pub(super) fn check(db: &mut Db, plan: &PrunePlan, context: &Context) -> Result<()> {
    if let Some(condition) = &plan.rule.condition {
        try_condition(db, &plan.root().source, &condition.value, condition.place.clone())?;
    }
    for edge in &plan.edges {
        if let Some(condition) = &edge.link.condition {
            try_condition(db, &plan.nodes[edge.child].source, condition, edge.link.place.clone())?;
        }
    }
    for recount in &plan.recounts {
        recount.conditions.iter().try_for_each(|condition| try_condition(db, &recount.child, condition, None))?;
    }
    plan.effects().try_for_each(|effect| effect.check(db, plan, context))?;
    refuse_shared_keys(db, plan, context)?;
    refuse_hidden_rows(db, plan)
}

/// A child that row security hides would protect nothing and be deleted unarchived, and a hidden parent would seem
/// missing.
fn refuse_hidden_rows(db: &mut Db, plan: &PrunePlan) -> Result<()> {
    let hidden = db.partly_hidden_tables()?;
    let children = plan.edges.iter().map(|edge| edge.link.child.as_str());
    let counted = plan.recounts.iter().map(|recount| recount.child.real_name());
    let mut searched = children
        .chain(counted)
        .chain(plan.rule.selection.searched_links().into_iter().map(|link| link.parent.as_str()));
    let Some(table) = searched.find(|table| hidden.iter().any(|name| name == table)) else {
        return Ok(());
    };
    let error = Diagnostic::input(format!("row security may hide rows of `{table}`, and this prune must see them all"));
    Err(plan.rule.table.blame(error.note("nothing was deleted").hint("connect as a user with BYPASSRLS")))
}

/// Where two parents share a key, a child of the one that stays would be deleted with the other.
fn refuse_shared_keys(db: &mut Db, plan: &PrunePlan, context: &Context) -> Result<()> {
    for edge in plan.edges.iter().filter(|edge| !edge.action.protects()) {
        let parent = &plan.nodes[edge.parent].source;
        let is_referenced = |name: &&str| edge.link.parent_columns.iter().any(|column| column == name);
        if parent.table.unique_keys().any(|key| key.iter().all(is_referenced)) {
            continue;
        }
        let filled = db.sql("").join(" AND ", &edge.parent_columns, |sql, column| {
            sql.column(parent.real_name(), &column.name).push(" IS NOT NULL")
        });
        let grouped = parent.count(&filled).push(" GROUP BY ").append(&parent.order(&edge.parent_columns));
        if db.count(&grouped.push(" HAVING COUNT(*) > 1 LIMIT 1"))? > 0 {
            let key = edge.link.parent_columns.join("+");
            let message = format!("{} points at {}.{key}, which several rows share", edge.name, parent.name);
            let error = Diagnostic::input(message)
                .hint("make those values unique, or choose protect or ignore under `dependents`");
            return Err(decide::blame(&plan.rule, &edge.link, context.schema, error));
        }
    }
    Ok(())
}

/// The engine would follow such a key into rows that no plan or archive shows.
pub(in crate::prune) fn refuse_outside_keys(db: &mut Db, plans: &[PrunePlan]) -> Result<()> {
    let Some(query) = db.dialect().outside_keys_query() else { return Ok(()) };
    let deleting = || {
        let nodes = plans.iter().flat_map(|plan| (0..plan.nodes.len()).map(move |at| (plan, at)));
        nodes.filter(|(plan, at)| plan.deletes_from(*at)).map(|(plan, at)| (plan, &plan.nodes[at]))
    };
    if !deleting().any(|(_, node)| node.source.table.transactional) {
        return Ok(());
    }
    for row in db.rows(query)? {
        let [child, parent, changes_rows] = row.as_slice() else { continue };
        for (plan, _) in deleting().filter(|(_, node)| parent.as_str() == Some(node.source.real_name())) {
            let unchecked =
                plan.groups.iter().any(|group| plan.has_fk_cycle(group)) && db.dialect().enforce_keys(false).is_some();
            let is_followed = plan
                .edges
                .iter()
                .filter(|edge| edge.link.on_delete.is_some() && parent.as_str() == Some(&edge.link.parent))
                .any(|edge| {
                    plan.nodes[edge.child].source.table.qualified_name == Some(child.to_string().replace('"', ""))
                });
            if !is_followed && (changes_rows.as_i64() == Some(1) || unchecked) {
                let message =
                    format!("{child} has a foreign key to `{parent}`, and lies outside the tables that cake can see");
                let error =
                    Diagnostic::new(Kind::Input, message).note("its rows could be neither counted nor archived");
                return Err(plan.rule.table.blame(
                    error.hint("prune it first and make the key RESTRICT; or, if it is in another PostgreSQL schema, name it as SCHEMA.TABLE under `dependents`"),
                ));
            }
        }
    }
    Ok(())
}

impl PrunePlan {
    /// Links that make each batch read the whole of a large table, with the migration that adds the index.
    pub fn missing_indexes(&self, db: &mut Db) -> Result<Vec<Diagnostic>> {
        let edges = self.edges.iter().map(|edge| (&self.nodes[edge.child].source, &edge.columns));
        let links = edges.chain(self.recounts.iter().map(|recount| (&recount.child, &recount.columns)));
        let links = links.map(|(source, columns)| ((&source.name, names(columns)), source));
        let missing: indexmap::IndexMap<_, _> =
            links.filter(|((_, columns), source)| !source.table.is_indexed_by(columns)).collect();
        let mut warnings = Vec::new();
        for ((table, columns), source) in missing {
            let past_small =
                source.select(&db.sql("1"), &db.sql("1 = 1")).push(&format!(" LIMIT 1 OFFSET {SMALL_TABLE}"));
            if db.rows(&past_small)?.is_empty() {
                continue;
            }
            let list: Vec<String> = columns.iter().map(|column| yaml::scalar(column)).collect();
            let migration =
                format!("UP: {{add_index: {{{}: {{columns: [{}]}}}}}}", yaml::scalar(table), list.join(", "));
            let link = format!("{table}.{}", columns.join("+"));
            let warning = Diagnostic::input(format!("{link} has no index, so each batch reads the whole table"));
            warnings.push(warning.hint(format!(
                "this migration adds one:
{migration}"
            )));
        }
        Ok(warnings)
    }
}
