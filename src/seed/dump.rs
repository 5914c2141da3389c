//! Writes a table's rows as a fixture file.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::db::Db;
use crate::fixtures::FixtureWriter;
use crate::model::AppModel;
use crate::schema::{Column, Schema, Table};

#[derive(Serialize)]
pub struct Dump {
    pub table: String,
    pub rows: u64,
    /// From the app root.
    pub path: String,
    pub action: DumpAction,
    #[serde(skip)]
    file: PathBuf,
    #[serde(skip)]
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DumpAction {
    Created,
    Updated,
    Unchanged,
}

/// Reads the tables as of one moment. Nothing is written before [`Dump::write`].
pub fn dump(db: &mut Db, app: &AppModel, names: &[String]) -> Result<Vec<Dump>> {
    let (schema, folder) = (&app.schema, super::folder(app.config)?);
    let mut tables = names.iter().map(|name| schema.find(name)).collect::<Result<Vec<_>>>()?;
    tables.sort_by_key(|table| &table.name);
    tables.dedup_by_key(|table| &table.name);
    db.execute(db.dialect().begin_snapshot())?;
    let dumps =
        tables.into_iter().map(|table| read(db, schema, table, &folder, &app.config.root)).collect::<Result<_>>()?;
    db.execute("COMMIT")?;
    Ok(dumps)
}

fn read(db: &mut Db, schema: &Schema, table: &Table, folder: &Path, root: &Path) -> Result<Dump> {
    let name = schema.short_name(&table.name);
    if name.starts_with('.') || name.contains(['/', '\\']) {
        return Err(Diagnostic::input(format!("no fixture file can be named after the table `{name}`")));
    }
    let columns: Vec<&Column> = table.columns.iter().filter(|column| column.generated.is_none()).collect();
    let mut select = db.dialect().select_rows(table, columns.iter().copied(), schema);
    if !table.primary_key.is_empty() {
        select =
            select.push(" ORDER BY ").join(", ", &table.primary_key, |sql, column| sql.column(&table.name, column));
    }
    let mut writer = FixtureWriter::new(super::typing(db.dialect()));
    db.each(&select, |row| {
        writer.row(columns.iter().copied().zip(&row));
        if writer.bytes() <= files::MAX_BYTES {
            return Ok(());
        }
        Err(Diagnostic::input(format!(
            "`{name}` does not fit in a fixture file, which holds {} MiB",
            files::MAX_BYTES >> 20
        ))
        .hint("use the database's own dump tool"))
    })?;

    let [usual, other] = ["yml", "yaml"].map(|end| folder.join(format!("{name}.{end}")));
    let file = if other.exists() && !usual.exists() { other } else { usual };
    let (rows, text) = (writer.rows(), writer.finish());
    let action = match files::read(&file, root) {
        Ok(old) if old.text() == text => DumpAction::Unchanged,
        _ if file.exists() => DumpAction::Updated,
        _ => DumpAction::Created,
    };
    Ok(Dump { table: name.to_owned(), rows, path: files::shown(&file, root), action, file, text })
}

impl Dump {
    pub fn write(&self) -> Result<()> {
        match self.action {
            DumpAction::Created | DumpAction::Updated => files::write_atomically(&self.file, self.text.as_bytes()),
            DumpAction::Unchanged => Ok(()),
        }
    }
}
