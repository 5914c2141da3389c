//! The `slugs:` section.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::shape::Shape::{self, Keys, Named, Value};
use super::{Deferred, JobEntry, Variables, child, lowercase_words, names};
use crate::base::diagnostic::{Diagnostic, Place, Result, Spanned, did_you_mean};
use crate::base::slugify::{Case, Locale, Rule, Style};
use crate::base::yaml::{Entry, Node};
use crate::config::CONNECTION_VARIABLE;

pub(super) const TREE_KEYS: Shape = Keys(&[("parent", Value), ("path", Value)]);

pub(super) const KEYS: Shape = Named(&Keys(&[
    ("table", Value),
    ("key", Value),
    ("source", Value),
    ("column", Value),
    ("style", Value),
    ("locale", Value),
    ("separator", Value),
    ("case", Value),
    ("html", Value),
    ("length", Value),
    ("reserved", Value),
    ("scope", Value),
    ("where", Value),
    ("tree", TREE_KEYS),
    ("models", Named(&Keys(&[("table", Value), ("source", Value)]))),
    ("url", Value),
    ("redirects", Keys(&[("format", Value), ("file", Value)])),
    ("schedule", Value),
    // These two belong to the entry `redirects`, which serves all tables.
    ("format", Value),
    ("file", Value),
]));

pub struct SlugSection {
    pub entries: Vec<SlugEntry>,
    /// `redirects: {format, file}` directly under `slugs:`, which serves every table.
    pub redirects: Deferred<Option<RedirectFile>>,
    /// The `file` of each `redirects:`, with no variable expanded.
    redirect_files: Vec<Node>,
}

pub struct SlugEntry {
    pub job: JobEntry,
    /// The place of `false` in `TABLE: false`.
    pub turned_off: Option<Place>,
    pub settings: Deferred<SlugSettings>,
}

/// The default is that of a table with no entry.
#[derive(Clone, Debug, Default)]
pub struct SlugSettings {
    pub key: Vec<Spanned<String>>,
    pub source: Option<Vec<Spanned<String>>>,
    pub column: Option<Spanned<String>>,
    pub rule: Rule,
    /// The name of the rule's locale.
    pub locale: Option<String>,
    pub length: Option<NonZeroUsize>,
    /// In lower case.
    pub reserved: Vec<String>,
    pub scope: Option<Vec<Spanned<String>>>,
    pub condition: Option<Spanned<String>>,
    pub tree: Option<TreeColumns>,
    /// Set for a table that holds the slugs of other tables' rows.
    pub models: Option<Vec<SlugModel>>,
    pub url: Option<Spanned<String>>,
    pub redirects: Option<RedirectFile>,
}

#[derive(Clone, Debug, Default)]
pub struct TreeColumns {
    pub parent: Option<Spanned<String>>,
    pub path: Option<Spanned<String>>,
}

#[derive(Clone, Debug)]
pub struct SlugModel {
    pub name: Spanned<String>,
    pub table: Option<Spanned<String>>,
    pub source: Option<Vec<Spanned<String>>>,
}

/// A file that is rewritten after each run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RedirectFile {
    pub format: RedirectFormat,
    pub file: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RedirectFormat {
    Nginx,
    Apache,
    Csv,
    Json,
    Php,
}

impl RedirectFormat {
    pub const NAMES: [(&str, Self); 5] = [
        ("nginx", Self::Nginx),
        ("apache", Self::Apache),
        ("csv", Self::Csv),
        ("json", Self::Json),
        ("php", Self::Php),
    ];
}

impl SlugSection {
    pub(super) fn read(entries: &[Entry], variables: &Variables) -> Self {
        let is_for_all = |entry: &&Entry| {
            let has = |key| entry.value.keyed().is_ok_and(|fields| fields.written(key).is_some());
            entry.key.value == "redirects" && (has("format") || has("file"))
        };
        let (for_all, tables): (Vec<_>, Vec<_>) = entries.iter().partition(is_for_all);
        let for_all = for_all.first().map(|entry| &entry.value);
        let redirects = tables.iter().filter_map(|entry| child(Some(&entry.value), "redirects")).chain(for_all);
        let read = |entry: &&Entry| SlugEntry {
            job: JobEntry::read(entry, variables),
            turned_off: matches!(entry.value.boolean(), Ok(false)).then(|| entry.value.place.clone()),
            settings: Deferred(variables.expand(&entry.value).and_then(|node| settings(&node, variables))),
        };
        Self {
            entries: tables.iter().map(read).collect(),
            redirects: Deferred(variables.read(for_all, |node| redirect_file(node, variables))),
            redirect_files: redirects.map(|node| child(Some(node), "file").unwrap_or(node).clone()).collect(),
        }
    }

    pub fn has_redirect_files(&self) -> bool {
        !self.redirect_files.is_empty()
    }

    /// Fails if a run over several connections would write each one's redirects over the last one's.
    pub fn check_redirect_files_differ(&self) -> Result<()> {
        let is_shared = |file: &&Node| file.text().is_ok_and(|path| !path.contains(CONNECTION_VARIABLE));
        self.redirect_files.iter().find(is_shared).map_or(Ok(()), |file| {
            Err(file
                .error("every connection would write its redirects to this one file")
                .hint("put ${CAKE_CONNECTION} in its name"))
        })
    }
}

fn settings(node: &Node, variables: &Variables) -> Result<SlugSettings> {
    if node.boolean().is_ok() {
        return Ok(SlugSettings::default());
    }
    let fields = node.keyed()?;
    if let Some(stray) = fields.written("format").or(fields.written("file")) {
        return Err(stray.error("`format` and `file` belong under `redirects:`"));
    }
    let locale = |node: &Node| {
        let name = node.text()?;
        let unknown = || node.error(format!("unknown locale `{name}`")).hint(did_you_mean(name, &Locale::names()));
        Locale::named(name).ok_or_else(unknown)
    };
    let source = |node: &Node| match names(node)? {
        _ if fields.get("models").is_some() => Err(node.error("with `models:`, each model has its own `source:`")),
        names if names.is_empty() => Err(node.error("`source` names no column")),
        names => Ok::<_, Diagnostic>(names),
    };
    Ok(SlugSettings {
        key: fields.read("key", names)?.unwrap_or_default(),
        source: fields.read("source", source)?,
        column: fields.read("column", Node::spanned)?,
        rule: Rule {
            style: fields.read("style", |node| node.choice("style", &Style::NAMES))?.unwrap_or_default(),
            locale: fields.read("locale", locale)?.unwrap_or_default(),
            separator: fields.read("separator", |node| node.choice("separator", &Rule::SEPARATORS))?.unwrap_or("-"),
            case: fields.read("case", |node| node.choice("case", &Case::NAMES))?.unwrap_or_default(),
            html: fields.read("html", Node::boolean)?.unwrap_or(false),
        },
        locale: fields.read("locale", Node::text)?.map(str::to_owned),
        length: fields.read("length", |node| node.parse("a number of characters"))?,
        reserved: fields.read("reserved", lowercase_words)?.unwrap_or_default(),
        scope: fields.read("scope", names)?,
        // An empty `where` is an error: read as no condition, it would match every row.
        condition: fields.written("where").map(Node::spanned).transpose()?,
        tree: fields.read("tree", tree)?.flatten(),
        models: fields.read("models", |node| node.entries()?.iter().map(model).collect())?,
        url: fields.read("url", Node::spanned)?,
        redirects: fields.read("redirects", |node| redirect_file(node, variables))?,
    })
}

/// `true`, `false`, or the names of the columns.
pub(super) fn tree(node: &Node) -> Result<Option<TreeColumns>> {
    if !node.is_map() {
        return Ok(node.boolean()?.then(TreeColumns::default));
    }
    let fields = node.keyed()?;
    Ok(Some(TreeColumns { parent: fields.read("parent", Node::spanned)?, path: fields.read("path", Node::spanned)? }))
}

fn model(Entry { key, value }: &Entry) -> Result<SlugModel> {
    let fields = value.keyed()?;
    Ok(SlugModel {
        name: key.clone(),
        table: fields.read("table", Node::spanned)?,
        source: fields.read("source", names)?,
    })
}

fn redirect_file(node: &Node, variables: &Variables) -> Result<RedirectFile> {
    let fields = node.fields(&["format", "file"])?;
    let format = fields.require("format")?.choice("format", &RedirectFormat::NAMES)?;
    Ok(RedirectFile { format, file: variables.path(fields.require("file")?)? })
}
