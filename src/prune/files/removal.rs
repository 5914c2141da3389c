//! Collects the files of a run's rows, journals them, and removes those that no row names any more.

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::TemplateList;
use super::archived::{self, ArchivedFiles, FileMoves};
use super::template::FileTemplate;
use crate::base::diagnostic::Result;
use crate::config::Connection;
use crate::db::{Db, Row};
use crate::prune::archive;
use crate::prune::counts::SimulatedDeletes;
use crate::prune::plan::{Context, PrunePlan};
use crate::prune::steps::stages;
use crate::prune::stored::failure;
use crate::prune::table_sql::{Picker, union};
use crate::prune::walk::BatchRows;
use crate::schema::{Column, Value};

/// To learn which files are still named, whole tables are read. So it is done for many files at once.
const MOST_PENDING: usize = 100_000;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct FileCounts {
    pub removed: u64,
    pub missing: u64,
    /// A row that stays names them too.
    pub shared: u64,
    /// They lie outside their folder, or are not regular files.
    pub refused: u64,
}

/// A line of the journal.
#[derive(Default, Serialize, Deserialize)]
struct BatchFiles {
    archive: Option<PathBuf>,
    /// Each template's position, and a path within its folder.
    files: Vec<(usize, String)>,
}

pub(in crate::prune) struct FileRemoval<'a> {
    plan: &'a PrunePlan,
    /// None in a dry run.
    journal_path: Option<PathBuf>,
    journal: Option<File>,
    /// The files of the open batch.
    open: Vec<(usize, String)>,
    pending: Vec<BatchFiles>,
    /// In a dry run, by template: the rows that would no longer name their files.
    gone: HashSet<(usize, Row)>,
    /// The names that cannot be followed, by template.
    refused: HashSet<(usize, Row)>,
    counts: FileCounts,
}

fn journal_path(folder: &Path, database: &Connection) -> PathBuf {
    archive::journal_path(folder, database).with_extension("files")
}

impl<'a> FileRemoval<'a> {
    /// `journal` is its folder and the database. A dry run has none.
    pub fn new(plan: &'a PrunePlan, journal: Option<(&Path, &Connection)>) -> Self {
        Self {
            plan,
            journal_path: journal.map(|(folder, database)| journal_path(folder, database)),
            journal: None,
            open: Vec::new(),
            pending: Vec::new(),
            gone: HashSet::new(),
            refused: HashSet::new(),
            counts: FileCounts::default(),
        }
    }

    /// The template's columns first. A dry run must also tell the row from all others.
    fn columns(&self, template: &FileTemplate) -> Vec<Column> {
        let node = self.plan.nodes.iter().find(|node| node.source.real_name() == template.source.real_name());
        let naming = node.filter(|_| self.journal_path.is_none());
        let naming = naming.map(|node| node.key.as_deref().unwrap_or(&node.source.table.columns));
        union([template.columns.as_slice(), naming.unwrap_or_default()])
    }

    /// Reads the names in the rows that a batch is about to change.
    pub fn note(&mut self, db: &mut Db, selected: &BatchRows, simulated: &SimulatedDeletes) -> Result<()> {
        let plan = self.plan;
        if plan.files.is_empty() {
            return Ok(());
        }
        let lock = if self.journal_path.is_some() { plan.row_lock() } else { "" };
        for step in stages(plan, selected).iter().flat_map(|stage| &stage.steps) {
            let own = plan.files.all[..plan.files.own].iter().enumerate();
            for (at, template) in own.filter(|(_, template)| template.follows(plan, step.effect)) {
                let (columns, source) = (self.columns(template), &template.source);
                let picker = Picker::new(&columns, &template.columns);
                let rows = db.rows(&source.select(&source.list(&columns), &step.condition).push(lock))?;
                let went_earlier =
                    self.journal_path.is_none().then(|| simulated.test_earlier_rules(plan, step.effect.node, &columns));
                for row in rows.into_iter().filter(|row| !went_earlier.as_ref().is_some_and(|went| went(row))) {
                    match template.pattern.name(&picker.pick(&row)) {
                        Some(name) if name.is_plain => self.open.push((at, name.path)),
                        Some(_) => _ = self.refused.insert((at, picker.pick(&row))),
                        None => {}
                    }
                    self.gone.extend(went_earlier.is_some().then_some((at, row)));
                }
            }
        }
        Ok(())
    }

    /// Forgets the names of a batch that was rolled back.
    pub fn abandon(&mut self) {
        self.open.clear();
    }

    /// Puts the noted names on disk. It comes before the batch's change is final.
    pub fn record(&mut self, archive: Option<&Path>) -> Result<()> {
        let batch = BatchFiles { archive: archive.map(Path::to_owned), files: std::mem::take(&mut self.open) };
        let Some(path) = self.journal_path.clone().filter(|_| !batch.files.is_empty()) else { return Ok(()) };
        self.append(&path, &batch).map_err(|error| {
            failure("write the journal", &path, &error)
                .hint("free some space, or give --journal a folder that can be written to")
        })?;
        self.pending.push(batch);
        Ok(())
    }

    fn append(&mut self, path: &Path, batch: &BatchFiles) -> io::Result<()> {
        let folder = path.parent().unwrap_or(path);
        let file = match &mut self.journal {
            Some(file) => file,
            None => {
                DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
                let mut file = File::options().append(true).create_new(true).mode(0o600).open(path)?;
                file.write_all(TemplateList::of(&self.plan.files.all).line().as_bytes())?;
                File::open(folder)?.sync_all()?;
                self.journal.insert(file)
            }
        };
        file.write_all(format!("{}\n", serde_json::to_string(batch)?).as_bytes())?;
        file.sync_data()
    }

    /// Between batches.
    pub fn remove_if_many(&mut self, db: &mut Db) -> Result<()> {
        let pending: usize = self.pending.iter().map(|batch| batch.files.len()).sum();
        if pending < MOST_PENDING { Ok(()) } else { self.remove(db) }
    }

    /// Removes the files of the batches so far, none of which may be half done.
    pub fn remove(&mut self, db: &mut Db) -> Result<()> {
        let Some(path) = self.journal_path.as_ref().filter(|_| self.journal.is_some()) else { return Ok(()) };
        let (templates, batches) = (&self.plan.files.all, std::mem::take(&mut self.pending));
        let mut unnamed = Unnamed::new(templates, &batches);
        unnamed.leave_named(db, &mut self.counts)?;
        unnamed.remove(&mut self.counts, false)?;
        self.journal = None;
        archive::remove(path)
    }

    /// What a dry run would do to the noted files.
    pub fn simulate(&mut self, db: &mut Db, simulated: &SimulatedDeletes) -> Result<()> {
        let (plan, batches) = (self.plan, [BatchFiles { archive: None, files: std::mem::take(&mut self.open) }]);
        let mut unnamed = Unnamed::new(&plan.files.all, &batches);
        for (at, template) in plan.files.all.iter().enumerate() {
            let columns = self.columns(template);
            let node = plan.nodes.iter().position(|node| node.source.real_name() == template.source.real_name());
            let is_deleted = node.map(|node| simulated.test(plan, node, &columns));
            let is_gone = |row: &[Value]| {
                self.gone.contains(&(at, row.to_vec())) || is_deleted.as_ref().is_some_and(|is_deleted| is_deleted(row))
            };
            let shared = unnamed.leave_named_by(db, template, &columns, is_gone)?;
            self.counts.shared += shared;
        }
        unnamed.remove(&mut self.counts, true)
    }

    /// None for a rule with no `files`.
    pub fn counts(&self) -> Option<FileCounts> {
        let refused = self.counts.refused + self.refused.len() as u64;
        (!self.plan.files.is_empty()).then_some(FileCounts { refused, ..self.counts })
    }
}

/// Finishes with the files that a killed run left. On tables with no transactions, its rows must be recovered first.
pub fn recover(db: &mut Db, context: &Context, journal_folder: &Path, dry_run: bool) -> Result<Option<FileCounts>> {
    let path = journal_path(journal_folder, db.settings());
    let text = match fs::read(&path) {
        Err(_) if !path.exists() => return Ok(None),
        text => text.map_err(|error| failure("read", &path, &error))?,
    };
    // A line that the kill cut short is of a batch that changed nothing.
    let mut lines = text.split_inclusive(|byte| *byte == b'\n').filter(|line| line.ends_with(b"\n"));
    let mut counts = FileCounts::default();
    if let Some(first) = lines.next() {
        let templates = TemplateList::parse(first, &path)?.templates.into_iter().map(|(table, written)| {
            let template = FileTemplate::new(&table, &written, context, db.dialect());
            template.map_err(|error| error.context(format!("cannot finish with the files in {}", path.display())))
        });
        let templates = templates.collect::<Result<Vec<_>>>()?;
        let batches: Vec<BatchFiles> = lines.filter_map(|line| serde_json::from_slice(line).ok()).collect();
        let mut unnamed = Unnamed::new(&templates, &batches);
        unnamed.leave_named(db, &mut counts)?;
        unnamed.remove(&mut counts, dry_run)?;
    }
    if !dry_run {
        archive::remove(&path)?;
    }
    Ok(Some(counts))
}

/// Files that no row is yet known to name.
struct Unnamed<'a> {
    templates: &'a [FileTemplate],
    /// By absolute path: the template's position, the path within its folder, and the archive.
    files: IndexMap<PathBuf, (usize, &'a str, Option<&'a Path>)>,
}

impl<'a> Unnamed<'a> {
    fn new(templates: &'a [FileTemplate], batches: &'a [BatchFiles]) -> Self {
        let files = batches.iter().flat_map(|batch| {
            batch.files.iter().filter_map(move |(at, name)| {
                Some((templates.get(*at)?.folder.join(name), (*at, name.as_str(), batch.archive.as_deref())))
            })
        });
        Self { templates, files: files.collect() }
    }

    fn leave_named(&mut self, db: &mut Db, counts: &mut FileCounts) -> Result<()> {
        for template in self.templates {
            counts.shared += self.leave_named_by(db, template, &template.columns, |_| false)?;
        }
        Ok(())
    }

    /// Compares paths, not values: `a` and `b/c` name the same file as `a/b` and `c`.
    fn leave_named_by(
        &mut self,
        db: &mut Db,
        template: &FileTemplate,
        columns: &[Column],
        is_gone: impl Fn(&[Value]) -> bool,
    ) -> Result<u64> {
        let (source, picker, before) = (&template.source, Picker::new(columns, &template.columns), self.files.len());
        if before > 0 {
            db.each(&source.select(&source.list(columns), &db.sql("1 = 1")), |row| {
                if let Some(name) = template.pattern.name(&picker.pick(&row)).filter(|_| !is_gone(&row)) {
                    self.files.swap_remove(&template.folder.join(name.path));
                }
                Ok(())
            })?;
        }
        Ok((before - self.files.len()) as u64)
    }

    fn remove(self, counts: &mut FileCounts, dry_run: bool) -> Result<()> {
        let (mut moves, list) = (FileMoves::default(), TemplateList::of(self.templates));
        for (path, (at, name, archive)) in &self.files {
            let failed = |error| {
                failure("remove", path, &error)
                    .note("its row is deleted")
                    .hint("fix the cause; the next run tries again")
            };
            let is_file = match path.symlink_metadata() {
                Ok(found) => found.is_file(),
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => return Err(failed(error)),
                Err(_) => {
                    counts.missing += 1;
                    continue;
                }
            };
            if !is_file || !self.templates[*at].encloses(path).map_err(failed)? {
                counts.refused += 1;
                continue;
            }
            match archive.map(archived::folder_of) {
                _ if dry_run => {}
                Some(folder) => {
                    ArchivedFiles::create(&folder, &list)?;
                    moves.rename(path, &folder.join(at.to_string()).join(name)).map_err(failed)?;
                }
                None => moves.remove(path).map_err(failed)?,
            }
            counts.removed += 1;
        }
        moves.sync()
    }
}
