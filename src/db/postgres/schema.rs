//! Reads PostgreSQL's schema: the tables that are visible on the search path.

use super::named::NamedTables;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::db::catalog::{Catalog, CatalogRow, Wanted};
use crate::schema::{
    Check, Column, ColumnDefault, ColumnType, ForeignKey, Generated, Index, IndexPart, KeyAction, Schema, Table,
    Trigger, View,
};
use crate::sql::Dialect;

/// Partitions are read as their parent, and an extension's tables are not the app's.
const VISIBLE: &str = "SELECT c.oid, c.relname::text AS owner, c.relkind FROM pg_class c \
    JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm') AND NOT c.relispartition
      AND n.nspname = ANY (current_schemas(false)) AND pg_table_is_visible(c.oid)
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid \
        AND d.deptype = 'e')";

/// TimescaleDB's chunks inherit from their table, and are its partitions in all but name.
const RELATIONS: &str = "SELECT t.owner, t.relkind::text, obj_description(t.oid, 'pg_class') AS comment,
    CASE WHEN t.relkind IN ('v', 'm') THEN pg_get_viewdef(t.oid) END AS query,
    (SELECT json_agg(p.relname ORDER BY i.inhseqno) FROM pg_inherits i JOIN pg_class p ON p.oid = i.inhparent
     WHERE i.inhrelid = t.oid)::text AS inherits,
    (SELECT json_agg(h.oid::regclass::text ORDER BY h.oid) FROM pg_inherits i JOIN pg_class h ON h.oid = i.inhrelid
     WHERE i.inhparent = t.oid AND NOT h.relispartition
       AND h.relnamespace::regnamespace::text <> '_timescaledb_internal')::text AS heirs
    FROM t";

/// A domain may be over another: `m` is the innermost, and `b` the type under it.
const COLUMNS: &str = "SELECT t.owner, a.attname AS name, format_type(a.atttypid, a.atttypmod) AS native,
    format_type(b.oid, coalesce(m.typmod, a.atttypmod)) AS underlying,
    format_type(b.oid, -1) AS base_type, a.attnotnull OR coalesce(m.required, false) AS required,
    pg_get_expr(d.adbin, d.adrelid) AS expression, a.attidentity <> '' AS identity, a.attgenerated::text AS generated,
    CASE WHEN a.attcollation <> y.typcollation \
      THEN (SELECT collname FROM pg_collation WHERE oid = a.attcollation) END AS collation,
    CASE WHEN b.typtype = 'e' THEN
      (SELECT coalesce(json_agg(enumlabel ORDER BY enumsortorder), '[]') \
        FROM pg_enum WHERE enumtypid = b.oid)::text END AS labels,
    col_description(t.oid, a.attnum) AS comment
    FROM t JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
    JOIN pg_type y ON y.oid = a.atttypid
    LEFT JOIN (WITH RECURSIVE domains(oid, base, typmod, required) AS (
        SELECT oid, typbasetype, typtypmod, typnotnull FROM pg_type WHERE typtype = 'd'
        UNION ALL SELECT domains.oid, u.typbasetype, u.typtypmod, required OR u.typnotnull
          FROM domains JOIN pg_type u ON u.oid = base AND u.typtype = 'd')
      SELECT domains.* FROM domains JOIN pg_type u ON u.oid = base AND u.typtype <> 'd') m ON m.oid = y.oid
    JOIN pg_type b ON b.oid = coalesce(m.base, y.oid)
    LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
    ORDER BY t.oid, a.attnum";

const INDEX_PARTS: &str = "SELECT t.owner, c.relname AS index_name, i.indexrelid::text AS id, \
    i.indisprimary, i.indisunique,
    EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = t.oid AND k.conindid = i.indexrelid \
      AND k.contype IN ('u', 'x')) AS is_constraint,
    pg_get_expr(i.indpred, i.indrelid) AS predicate, m.amname AS method, pg_get_indexdef(i.indexrelid) AS definition,
    a.attname AS name, i.indoption[n] & 1 AS descending,
    CASE WHEN a.attname IS NULL THEN pg_get_indexdef(i.indexrelid, n + 1, true) END AS expression
    FROM t JOIN pg_index i ON i.indrelid = t.oid AND i.indisvalid
    JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
    CROSS JOIN unnest(array(SELECT generate_series(0, i.indnkeyatts - 1))) n
    LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = i.indkey[n]
    ORDER BY i.indexrelid, n";

const CONSTRAINTS: &str =
    "SELECT t.owner, k.conname AS name, k.contype::text, pg_get_expr(k.conbin, k.conrelid) AS expression,
    p.relname AS parent, CASE WHEN NOT pg_table_is_visible(p.oid) THEN n.nspname END AS parent_schema,
    k.confdeltype::text AS on_delete, k.confupdtype::text AS on_update,
    (to_jsonb(k) ->> 'conperiod')::boolean AS has_period,
    (SELECT json_agg(attname ORDER BY array_position(k.conkey, attnum)) FROM pg_attribute
     WHERE attrelid = k.conrelid AND attnum = ANY (k.conkey))::text AS columns,
    (SELECT json_agg(attname ORDER BY array_position(k.confkey, attnum)) FROM pg_attribute
     WHERE attrelid = k.confrelid AND attnum = ANY (k.confkey))::text AS parent_columns
    FROM t JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype IN ('c', 'f') AND k.conparentid = 0
    LEFT JOIN pg_class p ON p.oid = k.confrelid LEFT JOIN pg_namespace n ON n.oid = p.relnamespace
    ORDER BY k.conname";

/// A partition's copy of its table's trigger is left out. A rule gets the bits that a trigger has for its event.
const TRIGGERS: &str = "SELECT t.owner, g.tgtype::int, pg_get_triggerdef(g.oid) AS definition, f.prosrc AS body,
    g.tgname || CASE WHEN g.tgrelid = t.oid THEN '' ELSE ' (of partition ' || g.tgrelid::regclass::text || ')' END AS name
    FROM pg_trigger g JOIN pg_proc f ON f.oid = g.tgfoid
    JOIN t ON t.oid = coalesce(pg_partition_root(g.tgrelid)::oid, g.tgrelid)
    WHERE NOT g.tgisinternal AND coalesce(to_jsonb(g) ->> 'tgparentid', '0') = '0'
    UNION ALL SELECT t.owner, CASE r.ev_type WHEN '2' THEN 16 WHEN '3' THEN 4 ELSE 8 END, pg_get_ruledef(r.oid),
    pg_get_ruledef(r.oid), r.rulename || ' (a rule)'
    FROM t JOIN pg_rewrite r ON r.ev_class = t.oid AND r.ev_type <> '1' AND t.relkind IN ('r', 'p')";

pub(in crate::db) fn read_schema(db: &mut Db, only: Wanted) -> Result<Schema> {
    let partitioned = if matches!(only, Wanted::Among(_)) { " OR c.relkind = 'p'" } else { "" };
    let filter = format!("AND ({}{partitioned})", only.condition(Dialect::Postgres, "c.relname"));
    let named = if matches!(only, Wanted::All) { NamedTables::find(db)? } else { NamedTables::default() };
    let others = named.beside_the_visible();
    let mut read = |query: &str| db.records(&format!("WITH t AS ({VISIBLE} {filter} {others}) {query}"));
    let mut catalog = Catalog::default();
    for record in read(RELATIONS)? {
        let name = record.text("owner");
        match record.optional("query") {
            Some(query) => {
                let query = query.trim().trim_end_matches(';').to_owned();
                catalog.add_view(View { name, query, materialized: record.text("relkind") == "m", ..View::default() });
            }
            None => {
                let (comment, inherits) = (record.optional("comment"), list(&record, "inherits"));
                let heirs = list(&record, "heirs");
                catalog.add_table(Table { name, comment, inherits, heirs, transactional: true, ..Table::default() });
            }
        }
    }
    for record in read(COLUMNS)? {
        catalog.add_column(&record.text("owner"), column(&record));
    }
    for parts in read(INDEX_PARTS)?.chunk_by(|a, b| a.text("id") == b.text("id")) {
        if let Some(table) = catalog.tables.get_mut(&parts[0].text("owner")) {
            add_index(table, parts);
        }
    }
    for record in read(CONSTRAINTS)? {
        if let Some(table) = catalog.tables.get_mut(&record.text("owner")) {
            add_constraint(table, &record);
        }
    }
    for record in read(TRIGGERS)? {
        let events = [(4, "INSERT"), (16, "UPDATE"), (8, "DELETE"), (32, "TRUNCATE")].into_iter();
        let events =
            events.filter(|(bit, _)| record.number("tgtype") & bit != 0).map(|(_, event)| event.to_owned()).collect();
        let (name, definition, body) = (record.text("name"), record.text("definition"), record.text("body"));
        catalog.add_trigger(&record.text("owner"), Trigger { name, events, definition, body });
    }
    named.apply(&mut catalog);
    Ok(catalog.finish(db))
}

fn list(record: &CatalogRow, name: &str) -> Vec<String> {
    serde_json::from_str(&record.text(name)).unwrap_or_default()
}

fn column(record: &CatalogRow) -> Column {
    let kind = match record.optional("labels") {
        Some(_) => ColumnType::Enum { values: list(record, "labels") },
        None => Dialect::Postgres.column_type(&record.text("underlying")),
    };
    let generated =
        record.filled("generated").map(|how| Generated { expression: record.text("expression"), stored: how == "s" });
    let default = record.optional("expression").filter(|_| generated.is_none());
    let default = default.and_then(|sql| Dialect::Postgres.column_default(&sql, &kind));
    let serial = matches!(&default, Some(ColumnDefault::Expression(sql)) if sql.starts_with("nextval("));
    Column {
        name: record.text("name"),
        native: record.text("native"),
        base_type: record.optional("base_type"),
        nullable: !record.flag("required"),
        auto_increment: serial || record.flag("identity"),
        on_update: None,
        collation: record.optional("collation"),
        comment: record.optional("comment"),
        invisible: false,
        kind,
        default,
        generated,
    }
}

fn add_index(table: &mut Table, parts: &[CatalogRow]) {
    let first = &parts[0];
    if first.flag("indisprimary") {
        table.primary_key = parts.iter().map(|part| part.text("name")).collect();
        table.primary_key_name = first.optional("index_name");
        return;
    }
    let part = |record: &CatalogRow| IndexPart {
        column: record.optional("name"),
        expression: record.optional("expression"),
        descending: record.flag("descending"),
        ..IndexPart::default()
    };
    table.indexes.push(Index {
        name: first.text("index_name"),
        parts: parts.iter().map(part).collect(),
        unique: first.flag("indisunique"),
        constraint: first.flag("is_constraint"),
        predicate: first.optional("predicate"),
        method: first.optional("method").filter(|method| method != "btree"),
        definition: first.optional("definition"),
    });
}

fn add_constraint(table: &mut Table, record: &CatalogRow) {
    let name = record.optional("name");
    if record.text("contype") == "c" {
        table.checks.push(Check { name, expression: record.text("expression") });
        return;
    }
    let action = |column: &str| match record.text(column).as_str() {
        "r" => KeyAction::Restrict,
        "c" => KeyAction::Cascade,
        "n" => KeyAction::SetNull,
        "d" => KeyAction::SetDefault,
        _ => KeyAction::NoAction,
    };
    table.foreign_keys.push(ForeignKey {
        name,
        columns: list(record, "columns"),
        parent: record.text("parent"),
        parent_schema: record.optional("parent_schema"),
        parent_columns: list(record, "parent_columns"),
        on_delete: action("on_delete"),
        on_update: action("on_update"),
        has_period: record.flag("has_period"),
    });
}
