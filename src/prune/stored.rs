//! Archives as files in their folders: listing, expiring and rewriting them. This needs no database.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use chrono::{DateTime, Months, TimeDelta, Utc};
use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use super::archive::{NEWEST_FORMAT, from_json};
use super::files::ArchivedFiles;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::time::Span;
use crate::config::{Config, Connection, PruneRule};
use crate::schema::Value;

pub(super) const ENDING: &str = ".jsonl.gz";
const KINDS: [&str; 5] = ["deleted", "nullified", "updated", "stored", "recounted"];

pub struct StoredArchive {
    pub path: PathBuf,
    pub(super) header: StoredHeader,
    created: DateTime<Utc>,
}

#[derive(Deserialize)]
pub(super) struct StoredHeader {
    cake_archive: u64,
    database: String,
    schema: Option<String>,
    created: String,
    rule: String,
    pub tables: IndexMap<String, StoredTable>,
    pub links: Vec<StoredLink>,
}

#[derive(Deserialize)]
pub(super) struct StoredTable {
    key: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct StoredLink {
    pub from: String,
    pub columns: Vec<String>,
    pub to: String,
    pub to_columns: Vec<String>,
    pub action: String,
}

/// A line that describes one row.
pub(super) struct Record {
    pub kind: &'static str,
    pub table: String,
    pub link: Option<usize>,
    pub not_linked_by: Vec<usize>,
    row: Map<String, Json>,
}

#[derive(Serialize)]
pub struct ArchiveSummary {
    pub path: PathBuf,
    pub rule: String,
    pub database: String,
    pub created: String,
    pub bytes: u64,
    /// By `deleted`, `nullified` and `updated`, then by table.
    #[serde(flatten)]
    pub rows: IndexMap<&'static str, IndexMap<String, u64>>,
    pub files: u64,
    /// Whether the rule's next successful run removes it.
    pub expired: bool,
}

impl Record {
    fn parse(line: &[u8]) -> Option<Self> {
        let mut fields: Map<String, Json> = serde_json::from_slice(line).ok()?;
        let kind = KINDS.into_iter().find(|kind| fields.contains_key(*kind))?;
        let mut take = |field: &str| fields.get_mut(field).map_or(Json::Null, Json::take);
        Some(Self {
            kind,
            table: serde_json::from_value(take(kind)).ok()?,
            link: serde_json::from_value(take("link")).ok()?,
            not_linked_by: serde_json::from_value(take("not_linked_by")).unwrap_or_default(),
            row: if let Json::Object(row) = take("row") { row } else { return None },
        })
    }

    /// None unless it holds all these columns.
    pub fn values(&self, columns: &[String]) -> Option<Vec<Value>> {
        columns.iter().map(|column| from_json(self.row.get(column)?.clone())).collect()
    }
}

/// The folders of all the rules that can be read.
pub fn folders(config: &Config) -> Vec<PathBuf> {
    let folders = config.sections.prune.iter().filter_map(|entry| entry.rule.get().ok()?.archive.clone());
    Vec::from_iter(folders.collect::<IndexSet<_>>())
}

/// The archives, oldest first, and a warning for each file or folder that cannot be read.
pub fn in_folders(folders: &[PathBuf]) -> (Vec<StoredArchive>, Vec<Diagnostic>) {
    let (mut archives, mut warnings) = (Vec::new(), Vec::new());
    for folder in folders {
        let paths = match paths_in(folder) {
            Ok(paths) => paths,
            Err(error) => {
                warnings.push(error);
                continue;
            }
        };
        for path in paths {
            match StoredArchive::open(&path) {
                Ok(archive) => archives.push(archive),
                Err(error) => warnings.push(error),
            }
        }
    }
    archives.sort_by(|a, b| (a.created, &a.path).cmp(&(b.created, &b.path)));
    (archives, warnings)
}

fn paths_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>),
    };
    let entries = entries.map_err(|error| failure("read", folder, &error))?;
    let paths = entries.iter().map(fs::DirEntry::path).filter(|path| path.to_string_lossy().ends_with(ENDING));
    Ok(paths.collect())
}

/// Removes the archives of this rule and database that are past its `keep_archives`, and returns them.
pub fn expire(
    rule: &PruneRule,
    database: &Connection,
    now: DateTime<Utc>,
    dry_run: bool,
) -> Result<Option<Vec<PathBuf>>> {
    let Some((folder, span)) = rule.archive.as_ref().zip(rule.keep_archives) else { return Ok(None) };
    // An archive that cannot be read is not known to be this rule's, so it stays.
    let archives = paths_in(folder)?.into_iter().filter_map(|path| StoredArchive::open(&path).ok());
    let mut expired: Vec<StoredArchive> =
        archives.filter(|one| one.header.rule == rule.name && one.is_of(database) && one.is_older(span, now)).collect();
    expired.sort_by(|a, b| a.path.cmp(&b.path));
    expired.iter().filter(|_| !dry_run).try_for_each(StoredArchive::remove)?;
    Ok(Some(expired.into_iter().map(|archive| archive.path).collect()))
}

pub(super) fn failure(doing: &str, path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::failed(format!("cannot {doing} {}: {}", path.display(), files::reason(error)))
}

impl StoredArchive {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut first = Vec::new();
        let read = unzipped(path).and_then(|text| text.take(files::MAX_BYTES).read_until(b'\n', &mut first));
        read.map_err(|error| failure("read", path, &error))?;
        let header = serde_json::from_slice::<StoredHeader>(&first).ok();
        let archive = header.filter(|header| header.cake_archive <= NEWEST_FORMAT).and_then(|header| {
            let created = DateTime::parse_from_rfc3339(&header.created).ok()?.to_utc();
            Some(Self { path: path.to_owned(), header, created })
        });
        archive
            .ok_or_else(|| Diagnostic::input(format!("{} is not an archive that this cake can read", path.display())))
    }

    pub fn rule(&self) -> &str {
        &self.header.rule
    }

    /// Shards may use the same database name, and then only the connection's name in the file name tells them apart.
    pub(super) fn is_of(&self, database: &Connection) -> bool {
        let name = match database.name.as_str() {
            "default" => self.header.rule.clone(),
            connection => format!("{connection}-{}", self.header.rule),
        };
        (&self.header.database, &self.header.schema) == (&database.database, &database.schema) && self.is_named(&name)
    }

    pub(super) fn is_of_default_connection(&self) -> bool {
        self.is_named(&self.header.rule)
    }

    fn is_named(&self, name: &str) -> bool {
        let stem = super::archive::file_stem(name, self.created);
        self.path.file_name().is_some_and(|own| own.to_string_lossy().starts_with(&stem))
    }

    fn is_older(&self, span: Span, now: DateTime<Utc>) -> bool {
        let start = now.checked_sub_months(Months::new(span.months)).zip(TimeDelta::from_std(span.fixed).ok());
        start.and_then(|(start, fixed)| start.checked_sub_signed(fixed)).is_some_and(|cutoff| self.created < cutoff)
    }

    pub(super) fn key_of(&self, table: &str) -> &[String] {
        self.header.tables.get(table).map_or(&[], |table| &table.key)
    }

    /// Its files are removed first, since they can only be found through the archive.
    fn remove(&self) -> Result<()> {
        ArchivedFiles::remove_all(&self.path)?;
        super::archive::remove(&self.path)
    }

    /// Every whole line. A kill may have cut the last one short.
    fn each_line(&self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let unreadable = |error| failure("read", &self.path, &error);
        let (mut text, mut line) = (unzipped(&self.path).map_err(unreadable)?, Vec::new());
        loop {
            line.clear();
            match text.read_until(b'\n', &mut line) {
                Ok(_) if line.ends_with(b"\n") => take(&line)?,
                Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(unreadable(error)),
                Ok(_) | Err(_) => return Ok(()),
            }
        }
    }

    pub(super) fn each_record(&self, mut take: impl FnMut(&Record) -> Result<()>) -> Result<()> {
        self.each_line(|line| Record::parse(line).map_or(Ok(()), |record| take(&record)))
    }

    pub fn summary(&self, rules: &[PruneRule], now: DateTime<Utc>) -> Result<ArchiveSummary> {
        let mut rows: IndexMap<_, IndexMap<String, u64>> = KINDS[..3].iter().map(|kind| (*kind, [].into())).collect();
        self.each_record(|record| {
            if let Some(counts) = rows.get_mut(record.kind) {
                *counts.entry(record.table.clone()).or_default() += 1;
            }
            Ok(())
        })?;
        let kept_for = rules.iter().find(|rule| rule.name == self.header.rule).and_then(|rule| rule.keep_archives);
        Ok(ArchiveSummary {
            path: self.path.clone(),
            rule: self.header.rule.clone(),
            database: self.header.database.clone(),
            created: self.header.created.clone(),
            bytes: self.path.metadata().map_err(|error| failure("read", &self.path, &error))?.len(),
            files: ArchivedFiles::count(&self.path),
            expired: kept_for.is_some_and(|span| self.is_older(span, now)),
            rows,
        })
    }

    /// Replaces the file, atomically, by one with only the records that `keeps` accepts. With no row left, removes it.
    pub(super) fn retain(&self, mut keeps: impl FnMut(&Record) -> Result<bool>) -> Result<()> {
        let unwritable = |error| failure("rewrite", &self.path, &error);
        let folder = self.path.parent().unwrap_or(Path::new("."));
        // A fixed name, so that the next attempt replaces what a kill left.
        let _ = fs::remove_file(folder.join(".cake-rewrite"));
        let copy =
            tempfile::Builder::new().prefix(".cake-rewrite").rand_bytes(0).tempfile_in(folder).map_err(unwritable)?;
        let (mut member, mut has_rows) = (None, false);
        self.each_line(|line| {
            let mut line = line.to_vec();
            match Record::parse(&line) {
                Some(record) if !keeps(&record)? => return Ok(()),
                // The old count was of rows that are now gone. With no match for `to`, a restore counts afresh.
                Some(record) if record.kind == "recounted" => {
                    let mut fields: Json = serde_json::from_slice(&line).unwrap_or_default();
                    fields["to"] = Json::Null;
                    line = format!("{fields}\n").into_bytes();
                }
                record => has_rows |= record.is_some(),
            }
            let open = member.get_or_insert_with(|| GzEncoder::new(copy.as_file(), Compression::fast()));
            open.write_all(&line).map_err(unwritable)?;
            let ended = member.take_if(|_| line.starts_with(b"{\"batch\":"));
            ended.map(GzEncoder::finish).transpose().map(drop).map_err(unwritable)
        })?;
        member.take().map(GzEncoder::finish).transpose().map_err(unwritable)?;
        drop(member);
        if !has_rows {
            return self.remove();
        }
        copy.as_file().sync_all().map_err(unwritable)?;
        copy.persist(&self.path).map_err(|error| unwritable(error.error))?;
        File::open(folder).and_then(|folder| folder.sync_all()).map_err(unwritable)
    }
}

fn unzipped(path: &Path) -> io::Result<impl BufRead + use<>> {
    Ok(BufReader::new(MultiGzDecoder::new(BufReader::new(File::open(path)?))))
}
