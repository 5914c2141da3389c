//! Reads an archive batch by batch, in any order, also one that a kill cut short.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use indexmap::IndexMap;
use serde_json::{Map, Value as Json};

use super::format::{Header, from_json};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::db::Row;
use crate::schema::Value;

const NEWEST_FORMAT: u64 = 2;

pub struct ArchiveReader {
    pub(in crate::prune) header: Header,
    /// It ends in the middle of a batch, of which nothing was deleted.
    pub cut_short: bool,
    name: String,
    /// The lines, unzipped into a file that has no name.
    lines: File,
    batches: Vec<Range<u64>>,
}

/// One batch. Tables are given by their position in the header.
#[derive(Default)]
pub(in crate::prune) struct BatchRecords {
    pub deleted: Vec<Deleted>,
    pub nullified: Vec<Nullified>,
    pub recounted: Vec<Recounted>,
    /// By table.
    pub updated: IndexMap<usize, Updated>,
}

/// The rows that `set` changed. All but their key and `columns` is NULL here.
#[derive(Default)]
pub(in crate::prune) struct Updated {
    pub columns: Vec<String>,
    pub before: Vec<Row>,
    /// Of two with one key, the later is right.
    pub stored: Vec<Row>,
}

pub(in crate::prune) struct Deleted {
    pub table: usize,
    /// In the order of the header's columns.
    pub row: Row,
    pub not_linked_by: Vec<usize>,
}

pub(in crate::prune) struct Nullified {
    pub link: usize,
    /// As it was before. Of a row with a key, all but the key and the link is NULL here.
    pub row: Row,
}

pub(in crate::prune) struct Recounted {
    pub table: String,
    pub key: Vec<(String, Value)>,
    pub column: String,
    pub from: Value,
    pub to: Value,
}

impl BatchRecords {
    /// The rows of a table that `--id` can name.
    pub fn rows_of(&self, table: usize) -> impl Iterator<Item = &Row> {
        let deleted = self.deleted.iter().filter(move |record| record.table == table).map(|record| &record.row);
        deleted.chain(self.updated.get(&table).into_iter().flat_map(|updated| &updated.before))
    }
}

impl ArchiveReader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_journal(path)?.ok_or_else(|| {
            Diagnostic::input(format!("{} holds no rows", path.display()))
                .note("a run that ends before its first batch deletes nothing")
        })
    }

    /// None if the file ends before its first line does.
    pub(in crate::prune) fn open_journal(path: &Path) -> Result<Option<Self>> {
        let name = path.display().to_string();
        let unreadable = |error: io::Error| {
            let failure = Diagnostic::input(format!("cannot read the archive {name}: {}", files::reason(&error)));
            match error.kind() {
                io::ErrorKind::InvalidInput => {
                    failure.hint("if it is damaged, `gzip -dc` saves what it can, and that file can be restored")
                }
                _ => failure,
            }
        };
        let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
        let zipped = file.fill_buf().map_err(unreadable)?.first() == Some(&0x1F);
        let mut text: Box<dyn BufRead> =
            if zipped { Box::new(BufReader::new(MultiGzDecoder::new(file))) } else { Box::new(file) };
        let mut first = Vec::new();
        if !read_line(&mut text.by_ref().take(files::MAX_BYTES), &mut first).map_err(unreadable)? {
            return Ok(None);
        }
        let header = header(&first, &name)?;
        let lines = tempfile::tempfile().map_err(unreadable)?;
        let (batches, cut_short) = copy_batches(&mut text, &lines).map_err(unreadable)?;
        Ok(Some(Self { header, cut_short, name, lines, batches }))
    }

    pub fn batches(&self) -> usize {
        self.batches.len()
    }

    pub(in crate::prune) fn batch(&self, at: usize) -> Result<BatchRecords> {
        let damaged = || Diagnostic::input(format!("batch {} of the archive {} is damaged", at + 1, self.name));
        let mut text = vec![0; (self.batches[at].end - self.batches[at].start) as usize];
        self.lines.read_exact_at(&mut text, self.batches[at].start).map_err(|_| damaged())?;
        let mut records = BatchRecords::default();
        for line in text.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
            serde_json::from_slice(line).ok().and_then(|record| self.add(&mut records, record)).ok_or_else(damaged)?;
        }
        Ok(records)
    }

    fn add(&self, records: &mut BatchRecords, mut record: Map<String, Json>) -> Option<()> {
        let mut take = |field: &str| record.get_mut(field).map(Json::take);
        let Json::Object(mut row) = take("row")? else { return None };
        if let Some(table) = take("recounted") {
            let key =
                row.into_iter().map(|(column, value)| Some((column, from_json(value)?))).collect::<Option<_>>()?;
            let (table, column) = (table.as_str()?.to_owned(), take("column")?.as_str()?.to_owned());
            let (from, to) = (from_json(take("from")?)?, from_json(take("to")?)?);
            records.recounted.push(Recounted { table, key, column, from, to });
            return Some(());
        }
        let (before, stored) = (take("updated"), take("stored"));
        if let Some(name) = before.as_ref().or(stored.as_ref()) {
            let (table, _, archived) = self.header.tables.get_full(name.as_str()?)?;
            let value = |column: &String| match archived.key.contains(column) || archived.changed.contains(column) {
                true => from_json(row.remove(column)?),
                false => Some(Value::Null),
            };
            let row = archived.columns.keys().map(value).collect::<Option<Row>>()?;
            let empty = || Updated { columns: archived.changed.clone(), ..Updated::default() };
            let updated = records.updated.entry(table).or_insert_with(empty);
            (if before.is_some() { &mut updated.before } else { &mut updated.stored }).push(row);
            return (!archived.key.is_empty()).then_some(());
        }
        let (deleted, nullified) = (take("deleted"), take("nullified"));
        let (table, name, archived) =
            self.header.tables.get_full(deleted.as_ref().or(nullified.as_ref())?.as_str()?)?;
        let value = |column: &String| {
            row.get_mut(column).map(Json::take).map_or(nullified.as_ref().map(|_| Value::Null), from_json)
        };
        let row = archived.columns.keys().map(value).collect::<Option<Row>>()?;
        if deleted.is_some() {
            let not_linked_by =
                take("not_linked_by").map_or(Some(Vec::new()), |links| serde_json::from_value(links).ok())?;
            records.deleted.push(Deleted { table, row, not_linked_by });
        } else {
            let link = usize::try_from(take("link")?.as_u64()?).ok()?;
            self.header.links.get(link).filter(|link| link.from == *name && !link.cleared.is_empty())?;
            records.nullified.push(Nullified { link, row });
        }
        Some(())
    }
}

fn header(line: &[u8], name: &str) -> Result<Header> {
    let json: Json = serde_json::from_slice(line).unwrap_or_default();
    let foreign = || Diagnostic::input(format!("{name} is not an archive of `cake prune`"));
    match json["cake_archive"].as_u64().ok_or_else(foreign)? {
        version if version > NEWEST_FORMAT => {
            Err(Diagnostic::input(format!("{name} has format {version}, and this cake reads up to {NEWEST_FORMAT}"))
                .hint("upgrade cake"))
        }
        _ => serde_json::from_value(json).map_err(|_| foreign()),
    }
}

/// False at the end, which may come in the middle of a line or of a gzip member.
fn read_line(text: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    match text.read_until(b'\n', line) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            line.push(0);
            Ok(false)
        }
        read => read.map(|_| line.ends_with(b"\n")),
    }
}

/// Copies the records, and returns where each whole batch lies and whether more followed the last.
fn copy_batches(text: &mut impl BufRead, copy: &File) -> io::Result<(Vec<Range<u64>>, bool)> {
    let (mut copy, mut line, mut last_mark) = (BufWriter::new(copy), Vec::new(), Vec::new());
    let (mut batches, mut open): (Vec<Range<u64>>, _) = (Vec::new(), 0..0);
    while read_line(text, &mut line)? {
        if !line.starts_with(b"{\"batch\":") {
            copy.write_all(&line)?;
            open.end += line.len() as u64;
            continue;
        }
        // Without transactions, a batch's counters follow its rows under the same number.
        match batches.last_mut().filter(|_| line == last_mark) {
            Some(batch) => batch.end = open.end,
            None => batches.push(open.clone()),
        }
        open.start = open.end;
        last_mark.clone_from(&line);
    }
    copy.flush()?;
    Ok((batches, !open.is_empty() || !line.is_empty()))
}
