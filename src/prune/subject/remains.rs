//! The columns that still name a subject after its erasure.

use serde::Serialize;

use super::tree::edge_of;
use crate::base::diagnostic::Result;
use crate::db::{Db, Row};
use crate::model::{Link, TypeScan, UnlinkedColumn};
use crate::prune::plan::{Context, PrunePlan};
use crate::prune::table_sql::{Picker, TableSql, and};
use crate::schema::{Column, ColumnType, Table};

/// The columns of a subject that other tables tend to copy, under a name that ends the same.
const COPIED: [&str; 2] = ["email", "uuid"];

#[derive(Debug, Serialize)]
pub struct HoldingColumn {
    /// `TABLE.COLUMN`.
    pub column: String,
    pub rows: u64,
    pub reason: String,
}

/// The subjects' own rows, read before they are deleted.
pub struct Identifiers(Vec<Row>);

/// A place to look in.
struct Candidate<'a> {
    table: &'a Table,
    columns: Vec<String>,
    /// The subject's columns that those would hold.
    holds: Vec<String>,
    condition: Option<&'a str>,
    reason: String,
}

impl<'a> Candidate<'a> {
    fn along(link: &'a Link, reason: &str, context: &Context<'a>) -> Option<Self> {
        Some(Self {
            table: context.schema.table(&link.child)?,
            columns: link.columns.clone(),
            holds: link.parent_columns.clone(),
            condition: link.condition.as_deref(),
            reason: reason.to_owned(),
        })
    }
}

impl Identifiers {
    pub fn read(db: &mut Db, plan: &PrunePlan) -> Result<Self> {
        let source = &plan.root().source;
        db.rows(&source.select(&source.list(&source.table.columns), &plan.filter)).map(Self)
    }

    pub fn find(&self, db: &mut Db, plan: &PrunePlan, context: &Context) -> Result<Vec<HoldingColumn>> {
        let (root, mut found) = (&plan.root().source, Vec::<HoldingColumn>::new());
        let unlinked = context.model.unlinked(db, TypeScan::Sample)?;
        let candidates = [along_links(plan, context), likely_links(plan, context, &unlinked), copies(plan, context)];
        for candidate in candidates.into_iter().flatten() {
            let source = TableSql::new(candidate.table, context.schema, plan.dialect);
            let (columns, holds) = (source.columns(&candidate.columns), root.columns(&candidate.holds));
            let picker = Picker::new(&root.table.columns, &holds);
            let keys = self.0.iter().map(|row| picker.pick(row));
            let keys = keys.filter(|key| key.iter().all(|value| value.as_str() != Some(""))).collect();
            let (column, mut rows) = (format!("{}.{}", source.name, candidate.columns.join("+")), 0);
            for condition in source.linked_to(&columns, &holds, keys) {
                rows += db.count(&source.count(&and(condition, candidate.condition)))?;
            }
            if rows > 0 && found.iter().all(|known| known.column != column) {
                found.push(HoldingColumn { column, rows, reason: candidate.reason });
            }
        }
        Ok(found)
    }
}

/// The links into the rule's table that the run neither deletes along nor changes.
fn along_links<'a>(plan: &PrunePlan, context: &Context<'a>) -> Vec<Candidate<'a>> {
    let candidate = |link: &'a Link| {
        let reason = match edge_of(plan, link) {
            None if link.condition_unknown => "the link is ignored, and some of its rows point at other tables",
            None => "the link is ignored",
            Some(edge) => {
                let assigned = edge.action.assignments(&plan.nodes[edge.child].source);
                let stays = !edge.action.removes_row() && assigned.iter().all(|(one, _)| !edge.columns.contains(one));
                (stays && !edge.action.protects()).then_some("`set` does not change it")?
            }
        };
        Candidate::along(link, reason, context)
    };
    let links = context.graph.children_of(plan.root().source.real_name());
    links.filter(|_| plan.action.removes_row()).filter_map(candidate).collect()
}

/// The columns that look like links into the rule's table, which no run follows.
fn likely_links<'a>(plan: &PrunePlan, context: &Context<'a>, unlinked: &'a [UnlinkedColumn]) -> Vec<Candidate<'a>> {
    let links = unlinked.iter().flat_map(|column| &column.links);
    let own = links.filter(|link| link.parent == plan.root().source.real_name() && plan.action.removes_row());
    own.filter_map(|link| Candidate::along(link, "it looks like a link, and is none that cake knows", context))
        .collect()
}

fn copies<'a>(plan: &PrunePlan, context: &Context<'a>) -> Vec<Candidate<'a>> {
    let (root, mut found) = (&plan.root().source, Vec::new());
    let is_text = |column: &&Column| column.kind.is_text() || column.kind == ColumnType::Uuid;
    for own in root.columns(&COPIED).iter().filter(is_text) {
        let ending = own.name.to_lowercase();
        for table in context.schema.app_tables().filter(|table| table.name != root.real_name()) {
            // Another table's own `uuid` names its own rows.
            let alike = table.columns.iter().filter(is_text).filter(|column| {
                let name = column.name.to_lowercase();
                name.ends_with(&ending) && name != "uuid"
            });
            found.extend(alike.map(|column| Candidate {
                table,
                columns: vec![column.name.clone()],
                holds: vec![own.name.clone()],
                condition: None,
                reason: format!("it holds the same as {}.{}", root.name, own.name),
            }));
        }
    }
    found
}
