//! Reads SQLite's schema: the pragmas as tables, and the stored statements for what they leave out.

use super::definition;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::db::catalog::{Catalog, CatalogRow, Wanted};
use crate::schema::{Column, ForeignKey, Index, IndexPart, KeyAction, Schema, Table, View};
use crate::sql::Dialect;

/// A view that no longer compiles, or a virtual table whose module is absent, has no columns, and
/// asking for them would fail the whole query.
const IS_LISTED: &str = r"schema = 'main' AND type <> 'shadow' AND ncol > 0 AND name NOT LIKE 'sqlite\_%' ESCAPE '\'";

pub(in crate::db) fn read_schema(db: &mut Db, only: Wanted) -> Result<Schema> {
    let stored = |wanted: Wanted| {
        let filter = wanted.condition(Dialect::Sqlite, "tbl_name");
        format!("SELECT type, name, tbl_name, sql, rootpage FROM sqlite_schema WHERE {filter}")
    };
    let owners = |objects: &[CatalogRow]| -> Vec<String> {
        let owners = objects.iter().filter(|object| ["table", "view"].contains(&&*object.text("type")));
        owners.map(|object| format!("({})", Dialect::Sqlite.string(&object.text("name")))).collect()
    };
    let mut objects = db.records(&stored(only))?;
    let mut parents = Vec::new();
    let source = match only {
        Wanted::All => "pragma_table_list".to_owned(),
        _ if objects.is_empty() => return Ok(Catalog::default().finish(db)),
        _ => {
            // A key that lists no columns takes them from its parent, so the parents are read too.
            let query = format!(
                "WITH named (owner) AS (VALUES {}) SELECT DISTINCT k.\"table\" FROM named, pragma_foreign_key_list(owner, 'main') k \
                 WHERE k.\"table\" COLLATE NOCASE NOT IN named",
                owners(&objects).join(", ")
            );
            parents = db.texts(&query)?;
            if !parents.is_empty() {
                objects.extend(db.records(&stored(Wanted::Among(&parents)))?);
            }
            format!("(VALUES {}) named, pragma_table_list(named.column1)", owners(&objects).join(", "))
        }
    };
    let listed = format!("WITH t AS MATERIALIZED (SELECT name, type FROM {source} WHERE {IS_LISTED})");
    let columns = db.records(&format!(
        "{listed} SELECT t.name AS owner, c.* FROM t, pragma_table_xinfo(t.name, 'main') c WHERE c.hidden <> 1"
    ))?;
    let index_parts = db.records(&format!(
        "{listed} SELECT t.name AS owner, i.name AS index_name, i.\"unique\", i.origin, p.name, p.desc, p.coll \
         FROM t, pragma_index_list(t.name, 'main') i, pragma_index_xinfo(i.name, 'main') p \
         WHERE p.key ORDER BY t.name, i.name, p.seqno"
    ))?;
    let key_parts = db.records(&format!(
        "{listed} SELECT t.name AS owner, k.* FROM t, pragma_foreign_key_list(t.name, 'main') k \
         ORDER BY t.name, k.id, k.seq"
    ))?;

    let mut catalog = Catalog::default();
    for object in &objects {
        let (name, sql) = (object.text("name"), object.text("sql"));
        match object.text("type").as_str() {
            "table" => {
                let storage_engine = (!object.flag("rootpage")).then(|| "virtual".to_owned());
                catalog.add_table(Table {
                    name,
                    storage_engine,
                    transactional: true,
                    definition: Some(sql),
                    ..Table::default()
                });
            }
            "view" => catalog.add_view(View {
                name,
                query: definition::after_keyword(&sql, "as").unwrap_or_default(),
                ..View::default()
            }),
            _ => {}
        }
    }
    for columns in columns.chunk_by(|a, b| a.text("owner") == b.text("owner")) {
        add_columns(&mut catalog, columns);
    }
    catalog.tables.retain(|_, table| !table.columns.is_empty());
    for parts in index_parts.chunk_by(|a, b| a.text("index_name") == b.text("index_name")) {
        add_index(&mut catalog, parts);
    }
    for parts in key_parts.chunk_by(|a, b| (a.text("owner"), a.number("id")) == (b.text("owner"), b.number("id"))) {
        add_foreign_key(&mut catalog, parts);
    }
    for object in &objects {
        add_statement(&mut catalog, object);
    }
    catalog.tables.retain(|name, _| !parents.iter().any(|parent| parent.eq_ignore_ascii_case(name)));
    catalog.tables.values_mut().for_each(definition::complete);
    Ok(catalog.finish(db))
}

fn add_columns(catalog: &mut Catalog, records: &[CatalogRow]) {
    let owner = records[0].text("owner");
    let mut key: Vec<&CatalogRow> = records.iter().filter(|record| record.flag("pk")).collect();
    key.sort_by_key(|record| record.number("pk"));
    for record in records {
        let native = record.text("type");
        let kind = Dialect::Sqlite.column_type(&native);
        // Undone in `add_index` if the key turns out to have an index, and so is not the rowid.
        let is_rowid = key.len() == 1 && record.flag("pk");
        let column = Column {
            name: record.text("name"),
            default: record.optional("dflt_value").and_then(|sql| Dialect::Sqlite.column_default(&sql, &kind)),
            nullable: !record.flag("notnull"),
            auto_increment: is_rowid,
            kind,
            native,
            ..Column::default()
        };
        catalog.add_column(&owner, column);
    }
    if let Some(table) = catalog.tables.get_mut(&owner) {
        table.primary_key = key.iter().map(|record| record.text("name")).collect();
    }
}

fn add_index(catalog: &mut Catalog, parts: &[CatalogRow]) {
    let first = &parts[0];
    let Some(table) = catalog.tables.get_mut(&first.text("owner")) else { return };
    if first.text("origin") == "pk" {
        table.columns.iter_mut().for_each(|column| column.auto_increment = false);
        return;
    }
    let part = |record: &CatalogRow| IndexPart {
        column: record.optional("name"),
        expression: None,
        length: None,
        descending: record.flag("desc"),
        collation: record.optional("coll").filter(|collation| !collation.eq_ignore_ascii_case("binary")),
    };
    table.indexes.push(Index {
        name: first.text("index_name"),
        parts: parts.iter().map(part).collect(),
        unique: first.flag("unique"),
        constraint: first.text("origin") == "u",
        ..Index::default()
    });
}

/// A foreign key keeps its parent's names in the case that they were typed in, or leaves the columns out.
fn add_foreign_key(catalog: &mut Catalog, parts: &[CatalogRow]) {
    let first = &parts[0];
    let written = first.text("table");
    let in_any_case = || catalog.tables.values().find(|table| table.name.eq_ignore_ascii_case(&written));
    let parent = catalog.tables.get(&written).or_else(in_any_case);
    let real = |name: String| parent.and_then(|parent| parent.column(&name)).map_or(name, |column| column.name.clone());
    let named: Option<Vec<String>> = parts.iter().map(|part| part.optional("to").map(real)).collect();
    let key = ForeignKey {
        columns: parts.iter().map(|part| part.text("from")).collect(),
        parent_columns: named.or(parent.map(|parent| parent.primary_key.clone())).unwrap_or_default(),
        parent: parent.map_or(written.clone(), |parent| parent.name.clone()),
        on_delete: KeyAction::from_words(&first.text("on_delete")).unwrap_or_default(),
        on_update: KeyAction::from_words(&first.text("on_update")).unwrap_or_default(),
        ..ForeignKey::default()
    };
    if let Some(table) = catalog.tables.get_mut(&first.text("owner")) {
        table.foreign_keys.push(key);
    }
}

fn add_statement(catalog: &mut Catalog, object: &CatalogRow) {
    let (name, written) = (object.text("name"), object.text("tbl_name"));
    let Some(sql) = object.optional("sql") else { return };
    match object.text("type").as_str() {
        "trigger" => {
            let mut owners = catalog.tables.keys().chain(catalog.views.keys());
            let exact = catalog.tables.get(&written).map(|table| &table.name);
            let owner = exact.or_else(|| owners.find(|owner| owner.eq_ignore_ascii_case(&written)));
            catalog.add_trigger(&owner.cloned().unwrap_or(written), definition::trigger(name, sql));
        }
        "index" => {
            let indexes = catalog.tables.get_mut(&written).map(|table| &mut table.indexes);
            if let Some(index) = indexes.into_iter().flatten().find(|index| index.name == name) {
                index.predicate = definition::after_keyword(&sql, "where");
                definition::add_expressions(index, &sql);
                index.definition = Some(sql);
            }
        }
        _ => {}
    }
}
