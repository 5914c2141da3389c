//! The schema as JSON. Its fields are promised to scripts, so they are spelt out here and do not
//! follow the model's.

use cake_console::model::Link;
use cake_console::schema::{Column, ColumnDefault, Table, Trigger};
use serde_json::{Value, json};

use super::Shown;

pub(super) fn document(shown: &Shown) -> Value {
    json!({
        "tables": each(&shown.tables, |each| table(shown, each)),
        "views": each(&shown.views, |view| json!({
            "name": shown.schema.short_name(&view.name),
            "columns": each(&view.columns, column),
            "query": view.query,
        })),
        "links": each(&shown.links, |each| link(shown, each)),
        "unlinked": shown.unlinked,
    })
}

fn each<T>(items: &[T], to_json: impl Fn(&T) -> Value) -> Value {
    items.iter().map(to_json).collect()
}

fn table(shown: &Shown, table: &Table) -> Value {
    json!({
        "name": shown.schema.short_name(&table.name),
        "columns": each(&table.columns, column),
        "primary_key": table.primary_key,
        "indexes": each(&table.indexes, |index| json!({
            "name": index.name,
            "columns": each(&index.parts, |part| json!(part.column)),
            "unique": index.unique,
            "where": index.predicate,
        })),
        "foreign_keys": each(&table.foreign_keys, |key| json!({
            "name": key.name,
            "columns": key.columns,
            "to": shown.schema.short_name(&key.parent),
            "to_columns": key.parent_columns,
            "on_delete": key.on_delete,
            "on_update": key.on_update,
        })),
        "checks": each(&table.checks, |check| json!({"name": check.name, "expression": check.expression})),
        "triggers": each(&table.triggers, |Trigger { name, events, .. }| json!({"name": name, "events": events})),
        "join_table": shown.graph.joins().any(|join| join.table == table.name),
        "storage_engine": table.storage_engine,
        "collation": table.collation,
    })
}

fn column(column: &Column) -> Value {
    let kind = json!(column.kind);
    json!({
        "name": column.name,
        "type": kind["type"],
        "native": column.native,
        "values": kind["values"],
        "nullable": column.nullable,
        "default": column.default.as_ref().map(|(ColumnDefault::Literal(text) | ColumnDefault::Expression(text))| text),
        "auto_increment": column.auto_increment,
        "generated": column.generated.as_ref().map(|generated| &generated.expression),
        "collation": column.collation,
        "comment": column.comment,
    })
}

fn link(shown: &Shown, link: &Link) -> Value {
    json!({
        "from": shown.schema.short_name(&link.child),
        "columns": link.columns,
        "to": shown.schema.short_name(&link.parent),
        "to_columns": link.parent_columns,
        "where": link.condition,
        "origin": link.origin,
        "source": link.place.as_ref().map(ToString::to_string),
        "on_delete": link.on_delete,
        "dependent": link.dependent,
        "counter_caches": link.counters,
    })
}
