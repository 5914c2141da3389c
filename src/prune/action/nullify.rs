//! Clearing a link: which columns change, and to what.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::Link;
use crate::prune::plan::{Edge, PrunePlan, decide};
use crate::prune::table_sql::TableSql;
use crate::schema::{Column, ColumnDefault, ForeignKey, KeyAction, Schema, Value};

/// NULL in each column that takes it, or the default where the foreign key says so.
pub(super) fn cleared(db: &mut Db, link: &Link, child: &TableSql) -> Result<Vec<(Column, Value)>> {
    // A key of tenant and id may say to clear only the id.
    let key = child.table.foreign_keys.iter().find(|key| key.parent == link.parent && key.columns == link.columns);
    let name = key.filter(|_| link.columns.len() > 1).and_then(|key| key.name.as_ref());
    let query = name.and_then(|name| db.dialect().cleared_columns_query(child.real_name(), name));
    let named = query.map(|query| db.rows(&query)).transpose()?.unwrap_or_default().concat();
    let is_named = |column: &Column| named.is_empty() || named.contains(&column.name.as_str().into());
    let value = |column: &Column| match (link.on_delete, &column.default) {
        (Some(KeyAction::SetDefault), Some(ColumnDefault::Literal(default))) => {
            let number = default.parse::<i64>().ok().filter(|_| column.kind.is_integer());
            Some(number.map_or_else(|| default.as_str().into(), Into::into))
        }
        _ => column.nullable.then_some(Value::Null),
    };
    let columns = child.columns(&link.columns).into_iter().filter(is_named);
    Ok(columns.filter_map(|column| value(&column).map(|value| (column, value))).collect())
}

pub(super) fn check(plan: &PrunePlan, edge: &Edge, schema: &Schema) -> Result<()> {
    let cleared = edge.action.cleared();
    let follows = |key: &ForeignKey| {
        key.parent == edge.link.child
            && !matches!(key.on_update, KeyAction::NoAction | KeyAction::Restrict)
            && cleared.iter().any(|(column, _)| key.parent_columns.contains(&column.name))
    };
    let why = match schema.tables.iter().find(|table| table.foreign_keys.iter().any(follows)) {
        Some(table) => format!("a foreign key of `{}` would change with it, and could not be restored", table.name),
        None if cleared.is_empty() => "it is NOT NULL".to_owned(),
        None => return Ok(()),
    };
    let error = Diagnostic::input(format!("{} cannot be nullified: {why}", edge.name));
    Err(decide::blame(&plan.rule, &edge.link, schema, error.hint("under `dependents`, choose delete or protect")))
}
