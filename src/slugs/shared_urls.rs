//! Entries whose URLs have the same form, such as `/{slug}` for posts and for pages.

use std::collections::HashMap;

use super::Finding;
use super::entry::Entry;
use super::inventory::{Inventory, Reach};
use super::store::shown;
use super::target::Target;
use super::url::{Template, escape};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::Value;

/// Records in each entry which others among `all` can produce the same URLs.
pub fn connect(entries: &mut [Entry], all: &[Entry]) {
    for entry in entries {
        let is_alike = |other: &&Entry| {
            let is_itself =
                other.target.table.name == entry.target.table.name && other.target.columns == entry.target.columns;
            !is_itself && entry.url.as_ref().zip(other.url.as_ref()).is_some_and(|(own, url)| own.has_form_of(url))
        };
        entry.alike = all.iter().filter(is_alike).cloned().collect();
    }
}

fn each_path(db: &mut Db, target: &Target, url: &Template, mut take: impl FnMut(&[Value], String)) -> Result<()> {
    target.scan(db, &target.selection(db, &url.columns), |row| {
        let (key, values) = row.split_at(target.key.len());
        url.path(values).into_iter().for_each(|path| take(key, path));
        Ok(())
    })
}

/// The paths that rows of the other entries have, each with its entry's position and the row's key.
fn paths_of_others(db: &mut Db, entry: &Entry) -> Result<HashMap<String, (usize, String)>> {
    let mut paths = HashMap::new();
    for (at, other) in entry.alike.iter().enumerate() {
        let Some(url) = &other.url else { continue };
        each_path(db, &other.target, url, |key, path| _ = paths.entry(path).or_insert_with(|| (at, shown(key))))?;
    }
    Ok(paths)
}

pub fn findings(db: &mut Db, rows: &Inventory) -> Result<Vec<Finding>> {
    let (entry, mut findings) = (rows.entry, Vec::new());
    let taken = paths_of_others(db, entry)?;
    let Some(url) = entry.url.as_ref().filter(|_| !taken.is_empty()) else { return Ok(findings) };
    each_path(db, &entry.target, url, |key, path| {
        let row = rows.keys.find(key).filter(|row| rows.items[*row].reach != Reach::Never);
        findings.extend(row.zip(taken.get(&path)).map(|(row, (other, id))| {
            let message = format!("row {id} of `{}` has {} too", entry.alike[*other].table, escape(&path));
            rows.finding(row, "shared_url", message)
        }));
    })?;
    Ok(findings)
}

/// The URLs that a rebuild must not assign.
#[derive(Default)]
pub struct TakenUrls(HashMap<String, bool>);

/// What a dry run would have done so far: by entry, whether each path is then taken.
pub type PlannedUrls = HashMap<String, HashMap<String, bool>>;

impl TakenUrls {
    pub fn read(db: &mut Db, entry: &Entry, planned: &PlannedUrls) -> Result<Self> {
        if slug_only_url(entry).is_none() {
            return Ok(Self::default());
        }
        let mut taken: HashMap<String, bool> =
            paths_of_others(db, entry)?.into_keys().map(|path| (path, true)).collect();
        taken.extend(
            entry
                .alike
                .iter()
                .filter_map(|other| planned.get(&other.name))
                .flatten()
                .map(|(path, is_taken)| (path.clone(), *is_taken)),
        );
        Ok(Self(taken))
    }

    /// Whether another entry's row has the URL that this slug would give a row.
    pub fn has(&self, rows: &Inventory, row: usize, slug: &str) -> bool {
        let Some(url) = slug_only_url(rows.entry).filter(|_| !self.0.is_empty()) else { return false };
        let is_whole = url.columns[0] == rows.entry.target.columns[0] || super::tree::is_root(&rows.branches[row].0);
        is_whole && url.path([&slug.into()]).is_some_and(|path| self.0.get(&path) == Some(&true))
    }
}

/// Notes the changes of a dry run for the entries that come after it.
pub fn plan(planned: &mut PlannedUrls, entry: &Entry, changes: impl Iterator<Item = super::record::Change>) {
    let Some(url) = slug_only_url(entry) else { return };
    let at = usize::from(url.columns[0] != entry.target.columns[0]);
    let paths = planned.entry(entry.name.clone()).or_default();
    for change in changes {
        url.path([&change.old[at]]).into_iter().for_each(|path| _ = paths.entry(path).or_insert(false));
        paths.extend(url.path([&change.new[at]]).map(|path| (path, true)));
    }
}

/// The entry's URL, if another entry has its form and it holds nothing but the slug or the path.
fn slug_only_url(entry: &Entry) -> Option<&Template> {
    let holds_only_slug = |url: &&Template| matches!(&url.columns[..], [only] if entry.target.columns.contains(only));
    entry.url.as_ref().filter(|_| !entry.alike.is_empty()).filter(holds_only_slug)
}
