//! The text that a slug is made from: a row's own columns, or in a slug table another table's.

use std::borrow::Cow;
use std::collections::HashMap;

use super::encoding::Encoding;
use super::target::{Target, row_key};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::{Inflector, underscore};
use crate::config::SlugModel;
use crate::db::Db;
use crate::model::AppModel;
use crate::model::slug::{columns, usual_source};
use crate::schema::{Column, Schema, Table, Value};

/// The values of a row's source columns as one text.
#[derive(Clone, Default)]
pub struct Title<'a> {
    pub text: Cow<'a, str>,
    /// The app keeps UTF-8 in a latin1 column.
    pub was_hidden: bool,
}

impl<'a> Title<'a> {
    pub fn of(encodings: &[Encoding], values: &'a [Value]) -> Self {
        let mut title = Self::default();
        for (encoding, value) in encodings.iter().zip(values) {
            let text = encoding.read(value).unwrap_or_default();
            title.was_hidden |= value.as_str().is_some_and(|stored| stored.len() != text.len());
            title.text = if title.text.is_empty() { text } else { format!("{} {text}", title.text).into() };
        }
        title
    }
}

/// Where the records of a slug table are.
#[derive(Clone, Debug)]
pub struct Models {
    /// `model` and `model_id`.
    pub columns: [Column; 2],
    /// Each model that the settings name, with its table and source columns.
    written: Vec<(String, Table, Vec<Column>)>,
    schema: Schema,
    inflector: Inflector,
}

/// The records of one model.
pub struct Records {
    /// The model's name, for a title that gives no slug.
    pub word: String,
    pub titles: HashMap<String, Title<'static>>,
}

/// `Blog.Post` and `App\Model\Post` are both a `Post`.
fn class(model: &str) -> &str {
    model.rsplit(['.', '\\']).next().unwrap_or(model)
}

impl Models {
    pub fn read(table: &Table, models: &[SlugModel], app: &AppModel) -> Result<Self> {
        let (schema, inflector) = (&app.schema, app.config.inflector(None)?);
        let mut written = Vec::new();
        for SlugModel { name: model, table, source } in models {
            let name = table.as_ref().map_or(inflector.tableize(class(&model.value)), |name| name.value.clone());
            let table = schema.find(&name).map_err(|error| error.at(model.place.clone()))?;
            let source = source.as_ref().map(|names| columns(table, names)).transpose()?;
            let source = source.or(usual_source(table).map(|usual| vec![usual.clone()])).ok_or_else(|| {
                Diagnostic::input(format!("`{name}` has no `title` or `name`; give a `source`")).at(model.place.clone())
            })?;
            written.push((model.value.clone(), table.clone(), source));
        }
        let columns = [table.find_column("model")?.clone(), table.find_column("model_id")?.clone()];
        Ok(Self { columns, written, schema: schema.clone(), inflector })
    }

    /// The records of each model that the slug table names and that has a table.
    pub fn load(&self, db: &mut Db, slugs: &Table) -> Result<HashMap<String, Records>> {
        // DISTINCT would keep one of two spellings that the collation treats as equal.
        let query = db.sql("SELECT ").read(&slugs.name, &self.columns[0]).push(" FROM ").name(&slugs.name);
        let mut names = std::collections::BTreeSet::new();
        db.each(&query, |row| {
            names.extend(row[0].as_str().map(str::to_owned));
            Ok(())
        })?;
        let mut models = HashMap::new();
        for name in names {
            let Some((table, source)) = self.find(&name) else { continue };
            let Ok(key) = row_key(table) else { continue };
            let target =
                Target { table: table.clone(), key, columns: Vec::new(), scope: Vec::new(), holds_slugs: false };
            let encodings: Vec<Encoding> = source.iter().map(|column| Encoding::of(db.dialect(), column)).collect();
            let mut titles = HashMap::new();
            target.scan(db, &target.selection(db, &source), |row| {
                let Title { text, was_hidden } = Title::of(&encodings, &row[target.key.len()..]);
                titles.insert(row[0].to_string(), Title { text: text.into_owned().into(), was_hidden });
                Ok(())
            })?;
            let word = self.inflector.singular(&underscore(class(&name)));
            models.insert(name, Records { word, titles });
        }
        Ok(models)
    }

    fn find(&self, model: &str) -> Option<(&Table, Vec<Column>)> {
        if let Some((_, table, source)) = self.written.iter().find(|(name, ..)| name.eq_ignore_ascii_case(model)) {
            return Some((table, source.clone()));
        }
        let names = [self.inflector.tableize(class(model)), underscore(class(model))];
        let table = names.iter().find_map(|name| self.schema.lookup(name))?;
        Some((table, vec![usual_source(table)?.clone()]))
    }
}
