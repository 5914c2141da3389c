//! Reads the subjects' dependent rows.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::model::Link;
use crate::prune::plan::{Context, Edge, PrunePlan};
use crate::prune::table_sql::{Picker, TableSql, and};
use crate::schema::Column;

pub(super) struct TableRows {
    pub source: TableSql,
    pub columns: Vec<Column>,
    pub rows: IndexSet<Row>,
    /// The positions of the rows below which the cascade goes on.
    pub descended: HashSet<usize>,
}

pub(super) fn edge_of<'a>(plan: &'a PrunePlan, link: &Link) -> Option<&'a Edge> {
    plan.edges.iter().find(|edge| {
        let own = &edge.link;
        (&own.child, &own.columns, &own.parent, &own.condition)
            == (&link.child, &link.columns, &link.parent, &link.condition)
    })
}

/// By real table name, the subjects first. `follows` picks the links. `columns` picks what is read of a
/// table, and must include what links point at.
pub(super) fn read(
    db: &mut Db,
    plan: &PrunePlan,
    context: &Context,
    follows: impl Fn(&Link) -> bool,
    columns: impl Fn(&TableSql) -> Vec<Column>,
) -> Result<IndexMap<String, TableRows>> {
    let mut tables: IndexMap<String, TableRows> = IndexMap::new();
    let mut waiting = vec![(plan.root().source.clone(), plan.filter.clone(), true)];
    while let Some((source, condition, descends)) = waiting.pop() {
        let table = tables.entry(source.real_name().to_owned()).or_insert_with(|| TableRows {
            columns: columns(&source),
            source: source.clone(),
            rows: IndexSet::new(),
            descended: HashSet::new(),
        });
        if table.columns.is_empty() {
            continue;
        }
        let mut parents = Vec::new();
        for row in db.rows(&source.select(&source.list(&table.columns), &condition))? {
            let (at, _) = table.rows.insert_full(row);
            parents.extend((descends && table.descended.insert(at)).then_some(at));
        }
        for link in context.graph.children_of(source.real_name()).filter(|link| follows(link)) {
            let Some(child) = context.schema.table(&link.child) else { continue };
            let (child, key) =
                (TableSql::new(child, context.schema, plan.dialect), source.columns(&link.parent_columns));
            let picker = Picker::new(&table.columns, &key);
            let keys = parents.iter().map(|at| picker.pick(&table.rows[*at])).collect();
            let (conditions, descends) = match edge_of(plan, link) {
                Some(edge) => (plan.children(edge, keys), edge.action.descends()),
                None => {
                    let linked = child.linked_to(&child.columns(&link.columns), &key, keys).into_iter();
                    (linked.map(|linked| and(linked, link.condition.as_deref())).collect(), false)
                }
            };
            waiting.extend(conditions.into_iter().map(|condition| (child.clone(), condition, descends)));
        }
    }
    Ok(tables)
}
