//! The counter caches that `set` affects, by changing a link or what a counter's condition reads.

use super::RowAction;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::prune::counters::Recount;
use crate::prune::plan::{Context, PrunePlan};
use crate::prune::table_sql::TableSql;
use crate::schema::Column;
use crate::sql::Sql;
use crate::sql::select::Key;

/// The counters of the rows of `source` that depend on one of `columns`.
pub(in crate::prune) fn depending_on(source: &TableSql, columns: &[&Column], context: &Context) -> Vec<Recount> {
    let links = context.graph.parents_of(source.real_name());
    let recounts = links.flat_map(|link| Recount::along(link, context.schema, source.dialect));
    recounts.filter(|recount| depends_on(recount, columns)).collect()
}

fn depends_on(recount: &Recount, columns: &[&Column]) -> bool {
    let dialect = recount.child.dialect;
    let is_read = |column: &Column| {
        let mut names = recount.conditions.iter().flat_map(|condition| dialect.column_names_in(condition));
        names.any(|name| name.eq_ignore_ascii_case(&column.name))
    };
    columns.iter().any(|column| recount.columns.contains(column) || is_read(column))
}

impl RowAction {
    fn set_columns(&self) -> Vec<&Column> {
        match self {
            Self::Set(columns) => columns.iter().map(|one| &one.column).collect(),
            // A nullified link's parent is deleted, and its counter with it.
            Self::Delete | Self::DeleteIfDue | Self::Nullify(_) | Self::Protect => Vec::new(),
        }
    }

    /// The parents whose counter changes with an update of these rows: each with the rows that it gains or loses.
    pub fn moved_parents(
        &self,
        db: &mut Db,
        recount: &Recount,
        source: &TableSql,
        rows: &Sql,
    ) -> Result<Vec<(Key, i64)>> {
        if !recount.counts(source) || !depends_on(recount, &self.set_columns()) {
            return Ok(Vec::new());
        }
        let assigned = self.assignments(source);
        let future = db.sql("").join(", ", &recount.columns, |sql, column| {
            let sql = match assigned.iter().find(|(own, _)| *own == column) {
                Some((_, value)) => sql.append(value),
                None => sql.column(source.real_name(), &column.name),
            };
            sql.push(" AS ").name(&column.name)
        });
        let list = db.sql("SELECT ").join(", ", &recount.columns, |sql, column| sql.read("_cake_new", column));
        let query =
            list.push(", COUNT(*) FROM (").append(&source.select(&future, rows)).push(") AS _cake_new GROUP BY ");
        let future =
            tallies(db, &query.join(", ", &recount.columns, |sql, column| sql.column("_cake_new", &column.name)))?;
        Ok(parents(db, recount, rows)?.into_iter().map(|(parent, rows)| (parent, -rows)).chain(future).collect())
    }
}

/// The link values of some counted rows, each with the number of rows that hold it.
pub(in crate::prune) fn parents(db: &mut Db, recount: &Recount, rows: &Sql) -> Result<Vec<(Key, i64)>> {
    let Recount { child, columns, .. } = recount;
    tallies(
        db,
        &child.select(&child.list(columns).push(", COUNT(*)"), rows).push(" GROUP BY ").append(&child.order(columns)),
    )
}

fn tallies(db: &mut Db, query: &Sql) -> Result<Vec<(Key, i64)>> {
    let split = |mut row: Key| row.pop().and_then(|count| count.as_i64()).map(|count| (row, count));
    Ok(db.rows(query)?.into_iter().filter_map(split).collect())
}

/// The recounts that the plan's `set` calls for, and that it does not have yet.
pub(in crate::prune) fn recounts_after_set(plan: &PrunePlan, context: &Context) -> Vec<Recount> {
    let mut added: Vec<Recount> = Vec::new();
    for effect in plan.effects() {
        for recount in depending_on(&plan.nodes[effect.node].source, &effect.action.set_columns(), context) {
            let is_same = |known: &Recount| {
                known.counts(&recount.child)
                    && (&known.parent.name, &known.counter, &known.columns)
                        == (&recount.parent.name, &recount.counter, &recount.columns)
            };
            if !plan.recounts.iter().chain(&added).any(is_same) {
                added.push(recount);
            }
        }
    }
    added
}
