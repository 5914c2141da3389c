//! `item_id` beside `item_type` may point into several tables, though its name gives only one.

use super::{Context, PrunePlan};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::Inflector;
use crate::db::Db;
use crate::model::{Link, Origin};
use crate::prune::table_sql::TableSql;
use crate::schema::Schema;

/// A column with more distinct values than this does not hold names of models.
const MOST_KINDS: usize = 1_000;

/// Refuses to change rows along a guessed link when some of them name another table as their parent's.
pub(super) fn refuse_guesses(db: &mut Db, plan: &PrunePlan, context: &Context) -> Result<()> {
    let schema = context.schema;
    let changing = plan.edges.iter().filter(|edge| !edge.action.protects()).map(|edge| &edge.link);
    for link in changing.chain(plan.rule.selection.searched_links()).filter(|link| link.origin == Origin::Convention) {
        let Some((column, kind)) = other_kind(db, link, schema)? else { continue };
        let (name, parent) = (link.name(schema), schema.short_name(&link.parent));
        let error = Diagnostic::input(format!(
            "only its name says that {name} points at `{parent}`, and some rows have `{kind}` in `{column}`"
        ));
        return Err(plan.rule.table.blame(error.note("nothing was deleted").hint(format!(
            "state it under `relations:` as {{from: {name}, to: {parent}, where: SQL}}; \
             leave `where` out if all its rows do"
        ))));
    }
    Ok(())
}

/// The column beside the link that tells its kind, and a value in it that names another table.
fn other_kind(db: &mut Db, link: &Link, schema: &Schema) -> Result<Option<(String, String)>> {
    let Some(table) = schema.table(&link.child) else { return Ok(None) };
    let child = TableSql::new(table, schema, db.dialect());
    let id = link.columns.concat().to_ascii_lowercase();
    let names = ["type", "model", "class"].map(|ending| format!("{}{ending}", id.trim_end_matches("id")));
    let inflector = Inflector::default();
    let names_another = |kind: &&str| {
        let class = kind.rsplit(['\\', ':', '.']).next().unwrap_or(kind);
        let named = schema.lookup(&inflector.tableize(class)).or_else(|| schema.lookup(class));
        named.is_some_and(|named| named.name != link.parent)
    };
    for column in child.columns(&names).into_iter().filter(|column| column.kind.is_text()) {
        let list = db.sql("DISTINCT ").read(child.real_name(), &column);
        let kinds = db.rows(&child.select(&list, &db.sql("1 = 1")).push(&format!(" LIMIT {MOST_KINDS}")))?;
        if let Some(kind) = kinds.iter().filter_map(|row| row[0].as_str()).find(names_another) {
            return Ok(Some((column.name, kind.to_owned())));
        }
    }
    Ok(None)
}
