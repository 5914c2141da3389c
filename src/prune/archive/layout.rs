//! The lines that one plan writes.

use std::io::Write;

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::json;

use super::format::{ArchivedLink, ArchivedTable, Header, VERSION, to_json};
use crate::config::Connection;
use crate::prune::counters::{CounterChange, Recount};
use crate::prune::plan::{PrunePlan, ROOT};
use crate::prune::rule::Decision;
use crate::schema::{Column, Value};
use crate::sql::Sql;

pub(in crate::prune) struct RecordLayout {
    header: Header,
    /// By node.
    tables: Vec<JsonNames>,
    /// By edge: the positions of the columns that a nullified row's record holds.
    nullified_columns: Vec<Vec<usize>>,
}

/// Names are kept as JSON, ready to be written.
struct JsonNames {
    name: String,
    columns: Vec<String>,
    /// The edges into it that have a condition. A row is read with a flag for each.
    conditional: Vec<usize>,
}

impl RecordLayout {
    pub fn new(plan: &PrunePlan, database: &Connection, now: DateTime<Utc>) -> Self {
        let tables = plan.nodes.iter().enumerate().map(|(at, node)| JsonNames {
            name: json!(node.source.name).to_string(),
            columns: node.source.table.columns.iter().map(|column| json!(column.name).to_string()).collect(),
            conditional: plan
                .deleting_edges_into(at)
                .filter(|(_, edge)| edge.link.condition.is_some())
                .map(|(at, _)| at)
                .collect(),
        });
        let nullified_columns = plan.edges.iter().map(|edge| {
            let node = &plan.nodes[edge.child];
            let wanted = |column: &Column| {
                node.key.as_ref().is_none_or(|key| key.contains(column) || edge.columns.contains(column))
            };
            node.source
                .table
                .columns
                .iter()
                .enumerate()
                .filter(|(_, column)| wanted(column))
                .map(|(at, _)| at)
                .collect()
        });
        Self {
            header: header(plan, database, now),
            tables: tables.collect(),
            nullified_columns: nullified_columns.collect(),
        }
    }

    pub fn header(&self) -> Vec<u8> {
        format!("{}\n", json!(self.header)).into_bytes()
    }

    /// Reads every column of a node's rows, and whether each meets the conditions of its links.
    pub fn list(&self, plan: &PrunePlan, node: usize) -> Sql {
        let source = &plan.nodes[node].source;
        let conditions =
            self.tables[node].conditional.iter().filter_map(|edge| plan.edges[*edge].link.condition.as_ref());
        conditions.fold(source.list(&source.table.columns), |list, condition| {
            list.push(", CASE WHEN ").parenthesized(condition).push(" THEN 1 ELSE 0 END")
        })
    }

    /// Replaces `line` with the record of a row that [`RecordLayout::list`] read.
    pub fn row(
        &self,
        line: &mut Vec<u8>,
        plan: &PrunePlan,
        node: usize,
        nullified_along: Option<usize>,
        row: &[Value],
    ) {
        let table = &self.tables[node];
        line.clear();
        // Writing to memory cannot fail.
        let _ = match nullified_along {
            Some(edge) => write!(line, "{{\"nullified\":{},\"link\":{edge},\"row\":{{", table.name),
            None => write!(line, "{{\"deleted\":{},\"row\":{{", table.name),
        };
        let wanted = |at: &usize| nullified_along.is_none_or(|edge| self.nullified_columns[edge].contains(at));
        for (count, at) in (0..table.columns.len()).filter(wanted).enumerate() {
            line.extend(
                [if count == 0 { "" } else { "," }, &table.columns[at], ":"].iter().flat_map(|part| part.as_bytes()),
            );
            let bytes = plan.dialect.undefined_bytes(&plan.nodes[node].source.table.columns[at], &row[at]);
            let _ = match bytes.map(Value::Bytes).as_ref().unwrap_or(&row[at]) {
                Value::Text(text) => serde_json::to_writer(&mut *line, text),
                other => serde_json::to_writer(&mut *line, &to_json(other)),
            };
        }
        line.push(b'}');
        let unmet =
            table.conditional.iter().zip(&row[table.columns.len()..]).filter(|(_, met)| met.as_i64() != Some(1));
        let unmet: Vec<usize> = unmet.map(|(edge, _)| *edge).collect();
        if nullified_along.is_none() && !unmet.is_empty() {
            let _ = write!(line, ",\"not_linked_by\":{}", json!(unmet));
        }
        line.extend(b"}\n");
    }

    pub fn recounted(recount: &Recount, change: &CounterChange) -> Vec<u8> {
        let key: serde_json::Map<_, _> = recount
            .parent_columns
            .iter()
            .zip(&change.key)
            .map(|(column, value)| (column.name.clone(), to_json(value)))
            .collect();
        let record = json!({
            "recounted": recount.parent.name, "row": key, "column": recount.counter.name,
            "from": to_json(&change.from), "to": to_json(&change.to),
        });
        format!("{record}\n").into_bytes()
    }
}

fn header(plan: &PrunePlan, database: &Connection, now: DateTime<Utc>) -> Header {
    let names = |columns: &[Column]| columns.iter().map(|column| column.name.clone()).collect::<Vec<_>>();
    let tables = plan.nodes.iter().enumerate().map(|(at, node)| {
        let ways_in = || plan.edges.iter().filter(move |edge| edge.child == at);
        let cleared = ways_in()
            .filter(|edge| edge.decision == Decision::Nullify)
            .flat_map(|edge| edge.cleared())
            .map(|(column, _)| column);
        let counters = plan
            .recounts
            .iter()
            .filter(|recount| recount.parent.name == node.source.name)
            .map(|recount| &recount.counter);
        let changed: Vec<String> = cleared.chain(counters).map(|column| column.name.clone()).collect();
        let searchable = if at == ROOT {
            names(&plan.paging_columns())
        } else {
            ways_in().flat_map(|edge| names(&edge.columns)).collect()
        };
        let table = ArchivedTable {
            columns: node
                .source
                .table
                .columns
                .iter()
                .map(|column| (column.name.clone(), column.native.clone()))
                .collect(),
            character_sets: node.source.character_sets(),
            key: names(node.key.as_deref().unwrap_or_default()),
            search_by: searchable.into_iter().find(|name| node.key.is_none() && !changed.contains(name)),
            changed,
        };
        (node.source.name.clone(), table)
    });
    let links = plan.edges.iter().map(|edge| {
        let cleared = edge.cleared().into_iter().filter(|_| edge.decision == Decision::Nullify);
        ArchivedLink {
            from: plan.nodes[edge.child].source.name.clone(),
            columns: names(&edge.columns),
            to: plan.nodes[edge.parent].source.name.clone(),
            to_columns: names(&edge.parent_columns),
            action: edge.decision.name().to_owned(),
            cleared: cleared.map(|(column, value)| (column.name.clone(), to_json(&value))).collect(),
        }
    });
    Header {
        cake_archive: VERSION,
        engine: database.engine.title().to_lowercase(),
        database: database.database.clone(),
        schema: database.schema.clone(),
        created: now.to_rfc3339_opts(SecondsFormat::Secs, true),
        rule: plan.rule.name.clone(),
        table: plan.table().to_owned(),
        tables: tables.collect(),
        links: links.collect(),
    }
}
