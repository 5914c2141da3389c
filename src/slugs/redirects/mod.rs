//! A redirect from each URL that a row has had to the one that it has today.

mod addresses;
mod formats;
mod history;
mod reuse;

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use super::entry::Entry;
use super::record::ChangeRecord;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::config::RedirectFile;
use crate::db::Db;
use crate::schema::Schema;
use history::History;
use reuse::ReusedIds;

pub(super) use addresses::{Addresses, Holder};
pub use formats::{document, render};
pub(super) use history::cascades_into;

#[derive(Clone, Debug)]
pub struct Redirect {
    /// The old path, not escaped.
    path: String,
    /// The same path with or without a trailing slash is redirected too.
    has_twin: bool,
    pub from: String,
    pub to: String,
}

/// `/a/` for `/a`, and the other way round.
fn twin(path: &str) -> String {
    path.strip_suffix('/').map_or_else(|| format!("{path}/"), str::to_owned)
}

/// The addresses of each entry that has a URL, and warnings.
pub(super) fn read_all<'a>(
    db: &mut Db,
    record: &ChangeRecord,
    schema: &Schema,
    entries: &'a [Entry],
) -> Result<(Vec<Addresses<'a>>, Vec<Diagnostic>)> {
    let (reused, hidden) = (ReusedIds::find(db, record, entries)?, db.partly_hidden_tables()?);
    let history = History { record, schema, reused: &reused };
    let (mut tables, mut warnings) = (Vec::new(), Vec::new());
    for (entry, url) in entries.iter().filter_map(|entry| Some((entry, entry.url.as_ref()?))) {
        tables.push(Addresses::read(db, &history, entry, url)?);
        warnings.extend(reused.warning(entry));
        if hidden.contains(&entry.target.table.name) {
            let message = format!("row security may hide rows of `{}`, which then get no redirect", entry.table);
            warnings.push(Diagnostic::input(message).hint("connect as a user with BYPASSRLS"));
        }
    }
    Ok((tables, warnings))
}

/// The redirects of the entries that are `wanted`, by their old path. A URL that a row of any of the
/// entries has today gets none, and every redirect ends at such a URL, so none can lead to another.
pub fn collect(
    db: &mut Db,
    record: &ChangeRecord,
    schema: &Schema,
    entries: &[Entry],
    wanted: impl Fn(&Entry) -> bool,
    warn: &dyn Fn(&Diagnostic),
) -> Result<Vec<Redirect>> {
    let (tables, warnings) = read_all(db, record, schema, entries)?;
    warnings.iter().for_each(warn);
    Ok(redirects(&tables, wanted, warn))
}

fn redirects(tables: &[Addresses], wanted: impl Fn(&Entry) -> bool, warn: &dyn Fn(&Diagnostic)) -> Vec<Redirect> {
    let mut chosen: BTreeMap<&str, (&Addresses, Holder)> = BTreeMap::new();
    let mut contested = Vec::new();
    for table in tables.iter().filter(|table| wanted(table.entry)) {
        for (old, holder) in table.former.iter().filter(|(old, holder)| holder.row.is_some() && can_be_asked_for(old)) {
            let known = chosen.entry(old).or_insert((table, *holder));
            if known.0.entry.table != table.entry.table {
                contested.push((old.as_str(), [known.0.entry, table.entry]));
            }
            if holder.time > known.1.time {
                *known = (table, *holder);
            }
        }
    }
    let mut live_twins = HashSet::new();
    for path in tables.iter().filter(|_| !chosen.is_empty()).collect::<Vec<_>>().into_iter().flat_map(Addresses::live) {
        chosen.remove(path.as_str());
        live_twins.extend(chosen.get_key_value(twin(&path).as_str()).map(|(old, _)| *old));
    }
    for (old, [one, other]) in contested {
        let Some((table, _)) = chosen.get(old) else { continue };
        let message =
            format!("rows of `{}` and `{}` have both had {}", one.table, other.table, super::url::escape(old));
        warn(&Diagnostic::input(message).note(format!("it leads to the row of `{}`", table.entry.table)));
    }
    let redirect = |(old, (table, holder)): (&&str, &(&Addresses, Holder))| {
        let new = table.path_of(*holder).filter(|new| can_be_asked_for(new))?;
        let has_twin = !live_twins.contains(old) && !chosen.contains_key(twin(old).as_str()) && *old != "/";
        Some(Redirect {
            path: (*old).to_owned(),
            has_twin,
            from: table.template.url(old),
            to: table.template.url(&new),
        })
    };
    chosen.iter().filter_map(redirect).collect()
}

/// Browsers and servers rewrite a path with an empty or a dot segment into another, and nginx does
/// not load a file with a word of 4,096 bytes.
fn can_be_asked_for(path: &str) -> bool {
    let fits = path.len() < 950 || super::url::escape(path).len().max(formats::nginx_pattern(path).len()) < 3_900;
    fits && !path.contains("//")
        && !path.contains('\0')
        && !path.split('/').any(|segment| matches!(segment, "." | ".."))
}

/// Rewrites each file that an entry names, and gives its path and its count of redirects.
pub fn export(
    db: &mut Db,
    record: &ChangeRecord,
    schema: &Schema,
    entries: &[Entry],
    warn: &dyn Fn(&Diagnostic),
) -> Result<Vec<(PathBuf, usize)>> {
    let mut seen = HashSet::new();
    let exports: Vec<&RedirectFile> =
        entries.iter().flat_map(|entry| &entry.export).filter(|export| seen.insert(&export.file)).collect();
    if exports.is_empty() {
        return Ok(Vec::new());
    }
    let (tables, warnings) = read_all(db, record, schema, entries)?;
    warnings.iter().for_each(warn);
    let write = |export: &RedirectFile| {
        let redirects = redirects(&tables, |entry| entry.export.as_ref() == Some(export), warn);
        files::write_atomically(&export.file, render(export.format, &redirects).as_bytes())?;
        Ok((export.file.clone(), redirects.len()))
    };
    exports.into_iter().map(write).collect()
}

/// Fails if two entries would write one file in two formats.
pub fn check_exports(entries: &[Entry]) -> Result<()> {
    let exports = || entries.iter().flat_map(|entry| &entry.export);
    match exports().find(|one| exports().any(|other| one.file == other.file && one.format != other.format)) {
        Some(export) => Err(Diagnostic::input(format!("{} is given two formats of redirects", export.file.display()))
            .hint("give each format a file of its own")),
        None => Ok(()),
    }
}
