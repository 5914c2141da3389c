//! Reads MySQL's schema. Each query takes one `information_schema` table whole: joins there are
//! slow, and the columns differ between versions.

use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::db::catalog::{Catalog, CatalogRow, Wanted};
use crate::schema::{
    Check, Column, ColumnDefault, ColumnType, ForeignKey, Generated, Index, IndexPart, KeyAction, Schema, Table,
    Trigger, View,
};
use crate::sql::Dialect;
use crate::sql::types::literal_default;

pub(in crate::db) fn read_schema(db: &mut Db, only: Wanted) -> Result<Schema> {
    let server = db.records(
        "SELECT VERSION() LIKE '%MariaDB%' AS mariadb, \
         (SELECT GROUP_CONCAT(engine) FROM information_schema.engines WHERE transactions = 'YES') AS transactional, \
         0 /*!80023 OR @@sql_require_primary_key */ /*!80030 OR @@sql_generate_invisible_primary_key */ AS needs_keys, \
         @@default_storage_engine AS default_engine, DATABASE() AS own_name, (SELECT COUNT(*) FROM information_schema.tables \
          WHERE table_schema = 'information_schema' AND table_name = 'CHECK_CONSTRAINTS') AS has_checks",
    )?;
    let Some(server) = server.first() else { return Ok(Catalog::default().finish(db)) };
    let (mariadb, transactional) = (server.flag("mariadb"), server.text("transactional"));
    let is_transactional = |engine: String| transactional.split(',').any(|known| known.eq_ignore_ascii_case(&engine));
    let mut read = |table: &str, schema_column: &str, rest: &str| {
        let name_column = if table == "triggers" { "event_object_table" } else { "table_name" };
        let filter = only.condition(Dialect::MySql, name_column);
        db.records(&format!(
            "SELECT * FROM information_schema.{table} WHERE {schema_column} = DATABASE() AND {filter} {rest}"
        ))
    };

    let mut catalog = Catalog::default();
    for record in read("tables", "table_schema", "AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED')")? {
        catalog.add_table(Table {
            name: record.text("table_name"),
            storage_engine: record.optional("engine"),
            transactional: is_transactional(record.text("engine")),
            collation: record.optional("table_collation"),
            comment: record.filled("table_comment"),
            keeps_history: record.text("table_type") == "SYSTEM VERSIONED",
            ..Table::default()
        });
    }
    for record in read("views", "table_schema", "")? {
        catalog.add_view(View {
            name: record.text("table_name"),
            query: unqualified(&record.text("view_definition"), &server.text("own_name")),
            ..View::default()
        });
    }
    for record in read("columns", "table_schema", "ORDER BY ordinal_position")? {
        catalog.add_column(&record.text("table_name"), column(&record, mariadb));
    }
    for record in read("statistics", "table_schema", "ORDER BY seq_in_index")? {
        if let Some(table) = catalog.tables.get_mut(&record.text("table_name")) {
            add_index_part(table, &record);
        }
    }
    for record in
        read("key_column_usage", "table_schema", "AND referenced_table_name IS NOT NULL ORDER BY ordinal_position")?
    {
        if let Some(table) = catalog.tables.get_mut(&record.text("table_name")) {
            add_key_part(table, &record);
        }
    }
    for record in read("referential_constraints", "constraint_schema", "")? {
        let keys = catalog.tables.get_mut(&record.text("table_name")).map(|table| &mut table.foreign_keys);
        if let Some(key) = keys.into_iter().flatten().find(|key| key.name == record.optional("constraint_name")) {
            key.on_delete = KeyAction::from_words(&record.text("delete_rule")).unwrap_or_default();
            key.on_update = KeyAction::from_words(&record.text("update_rule")).unwrap_or_default();
        }
    }
    let checks = match (server.flag("has_checks"), mariadb) {
        (false, _) => Vec::new(),
        (true, true) => read("check_constraints", "constraint_schema", "")?,
        (true, false) => read(
            "check_constraints JOIN information_schema.table_constraints USING (constraint_schema, constraint_name)",
            "constraint_schema",
            "AND constraint_type = 'CHECK'",
        )?,
    };
    for record in checks {
        if let Some(table) = catalog.tables.get_mut(&record.text("table_name")) {
            add_check(table, record.optional("constraint_name"), expression(&record, "check_clause", mariadb));
        }
    }
    for record in read("triggers", "event_object_schema", "")? {
        catalog.add_trigger(&record.text("event_object_table"), trigger(&record));
    }
    let mut schema = catalog.finish(db);
    schema.server.needs_primary_keys = server.flag("needs_keys");
    schema.server.defaults_to_no_transactions = !is_transactional(server.text("default_engine"));
    Ok(schema)
}

/// The server puts the database's name before each table of a view, and before each column's table.
fn unqualified(query: &str, database: &str) -> String {
    let (tokens, quoted) = (Dialect::MySql.tokens(query), Dialect::MySql.quote(database));
    let mut text = query.to_owned();
    for at in (1..tokens.len().saturating_sub(1)).rev() {
        if tokens[at].text == quoted && tokens[at + 1].is(".") && !tokens[at - 1].is(".") {
            text.replace_range(tokens[at].start..tokens[at + 1].end(), "");
        }
    }
    text
}

/// MySQL 8 escapes the quotes of a stored expression once more than SQL does, and gives each of its bytes as a character.
fn expression(record: &CatalogRow, name: &str, mariadb: bool) -> String {
    let text = record.text(name);
    if mariadb {
        return text;
    }
    let bytes: Option<Vec<u8>> = text.chars().map(|letter| u8::try_from(letter).ok()).collect();
    let text = bytes.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or(text);
    text.split("\\\\").map(|part| part.replace("\\'", "'")).collect::<Vec<_>>().join("\\")
}

/// MySQL 8 gives the default of a binary column in hex.
fn binary_default(digits: &str) -> Option<ColumnDefault> {
    let text = String::from_utf8(hex::decode(digits).ok()?).ok().filter(|text| !text.contains(char::is_control));
    Some(text.map_or_else(|| ColumnDefault::Expression(format!("X'{digits}'")), ColumnDefault::Literal))
}

fn column(record: &CatalogRow, mariadb: bool) -> Column {
    let (native, extra) = (record.text("column_type"), record.text("extra").to_ascii_lowercase());
    let kind = Dialect::MySql.column_type(&native);
    // MariaDB gives a default as SQL; MySQL gives the bare value, and flags a default that is an expression.
    let default = record.optional("column_default").and_then(|default| {
        let is_clock = matches!(kind, ColumnType::DateTime { .. }) && default.starts_with("CURRENT_TIMESTAMP");
        match (mariadb, is_clock || extra.contains("default_generated") || native.starts_with("bit")) {
            (true, _) if default.starts_with('`') => Some(ColumnDefault::Expression(default)),
            (false, false) if matches!(kind, ColumnType::Binary { .. }) && default.starts_with("0x") => {
                binary_default(&default[2..]).or(Some(ColumnDefault::Literal(default)))
            }
            (true, _) if is_clock || default.contains(['\'', '(']) || default == "NULL" => {
                Dialect::MySql.column_default(&default, &kind)
            }
            (false, true) => Some(ColumnDefault::Expression(expression(record, "column_default", mariadb))),
            _ => Some(literal_default(default, &kind)),
        }
    });
    let generated = record.filled("generation_expression").map(|_| Generated {
        expression: expression(record, "generation_expression", mariadb),
        stored: !extra.contains("virtual"),
    });
    let on_update = extra.split_once("on update ").and_then(|(_, rest)| rest.split([' ', ',']).next());
    Column {
        name: record.text("column_name"),
        base_type: None,
        nullable: record.text("is_nullable") == "YES",
        auto_increment: extra.contains("auto_increment"),
        on_update: on_update.map(str::to_owned),
        collation: record.optional("collation_name"),
        comment: record.filled("column_comment"),
        invisible: extra.contains("invisible"),
        kind,
        native,
        default,
        generated,
    }
}

fn add_index_part(table: &mut Table, record: &CatalogRow) {
    let name = record.text("index_name");
    if name == "PRIMARY" {
        table.primary_key.push(record.text("column_name"));
        return;
    }
    let part = IndexPart {
        column: record.optional("column_name"),
        expression: record.optional("expression").map(|_| expression(record, "expression", false)),
        length: record.optional("sub_part").and_then(|length| length.parse().ok()),
        descending: record.text("collation") == "D",
        collation: None,
    };
    match table.indexes.iter_mut().find(|index| index.name == name) {
        Some(index) => index.parts.push(part),
        None => table.indexes.push(Index {
            name,
            parts: vec![part],
            unique: !record.flag("non_unique"),
            method: Some(record.text("index_type").to_ascii_lowercase()).filter(|method| method != "btree"),
            ..Index::default()
        }),
    }
}

fn add_key_part(table: &mut Table, record: &CatalogRow) {
    let name = record.optional("constraint_name");
    let at = table.foreign_keys.iter().position(|key| key.name == name).unwrap_or_else(|| {
        let parent_schema =
            record.optional("referenced_table_schema").filter(|schema| *schema != record.text("table_schema"));
        table.foreign_keys.push(ForeignKey {
            name,
            parent: record.text("referenced_table_name"),
            parent_schema,
            ..ForeignKey::default()
        });
        table.foreign_keys.len() - 1
    });
    table.foreign_keys[at].columns.push(record.text("column_name"));
    table.foreign_keys[at].parent_columns.push(record.text("referenced_column_name"));
}

/// MariaDB's JSON is LONGTEXT with a CHECK that the server adds.
fn add_check(table: &mut Table, name: Option<String>, expression: String) {
    let is_json = |column: &&mut Column| {
        column.native == "longtext" && expression == format!("json_valid({})", Dialect::MySql.quote(&column.name))
    };
    match table.columns.iter_mut().find(is_json) {
        Some(column) => (column.kind, column.native, column.collation) = (ColumnType::Json, "json".to_owned(), None),
        None => table.checks.push(Check { name, expression }),
    }
}

fn trigger(record: &CatalogRow) -> Trigger {
    let (name, event) = (record.text("trigger_name"), record.text("event_manipulation"));
    let definition = Dialect::MySql
        .sql("CREATE TRIGGER ")
        .name(&name)
        .push(&format!(" {} {event} ON ", record.text("action_timing")))
        .name(&record.text("event_object_table"))
        .push(&format!(" FOR EACH ROW {}", record.text("action_statement")));
    let events = event.split(',').map(str::to_owned).collect();
    Trigger { name, events, definition: definition.text(), body: record.text("action_statement") }
}
