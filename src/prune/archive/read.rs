//! Reads any part of an archive, in any order, also of one that a kill cut short.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::format::{Borrowed, Fields, Header, from_json};
use super::index::{Failure, Index, Lines, Piece, read_line};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::db::Row;
use crate::schema::Value;

pub(in crate::prune) const NEWEST_FORMAT: u64 = 2;

pub struct ArchiveReader {
    pub(in crate::prune) header: Header,
    name: String,
    /// The lines, unzipped into a file that has no name.
    lines: File,
    index: Index,
}

/// Records other than deleted rows. Tables are given by their position in the header.
#[derive(Default)]
pub(in crate::prune) struct BatchRecords {
    pub nullified: Vec<Nullified>,
    pub recounted: Vec<Recounted>,
    /// By table, and by link for dependent rows.
    pub updated: IndexMap<(usize, Option<usize>), Updated>,
}

/// The rows that `set` changed. Every column but their key and `columns` is NULL here.
#[derive(Default)]
pub(in crate::prune) struct Updated {
    pub columns: Vec<String>,
    pub before: Vec<Row>,
    /// If two rows have the same key, the later one is right.
    pub stored: Vec<Row>,
}

pub(in crate::prune) struct Deleted {
    pub table: usize,
    /// In the order of the header's columns.
    pub row: Row,
    pub not_linked_by: Vec<usize>,
    pub rowid: Option<i64>,
    /// The foreign keys that pointed at no row, each as its columns joined by `+`.
    pub dangling: Vec<String>,
    pub line: Lines,
}

#[derive(Deserialize)]
struct DeletedLine<'a> {
    #[serde(borrow)]
    deleted: Borrowed<'a>,
    #[serde(borrow)]
    row: Fields<'a>,
    #[serde(default)]
    not_linked_by: Vec<usize>,
    rowid: Option<i64>,
    #[serde(default)]
    dangling: Vec<String>,
}

pub(in crate::prune) struct Nullified {
    pub link: usize,
    /// The row as it was before. If it has a key, every column but the key and the link is NULL here.
    pub row: Row,
}

pub(in crate::prune) struct Recounted {
    pub table: String,
    pub key: Vec<(String, Value)>,
    pub column: String,
    pub from: Value,
    pub to: Value,
}

impl ArchiveReader {
    /// None if the file ends before its first line does, as a kill in the first batch leaves it.
    pub fn open(path: &Path) -> Result<Option<Self>> {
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
        let mut text: Box<dyn BufRead> = if zipped {
            Box::new(BufReader::with_capacity(1 << 16, MultiGzDecoder::new(file)))
        } else {
            Box::new(file)
        };
        let mut first = Vec::new();
        let is_whole = read_line(&mut text.by_ref().take(files::MAX_BYTES), &mut first).map_err(unreadable)?;
        if !is_whole
            && (zipped
                || first.starts_with(&[0])
                || first.iter().zip(b"{\"cake_archive\"").all(|(found, own)| found == own))
        {
            return Ok(None);
        }
        let header = header(&first, &name)?;
        let no_room = |error: io::Error| {
            let folder = std::env::temp_dir();
            Diagnostic::failed(format!("cannot unzip {name} into {}: {}", folder.display(), files::reason(&error)))
                .note("nothing was changed")
                .hint("set TMPDIR to a folder with room for the unzipped archive")
        };
        let lines = tempfile::tempfile().map_err(no_room)?;
        let index = Index::of_copy(&mut text, &lines, &header).map_err(|failure| match failure {
            Failure::Read(error) => unreadable(error),
            Failure::Write(error) => no_room(error),
            Failure::Damaged(batch) => Diagnostic::input(format!("batch {batch} of the archive {name} is damaged")),
        })?;
        Ok(Some(Self { header, name, lines, index }))
    }

    pub fn tables(&self) -> Vec<String> {
        self.header.tables.keys().cloned().collect()
    }

    /// Whether it ends in the middle of a batch, of which nothing was deleted.
    pub fn is_cut_short(&self) -> bool {
        self.index.is_cut_short
    }

    pub(in crate::prune) fn has_dangling_keys(&self) -> bool {
        self.index.has_dangling_keys
    }

    pub(in crate::prune) fn batches(&self) -> &[Vec<Piece>] {
        &self.index.batches
    }

    /// The rows in lines that hold deleted rows.
    pub(in crate::prune) fn deleted(&self, parts: &[Lines]) -> Result<Vec<Deleted>> {
        let mut rows = Vec::new();
        self.each_line(parts, |text, line| {
            let DeletedLine { deleted, row: Fields(mut fields), not_linked_by, rowid, dangling } =
                serde_json::from_str(text).ok()?;
            let (table, _, archived) = self.header.tables.get_full(&*deleted.0)?;
            let mut row = Vec::with_capacity(archived.columns.len());
            for (at, column) in archived.columns.keys().enumerate() {
                let is_in_place = fields.get(at).is_some_and(|(name, _)| name == column);
                let at = if is_in_place { at } else { fields.iter().position(|(name, _)| name == column)? };
                row.push(std::mem::take(&mut fields[at].1));
            }
            rows.push(Deleted { table, row, not_linked_by, rowid, dangling, line });
            Some(())
        })?;
        Ok(rows)
    }

    /// The records in any other lines.
    pub(in crate::prune) fn records(&self, parts: &[Lines]) -> Result<BatchRecords> {
        let mut records = BatchRecords::default();
        self.each_line(parts, |text, _| self.add(&mut records, serde_json::from_str(text).ok()?))?;
        Ok(records)
    }

    fn each_line(&self, parts: &[Lines], mut take: impl FnMut(&str, Lines) -> Option<()>) -> Result<()> {
        let damaged = || Diagnostic::input(format!("a line of the archive {} is damaged", self.name));
        for part in parts {
            let (mut text, mut start) = (vec![0; (part.end - part.start) as usize], part.start);
            self.lines.read_exact_at(&mut text, part.start).map_err(|_| damaged())?;
            for line in std::str::from_utf8(&text).map_err(|_| damaged())?.split_inclusive('\n') {
                let end = start + line.len() as u64;
                take(line, start..end).ok_or_else(damaged)?;
                start = end;
            }
        }
        Ok(())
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
            let link = take("link").map_or(Some(None), |link| serde_json::from_value::<usize>(link).ok().map(Some))?;
            if let Some(link) = link {
                self.header.links.get(link).filter(|link| name.as_str() == Some(&link.from))?;
            }
            let columns = || row.keys().filter(|column| !archived.key.contains(column)).cloned().collect();
            let empty = || Updated { columns: columns(), ..Updated::default() };
            let updated = records.updated.entry((table, link)).or_insert_with(empty);
            let value = |column: &String| match archived.key.contains(column) || updated.columns.contains(column) {
                true => from_json(row.remove(column)?),
                false => Some(Value::Null),
            };
            let row = archived.columns.keys().map(value).collect::<Option<Row>>()?;
            (if before.is_some() { &mut updated.before } else { &mut updated.stored }).push(row);
            return (!archived.key.is_empty()).then_some(());
        }
        let (name, archived) = self.header.tables.get_key_value(take("nullified")?.as_str()?)?;
        let value = |column: &String| row.get_mut(column).map(Json::take).map_or(Some(Value::Null), from_json);
        let row = archived.columns.keys().map(value).collect::<Option<Row>>()?;
        let link = usize::try_from(take("link")?.as_u64()?).ok()?;
        self.header.links.get(link).filter(|link| link.from == *name && !link.cleared.is_empty())?;
        records.nullified.push(Nullified { link, row });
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
