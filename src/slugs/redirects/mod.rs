//! A redirect from each URL that a row has had to the one that it has today.

mod formats;

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use super::entry::Entry;
use super::record::{ChangeRecord, Former};
use super::store::{Cell, Keys, Store};
use super::url::Template;
use super::write::is_temporary;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::config::RedirectFile;
use crate::db::Db;
use crate::schema::Value;

pub use formats::{document, render};

#[derive(Clone, Debug)]
pub struct Redirect {
    /// The old path, not escaped.
    path: String,
    pub from: String,
    pub to: String,
}

/// The URLs of one table's rows, today's and all earlier ones.
pub(super) struct Addresses<'a> {
    pub entry: &'a Entry,
    pub template: &'a Template,
    pub keys: Keys,
    store: Store,
    /// Each row's values for the template's columns.
    values: Vec<Cell>,
    /// The row that last had each path that it no longer has, unless that row is gone.
    pub former: BTreeMap<String, Option<usize>>,
}

impl<'a> Addresses<'a> {
    /// Of each entry that has a URL.
    pub fn read_all(db: &mut Db, record: &ChangeRecord, entries: &'a [Entry]) -> Result<Vec<Self>> {
        entries.iter().filter_map(|entry| Some(Self::read(db, record, entry, entry.url.as_ref()?))).collect()
    }

    fn read(db: &mut Db, record: &ChangeRecord, entry: &'a Entry, template: &'a Template) -> Result<Self> {
        let target = &entry.target;
        let (keys, store) = (Keys::default(), Store::default());
        let mut all = Self { entry, template, keys, store, values: Vec::new(), former: BTreeMap::new() };
        target.scan(db, &target.selection(db, &template.columns), |row| {
            let (key, values) = row.split_at(target.key.len());
            all.keys.push(key);
            values.iter().try_for_each(|value| {
                let cell = if let Value::Int(number) = value {
                    all.store.add_text(&number.to_string())
                } else {
                    all.store.add(value)
                };
                cell.map(|cell| all.values.push(cell))
            })
        })?;
        record.each_former(db, target, |Former { key, values: held, was_shared, .. }| {
            let row = all.keys.find(key);
            let now = row.map(|row| all.values_of(row)).unwrap_or_default();
            // The record has the key and what we wrote. Other columns are taken to be as they are now.
            let then = template.columns.iter().enumerate().map(|(at, column)| {
                let written = target.columns.iter().position(|own| own == column).map(|at| held.get(at));
                let in_key = || target.key.iter().position(|own| own == column).map(|at| key.get(at));
                written.or_else(in_key).unwrap_or(now.get(at)).unwrap_or(&Value::Null)
            });
            if let Some(path) =
                template.path(then).filter(|path| row.is_none() || Some(path) != template.path(&now).as_ref())
            {
                // Of rows that shared a URL, the app showed the first.
                let holder = all.former.entry(path).or_insert(row);
                *holder = if was_shared { holder.iter().copied().chain(row).min() } else { row };
            }
        })?;
        Ok(all)
    }

    fn values_of(&self, row: usize) -> Vec<Value> {
        let width = self.template.columns.len();
        self.values[row * width..][..width].iter().map(|cell| self.store.value(*cell)).collect()
    }

    pub fn path(&self, row: usize) -> Option<String> {
        let values = self.values_of(row);
        self.template.path(&values).filter(|_| !values.iter().any(is_temporary))
    }

    pub fn live(&self) -> impl Iterator<Item = String> {
        (0..self.keys.count()).filter_map(|row| self.path(row))
    }
}

/// The redirects of the entries that are `wanted`, by their old path. A URL that a row of any of the
/// entries has today gets none, and every redirect ends at such a URL, so none can lead to another.
pub fn collect(
    db: &mut Db,
    record: &ChangeRecord,
    entries: &[Entry],
    wanted: impl Fn(&Entry) -> bool,
) -> Result<Vec<Redirect>> {
    Ok(redirects(&Addresses::read_all(db, record, entries)?, wanted))
}

fn redirects(tables: &[Addresses], wanted: impl Fn(&Entry) -> bool) -> Vec<Redirect> {
    let mut redirects = BTreeMap::new();
    for table in tables.iter().filter(|table| wanted(table.entry)) {
        for (old, row) in table.former.iter().filter(|(old, _)| can_be_asked_for(old)) {
            if let Some(new) = row.and_then(|row| table.path(row)).filter(|new| can_be_asked_for(new)) {
                let (from, to) = (table.template.url(old), table.template.url(&new));
                redirects.insert(old.as_str(), Redirect { path: old.clone(), from, to });
            }
        }
    }
    if !redirects.is_empty() {
        for path in tables.iter().flat_map(Addresses::live) {
            redirects.remove(path.as_str());
        }
    }
    redirects.into_values().collect()
}

/// Browsers and servers rewrite a path with an empty or a dot segment into another, and nginx does
/// not load a file with a word of 4,096 bytes.
fn can_be_asked_for(path: &str) -> bool {
    let fits = path.len() < 1_300 || super::url::escape(path).len() < 3_900;
    fits && !path.contains("//")
        && !path.contains('\0')
        && !path.split('/').any(|segment| matches!(segment, "." | ".."))
}

/// Rewrites each file that an entry names, and gives its path and its count of redirects.
pub fn export(db: &mut Db, record: &ChangeRecord, entries: &[Entry]) -> Result<Vec<(PathBuf, usize)>> {
    let mut seen = HashSet::new();
    let exports: Vec<&RedirectFile> =
        entries.iter().flat_map(|entry| &entry.export).filter(|export| seen.insert(&export.file)).collect();
    if exports.is_empty() {
        return Ok(Vec::new());
    }
    let tables = Addresses::read_all(db, record, entries)?;
    let write = |export: &RedirectFile| {
        let redirects = redirects(&tables, |entry| entry.export.as_ref() == Some(export));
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
