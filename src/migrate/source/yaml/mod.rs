//! Reads a YAML migration: the classic format in its three dialects, and our additions.

mod column;
mod keys;
pub mod scaffold;
mod table;
mod values;
pub mod write;

use super::{Down, Migration, MigrationFile, MigrationFormat};
use crate::base::diagnostic::{Diagnostic, Result, Source, did_you_mean, nearest};
use crate::base::files;
use crate::base::yaml::{self, Entry, Kind, Node};
use crate::migrate::operation::{Edit, Operation, PerEngine, Script, SpannedOperation};
use crate::schema::OLD_STATE_TABLES;
use values::{engines, names, pairs, per_engine_text};

const ACTIONS: [&str; 19] = [
    "create_table",
    "drop_table",
    "rename_table",
    "merge_table",
    "truncate_table",
    "add_field",
    "alter_field",
    "rename_field",
    "drop_field",
    "add_index",
    "drop_index",
    "add_foreign_key",
    "drop_foreign_key",
    "add_check",
    "drop_check",
    "set_primary_key",
    "create_view",
    "drop_view",
    "query",
];

pub struct YamlFormat;

impl MigrationFormat for YamlFormat {
    fn name(&self) -> super::FormatName {
        super::FormatName::Yaml
    }

    fn stem<'a>(&self, file_name: &'a str) -> Option<&'a str> {
        files::yaml_stem(file_name)
    }

    fn read(&self, source: &Source) -> Result<Migration> {
        let (node, warnings) = yaml::tolerant::read(source)?;
        migration(source, &node, warnings.clone()).map_err(|error| yaml::tolerant::explained(error, &warnings))
    }

    fn checksum(&self, file: &MigrationFile) -> Option<String> {
        file.operations_hash()
    }
}

fn migration(source: &Source, node: &Node, mut warnings: Vec<Diagnostic>) -> Result<Migration> {
    const KEYS: [&str; 4] = ["UP", "DOWN", "transaction", "allow"];
    let (mut up, mut down, mut stepwise, mut allowed) = (None, Down::Derived, false, Vec::new());
    for Entry { key, value } in node.entries()? {
        match key.value.to_ascii_lowercase().as_str() {
            "up" => up = Some(operations(value, &mut warnings)?),
            "down" if value.is_null() => down = Down::DerivedOrNothing,
            "down" if value.text().is_ok_and(|word| word.eq_ignore_ascii_case("irreversible")) => {
                down = Down::Irreversible(value.place.clone())
            }
            "down" => down = Down::Written(operations(value, &mut Vec::new())),
            "transaction" => stepwise = !value.boolean()?,
            "allow" => allowed = value.one_or_many().iter().map(Node::spanned).collect::<Result<_>>()?,
            word => {
                let unknown = Diagnostic::input(format!("unknown key `{}`", key.value)).at(key.place.clone());
                if ACTIONS.contains(&singular(word).as_str()) {
                    return Err(unknown.hint("an action goes under `UP:` or `DOWN:`; indent it"));
                }
                if nearest(word, &KEYS).is_some() {
                    return Err(unknown.hint(did_you_mean(word, &KEYS)));
                }
                warnings.push(unknown.note("it is ignored").hint(did_you_mean(word, &KEYS)));
            }
        }
    }
    let up =
        up.ok_or_else(|| node.error(format!("{} has no UP", source.name())).hint("put its actions under `UP:`"))?;
    Ok(Migration { up, down, stepwise, down_is_stepwise: stepwise, allowed, warnings })
}

fn singular(action: &str) -> String {
    let action = action.to_ascii_lowercase().replace("column", "field");
    let action = action.replace("queries", "query").replace("indexes", "index").replace("indices", "index");
    action.strip_suffix('s').unwrap_or(&action).to_owned()
}

fn operations(node: &Node, warnings: &mut Vec<Diagnostic>) -> Result<Vec<SpannedOperation>> {
    let mut spanned = Vec::new();
    for entry in pairs(node)? {
        action(entry, &mut spanned, warnings)?;
    }
    // Dumps create and drop the old shells' own table.
    let is_state = |name: &String| OLD_STATE_TABLES.contains(&name.as_str());
    spanned.retain_mut(|one| match &mut one.operation {
        Operation::CreateTable(table) | Operation::MergeTable(table) => !is_state(&table.name),
        Operation::DropTables(names) => {
            names.retain(|name| !is_state(name));
            !names.is_empty()
        }
        _ => true,
    });
    Ok(spanned)
}

fn action(entry: &Entry, spanned: &mut Vec<SpannedOperation>, warnings: &mut Vec<Diagnostic>) -> Result<()> {
    let Entry { key, value } = entry;
    let action = singular(&key.value);
    if !ACTIONS.contains(&action.as_str()) {
        let unknown = Diagnostic::input(format!("unknown action `{}`", key.value));
        let likely = action.replace("remove_", "drop_").replace("delete_", "drop_").replace("change_", "alter_");
        return Err(unknown.at(key.place.clone()).hint(did_you_mean(&likely, &ACTIONS)));
    }
    let whole = match action.as_str() {
        "drop_table" => vec![Operation::DropTables(names(value)?)],
        "truncate_table" => names(value)?.into_iter().map(Operation::TruncateTable).collect(),
        "drop_view" => names(value)?.into_iter().map(Operation::DropView).collect(),
        "query" => return queries(value, spanned),
        _ => {
            for entry in pairs(value)? {
                let operations = on_table(&action, entry, warnings)?.into_iter();
                spanned
                    .extend(operations.map(|operation| SpannedOperation { operation, place: entry.key.place.clone() }));
            }
            Vec::new()
        }
    };
    spanned.extend(whole.into_iter().map(|operation| SpannedOperation { operation, place: key.place.clone() }));
    Ok(())
}

fn on_table(action: &str, Entry { key, value }: &Entry, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Operation>> {
    let name = || key.value.clone();
    let alter = |edit: Edit| Operation::Alter { table: name(), edit };
    let rename =
        |from: &str, to: &str| Operation::RenameColumn { table: name(), from: from.to_owned(), to: to.to_owned() };
    Ok(match action {
        "create_table" => vec![Operation::CreateTable(table::read(key, value, warnings)?)],
        "merge_table" => vec![Operation::MergeTable(table::read(key, value, warnings)?)],
        "rename_table" => {
            let to = if value.is_map() { value.fields(&["name"])?.require("name")? } else { value };
            vec![Operation::RenameTable { from: name(), to: to.text()?.to_owned() }]
        }
        "create_view" => vec![Operation::CreateView { name: name(), query: per_engine_text(value)? }],
        "add_field" => vec![alter(Edit::AddColumns(table::added_columns(value, warnings)?))],
        "alter_field" => {
            let mut operations = Vec::new();
            for entry in pairs(value)? {
                let read = column::read(entry, warnings)?;
                let renamed = read.new_name.map(|to| rename(&entry.key.value, &to));
                operations.extend([alter(Edit::AlterColumn(Box::new(read.spec)))].into_iter().chain(renamed));
            }
            operations
        }
        "rename_field" => {
            pairs(value)?.iter().map(|pair| Ok(rename(&pair.key.value, pair.value.text()?))).collect::<Result<_>>()?
        }
        "drop_field" => vec![alter(Edit::DropColumns(dropped_columns(value)?))],
        "set_primary_key" => vec![alter(Edit::SetPrimaryKey(names(value)?))],
        _ => keys::edits(action, value)?.into_iter().map(alter).collect(),
    })
}

fn dropped_columns(node: &Node) -> Result<Vec<String>> {
    let Kind::Map(entries) = &node.kind else {
        let names = node.one_or_many().iter().map(values::text);
        return if node.is_null() { Err(node.error("name the columns to drop")) } else { names.collect() };
    };
    let name = |entry: &Entry| match &entry.value.kind {
        Kind::Null => Ok(entry.key.value.clone()),
        Kind::Scalar { text, .. } => Ok(text.clone()),
        Kind::List(_) | Kind::Map(_) => Err(entry
            .value
            .error("`drop_field` takes names, not definitions")
            .hint(format!("write `TABLE: {}`", entry.key.value))),
    };
    entries.iter().map(name).collect()
}

fn queries(node: &Node, spanned: &mut Vec<SpannedOperation>) -> Result<()> {
    let script = |node: &Node| match node.text()?.trim() {
        name if name.to_lowercase().ends_with(".sql") && !name.contains(char::is_whitespace) => Err(node
            .error(format!("`query` takes SQL, and `{name}` is a file's name"))
            .hint("paste the SQL here, or make the file a migration of its own, named NUMBER_name.sql")),
        _ => Ok(Script { text: node.text()?.to_owned(), place: Some(node.place.clone()) }),
    };
    let scripts = match (engines(node, |node| node.one_or_many().iter().map(script).collect())?, &node.kind) {
        (Some(scripts), _) => scripts,
        (None, Kind::Null) => return Ok(()),
        (None, Kind::Scalar { .. }) => PerEngine::all(vec![script(node)?]),
        (None, Kind::List(items)) => return items.iter().try_for_each(|item| queries(item, spanned)),
        (None, Kind::Map(labelled)) => return labelled.iter().try_for_each(|entry| queries(&entry.value, spanned)),
    };
    spanned.push(SpannedOperation { operation: Operation::Query(scripts), place: node.place.clone() });
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::migrate::operation::canonical;

    fn added(column: &str) -> Result<String> {
        let migration = YamlFormat.read(&Source::new("a.yml", format!("UP:\n  add_field: {{t: {{c: {column}}}}}")))?;
        Ok(canonical(&migration.up[0].operation))
    }

    #[test]
    fn spellings_of_one_column_are_read_alike() {
        let read = r#"{"alter":{"edit":{"add_columns":[{"kind":"string","length":9,"name":"c"}]},"table":"t"}}"#;
        for column in ["[string, 9]", "9", "varchar(9)", "{type: text, limit: 9}"] {
            assert_eq!(added(column).unwrap(), read, "{column}");
        }
    }

    #[test]
    fn a_contradictory_column_is_refused_at_its_name() {
        for (column, message) in [
            ("enum", "an enum needs its values"),
            ("{values: [a], default: b}", "the default `b` is not one of the enum's values"),
            ("{type: int, default: x}", "the default `x` is not a number"),
            ("{on_delete: cascade}", "`on_delete` and `on_update` need a reference"),
        ] {
            let error = added(column).unwrap_err();
            assert_eq!((&*error.message(), error.place().map(|at| (at.line(), at.column()))), (message, Some((2, 19))));
        }
    }
}
