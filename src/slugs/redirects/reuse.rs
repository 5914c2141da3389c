//! Finds reused ids: those that belonged to a different row when a run changed it.
//!
//! A row counts as the recorded one while it holds the slug that it was last given. Once the app has changed that
//! slug, the row must have the same time of creation, or a source that still gives a slug which it was given.

use std::collections::HashMap;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::schema::Value;
use crate::slugs::entry::Entry;
use crate::slugs::hash::Digest;
use crate::slugs::inventory::Inventory;
use crate::slugs::record::{ChangeRecord, creation_mark};
use crate::slugs::store::spelling;
use crate::slugs::write::is_temporary;

/// By table and slug column: each such id, and the last run in which it was the other row's.
#[derive(Default)]
pub struct ReusedIds(HashMap<(String, String), HashMap<String, i64>>);

/// A row's latest change so far.
#[derive(Clone, Copy)]
struct Latest {
    run: i64,
    /// The new slug, and the old one, which stays if a kill came between the record and the write.
    slugs: [Digest; 2],
    created: Option<u32>,
}

impl ReusedIds {
    pub fn find(db: &mut Db, record: &ChangeRecord, entries: &[Entry]) -> Result<Self> {
        let mut all = Self::default();
        // Only integer keys are reused; a UUID or a name is never given to a different row.
        for entry in entries.iter().filter(|entry| entry.target.key.iter().any(|key| key.kind.is_integer())) {
            let ids = of_entry(db, record, entry)?;
            all.0.entry((entry.target.table.name.clone(), entry.slug_column().to_owned())).or_default().extend(ids);
        }
        Ok(all)
    }

    pub fn of(&self, table: &str, column: &str) -> Option<&HashMap<String, i64>> {
        self.0.get(&(table.to_owned(), column.to_owned())).filter(|ids| !ids.is_empty())
    }

    pub fn warning(&self, entry: &Entry) -> Option<Diagnostic> {
        let mut ids = Vec::from_iter(self.of(&entry.target.table.name, entry.slug_column())?.keys());
        ids.sort_by_key(|id| (id.len(), *id));
        let named = Vec::from_iter(ids.iter().take(10).map(|id| id.as_str())).join(", ");
        let more = if ids.len() > 10 { " and others" } else { "" };
        let message = format!(
            "in `{}`, these ids seem to be other rows' now, and inherit no redirect: {named}{more}",
            entry.table
        );
        Some(Diagnostic::input(message).note("neither their slug nor their source is what a run left"))
    }
}

fn digest(slug: &Value) -> Digest {
    Digest::of(spelling(slug).unwrap_or_default().trim_end())
}

fn of_entry(db: &mut Db, record: &ChangeRecord, entry: &Entry) -> Result<HashMap<String, i64>> {
    let target = &entry.target;
    let mut latest: HashMap<Digest, Latest> = HashMap::new();
    // For each row whose slug the app changed: the runs after which it did.
    let mut breaks: HashMap<Vec<Value>, Vec<i64>> = HashMap::new();
    let mut compare = |before: Option<Latest>, key: &[Value], slug: &Value, created: Option<u32>| {
        let is_same =
            |before: &Latest| before.slugs.contains(&digest(slug)) || (created.is_some() && created == before.created);
        if let Some(before) = before.filter(|before| !is_same(before) && !is_temporary(slug)) {
            breaks.entry(key.to_vec()).or_default().push(before.run);
        }
    };
    record.each_change(db, target, |run, change| {
        let now = Latest { run, slugs: [&change.new[0], &change.old[0]].map(digest), created: change.created };
        compare(latest.insert(Digest::of(change.key.as_slice()), now), &change.key, &change.old[0], change.created);
    })?;
    if latest.is_empty() {
        return Ok(HashMap::new());
    }
    target.scan(db, &target.selection(db, target.columns[..1].iter().chain(&entry.created)), |row| {
        let (key, rest) = row.split_at(target.key.len());
        compare(latest.get(&Digest::of(key)).copied(), key, &rest[0], rest.get(1).and_then(creation_mark));
        Ok(())
    })?;
    drop(latest);
    if breaks.is_empty() {
        return Ok(HashMap::new());
    }

    let rows = Inventory::read(db, entry, None, &|_| Ok(()))?;
    record.each_change(db, target, |run, change| {
        let Some((runs, row)) = breaks.get_mut(&change.key).zip(rows.keys.find(&change.key)) else { return };
        if change.new[0].as_str().is_some_and(|given| entry.form.number_of(rows.stem(row), given).is_some()) {
            runs.retain(|after| *after < run);
        }
    })?;
    let last = |(key, runs): (Vec<Value>, Vec<i64>)| Some((crate::slugs::store::shown(&key), runs.into_iter().max()?));
    Ok(breaks.into_iter().filter_map(last).collect())
}
