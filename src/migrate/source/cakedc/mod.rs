//! The arrays of CakePHP 2: migrations of the CakeDC plugin, and `schema.php`.

mod definition;

use super::program::values::{array, names, text, unsupported};
use super::program::{Done, Halt, Handle, Session};
use crate::base::diagnostic::{Diagnostic, Place, did_you_mean};
use crate::cakephp::AppPhp;
use crate::migrate::Direction;
use crate::migrate::operation::{Edit, IndexSpec, Operation};
use crate::php::{Array, Call, Key, Object, Unknown, Value};

/// In the order in which they run, however they are written.
const ACTIONS: [&str; 7] =
    ["drop_table", "rename_table", "create_table", "drop_field", "rename_field", "alter_field", "create_field"];
/// The plugin's internal methods that implement the actions. A class that overrides one is not supported.
const INTERNALS: [&str; 6] = ["_run", "_createTable", "_dropTable", "_renameTable", "_alterTable", "_alterIndexes"];
/// The properties of a schema that are not tables.
const SETTINGS: [&str; 6] = ["name", "path", "file", "connection", "plugin", "tables"];

/// Calls `each` for the entries of an array, and reports an error at its entry's place.
fn for_entries(value: &Value, outer: &Place, mut each: impl FnMut(&Key, &Value, &Place) -> Done<()>) -> Done<()> {
    array(value)?.entries().try_for_each(|(key, value, place)| {
        let place = place.unwrap_or(outer);
        each(key, value, place).map_err(|halt| match halt {
            Halt::Error(error) if error.place().is_none() => error.at(place.clone()).into(),
            halt => halt,
        })
    })
}

fn callback(
    session: &mut Session,
    php: &mut AppPhp,
    object: &Object,
    name: &str,
    given: Value,
    place: &Place,
) -> Done<()> {
    let Some(result) = session.invoke(php, object, name, vec![given])? else { return Ok(()) };
    match Session::if_answered(result.truth().map_err(Into::into))? {
        Some(false) => Err(Diagnostic::input(format!("the `{name}()` of {} does not let it run", place.file()))
            .at(place.clone())
            .hint("it must return true for this direction")
            .into()),
        _ => Ok(()),
    }
}

pub(super) fn migrate(session: &mut Session, php: &mut AppPhp, object: &Object, place: &Place) -> Done<()> {
    if let Some(name) = INTERNALS.iter().find(|name| php.declares_method(session, &object.class, name)) {
        return Err(Unknown::new(format!("this class overrides the plugin's `{name}()`"), place.clone()).into());
    }
    let direction = direction(session);
    for (name, handle) in [("db", Handle::Datasource), ("callback", Handle::Output)] {
        let value = session.object(php, name, handle);
        php.set_property(object, name, value);
    }
    php.set_property(object, "direction", direction.into());
    session.invoke(php, object, "__construct", vec![Array::default().into()])?;
    match session.invoke(php, object, "run", vec![direction.into()])? {
        Some(_) => Ok(()),
        None => run(session, php, object, place),
    }
}

fn direction(session: &Session) -> &'static str {
    if session.direction == Direction::Up { "up" } else { "down" }
}

/// The plugin's methods that an app's base class overrides, and then calls by `parent::`.
pub(super) fn migration_call(
    session: &mut Session,
    php: &mut AppPhp,
    object: &Object,
    call: &Call,
) -> Done<Option<Value>> {
    let (first, direction) = (call.value(0, ""), direction(session));
    match (&*call.name, first.as_str()) {
        ("run", Some(given)) if given == direction => run(session, php, object, &call.place)?,
        ("_invokecallbacks", Some(event @ ("beforeMigration" | "afterMigration"))) => {
            callback(session, php, object, event.trim_end_matches("Migration"), direction.into(), &call.place)?;
        }
        _ => return Ok(None),
    }
    Ok(Some(true.into()))
}

/// `before` or `after`, through the method that the plugin calls them by.
fn around(session: &mut Session, php: &mut AppPhp, object: &Object, name: &str, place: &Place) -> Done<()> {
    let direction = Value::from(direction(session));
    match session.invoke(php, object, "_invokeCallbacks", vec![format!("{name}Migration").into(), direction.clone()])? {
        Some(_) => Ok(()),
        None => callback(session, php, object, name, direction, place),
    }
}

fn run(session: &mut Session, php: &mut AppPhp, object: &Object, place: &Place) -> Done<()> {
    let direction = direction(session);
    around(session, php, object, "before", place)?;
    let actions = php.property(object, "migration").at(direction);
    for_entries(&actions, place, |key, _, _| match key.as_str().filter(|name| ACTIONS.contains(name)) {
        Some(_) => Ok(()),
        None => Err(Diagnostic::input(format!("unknown action `{key}`"))
            .hint(did_you_mean(&key.to_string(), &ACTIONS))
            .into()),
    })?;
    for action in ACTIONS {
        for_entries(&actions.at(action), place, |key, value, place| match action {
            "drop_table" => session.drop_table(&format!("{}{}", session.prefix, text(value)?), place),
            "rename_table" => {
                session.emit(Operation::RenameTable { from: key.to_string(), to: text(value)? }, place);
                Ok(())
            }
            "create_table" => session.create_table(&key.to_string(), value, place),
            _ => change_fields(session, action, &key.to_string(), value, place),
        })?;
    }
    around(session, php, object, "after", place)
}

fn change_fields(session: &mut Session, action: &str, name: &str, fields: &Value, place: &Place) -> Done<()> {
    let (table, indexes) = (format!("{}{name}", session.prefix), fields.at("indexes"));
    if action == "drop_field" {
        for_entries(&indexes, place, |key, value, place| {
            let index = key.as_str().map_or_else(|| text(value), |name| Ok(name.to_owned()))?;
            let named = IndexSpec { name: Some(session.index_name(&table, &index)), ..IndexSpec::default() };
            let edit = if index == "PRIMARY" { Edit::SetPrimaryKey(Vec::new()) } else { Edit::DropIndex(named) };
            session.alter(&table, edit, place)
        })?;
    }
    for_entries(fields, place, |key, value, place| match (action, key.to_string()) {
        (_, key) if key == "indexes" || key == "tableParameters" => Ok(()),
        ("drop_field", _) => session.drop_columns(&table, vec![text(value)?], place),
        ("rename_field", from) => {
            session.emit(Operation::RenameColumn { table: name.to_owned(), from, to: text(value)? }, place);
            Ok(())
        }
        ("alter_field", column) => session.alter_field(&table, &column, value, place),
        (_, column) => {
            session.alter(&table, Edit::AddColumns(vec![session.field(&column, value, true, place)?]), place)
        }
    })?;
    for_entries(if action == "create_field" { &indexes } else { &Value::Null }, place, |key, value, place| {
        match key.to_string().as_str() {
            "PRIMARY" => session.alter(&table, Edit::SetPrimaryKey(names(&value.at("column"))?), place),
            index => session.add_index(&table, session.classic_index(&table, index, value)?, place),
        }
    })
}

/// Up creates each table, and down drops them all.
pub(super) fn create_schema(session: &mut Session, php: &mut AppPhp, object: &Object, place: &Place) -> Done<()> {
    let properties = Value::Array(php.properties(object));
    let has_callbacks = !session.program.skips_callbacks;
    for_entries(&properties, place, |key, definition, at| {
        let name = key.to_string();
        if SETTINGS.contains(&name.as_str()) || name.starts_with('_') || !definition.truth()? {
            return Ok(());
        }
        let mut event = Array::default();
        event.insert(if session.direction == Direction::Up { "create" } else { "drop" }, name.as_str());
        if has_callbacks {
            callback(session, php, object, "before", event.clone().into(), place)?;
        }
        match session.direction {
            Direction::Up => session.create_table(&name, definition, at)?,
            Direction::Down => session.drop_table(&format!("{}{name}", session.prefix), at)?,
        }
        event.insert("errors", Value::Null);
        if has_callbacks {
            session.invoke(php, object, "after", vec![event.into()])?;
        }
        Ok(())
    })
}

pub(super) fn datasource_call(session: &mut Session, call: &Call) -> Done<Option<Value>> {
    let first = || text(&call.value(0, "sql"));
    Ok(Some(match (&*call.name, call.args.len()) {
        ("execute" | "query" | "rawquery", 1) => {
            let sql = first()?;
            if session.is_query(&sql) {
                return Err(unsupported("rows in the form that CakePHP 2 gives them", call));
            }
            session.execute(&sql, &call.place).map(|()| true.into())?
        }
        ("fulltablename", 1) => session.dialect.quote(&format!("{}{}", session.prefix, first()?)).into(),
        ("name", 1) => session.dialect.sql("").join(".", first()?.split('.'), |sql, part| sql.name(part)).text().into(),
        ("value", 1) => session.literal(&call.value(0, "data"))?.into(),
        _ => return Ok(None),
    }))
}
