//! The lines that one plan writes.

use std::io::Write;

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::json;

use super::format::{ArchivedLink, ArchivedTable, Header, to_json, write_value};
use crate::config::Connection;
use crate::prune::counters::{CounterChange, Recount};
use crate::prune::plan::{Effect, PrunePlan, ROOT};
use crate::prune::table_sql::{TableSql, names};
use crate::prune::triggers;
use crate::schema::{Column, Value};
use crate::sql::Sql;

/// The records of one action on one table. Names are kept as JSON, ready to be written.
pub(in crate::prune) struct RecordLayout<'a> {
    pub kind: &'static str,
    source: &'a TableSql,
    /// The table's name, and the link's position for a record that names one.
    subject: String,
    /// The recorded columns, with their positions in the table.
    columns: Vec<(usize, String)>,
    /// The edges into the table that have a condition. A deleted row is read with a flag for each.
    conditional: Vec<(usize, &'a String)>,
    /// SQLite's number of a deleted row, where no column holds it. It is read last.
    rowid: Option<Column>,
}

impl<'a> RecordLayout<'a> {
    pub fn new(plan: &'a PrunePlan, effect: Effect) -> Self {
        let (source, removes_row) = (&plan.nodes[effect.node].source, effect.action.removes_row());
        let link = effect.edge.filter(|_| !removes_row).map(|edge| format!(",\"link\":{edge}"));
        let columns = source.table.columns.iter().enumerate().filter(|(_, column)| effect.records(plan, column));
        let ways_in = plan.cascading_edges_into(effect.node).filter(|_| removes_row);
        Self {
            kind: effect.action.words().done,
            subject: json!(source.name).to_string() + &link.unwrap_or_default(),
            columns: columns.map(|(at, column)| (at, json!(column.name).to_string())).collect(),
            conditional: ways_in.filter_map(|(at, edge)| Some((at, edge.link.condition.as_ref()?))).collect(),
            rowid: source.dialect.implicit_rowid(&source.table).filter(|_| removes_row),
            source,
        }
    }

    /// Reads every column of the rows, and whether each meets the conditions of its links.
    pub fn list(&self) -> Sql {
        let list =
            self.conditional.iter().fold(self.source.list(&self.source.table.columns), |list, (_, condition)| {
                list.push(", CASE WHEN ").parenthesized(condition).push(" THEN 1 ELSE 0 END")
            });
        self.rowid.iter().fold(list, |list, rowid| list.push(", ").column(self.source.real_name(), &rowid.name))
    }

    /// Replaces `line` with the record of a row that [`RecordLayout::list`] read.
    pub fn row(&self, line: &mut Vec<u8>, row: &[Value]) {
        let TableSql { table, dialect, .. } = self.source;
        line.clear();
        let push = |line: &mut Vec<u8>, parts: &[&str]| parts.iter().for_each(|part| line.extend(part.as_bytes()));
        push(line, &["{\"", self.kind, "\":", &self.subject, ",\"row\":{"]);
        for (count, (at, name)) in self.columns.iter().enumerate() {
            push(line, &[if count == 0 { "" } else { "," }, name, ":"]);
            let bytes = dialect.undefined_bytes(&table.columns[*at], &row[*at]);
            write_value(line, bytes.map(Value::Bytes).as_ref().unwrap_or(&row[*at]));
        }
        line.push(b'}');
        if let Some(rowid) = row.last().filter(|_| self.rowid.is_some()) {
            line.extend(b",\"rowid\":");
            write_value(line, rowid);
        }
        let unmet = self.conditional.iter().zip(&row[table.columns.len()..]).filter(|(_, met)| met.as_i64() != Some(1));
        let unmet: Vec<usize> = unmet.map(|((edge, _), _)| *edge).collect();
        if !unmet.is_empty() {
            // Writing to memory cannot fail.
            let _ = write!(line, ",\"not_linked_by\":{}", json!(unmet));
        }
        line.extend(b"}\n");
    }

    pub fn recounted(recount: &Recount, change: &CounterChange) -> Vec<u8> {
        let key = names(&recount.parent_columns).into_iter().zip(change.key.iter().map(to_json));
        let key: serde_json::Map<_, _> = key.collect();
        let record = json!({
            "recounted": recount.parent.name, "row": key, "column": recount.counter.name,
            "from": to_json(&change.from), "to": to_json(&change.to),
        });
        format!("{record}\n").into_bytes()
    }
}

pub(in crate::prune) fn header_line(plan: &PrunePlan, database: &Connection, now: DateTime<Utc>) -> Vec<u8> {
    let tables = plan.nodes.iter().enumerate().map(|(at, node)| {
        let effects = plan.effects().filter(|effect| effect.node == at);
        let updated = effects.flat_map(|effect| effect.action.assignments(&node.source)).map(|(column, _)| column);
        let counters = plan.recounts.iter().filter(|recount| recount.parent.name == node.source.name);
        let changed = updated.chain(counters.map(|recount| &recount.counter));
        let trees = plan.trees.iter().filter(|tree| tree.table.name == node.source.real_name());
        let changed = changed.chain(trees.flat_map(|tree| &tree.bounds));
        let changed: Vec<String> = changed.map(|column| column.name.clone()).collect();
        let columns = node.source.table.columns.iter();
        let searchable = if at == ROOT {
            names(&plan.paging_columns())
        } else {
            plan.edges.iter().filter(|edge| edge.child == at).flat_map(|edge| names(&edge.columns)).collect()
        };
        let table = ArchivedTable {
            columns: columns.map(|column| (column.name.clone(), column.native.clone())).collect(),
            character_sets: node.source.character_sets(),
            key: names(node.key.as_deref().unwrap_or_default()),
            search_by: searchable.into_iter().find(|name| node.key.is_none() && !changed.contains(name)),
            changed,
        };
        (node.source.name.clone(), table)
    });
    let links = plan.edges.iter().map(|edge| ArchivedLink {
        from: plan.nodes[edge.child].source.name.clone(),
        columns: names(&edge.columns),
        to: plan.nodes[edge.parent].source.name.clone(),
        to_columns: names(&edge.parent_columns),
        action: edge.action.words().verb.to_owned(),
        cleared: edge.action.cleared().iter().map(|(column, value)| (column.name.clone(), to_json(value))).collect(),
    });
    let header = Header {
        cake_archive: plan.effects().map(|effect| effect.action.archive_format()).fold(1, u64::max),
        engine: database.engine.title().to_lowercase(),
        database: database.database.clone(),
        schema: database.schema.clone(),
        created: now.to_rfc3339_opts(SecondsFormat::Secs, true),
        rule: plan.rule.name.clone(),
        table: plan.table().to_owned(),
        tables: tables.collect(),
        read_ahead: triggers::may_delete_ahead(plan),
        links: links.collect(),
    };
    format!("{}\n", json!(header)).into_bytes()
}
