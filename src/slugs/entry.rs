//! One table's slugs, as the settings and the schema together describe them.

use super::collation::unique_prefix;
use super::encoding::Encoding;
use super::form::Form;
use super::redirects::Export;
use super::scope::UniqueIndexes;
use super::side_effects::Follower;
use super::sources::Models;
use super::target::{Target, row_key};
use super::url::Template;
use crate::base::diagnostic::{Diagnostic, Result, Spanned};
use crate::base::slugify::Rule;
use crate::base::yaml::{Fields, Node};
use crate::config::Config;
use crate::schema::{Column, ColumnType, Schema, Table};
use crate::sql::Dialect;

#[derive(Clone, Debug)]
pub struct Entry {
    /// As the command line gives it.
    pub name: String,
    /// Without the connection's prefix.
    pub table: String,
    pub rule: Rule,
    pub export: Option<Export>,
    /// The singular of the table's name.
    pub(super) model: String,
    pub(super) target: Target,
    pub(super) source: Source,
    pub(super) form: Form,
    pub(super) encoding: Encoding,
    /// Rows that fail it are left alone.
    pub(super) condition: Option<Spanned<String>>,
    /// If there are any, a row that meets none of these may share its slug.
    pub(super) indexed_where: Vec<String>,
    pub(super) followers: Vec<Follower>,
    /// Set in a tree, whose path is the target's second column.
    pub(super) parent: Option<Column>,
    pub(super) url: Option<Template>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Columns(Vec<Column>),
    /// A slug table: each row names a record of another table.
    Models(Box<Models>),
}

/// The column that a table with no settings takes its slugs from.
pub(super) fn usual_source(table: &Table) -> Option<&Column> {
    table.column("title").or_else(|| table.column("name"))
}

pub(super) fn is_slug_table(table: &Table) -> bool {
    ["name", "model", "model_id"].iter().all(|name| table.column(name).is_some()) && table.column("slug").is_none()
}

pub(super) fn columns(table: &Table, node: &Node) -> Result<Vec<Column>> {
    node.one_or_many().iter().map(|name| column(table, name)).collect()
}

fn column(table: &Table, node: &Node) -> Result<Column> {
    table.find_column(node.text()?).cloned().map_err(|error| error.at(node.place.clone()))
}

/// A table's entry, which may be absent, read by key.
pub(super) struct Written<'a> {
    pub table: &'a Table,
    pub fields: Option<Fields<'a>>,
}

impl<'a> Written<'a> {
    fn get(&self, key: &str) -> Option<&'a Node> {
        self.fields.as_ref()?.get(key)
    }

    fn read<T>(&self, key: &str, read: impl FnOnce(&'a Node) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    fn column_or(&self, node: Option<&Node>, usual: &str, key: &str) -> Result<Column> {
        let hint = || format!("name the column with `{key}:` in the table's entry under `slugs:` in cake.yml");
        match node {
            Some(node) => column(self.table, node),
            None => self.table.find_column(usual).cloned().map_err(|error| error.hint(hint())),
        }
    }

    /// The parent and path columns.
    fn tree(&self) -> Result<Option<(Column, Column)>> {
        let Some(tree) = self.get("tree") else { return Ok(None) };
        let fields = match tree.is_map() {
            true => Some(tree.keyed()?),
            false if tree.boolean()? => None,
            false => return Ok(None),
        };
        let named = |key, usual| self.column_or(fields.as_ref().and_then(|fields| fields.get(key)), usual, key);
        Ok(Some((named("parent", "parent_id")?, named("path", "path")?)))
    }

    fn source(&self, config: &Config, schema: &Schema) -> Result<Source> {
        let has_models = self.get("models").is_some();
        match (self.get("source"), usual_source(self.table)) {
            (Some(source), _) if has_models => Err(source.error("with `models:`, each model has its own `source:`")),
            (Some(source), _) if source.one_or_many().is_empty() => Err(source.error("`source` names no column")),
            (Some(source), _) => columns(self.table, source).map(Source::Columns),
            (None, _) if has_models || is_slug_table(self.table) => {
                Ok(Source::Models(Box::new(Models::read(self.table, self.get("models"), config, schema)?)))
            }
            (None, Some(usual)) => Ok(Source::Columns(vec![usual.clone()])),
            (None, None) => self.column_or(None, "title", "source").map(|title| Source::Columns(vec![title])),
        }
    }

    pub fn resolve(&self, name: &str, rule: Rule, config: &Config, schema: &Schema, dialect: Dialect) -> Result<Entry> {
        let (table, source) = (self.table, self.source(config, schema)?);
        let of_models = matches!(source, Source::Models(_));
        let slug = self.column_or(self.get("column"), if of_models { "name" } else { "slug" }, "column")?;
        let key = self.read("key", |node| columns(table, node))?.filter(|key| !key.is_empty());
        let key = key.map_or_else(|| row_key(table), Ok)?;
        let (parent, path) = self.tree()?.unzip();
        let indexes = UniqueIndexes::on(&slug, &key, table, dialect);
        let scope = indexes.scope(self.read("scope", |node| columns(table, node))?, parent.as_ref());
        let (characters, bytes) = dialect.text_capacity(&slug);
        let length = self.read("length", |node| node.parse::<std::num::NonZeroUsize>("a number of characters"))?;
        let reserved = self.get("reserved").map(Node::one_or_many).unwrap_or_default();
        let form = Form {
            separator: rule.separator,
            characters: length.map_or(characters, |length| characters.min(length.get())),
            bytes,
            distinct: unique_prefix(table, &slug).unwrap_or(usize::MAX),
            reserved: reserved.iter().map(|word| Ok(word.text()?.to_lowercase())).collect::<Result<_>>()?,
            allows_slashes: of_models,
        };
        let encoding = Encoding::of(dialect, &slug);
        let columns = [slug].into_iter().chain(path).collect();
        let target = Target { table: table.clone(), key, columns, scope, holds_slugs: true };
        let url = self.read("url", |node| {
            Template::parse(node.text()?, &target, dialect).map_err(|error| error.at(node.place.clone()))
        })?;
        let short = schema.short_name(&table.name);
        let entry = Entry {
            name: name.to_owned(),
            table: short.to_owned(),
            model: config.inflector(None)?.singular(short),
            // An empty `where` is an error: read as no condition, it would reach every row.
            condition: self
                .fields
                .as_ref()
                .and_then(|fields| fields.written("where"))
                .map(Node::spanned)
                .transpose()?,
            export: self.read("redirects", |node| Export::read(node, config))?,
            indexed_where: indexes.conditions(),
            followers: Follower::all_of(&target, schema),
            rule,
            target,
            source,
            form,
            encoding,
            parent,
            url,
        };
        entry.check_columns().map(|()| entry)
    }
}

impl Entry {
    /// What a slug is made from, in the order of sources, parent and scope.
    pub(super) fn inputs(&self) -> Vec<Column> {
        self.source_columns().iter().chain(&self.parent).chain(&self.target.scope).cloned().collect()
    }

    pub(super) fn source_columns(&self) -> &[Column] {
        match &self.source {
            Source::Columns(columns) => columns,
            Source::Models(models) => &models.columns,
        }
    }

    pub fn has_url(&self) -> bool {
        self.url.is_some()
    }

    pub fn set_url(&mut self, template: &str, dialect: Dialect) -> Result<()> {
        self.url = Some(Template::parse(template, &self.target, dialect)?);
        Ok(())
    }

    fn check_columns(&self) -> Result<()> {
        if self.parent.is_some() && self.target.key.len() > 1 {
            return Err(Diagnostic::input(format!("the tree `{}` needs a key of one column", self.name)));
        }
        for (at, column) in self.target.columns.iter().enumerate() {
            let why = if self.target.key.contains(column) {
                "it is the key, which other tables may hold"
            } else if self.inputs().contains(column) || self.target.columns[..at].contains(column) {
                "the entry uses it for something else too"
            } else if let Some(why) = unwritable(column) {
                why
            } else {
                continue;
            };
            return Err(Diagnostic::input(format!("cannot write slugs to `{}.{}`: {why}", self.table, column.name))
                .hint("name another column in the table's entry under `slugs:` in cake.yml"));
        }
        Ok(())
    }
}

pub(super) fn unwritable(column: &Column) -> Option<&'static str> {
    if column.generated.is_some() {
        return Some("the database generates it");
    }
    let holds_text = column.kind.is_text() || matches!(column.kind, ColumnType::Binary { .. } | ColumnType::Other);
    (!holds_text).then_some("it does not hold text")
}
