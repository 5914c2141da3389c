//! Writes tables' rows as fixture files: all of them, or a subset, as they are or masked.

mod file;
mod links;
mod mask;
mod subset;

use std::path::Path;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::stop::Stop;
use crate::db::Db;
use crate::fixtures;
use crate::model::AppModel;
use crate::model::table_sql::{TableSql, try_condition};
use crate::schema::Table;
use links::Links;
use mask::{MaskPlan, Masker};
use subset::Subset;

pub use file::{Dump, DumpAction};

pub struct DumpRequest<'a> {
    /// Empty means all tables.
    pub tables: &'a [String],
    /// SQL that the rows of those tables must meet.
    pub condition: Option<&'a str>,
    /// The most rows of each of those tables, before any link is followed.
    pub limit: Option<u64>,
    pub follow: Follow,
    pub mask: bool,
    pub dry_run: bool,
    pub stop: &'a Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Follow {
    Nothing,
    Parents,
    ChildrenAndParents,
}

pub struct Dumped {
    pub files: Vec<Dump>,
    pub warnings: Vec<Diagnostic>,
}

/// Reads the tables as of one moment. No fixture file changes before [`Dump::commit`].
pub fn dump(db: &mut Db, app: &AppModel, request: &DumpRequest) -> Result<Dumped> {
    let (schema, folder) = (&app.schema, super::folder(app.config)?);
    let roots = match request.tables {
        [] => schema.app_tables().filter(|table| !table.is_virtual()).collect(),
        names => names.iter().map(|name| schema.find(name)).collect::<Result<Vec<_>>>()?,
    };
    for (condition, table) in request.condition.iter().flat_map(|sql| roots.iter().map(move |table| (sql, table))) {
        try_condition(db, &TableSql::new(table, schema, app.dialect), condition, None)?;
    }
    let follows = request.follow != Follow::Nothing;
    let links = if follows || request.mask { Links::read(db, app)? } else { Links::default() };
    let plan = MaskPlan::new(app, &links.known)?;
    let mut masker = request.mask.then(|| Masker::new(&plan)).transpose()?;

    db.execute(db.dialect().begin_snapshot())?;
    let subset = Subset::choose(db, schema, &roots, &links.known, request)?;
    let mut files = Vec::new();
    for rows in subset.tables() {
        let output = file::Output { folder: &folder, root: &app.config.root, dry_run: request.dry_run };
        files.push(output.write(db, rows, &plan, masker.as_mut(), request.stop)?);
    }
    db.execute("COMMIT")?;

    let tables: Vec<&Table> = subset.tables().map(|rows| &rows.source.table).collect();
    let filled: Vec<&Table> =
        tables.iter().zip(&files).filter(|(_, file)| file.rows > 0).map(|(one, _)| *one).collect();
    let mut warnings = Vec::from_iter(unmasked(&files));
    warnings.extend(links.not_followed(&filled).filter(|_| follows));
    warnings.extend(hidden_rows(db, &tables)?);
    if follows || request.mask {
        warnings.extend(other_files(app, &folder, &files));
    }
    Ok(Dumped { files, warnings })
}

fn unmasked(files: &[Dump]) -> Option<Diagnostic> {
    let columns = files.iter().flat_map(|file| file.personal.iter().map(|column| format!("{}.{column}", file.table)));
    Some(
        Diagnostic::input(format!("the dump holds personal or secret values: {}", listed(columns)?))
            .note("only you can read those files (mode 0600)")
            .hint("keep them out of version control, or add --mask"),
    )
}

fn hidden_rows(db: &mut Db, tables: &[&Table]) -> Result<Option<Diagnostic>> {
    let hidden = db.partly_hidden_tables()?;
    let names = listed(tables.iter().map(|table| table.name.clone()).filter(|name| hidden.contains(name)));
    Ok(names.map(|names| {
        Diagnostic::input(format!("row security may have hidden rows of {names}"))
            .hint("for every row, connect as a user with BYPASSRLS")
    }))
}

fn other_files(app: &AppModel, folder: &Path, written: &[Dump]) -> Option<Diagnostic> {
    let all = fixtures::list(folder, &app.config.root, &app.schema).ok()?;
    let paths = all.iter().map(|file| files::shown(&file.path, &app.config.root));
    let others = listed(paths.filter(|path| written.iter().all(|file| file.path != *path)))?;
    Some(
        Diagnostic::input(format!("these files are not part of this dump, and stay as they are: {others}"))
            .hint("`cake seed` loads them too; delete those of an earlier dump"),
    )
}

/// The first few names and a count of the others, if there are any.
fn listed(names: impl Iterator<Item = String>) -> Option<String> {
    const MOST_NAMED: usize = 8;
    let names: Vec<String> = names.collect();
    match names.len().saturating_sub(MOST_NAMED) {
        0 => (!names.is_empty()).then(|| names.join(", ")),
        more => Some(format!("{} and {more} more", names[..MOST_NAMED].join(", "))),
    }
}
