//! Rows whose parent is missing.

use std::path::PathBuf;

use serde::Serialize;

use super::action::RowAction;
use super::init;
use super::plan::{Context, decide, visit_cascade};
use super::rule::{Decision, Rule};
use super::select::Selection;
use super::table_sql::TableSql;
use crate::base::diagnostic::Result;
use crate::config::PruneRule;
use crate::db::Db;
use crate::model::{Link, TypeScan, UnlinkedColumn};
use crate::schema::belongs_to_app;
use crate::sql::Sql;

const MOST_EXAMPLES: usize = 3;

#[derive(Debug, Serialize)]
pub struct Orphans {
    pub link: String,
    pub parent: String,
    pub rows: u64,
    /// The first few values whose parent is missing.
    #[serde(skip)]
    pub missing: Vec<String>,
    /// What a rule, the foreign key or the model says of this link, if they agree.
    pub decision: Option<&'static str>,
    /// The rule that deletes them, where that is the decision.
    #[serde(skip)]
    pub rule: Option<Rule>,
}

/// The orphans along every link out of `tables`, or out of any table. Links with none are left out.
pub fn find(
    db: &mut Db,
    context: &Context,
    rules: &[Rule],
    tables: &[String],
    archive: Option<PathBuf>,
) -> Result<Vec<Orphans>> {
    let schema = context.schema;
    let tables = tables.iter().map(|name| schema.find(name).map(|table| &table.name)).collect::<Result<Vec<_>>>()?;
    let mut found = Vec::new();
    // Where a link's condition is unknown, the children of other tables would look like orphans.
    let links = context.graph.links().iter().filter(|link| !link.condition_unknown);
    for link in links.filter(|link| tables.is_empty() || tables.contains(&&link.child)) {
        let Some(child) = schema
            .table(&link.child)
            .filter(|table| belongs_to_app(&table.name, &schema.prefix) || table.qualified_name.is_some())
        else {
            continue;
        };
        let child = TableSql::new(child, schema, db.dialect());
        let selection = Selection::Orphans(Box::new(link.clone()));
        let condition = link.all_orphans(schema, db.dialect());
        let rows = db.joining_whole_tables(|db| db.count(&child.count(&condition)))?;
        if rows == 0 {
            continue;
        }
        let missing = db.joining_whole_tables(|db| missing_parents(db, &child, link, &condition))?;
        let deciders = deciders(link, rules, context, db)?;
        let decision = match deciders.as_slice() {
            [] => decide::implied(link),
            [(_, first), others @ ..] => others.iter().all(|(_, other)| other == first).then_some(*first),
        };
        let folder = || {
            let chosen = archive.clone().or_else(|| deciders.iter().find_map(|(rule, _)| rule.archive.clone()));
            chosen.unwrap_or_else(|| context.model.config.root.join(init::archive_folder(context.model.config)))
        };
        let rule = (decision == Some(Decision::Delete)).then(|| Rule {
            written: PruneRule {
                name: format!("orphans-{}", link.name(schema)),
                dependents: deciders.iter().flat_map(|(rule, _)| rule.dependents.clone()).collect(),
                dependent_values: deciders.iter().flat_map(|(rule, _)| rule.dependent_values.clone()).collect(),
                archive: Some(folder()),
                ..PruneRule::on(&child.name)
            },
            selection,
        });
        let parent = schema.short_name(&link.parent).to_owned();
        let decision = decision.map(Decision::name);
        found.push(Orphans { link: link.name(schema), parent, rows, missing, decision, rule });
    }
    Ok(found)
}

fn missing_parents(db: &mut Db, child: &TableSql, link: &Link, orphans: &Sql) -> Result<Vec<String>> {
    let columns = child.columns(&link.columns);
    let grouped = child.select(&child.list(&columns), orphans).push(" GROUP BY ").append(&child.order(&columns));
    let first = grouped.push(" ORDER BY ").append(&child.order(&columns)).push(&format!(" LIMIT {MOST_EXAMPLES}"));
    Ok(db.rows(&first)?.iter().map(|key| Vec::from_iter(key.iter().map(ToString::to_string)).join("+")).collect())
}

/// The columns of `tables`, or of any table, that look like links and that [`find`] does not search.
pub fn unchecked(db: &mut Db, context: &Context, tables: &[String]) -> Result<Vec<UnlinkedColumn>> {
    let mut columns = context.model.unlinked(db, TypeScan::AllRows)?;
    let is_named =
        |table: &str| tables.iter().filter_map(|name| context.schema.lookup(name)).any(|one| one.name == table);
    columns.retain(|column| tables.is_empty() || is_named(&column.table));
    Ok(columns)
}

/// The rules whose cascade reaches this link, and each one's decision for it. `comments: delete` in a
/// rule on posts does not apply to the comments of a deleted user.
fn deciders<'a>(link: &Link, rules: &'a [Rule], context: &Context, db: &Db) -> Result<Vec<(&'a Rule, Decision)>> {
    let mut deciders = Vec::new();
    for rule in rules {
        let root = context.schema.find(&rule.table.value).map_err(|error| rule.table.blame(error))?;
        if !RowAction::of_rule(rule, &TableSql::new(root, context.schema, db.dialect()))?.descends() {
            continue;
        }
        visit_cascade(context.graph, &root.name, |reached| {
            let decision = decide::decide(rule, reached, context.schema)?;
            deciders.extend(decision.filter(|_| std::ptr::eq(reached, link)).map(|decision| (rule, decision)));
            Ok(decision.is_some_and(Decision::descends))
        })?;
    }
    Ok(deciders)
}
