//! Makes sure that emptying some tables touches no others.

use super::book::Book;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::{Graph, Link};
use crate::schema::Action;

/// Fails if a foreign key from another table has rows at stake. Links that the engine does not
/// follow, and triggers, give warnings.
pub fn check(db: &mut Db, book: &Book, graph: &Graph, emptied: &[usize]) -> Result<Vec<Diagnostic>> {
    let is_emptied = |name: &str| book.position(name).is_some_and(|at| emptied.contains(&at));
    let mut warnings = Vec::new();
    for sheet in emptied.iter().map(|at| &book.sheets[*at]) {
        let refusal = |why: String| Diagnostic::input(format!("cannot replace `{}`: {why}", sheet.name));
        for link in graph.children_of(&sheet.table.name).filter(|link| !is_emptied(&link.child)) {
            let (count, name) = (linked_rows(db, link)?, link.name(book.schema));
            let rows =
                format!("{count} {} at it through `{name}`", if count == 1 { "row points" } else { "rows point" });
            let fate = match link.on_delete {
                _ if count == 0 => continue,
                None => {
                    let message = format!("`{}` is replaced while {rows}", sheet.name);
                    warnings.push(Diagnostic::input(message).note("those stay, and may point at other rows or none"));
                    continue;
                }
                Some(Action::Cascade) => "the database would delete those too",
                Some(Action::SetNull | Action::SetDefault) => "the database would change those",
                Some(Action::NoAction | Action::Restrict) => "a foreign key protects those",
            };
            let child = book.schema.short_name(&link.child);
            return Err(refusal(rows)
                .note(fate)
                .hint(format!("replace `{child}` as well; a {child}.yml that holds `[]` leaves it empty")));
        }
        if let Some(query) = db.dialect().outside_keys_query()
            && let Some([child, ..]) =
                db.rows(query)?.iter().find(|key| key[1].as_str() == Some(&sheet.table.name)).map(Vec::as_slice)
        {
            return Err(refusal(format!("`{child}`, which is not the app's, has a foreign key to it"))
                .hint("delete the rows yourself, then seed without --replace"));
        }
        for trigger in
            sheet.table.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "DELETE"))
        {
            let message =
                format!("emptying `{}` runs its trigger `{}`, which may change other tables", sheet.name, trigger.name);
            warnings.push(Diagnostic::input(message));
        }
    }
    Ok(warnings)
}

fn linked_rows(db: &mut Db, link: &Link) -> Result<u64> {
    let count = db.sql("SELECT COUNT(*) FROM ").name(&link.child).push(" WHERE ");
    let linked = count.join(" AND ", &link.columns, |sql, column| sql.column(&link.child, column).push(" IS NOT NULL"));
    // A foreign key takes no notice of a condition.
    let condition = link.condition.iter().filter(|_| link.on_delete.is_none());
    db.count(&linked.join("", condition, |sql, condition| sql.push(" AND ").parenthesized(condition)))
}
