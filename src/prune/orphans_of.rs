//! `orphans_of`: the rows whose parent is missing, or marked as deleted.

use super::plan::Context;
use super::rule::Rule;
use super::table_sql::{TableSql, escapes_parentheses};
use crate::base::diagnostic::{Diagnostic, Fault, Place, Result};
use crate::db::Db;
use crate::model::Link;
use crate::schema::{Column, Schema, unqualified};
use crate::sql::Sql;

const PARENT: &str = "_cake_parent";

#[derive(Clone, Debug, Default)]
pub struct OrphansOf {
    pub(super) columns: Vec<Column>,
    /// Each link from those columns, and the `soft_delete` of its parent.
    links: Vec<(Link, Option<String>)>,
}

impl OrphansOf {
    pub(super) fn new(db: &mut Db, rule: &Rule, source: &TableSql, context: &Context) -> Result<Self> {
        let Some(written) = &rule.orphans_of else { return Ok(Self::default()) };
        let columns = written.value.split('+').map(|name| source.table.find_column(name.trim()).cloned());
        let columns = columns.collect::<Result<Vec<_>>>().map_err(|error| written.blame(error))?;
        let (names, mut links) = (super::table_sql::names(&columns), Vec::new());
        let from = format!("{}.{}", source.name, names.join("+"));
        let refusal = |why: String| {
            let hint = format!(
                "state it under `relations:` as {{from: {from}, to: TABLE}}, with a `where` for each type of parent"
            );
            written.blame(Diagnostic::input(why).hint(hint))
        };
        for link in context.graph.parents_of(source.real_name()).filter(|link| link.columns == names) {
            if link.condition_unknown {
                let parent = context.schema.short_name(&link.parent);
                return Err(refusal(format!("only some rows of {from} point at `{parent}`, and which is not known")));
            }
            if let Some(condition) = &link.condition {
                try_on(
                    db,
                    (&link.child, unqualified(&link.child).unwrap_or(&link.child)),
                    condition,
                    link.place.clone(),
                )?;
            }
            links.push((link.clone(), soft_delete(db, &link.parent, context)?));
        }
        if links.is_empty() {
            return Err(refusal(format!("no link is known that starts at {from}")));
        }
        Ok(Self { columns, links })
    }

    pub(super) fn links(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().map(|(link, _)| link)
    }

    /// Some link applies to the row, and none that applies finds a parent. So a row of a type that no
    /// link covers stays, and so does one that either of two parent tables has.
    pub(super) fn condition(&self, source: &TableSql, schema: &Schema) -> Sql {
        let dialect = source.dialect;
        let applies = |sql: Sql, link: &Link| sql.parenthesized(link.condition.as_deref().unwrap_or("1 = 1"));
        let any = self.links().fold(dialect.sql("(1 = 0"), |sql, link| applies(sql.push(" OR "), link)).push(")");
        self.links.iter().enumerate().fold(any, |sql, (at, (link, soft_delete))| {
            // LOCK TABLES takes each alias once.
            let alias = format!("{PARENT}{at}");
            let parent = schema.table(&link.parent).map(|table| TableSql::new(table, schema, dialect));
            let key = parent.map(|parent| parent.columns(&link.parent_columns)).unwrap_or_default();
            let (parent, soft_delete) = ((link.parent.as_str(), alias.as_str()), soft_delete.as_deref());
            let lacks = dialect.lacks_live_parent(&link.child, &self.columns, parent, &key, soft_delete);
            match link.condition {
                Some(_) => applies(sql.push(" AND ("), link).push(" IS NOT TRUE OR ").append(&lacks).push(")"),
                None => sql.push(" AND ").append(&lacks),
            }
        })
    }
}

fn soft_delete(db: &mut Db, parent: &str, context: &Context) -> Result<Option<String>> {
    for settings in context.model.config.sections.tables.get()? {
        let Some(condition) = &settings.soft_delete else { continue };
        let table =
            context.schema.find(&settings.table.value).map_err(|error| error.at(settings.table.place.clone()))?;
        if table.name == parent {
            try_on(db, (parent, PARENT), &condition.value, Some(condition.place.clone()))?;
            return Ok(Some(condition.value.clone()));
        }
    }
    Ok(None)
}

/// Tries a user's SQL on its table alone. In the subquery, a name that the parent lacks would read the child.
fn try_on(db: &mut Db, (table, alias): (&str, &str), condition: &str, place: Option<Place>) -> Result<()> {
    let wrong = |why: &str| {
        Diagnostic::input(format!("the condition `{condition}` does not work on table `{table}`: {why}"))
            .at(place.clone())
            .hint("write SQL as it would stand after WHERE, and name columns without their table")
    };
    if let Some(why) = escapes_parentheses(db.dialect(), condition) {
        return Err(wrong(why));
    }
    let probe = db.sql("SELECT COUNT(*) FROM ").name(table).push(" AS ").name(alias).push(" WHERE 1 = 0 AND ");
    match db.execute(&probe.parenthesized(&db.dialect().with_checked_names(condition))) {
        Err(error) if error.fault() == Some(Fault::Other) => Err(wrong(&error.message())),
        tried => tried.map(drop),
    }
}
