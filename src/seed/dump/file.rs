//! Streams one table's rows into a file beside its fixture file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::mask::{MaskPlan, Masker};
use super::subset::ChosenRows;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files::{self, StagedFile};
use crate::base::stop::Stop;
use crate::db::Db;
use crate::fixtures::FixtureWriter;

#[derive(Serialize)]
pub struct Dump {
    pub table: String,
    pub rows: u64,
    /// From the app root.
    pub path: String,
    pub action: DumpAction,
    #[serde(flatten)]
    pub masking: Option<MaskedColumns>,
    /// The personal or secret columns of a dump that is not masked.
    #[serde(skip)]
    pub(super) personal: Vec<String>,
    #[serde(skip)]
    file: PathBuf,
    #[serde(skip)]
    staged: Option<StagedFile>,
}

#[derive(Serialize)]
pub struct MaskedColumns {
    pub masked: Vec<String>,
    /// The other columns that can hold text.
    pub unmasked: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum DumpAction {
    Created,
    Updated,
    Unchanged,
}

impl Dump {
    /// Puts the file in its place.
    pub fn commit(&mut self) -> Result<()> {
        // Replace an unchanged file too if it holds personal data: its permissions may be too wide.
        let is_due = self.action != DumpAction::Unchanged || !self.personal.is_empty();
        let staged = self.staged.take().filter(|_| is_due);
        staged.map_or(Ok(()), StagedFile::commit).map_err(|error| files::unwritable(&self.file, &error))
    }
}

pub struct Output<'a> {
    pub folder: &'a Path,
    pub root: &'a Path,
    pub dry_run: bool,
}

impl Output<'_> {
    pub fn write(
        &self,
        db: &mut Db,
        chosen: &ChosenRows,
        plan: &MaskPlan,
        mut masker: Option<&mut Masker>,
        stop: &Stop,
    ) -> Result<Dump> {
        let (name, masks) = (&chosen.source.name, plan.of(&chosen.source.table, &chosen.columns));
        let file = self.file_of(name)?;
        let unwritable = |error: io::Error| files::unwritable(&file, &error);
        let masking = masker.is_some().then(|| MaskedColumns { masked: masks.masked(), unmasked: masks.unmasked() });
        let mut personal = if masker.is_some() { Vec::new() } else { masks.masked() };
        let staged = (!self.dry_run).then(|| StagedFile::create(&file, !personal.is_empty()));
        let (staged, out) = staged.transpose().map_err(unwritable)?.unzip();
        let (mut out, mut digest) = (out.map(BufWriter::new), Sha256::new());
        let mut put = |text: &str| {
            digest.update(text);
            out.iter_mut().try_for_each(|out| out.write_all(text.as_bytes())).map_err(unwritable)
        };

        let mut writer = FixtureWriter::new(&chosen.columns, crate::seed::typing(db.dialect()));
        let lists = masking.iter().flat_map(|lists| [("masked", &lists.masked[..]), ("not masked", &lists.unmasked)]);
        put(&FixtureWriter::header(lists))?;
        chosen.each(db, |mut row| {
            masker.iter_mut().try_for_each(|masker| masker.row(&masks, &mut row))?;
            put(&writer.row(&row).map_err(|error| error.context(format!("cannot dump `{name}`")))?)?;
            stop.check()
        })?;
        put(writer.end())?;
        out.iter_mut().try_for_each(|out| out.flush().and_then(|()| out.get_ref().sync_all())).map_err(unwritable)?;

        let action = match digest_of(&file) {
            Ok(old) if old.clone().finalize() == digest.finalize() => DumpAction::Unchanged,
            _ if file.exists() => DumpAction::Updated,
            _ => DumpAction::Created,
        };
        personal.retain(|_| writer.rows() > 0);
        let path = files::shown(&file, self.root);
        Ok(Dump { table: name.clone(), rows: writer.rows(), path, action, masking, personal, file, staged })
    }

    fn file_of(&self, table: &str) -> Result<PathBuf> {
        if table.starts_with('.') || table.contains(['/', '\\']) {
            return Err(Diagnostic::input(format!("no fixture file can be named after the table `{table}`")));
        }
        let [usual, other] = ["yml", "yaml"].map(|end| self.folder.join(format!("{table}.{end}")));
        Ok(if other.exists() && !usual.exists() { other } else { usual })
    }
}

fn digest_of(path: &Path) -> io::Result<Sha256> {
    let (mut file, mut digest) = (BufReader::new(File::open(path)?), Sha256::new());
    while let bytes @ [_, ..] = file.fill_buf()? {
        let length = bytes.len();
        digest.update(bytes);
        file.consume(length);
    }
    Ok(digest)
}
