//! `cake config`.

use cake_console::diagnostic::Result;
use serde_json::json;

use crate::Exit;
use crate::app::App;
use crate::ui::{self, Ui};

pub fn run(app: &App, ui: &Ui) -> Result<Exit> {
    let connection = app.connection(ui)?;
    let document = json!({
        "source": connection.origin.source,
        "engine": connection.engine,
        "host": connection.host,
        "port": connection.port,
        "socket": connection.socket.as_ref().map(|socket| socket.display().to_string()),
        "user": connection.user,
        "database": connection.database,
        "prefix": Some(&connection.prefix).filter(|prefix| !prefix.is_empty()),
        "timezone": app.config.timezone()?.map(|zone| zone.name()),
    });
    ui.answer(&document, || {
        let set = document.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        ui::table(
            &[],
            set.map(|(name, value)| [name.clone(), value.as_str().map_or_else(|| value.to_string(), str::to_owned)]),
        )
    })?;
    Ok(Exit::Done)
}
