//! Links in the app's own texts: reports those that broke, and on request repairs or expands them.

mod scan;
mod site;

use std::ops::Range;

use serde::Serialize;

use super::encoding::Encoding;
use super::entry::{Entry, unwritable};
use super::hash::Digest;
use super::record::Change;
use super::redirects;
use super::side_effects::warn_of_triggers;
use super::target::{Target, row_key};
use super::url::escape;
use super::write::{SlugWriter, same};
use super::{Event, SlugJob, store};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::schema::{Column, ColumnType, Schema, Table, Value};
use site::{LinkResolver, Verdict};

#[derive(Clone, Debug, Default)]
pub struct LinksRequest {
    /// Each is `TABLE.COLUMN`, or a table for all its long texts. With none, the tables with slugs.
    pub columns: Vec<String>,
    /// Changed URLs are replaced in place.
    pub rewrite: bool,
    /// The text, with its references expanded, goes to this column.
    pub expand_into: Option<String>,
    /// Absolute links to these hosts are this site's.
    pub hosts: Vec<String>,
}

impl LinksRequest {
    pub fn writes(&self) -> bool {
        self.rewrite || self.expand_into.is_some()
    }
}

#[derive(Debug, Serialize)]
pub struct BrokenLink {
    /// `changed` or `gone`.
    pub kind: &'static str,
    pub table: String,
    pub column: String,
    pub id: String,
    pub link: String,
    pub now: Option<String>,
}

#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub links: Vec<BrokenLink>,
    /// The texts that were written.
    pub changed: u64,
    /// The texts that were edited meanwhile, or would not fit their column.
    pub skipped: u64,
}

/// A column to read, and the one to write, which may be the same.
struct Text<'a> {
    table: &'a str,
    source: Column,
    target: Target,
}

pub fn run(
    db: &mut Db,
    job: &mut SlugJob,
    schema: &Schema,
    entries: &[Entry],
    request: &LinksRequest,
) -> Result<Report> {
    let texts = texts(schema, entries, request)?;
    if request.writes() {
        texts.iter().try_for_each(|text| text.target.check_key(db))?;
    }
    let site = LinkResolver::new(redirects::read_all(db, &job.record, schema, entries)?.0, &request.hosts);
    let mut report = Report::default();
    for text in &texts {
        let inputs: Vec<Column> = request.expand_into.iter().map(|_| text.source.clone()).collect();
        let mut writer = SlugWriter::new(db, &text.target, inputs.clone(), None)?;
        let changes = read(db, job, text, &inputs, &site, request, &mut report)?;
        let total = changes.len() as u64;
        if total > 0 {
            warn_of_triggers(job, &text.target);
        }
        if job.dry_run {
            report.changed += total;
            continue;
        }
        let tell = job.tell;
        writer.write_all(db, job, changes.into_iter(), &|done| {
            tell(Event::Written(&text.target.table.name, done, total))
        })?;
        report.changed += writer.outcome.written;
        report.skipped += total - writer.outcome.written;
    }
    Ok(report)
}

fn texts<'a>(schema: &'a Schema, entries: &[Entry], request: &LinksRequest) -> Result<Vec<Text<'a>>> {
    let writes = request.writes();
    let mut names: Vec<&str> = request.columns.iter().map(String::as_str).collect();
    if names.is_empty() {
        names = entries.iter().map(|entry| entry.table.as_str()).collect();
    }
    let mut texts: Vec<Text> = Vec::new();
    for name in names {
        let (table, column) = name.split_once('.').map_or((name, None), |(table, column)| (table, Some(column)));
        let table = schema.find(table)?;
        let entry = entries.iter().find(|entry| entry.target.table.name == table.name);
        let key = entry.map_or_else(|| row_key(table), |entry| Ok(entry.target.key.clone()))?;
        let is_slug = |column: &Column| entry.is_some_and(|entry| entry.target.columns.contains(column));
        let sources: Vec<&Column> = match column {
            Some(column) => vec![table.find_column(column)?],
            None if writes => {
                return Err(Diagnostic::input("a text is changed only if its column is named")
                    .hint("name it as TABLE.COLUMN: cake slugs links posts.body --rewrite"));
            }
            None => table
                .columns
                .iter()
                .filter(|column| matches!(column.kind, ColumnType::Text { .. }) && !is_slug(column))
                .collect(),
        };
        for source in sources {
            let written = request.expand_into.as_ref().map_or(Ok(source), |name| table.find_column(name))?;
            let is_source = request.expand_into.is_some() && written == source;
            if writes {
                check_written(table, written, is_source || is_slug(written) || key.contains(written))?;
            }
            let (key, columns) = (key.clone(), vec![written.clone()]);
            let target = Target { table: table.clone(), key, columns, scope: Vec::new(), holds_slugs: false };
            if !texts
                .iter()
                .any(|known| known.target.table.name == table.name && known.target.columns == target.columns)
            {
                texts.push(Text { table: schema.short_name(&table.name), source: source.clone(), target });
            }
        }
    }
    Ok(texts)
}

fn check_written(table: &Table, column: &Column, has_another_job: bool) -> Result<()> {
    match unwritable(column).or(has_another_job.then_some("it is the text's source, a slug or the key")) {
        Some(why) => Err(Diagnostic::input(format!("cannot write to `{}.{}`: {why}", table.name, column.name))),
        None => Ok(()),
    }
}

/// Adds the links of one column to the report, and gives the changes that were asked for.
fn read(
    db: &mut Db,
    job: &SlugJob,
    text: &Text,
    inputs: &[Column],
    site: &LinkResolver,
    request: &LinksRequest,
    report: &mut Report,
) -> Result<Vec<Change>> {
    let (target, dialect) = (&text.target, db.dialect());
    let (encoding, written_encoding) = (Encoding::of(dialect, &text.source), Encoding::of(dialect, &target.columns[0]));
    let (characters, bytes) = dialect.text_capacity(&target.columns[0]);
    let mut changes = Vec::new();
    target.scan(db, &target.selection(db, target.columns.iter().chain(inputs)), |row| {
        job.stop.check()?;
        let (key, values) = row.split_at(target.key.len());
        let (old, inputs) = values.split_at(1);
        let Some(stored) = inputs.first().unwrap_or(&old[0]).as_str() else { return Ok(()) };
        // Bytes that the column's character set does not define can be read, but not edited.
        let is_undefined = inputs.is_empty() && dialect.undefined_bytes(&text.source, &old[0]).is_some();
        let stored = &if is_undefined { encoding.readable(stored) } else { stored.into() };
        let mut edits = Vec::new();
        for (range, now, is_reference) in findings(stored, encoding, site) {
            if !is_reference || now.is_none() {
                let link = encoding.readable(&stored[range.clone()]).into_owned();
                let (kind, table) = (if now.is_some() { "changed" } else { "gone" }, text.table.to_owned());
                report.links.push(BrokenLink {
                    kind,
                    table,
                    column: text.source.name.clone(),
                    id: store::shown(key),
                    link,
                    now: now.clone(),
                });
            }
            let is_wanted = if is_reference { request.expand_into.is_some() } else { request.rewrite };
            edits.extend(now.filter(|_| is_wanted).map(|now| (range, now)));
        }
        if edits.is_empty() && request.expand_into.is_none() {
            return Ok(());
        }
        let mut new = edited(stored, edits);
        if encoding != written_encoding {
            new = encoding.readable(&new).into_owned();
        }
        // MySQL may silently truncate a text, or put `?` in it.
        if is_undefined
            || new.len() > bytes
            || new.chars().count() > characters
            || (encoding != written_encoding && !written_encoding.holds(&new))
        {
            report.skipped += 1;
        } else if let new = vec![Value::Text(new)]
            && !same(&new, old)
        {
            changes.push(Change { inputs: Digest::of(inputs), ..Change::plain(key.to_vec(), old.to_vec(), new) });
        }
        Ok(())
    })?;
    Ok(changes)
}

/// Each broken link and each reference, in order: its extent, the URL that it should be, and
/// whether it is a reference.
fn findings(text: &str, encoding: Encoding, site: &LinkResolver) -> Vec<(Range<usize>, Option<String>, bool)> {
    let link = |range: &Range<usize>| encoding.readable(&text[range.clone()]);
    let mut found = Vec::new();
    for extents in scan::paths(text, &site.origins) {
        // Routers ignore a trailing slash.
        let slashed = extents.last().filter(|range| range.len() > 1 && text[..range.end].ends_with('/'));
        let unslashed = slashed.map(|range| range.start..range.end - 1);
        let known = extents.iter().chain(&unslashed).find_map(|range| Some((range, site.recognise(&link(range))?)));
        let inferred = || extents.last().into_iter().chain(&unslashed).find(|range| site.is_gone(&link(range)));
        match known.or_else(|| inferred().map(|range| (range, Verdict::Gone))) {
            Some((range, Verdict::Moved(path))) => found.push((range.clone(), Some(escape(&path)), false)),
            Some((range, Verdict::Gone)) => found.push((range.clone(), None, false)),
            Some((_, Verdict::Live)) | None => {}
        }
    }
    found.extend(scan::references(text).filter_map(|(range, model, id)| Some((range, site.resolve(model, id)?, true))));
    found.sort_by_key(|(range, ..)| range.start);
    found
}

fn edited(text: &str, edits: Vec<(Range<usize>, String)>) -> String {
    let (mut new, mut done) = (String::with_capacity(text.len()), 0);
    for (range, replacement) in edits {
        // A reference inside a link has already been replaced together with that link.
        if range.start >= done {
            new.extend([&text[done..range.start], &replacement]);
            done = range.end;
        }
    }
    new + &text[done..]
}
