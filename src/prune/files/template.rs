//! A template such as `uploads/{folder}/{name}`, and the paths that it gives.

use std::io;
use std::path::{Component, Path, PathBuf};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::prune::plan::Context;
use crate::prune::table_sql::TableSql;
use crate::schema::{Column, Value};
use crate::sql::Dialect;

#[derive(Clone, Debug)]
pub(super) struct PathPattern {
    pub written: String,
    /// The fixed leading folder, as written.
    folder: String,
    pub columns: Vec<String>,
    /// What stands before each column within the folder, and after the last.
    texts: Vec<String>,
}

/// What a row names, within the folder.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct FileName {
    pub path: String,
    /// False if it has a `..`, or cannot be a path. Such a file is never touched.
    pub is_plain: bool,
}

impl PathPattern {
    pub fn parse(written: &str) -> Result<Self> {
        let wrong = |why: &str| {
            Diagnostic::input(format!("the template `{written}` {why}")).hint("write it as `uploads/{COLUMN}`")
        };
        let (fixed, _) = written.split_once('{').ok_or_else(|| wrong("names no column"))?;
        let (folder, _) = fixed.rsplit_once('/').ok_or_else(|| wrong("starts with no fixed folder"))?;
        let mut pieces = written[folder.len() + 1..].split('{');
        let (mut texts, mut columns) = (Vec::from_iter(pieces.next().map(str::to_owned)), Vec::new());
        for piece in pieces {
            let (column, text) = piece.split_once('}').ok_or_else(|| wrong("has a `{` with no `}`"))?;
            columns.push(column.trim().to_owned());
            texts.push(text.to_owned());
        }
        Ok(Self { written: written.to_owned(), folder: format!("{folder}/"), columns, texts })
    }

    /// None if a value is NULL, or all are empty.
    pub fn name(&self, values: &[Value]) -> Option<FileName> {
        if values.iter().any(Value::is_null) || values.iter().all(|value| value.as_str() == Some("")) {
            return None;
        }
        let spelt = values.iter().map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        let whole: String =
            self.texts.iter().zip(spelt.chain([String::new()])).map(|(text, value)| text.clone() + &value).collect();
        let (mut parts, mut is_plain) = (Vec::new(), !whole.contains('\0'));
        for part in Path::new(&whole).components() {
            match part {
                Component::Normal(part) => parts.push(part.to_string_lossy()),
                Component::ParentDir => {
                    parts.pop();
                    is_plain = false;
                }
                Component::RootDir | Component::CurDir | Component::Prefix(_) => {}
            }
        }
        Some(FileName { path: parts.join("/"), is_plain })
    }
}

#[derive(Clone, Debug)]
pub(super) struct FileTemplate {
    pub pattern: PathPattern,
    pub source: TableSql,
    pub columns: Vec<Column>,
    /// Absolute, with links resolved if it exists.
    pub folder: PathBuf,
}

impl FileTemplate {
    pub fn new(table: &str, written: &str, context: &Context, dialect: Dialect) -> Result<Self> {
        let (pattern, table) = (PathPattern::parse(written)?, context.schema.find(table)?);
        let columns = pattern.columns.iter().map(|name| table.find_column(name).cloned()).collect::<Result<_>>()?;
        let real = |path: PathBuf| path.canonicalize().unwrap_or(path);
        let folder = real(context.model.config.root.join(&pattern.folder));
        if real(context.model.config.root.clone()).starts_with(&folder) {
            let error = Diagnostic::input(format!("the template `{written}` could name any file of the app"));
            return Err(error.hint("start it with the folder that holds only these files"));
        }
        Ok(Self { pattern, source: TableSql::new(table, context.schema, dialect), columns, folder })
    }

    /// Whether no symbolic link on the way to `path` leads out of the folder.
    pub fn encloses(&self, path: &Path) -> io::Result<bool> {
        let mut folders = path.ancestors().skip(1).take_while(|folder| folder.starts_with(&self.folder));
        match folders.find(|folder| folder.symlink_metadata().is_ok()).map(Path::canonicalize) {
            Some(Err(error)) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            Some(real) => Ok(real?.starts_with(&self.folder)),
            None => Ok(path != self.folder),
        }
    }
}
