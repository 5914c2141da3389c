//! Makes sure that emptying some tables touches no others.

use super::table_rows::Fixtures;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::{Graph, Link};
use crate::schema::KeyAction;

/// Fails if a foreign key from another table points at their rows. Links that the engine does not
/// follow, and triggers, give warnings.
pub fn check(db: &mut Db, fixtures: &Fixtures, graph: &Graph, emptied: &[usize]) -> Result<Vec<Diagnostic>> {
    let is_emptied = |name: &str| fixtures.position(name).is_some_and(|at| emptied.contains(&at));
    let mut warnings = Vec::new();
    for fixture in emptied.iter().map(|at| &fixtures.tables[*at]) {
        let refusal = |why: String| Diagnostic::input(format!("cannot replace `{}`: {why}", fixture.name));
        for link in graph.children_of(&fixture.table.name).filter(|link| !is_emptied(&link.child)) {
            let (count, name) = (linked_rows(db, link)?, link.name(fixtures.schema));
            let rows =
                format!("{count} {} at it through `{name}`", if count == 1 { "row points" } else { "rows point" });
            let fate = match link.on_delete {
                _ if count == 0 => continue,
                None => {
                    let message = format!("`{}` is replaced while {rows}", fixture.name);
                    warnings.push(Diagnostic::input(message).note("those stay, and may point at other rows or none"));
                    continue;
                }
                Some(KeyAction::Cascade) => "the database would delete those too",
                Some(KeyAction::SetNull | KeyAction::SetDefault) => "the database would change those",
                Some(KeyAction::NoAction | KeyAction::Restrict) => "a foreign key protects those",
            };
            let child = fixtures.schema.short_name(&link.child);
            return Err(refusal(rows)
                .note(fate)
                .hint(format!("replace `{child}` as well; a {child}.yml that holds `[]` leaves it empty")));
        }
        if let Some(query) = db.dialect().outside_keys_query()
            && let Some([child, ..]) =
                db.rows(query)?.iter().find(|key| key[1].as_str() == Some(&fixture.table.name)).map(Vec::as_slice)
        {
            return Err(refusal(format!("`{child}`, which is not the app's, has a foreign key to it"))
                .hint("delete the rows yourself, then seed without --replace"));
        }
        for trigger in
            fixture.table.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "DELETE"))
        {
            let message = format!(
                "emptying `{}` runs its trigger `{}`, which may change other tables",
                fixture.name, trigger.name
            );
            warnings.push(Diagnostic::input(message));
        }
    }
    Ok(warnings)
}

fn linked_rows(db: &mut Db, link: &Link) -> Result<u64> {
    let count = db.sql("SELECT COUNT(*) FROM ").name(&link.child).push(" WHERE ");
    let linked = count.join(" AND ", &link.columns, |sql, column| sql.column(&link.child, column).push(" IS NOT NULL"));
    // A foreign key applies to every row, whatever the link's condition.
    let condition = link.condition.iter().filter(|_| link.on_delete.is_none());
    db.count(&linked.join("", condition, |sql, condition| sql.push(" AND ").parenthesized(condition)))
}
