//! `cake config`.

use cake_console::base::diagnostic::{Diagnostic, Place, Result};
use cake_console::config::{Connection, Engine};
use serde_json::{Map, Value, json};

use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

pub fn run(app: &App, ui: &Ui) -> Result<Exit> {
    let (connection, timezone) = (app.connection(ui)?, app.config.stated_timezone()?);
    let cakephp = app.config.cakephp.as_ref();
    let mut document = json!({
        "source": connection.origin.source,
        "engine": connection.engine,
        "host": connection.host,
        "port": connection.port,
        "socket": connection.socket.as_ref().map(|socket| socket.display().to_string()),
        "user": connection.user,
        "database": connection.database,
        "schema": connection.schema,
        "prefix": connection.prefix,
        "encoding": connection.encoding,
        "timezone": timezone.as_ref().map(|zone| zone.value.name()),
        "cakephp": cakephp.map(|app| app.title()),
    });
    let mut rows = Vec::new();
    for name in ["engine", "host", "port", "socket", "user", "password", "database", "schema", "prefix", "encoding"] {
        let has_password = connection.password.as_ref().is_some_and(|password| !password.reveal().is_empty());
        let value = match &document[name] {
            _ if name == "password" && has_password => "****".to_owned(),
            Value::String(text) if !text.is_empty() => text.clone(),
            Value::Number(number) => number.to_string(),
            _ => continue,
        };
        rows.push([name.to_owned(), value, origin(&connection, name)]);
    }
    rows.extend(timezone.map(|zone| ["timezone".to_owned(), zone.value.name().to_owned(), zone.place.to_string()]));
    document["origins"] = rows.iter().map(|[name, _, from]| (name.clone(), json!(from))).collect::<Map<_, _>>().into();
    rows.extend(cakephp.map(|app| ["cakephp".to_owned(), app.title(), app.folder.display().to_string()]));

    let is_from_old_app = !connection.places.is_empty() && cakephp.is_some_and(|app| app.version.is_classic());
    let is_utf8 = connection.encoding.as_ref().is_some_and(|name| name.to_lowercase().starts_with("utf"));
    if connection.engine == Engine::MySql && !is_utf8 && (is_from_old_app || connection.encoding.is_some()) {
        ui.warn(
            &Diagnostic::input("the app does not set its connection's `encoding` to UTF-8")
                .note("it may keep UTF-8 text in latin1 columns, where cake reads `é` as `Ã©`")
                .hint("read a dry run before you let `cake slugs` or `cake seed` write text"),
        );
    }
    ui.answer(&document, || ui::table(&["setting", "value", "from"], rows.clone()))?;
    Ok(Exit::Done)
}

fn origin(connection: &Connection, setting: &str) -> String {
    match connection.places.iter().find(|(name, _)| *name == setting) {
        Some((_, place)) => place.to_string(),
        None if connection.places.is_empty() => {
            connection.origin.place.as_ref().map_or_else(|| connection.origin.source.clone(), Place::to_string)
        }
        None if setting == "socket" => origin(connection, "host"),
        None => "CakePHP's default".to_owned(),
    }
}
