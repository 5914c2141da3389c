//! The `bake:` section.

use std::path::PathBuf;

use serde::Serialize;

use super::shape::Shape::{self, Keys, Named, Value};
use super::{Variables, names};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::yaml::{Entry, Node};

pub(super) const KEYS: Shape =
    Keys(&[("target", Value), ("out", Value), ("keep", Value), ("uploads", Value), ("access", ACCESS_KEYS)]);
const ACCESS_KEYS: Shape = Keys(&[
    ("login", Value),
    ("admins", Value),
    ("tables", Named(&Keys(&[("read", Value), ("write", Value), ("owner", Value), ("published", Value)]))),
]);

#[derive(Clone, Debug, Default)]
pub struct BakeSettings {
    /// The name is checked by `bake`, which has the list of targets.
    pub target: Option<Spanned<String>>,
    /// Absolute.
    pub out: Option<PathBuf>,
    /// Files and folders below `out` whose generated files the user has taken over.
    pub keep: Vec<PathBuf>,
    /// `TABLE.COLUMN`, and the kind of upload that it accepts, if any.
    pub uploads: Vec<(Spanned<String>, Option<UploadKind>)>,
    pub access: AccessSettings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum UploadKind {
    Image,
    File,
}

#[derive(Clone, Debug, Default)]
pub struct AccessSettings {
    /// Whether baked CakePHP controllers ask for a login and follow the rules.
    pub login: Option<bool>,
    pub admin_mark: Option<ColumnValues>,
    /// Login names.
    pub admin_names: Vec<String>,
    pub tables: Vec<TableAccessSettings>,
}

/// A table's access settings. Those that are absent are inferred.
#[derive(Clone, Debug)]
pub struct TableAccessSettings {
    pub table: Spanned<String>,
    pub readers: Option<Readers>,
    pub writers: Option<Writers>,
    /// `owner: none` is `Some(None)`.
    pub owner: Option<Option<Spanned<String>>>,
    /// `published: none` is an empty list.
    pub published: Option<Vec<ColumnValues>>,
}

/// A column, and the values of which it must hold one.
#[derive(Clone, Debug)]
pub struct ColumnValues {
    pub column: Spanned<String>,
    pub values: Vec<Spanned<String>>,
}

/// Who reads a row, besides its owner and admins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Readers {
    Everyone,
    Accounts,
    /// Whoever may read the row's parents. The table must have at least one parent.
    Parents,
    /// Nobody else.
    #[default]
    Owners,
}

/// Who adds, edits and deletes rows, besides admins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Writers {
    /// Every account, which can therefore read every row too.
    Accounts,
    /// Each account writes its own rows. Only an admin adds an account.
    #[default]
    Owners,
    Admins,
}

pub(super) fn read(node: &Node, variables: &Variables) -> Result<BakeSettings> {
    let fields = node.keyed()?;
    Ok(BakeSettings {
        target: fields.read("target", Node::spanned)?,
        out: fields.read("out", |node| variables.path(node))?,
        keep: fields.read("keep", names)?.into_iter().flatten().map(|path| path.value.into()).collect(),
        uploads: fields
            .read("uploads", Node::entries)?
            .unwrap_or_default()
            .iter()
            .map(upload)
            .collect::<Result<_>>()?,
        access: fields.read("access", access)?.unwrap_or_default(),
    })
}

fn upload(entry: &Entry) -> Result<(Spanned<String>, Option<UploadKind>)> {
    let kinds = [("image", Some(UploadKind::Image)), ("file", Some(UploadKind::File)), ("none", None)];
    Ok((entry.key.clone(), entry.value.choice("kind of upload", &kinds)?))
}

fn access(node: &Node) -> Result<AccessSettings> {
    let fields = node.keyed()?;
    let tables = fields.read("tables", Node::entries)?.unwrap_or_default();
    let login = fields.read("login", Node::boolean)?;
    let mut settings = AccessSettings {
        login,
        tables: tables.iter().map(table_access).collect::<Result<_>>()?,
        ..AccessSettings::default()
    };
    match fields.get("admins") {
        Some(admins) if admins.is_map() => match admins.entries()? {
            [mark] => settings.admin_mark = Some(column_values(mark)?),
            _ => return Err(admins.error("expected one column and its values, or a list of login names")),
        },
        Some(admins) => settings.admin_names = names(admins)?.into_iter().map(|name| name.value).collect(),
        None => {}
    }
    Ok(settings)
}

fn table_access(entry: &Entry) -> Result<TableAccessSettings> {
    const READERS: [(&str, Readers); 4] = [
        ("everyone", Readers::Everyone),
        ("accounts", Readers::Accounts),
        ("parents", Readers::Parents),
        ("owners", Readers::Owners),
    ];
    const WRITERS: [(&str, Writers); 3] =
        [("accounts", Writers::Accounts), ("owners", Writers::Owners), ("admins", Writers::Admins)];
    let published = |node: &Node| match node.text() {
        Ok("none") => Ok(Vec::new()),
        _ if node.entries()?.is_empty() => Err(node.error("expected columns and their values, or `none`")),
        _ => node.entries()?.iter().map(column_values).collect(),
    };
    // Reject empty keys: ignoring one could leave rows more public than was meant.
    let fields = entry.value.keyed()?;
    let owner = fields.written("owner").map(Node::spanned).transpose()?;
    Ok(TableAccessSettings {
        table: entry.key.clone(),
        readers: fields.written("read").map(|node| node.choice("kind of reader", &READERS)).transpose()?,
        writers: fields.written("write").map(|node| node.choice("kind of writer", &WRITERS)).transpose()?,
        owner: owner.map(|name| Some(name).filter(|name| name.value != "none")),
        published: fields.written("published").map(published).transpose()?,
    })
}

fn column_values(entry: &Entry) -> Result<ColumnValues> {
    match names(&entry.value)? {
        values if values.is_empty() => Err(entry.value.error("expected a value, or a list of values")),
        values => Ok(ColumnValues { column: entry.key.clone(), values }),
    }
}
