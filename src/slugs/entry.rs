//! One table's slugs, as the settings and the schema together describe them.

use super::encoding::Encoding;
use super::form::Form;
use super::redirects::cascades_into;
use super::side_effects::DependentKey;
use super::sources::Models;
use super::target::{Target, row_key};
use super::url::Template;
use crate::base::diagnostic::{Diagnostic, Result, Spanned};
use crate::base::slugify::Rule;
use crate::config::{RedirectFile, SlugSettings};
use crate::model::{AppModel, SlugRule};
use crate::schema::{Column, ColumnType, Schema, Table};
use crate::sql::Dialect;

#[derive(Clone, Debug)]
pub struct Entry {
    /// As the command line gives it.
    pub name: String,
    /// Without the connection's prefix.
    pub table: String,
    pub rule: Rule,
    pub export: Option<RedirectFile>,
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
    pub(super) dependent_keys: Vec<DependentKey>,
    /// Set in a tree, whose path is the target's second column.
    pub(super) parent: Option<Column>,
    pub(super) url: Option<Template>,
    /// The other entries whose URLs have the same form.
    pub(super) alike: Vec<Entry>,
    /// The column that holds a row's time of creation.
    pub(super) created: Option<Column>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Columns(Vec<Column>),
    /// A slug table: each row names a record of another table.
    Models(Box<Models>),
}

impl Entry {
    pub fn slug_column(&self) -> &str {
        &self.target.columns[0].name
    }

    pub fn path_column(&self) -> Option<&str> {
        self.target.columns.get(1).map(|column| column.name.as_str())
    }

    pub(super) fn new(name: &str, table: &Table, settings: &SlugSettings, app: &AppModel) -> Result<Self> {
        let SlugRule { column, key, source, scope, indexed_where, parent, path } = app.slug_rule(table, settings)?;
        let source = match source {
            Some(columns) => Source::Columns(columns),
            None => Source::Models(Box::new(Models::read(table, settings.models.as_deref().unwrap_or_default(), app)?)),
        };
        let key = if key.is_empty() { row_key(table)? } else { key };
        let (characters, bytes) = app.dialect.text_capacity(&column);
        let form = Form {
            separator: settings.rule.separator,
            characters: settings.length.map_or(characters, |length| characters.min(length.get())),
            bytes,
            distinct: table.unique_prefix(&column).unwrap_or(usize::MAX),
            reserved: settings.reserved.to_vec(),
            allows_slashes: matches!(source, Source::Models(_)),
        };
        let encoding = Encoding::of(app.dialect, &column);
        let columns = [column].into_iter().chain(path.transpose()?).collect();
        let target = Target { table: table.clone(), key, columns, scope, holds_slugs: true };
        let url = settings
            .url
            .as_ref()
            .map(|url| Template::parse(&url.value, &target, app.dialect).map_err(|error| error.at(url.place.clone())));
        let short = app.schema.short_name(&table.name);
        let entry = Self {
            name: name.to_owned(),
            table: short.to_owned(),
            model: app.config.inflector(None)?.singular(short),
            condition: settings.condition.clone(),
            export: settings.redirects.clone(),
            dependent_keys: DependentKey::all_of(&target, &app.schema),
            rule: settings.rule,
            url: url.transpose()?,
            alike: Vec::new(),
            created: ["created", "created_at", "created_on"].iter().find_map(|name| table.column(name)).cloned(),
            indexed_where,
            target,
            source,
            form,
            encoding,
            parent,
        };
        entry.check_columns().map(|()| entry)
    }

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

    /// Whether a foreign key can change its URLs, with no run on its own table.
    pub fn url_follows_a_parent(&self, schema: &Schema) -> bool {
        let mut columns = self.url.iter().flat_map(|url| &url.columns);
        columns.any(|column| !cascades_into(schema, &self.target.table, column).is_empty())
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
