//! A new migration as PHP, from the operations that its name and columns ask for.

use super::phinx::Runner;
use crate::migrate::operation::{ColumnSpec, DefaultSpec, Edit, IndexSpec, Operation};
use crate::sql::ddl::Portable;

fn string(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", names.into_iter().map(|name| string(name)).collect::<Vec<_>>().join(", "))
}

fn map(entries: impl IntoIterator<Item = (&'static str, Option<String>)>) -> String {
    let entries = entries.into_iter().filter_map(|(key, value)| Some(format!("'{key}' => {}", value?)));
    format!("[{}]", entries.collect::<Vec<_>>().join(", "))
}

/// A column with no type is a reference.
fn type_name(column: &ColumnSpec, is_classic: bool) -> &'static str {
    match (column.kind.unwrap_or(Portable::Integer), is_classic) {
        (Portable::String, _) | (Portable::Char | Portable::Uuid | Portable::Enum, true) => "string",
        (Portable::Text | Portable::MediumText | Portable::LongText, _) | (Portable::Json, true) => "text",
        (Portable::Char, false) => "char",
        (Portable::Uuid, false) => "uuid",
        (Portable::Enum, false) => "enum",
        (Portable::Json, false) => "json",
        (Portable::TinyInt, _) => "tinyinteger",
        (Portable::SmallInt, _) => "smallinteger",
        (Portable::Integer, _) => "integer",
        (Portable::BigInt, _) => "biginteger",
        (Portable::Boolean, _) => "boolean",
        (Portable::Float, _) => "float",
        (Portable::Decimal, _) => "decimal",
        (Portable::Date, _) => "date",
        (Portable::Time, _) => "time",
        (Portable::DateTime, _) => "datetime",
        (Portable::TimestampTz, _) => "timestamp",
        (Portable::Binary, _) => "binary",
    }
}

fn default(column: &ColumnSpec) -> Option<String> {
    let is_boolean = column.kind == Some(Portable::Boolean);
    match column.default.as_ref()? {
        DefaultSpec::False => is_boolean.then(|| "false".to_owned()),
        DefaultSpec::Value(word) if is_boolean && (word == "true" || word == "false") => Some(word.clone()),
        DefaultSpec::Value(word) if word == "now" && column.kind != Some(Portable::String) => {
            Some(string("CURRENT_TIMESTAMP"))
        }
        DefaultSpec::Value(text) => Some(string(text)),
        DefaultSpec::None | DefaultSpec::Sql(_) => None,
    }
}

/// The precision and scale of a decimal, which the runners would leave with no fraction.
fn digits(column: &ColumnSpec) -> Option<(u32, u32)> {
    (column.kind == Some(Portable::Decimal))
        .then(|| column.length.map_or((10, 2), |all| (all, column.scale.unwrap_or(0))))
}

fn index_of(column: &ColumnSpec) -> Option<IndexSpec> {
    let is_unique = column.unique == Some(true);
    (is_unique || column.index == Some(true) || column.reference.is_some())
        .then(|| IndexSpec::on(std::slice::from_ref(&column.name), is_unique))
}

fn columns_of(index: &IndexSpec) -> Vec<String> {
    index.parts.iter().filter_map(|part| part.column.clone()).collect()
}

fn add_index(index: &IndexSpec) -> String {
    format!("addIndex({}{})", list(&columns_of(index)), if index.unique { ", ['unique' => true]" } else { "" })
}

fn add_columns(columns: &[ColumnSpec], key: &[String], runner: &Runner) -> Vec<String> {
    let definitions = columns.iter().map(|column| {
        let is_unsigned = column.unsigned.unwrap_or(column.kind.is_none() && runner.unsigned_ids);
        let long = match column.kind {
            Some(Portable::MediumText) => Some(0xFF_FFFF),
            Some(Portable::LongText) => Some(u32::MAX),
            _ => None,
        };
        let options = map([
            ("limit", digits(column).map(|(all, _)| all).or(column.length).or(long).map(|limit| limit.to_string())),
            ("scale", digits(column).map(|(_, scale)| scale.to_string())),
            ("values", (!column.values.is_empty()).then(|| list(&column.values))),
            ("signed", is_unsigned.then(|| "false".to_owned())),
            ("timezone", (column.kind == Some(Portable::TimestampTz)).then(|| "true".to_owned())),
            ("identity", (column.auto_increment == Some(true)).then(|| "true".to_owned())),
            ("null", Some(column.nullable.unwrap_or(!key.contains(&column.name)).to_string())),
            ("default", default(column)),
        ]);
        format!("addColumn({}, '{}', {options})", string(&column.name), type_name(column, false))
    });
    let keys = columns.iter().filter_map(|column| {
        Some(format!("addForeignKey({}, {})", string(&column.name), string(&column.reference.as_ref()?.parent)))
    });
    definitions.chain(columns.iter().filter_map(index_of).map(|index| add_index(&index))).chain(keys).collect()
}

pub(super) fn phinx(class: &str, operation: Option<&Operation>, runner: &Runner) -> String {
    let (table, calls, last) = match operation {
        Some(Operation::CreateTable(table)) => {
            let is_id = |first: &ColumnSpec| first.name == "id" && first.auto_increment == Some(true);
            let has_id = table.columns.first().is_some_and(is_id);
            let options = map([("id", Some("false".to_owned())), ("primary_key", Some(list(&table.primary_key)))]);
            let arguments = if has_id { string(&table.name) } else { format!("{}, {options}", string(&table.name)) };
            (arguments, add_columns(&table.columns[usize::from(has_id)..], &table.primary_key, runner), "create")
        }
        Some(Operation::DropTables(names)) => (string(&names.concat()), vec!["drop()".to_owned()], "save"),
        Some(Operation::Alter { table, edit }) => {
            let calls = match edit {
                Edit::AddColumns(columns) => add_columns(columns, &[], runner),
                Edit::DropColumns(names) => {
                    names.iter().map(|name| format!("removeColumn({})", string(name))).collect()
                }
                Edit::AddIndex(index) => vec![add_index(index)],
                Edit::DropIndex(index) => {
                    vec![format!("removeIndex({})", list(columns_of(index).iter().chain(&index.name)))]
                }
                _ => Vec::new(),
            };
            (string(table), calls, "update")
        }
        _ => (String::new(), Vec::new(), ""),
    };
    let calls: String = calls.iter().map(|call| format!("            ->{call}\n")).collect();
    let body = if last.is_empty() {
        calls
    } else {
        format!("        $this->table({table})\n{calls}            ->{last}();\n")
    };
    let (namespace, base) = match runner.plugin {
        None => ("Phinx\\Migration", "AbstractMigration"),
        Some(_) if runner.is_builtin && runner.is_plugin_from(4, 5) => ("Migrations", "BaseMigration"),
        Some(_) => ("Migrations", "AbstractMigration"),
    };
    format!(
        "<?php\ndeclare(strict_types=1);\n\nuse {namespace}\\{base};\n\nclass {class} extends {base}\n{{\n    \
         public function change(): void\n    {{\n{body}    }}\n}}\n"
    )
}

fn block(key: &str, entries: &[String]) -> String {
    let lines = entries
        .iter()
        .flat_map(|entry| format!("{entry},").lines().map(|line| format!("\t{line}\n")).collect::<Vec<_>>());
    format!("{} => [\n{}]", string(key), lines.collect::<String>())
}

fn classic_index_name(table: &str, index: &IndexSpec) -> String {
    format!("{table}_{}", columns_of(index).iter().chain(&index.name).cloned().collect::<Vec<_>>().join("_"))
}

fn classic_fields(table: &str, columns: &[ColumnSpec], key: &[String], index: Option<&IndexSpec>) -> String {
    let field = |column: &ColumnSpec| {
        let length =
            column.length.or((column.kind == Some(Portable::Uuid)).then_some(36)).map(|length| length.to_string());
        let options = map([
            ("type", Some(string(type_name(column, true)))),
            ("length", digits(column).map(|(all, scale)| format!("'{all},{scale}'")).or(length)),
            ("unsigned", column.unsigned.map(|unsigned| unsigned.to_string())),
            ("null", Some(column.nullable.unwrap_or(!key.contains(&column.name)).to_string())),
            ("default", default(column)),
            ("key", key.contains(&column.name).then(|| string("primary"))),
        ]);
        format!("{} => {options}", string(&column.name))
    };
    let entry = |name: &str, columns: &[String], unique: bool| {
        format!("{} => ['column' => {}, 'unique' => {}]", string(name), list(columns), u8::from(unique))
    };
    let others = columns.iter().filter_map(index_of).chain(index.cloned());
    let others = others.map(|index| entry(&classic_index_name(table, &index), &columns_of(&index), index.unique));
    let indexes: Vec<String> =
        (!key.is_empty()).then(|| entry("PRIMARY", key, true)).into_iter().chain(others).collect();
    let indexes = (!indexes.is_empty()).then(|| block("indexes", &indexes));
    block(table, &columns.iter().map(field).chain(indexes).collect::<Vec<_>>())
}

pub(super) fn cakedc(class: &str, operation: Option<&Operation>) -> String {
    let drop_fields =
        |table: &str, names: Vec<String>| block("drop_field", &[format!("{} => {}", string(table), list(&names))]);
    let drop_index = |table: &str, index: &IndexSpec| {
        block(
            "drop_field",
            &[format!("{} => ['indexes' => {}]", string(table), list([&classic_index_name(table, index)]))],
        )
    };
    let drop_tables = |names: &[String]| format!("'drop_table' => {}", list(names));
    let (up, down) = match operation {
        Some(Operation::CreateTable(table)) => (
            Some(block("create_table", &[classic_fields(&table.name, &table.columns, &table.primary_key, None)])),
            Some(drop_tables(std::slice::from_ref(&table.name))),
        ),
        Some(Operation::DropTables(names)) => (Some(drop_tables(names)), None),
        Some(Operation::Alter { table, edit: Edit::AddColumns(columns) }) => (
            Some(block("create_field", &[classic_fields(table, columns, &[], None)])),
            Some(drop_fields(table, columns.iter().map(|column| column.name.clone()).collect())),
        ),
        Some(Operation::Alter { table, edit: Edit::AddIndex(index) }) => (
            Some(block("create_field", &[classic_fields(table, &[], &[], Some(index))])),
            Some(drop_index(table, index)),
        ),
        Some(Operation::Alter { table, edit: Edit::DropColumns(names) }) => {
            (Some(drop_fields(table, names.clone())), None)
        }
        Some(Operation::Alter { table, edit: Edit::DropIndex(index) }) => (Some(drop_index(table, index)), None),
        _ => (None, None),
    };
    // With no DOWN, a rollback must fail, and not just delete the history's row.
    let may_run = if up.is_some() && down.is_none() { "$direction === 'up'" } else { "true" };
    let both = format!("{},\n{},", block("up", up.as_slice()), block("down", down.as_slice()));
    let both: String = both.lines().map(|line| format!("\t\t{line}\n")).collect();
    format!(
        "<?php\nclass {class} extends CakeMigration {{\n\n\tpublic $migration = [\n{both}\t];\n\n\
         \tpublic function before($direction) {{\n\t\treturn {may_run};\n\t}}\n}}\n"
    )
}
