//! Finds the tables that have slugs: the entries under `slugs:`, and those that need none.

use super::entry::{Entry, Written, is_slug_table, usual_source};
use super::redirects::Export;
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean, nearest};
use crate::base::slugify::{Case, Locale, Rule, Style};
use crate::base::yaml::{self, Fields, Node};
use crate::config::Config;
use crate::schema::{Schema, Table};
use crate::sql::Dialect;

/// The entries with these names, or all. A table that has no entry and cannot be served is passed
/// over with a warning, unless it is named.
pub fn entries(
    config: &Config,
    schema: &Schema,
    dialect: Dialect,
    names: &[String],
    warn: &dyn Fn(Diagnostic),
) -> Result<Vec<Entry>> {
    let (exports, written): (Vec<_>, Vec<_>) = config.entries("slugs")?.iter().partition(|entry| is_export(entry));
    let finder = Finder { config, schema, dialect, written };
    let mut entries: Vec<Entry> = Vec::new();
    if names.is_empty() {
        entries = finder.all(warn)?;
    }
    for name in names {
        for entry in finder.named(name)? {
            if entries.iter().all(|known| known.name != entry.name) {
                entries.push(entry);
            }
        }
    }
    if let Some(export) = exports.first() {
        let export = Export::read(&config.expand(&export.value)?, config)?;
        for entry in entries.iter_mut().filter(|entry| entry.has_url()) {
            entry.export.get_or_insert_with(|| export.clone());
        }
    }
    Ok(entries)
}

/// Whether the settings name any file of redirects.
pub fn has_exports(config: &Config) -> Result<bool> {
    let has_own = |entry: &yaml::Entry| entry.value.keyed().is_ok_and(|fields| fields.get("redirects").is_some());
    Ok(config.entries("slugs")?.iter().any(|entry| is_export(entry) || has_own(entry)))
}

/// Fails if a run over several connections would write each one's redirects over the last one's.
pub fn check_exports_are_per_connection(config: &Config) -> Result<()> {
    let files = config.entries("slugs")?.iter().filter_map(|entry| {
        let export = if is_export(entry) { &entry.value } else { entry.value.keyed().ok()?.get("redirects")? };
        export.keyed().ok()?.get("file")
    });
    files.filter(|file| !file.text().is_ok_and(|path| path.contains(crate::config::CONNECTION_VARIABLE))).try_for_each(
        |file| {
            Err(file
                .error("every connection would write its redirects to this one file")
                .hint("put ${CAKE_CONNECTION} in its name"))
        },
    )
}

/// `redirects: {format, file}` directly under `slugs:` serves every table.
fn is_export(entry: &yaml::Entry) -> bool {
    let has = |key| entry.value.keyed().is_ok_and(|fields| fields.written(key).is_some());
    entry.key.value == "redirects" && (has("format") || has("file"))
}

fn is_turned_off(entry: &yaml::Entry) -> bool {
    matches!(entry.value.boolean(), Ok(false))
}

fn fields(node: &Node) -> Result<Option<Fields<'_>>> {
    if node.boolean().is_ok() {
        return Ok(None);
    }
    let fields = node.keyed()?;
    match fields.written("format").or(fields.written("file")) {
        Some(stray) => Err(stray.error("`format` and `file` belong under `redirects:`")),
        None => Ok(Some(fields)),
    }
}

fn rule(fields: &Fields) -> Result<Rule> {
    let locale = fields.read("locale", |node| {
        let name = node.text()?;
        let unknown = || node.error(format!("unknown locale `{name}`")).hint(did_you_mean(name, &Locale::names()));
        Locale::named(name).ok_or_else(unknown)
    })?;
    Ok(Rule {
        style: fields.read("style", |node| node.choice("style", &Style::NAMES))?.unwrap_or_default(),
        locale: locale.unwrap_or_default(),
        separator: fields.read("separator", |node| node.choice("separator", &Rule::SEPARATORS))?.unwrap_or("-"),
        case: fields.read("case", |node| node.choice("case", &Case::NAMES))?.unwrap_or_default(),
    })
}

struct Finder<'a> {
    config: &'a Config,
    schema: &'a Schema,
    dialect: Dialect,
    written: Vec<&'a yaml::Entry>,
}

impl<'a> Finder<'a> {
    fn all(&self, warn: &dyn Fn(Diagnostic)) -> Result<Vec<Entry>> {
        let wanted = self.written.iter().filter(|entry| !is_turned_off(entry));
        let mut entries = wanted.map(|entry| self.configured(entry)).collect::<Result<Vec<_>>>()?;
        for table in self.schema.app_tables().filter(|table| self.entries_of(table).next().is_none()) {
            let has_slugs = table.column("slug").is_some() && usual_source(table).is_some();
            if has_slugs || (is_slug_table(table) && table.column("route").is_some()) {
                match self.unconfigured(table) {
                    Ok(entry) => entries.push(entry),
                    Err(error) => warn(error.note("the table was passed over")),
                }
            }
        }
        Ok(entries)
    }

    fn named(&self, name: &str) -> Result<Vec<Entry>> {
        if let Some(entry) = self.written.iter().find(|entry| entry.key.value == name) {
            return Ok(vec![self.configured(entry)?]);
        }
        let table = self.schema.find(name).map_err(|error| {
            let names: Vec<&str> = self.written.iter().map(|entry| entry.key.value.as_str()).collect();
            if nearest(name, &names).is_some() { error.hint(did_you_mean(name, &names)) } else { error }
        })?;
        let entries = self.entries_of(table).map(|entry| self.configured(entry)).collect::<Result<Vec<_>>>()?;
        if entries.is_empty() { Ok(vec![self.unconfigured(table)?]) } else { Ok(entries) }
    }

    fn table_of(&self, entry: &yaml::Entry) -> Result<&'a Table> {
        let written = entry.value.keyed().ok().and_then(|fields| fields.get("table"));
        let name = written.map_or(Ok(entry.key.clone()), |node| self.config.expand(node)?.spanned())?;
        self.schema.find(&name.value).map_err(|error| error.at(name.place))
    }

    fn entries_of(&self, table: &Table) -> impl Iterator<Item = &&'a yaml::Entry> {
        self.written.iter().filter(|entry| self.table_of(entry).is_ok_and(|own| own.name == table.name))
    }

    fn configured(&self, entry: &yaml::Entry) -> Result<Entry> {
        if is_turned_off(entry) {
            let error = entry.value.error(format!("slugs are turned off for `{}`", entry.key.value));
            return Err(error.hint("remove this line to turn them on"));
        }
        let node = self.config.expand(&entry.value)?;
        let written = Written { table: self.table_of(entry)?, fields: fields(&node)? };
        let rule = written.fields.as_ref().map_or(Ok(Rule::default()), rule)?;
        let placed =
            |error: Diagnostic| if error.place().is_some() { error } else { error.at(entry.key.place.clone()) };
        let resolved =
            written.resolve(&entry.key.value, rule, self.config, self.schema, self.dialect).map_err(placed)?;
        if resolved.export.is_some() && !resolved.has_url() {
            return Err(placed(
                Diagnostic::input("`redirects` needs a `url`").hint("add one, as url: \"/posts/{slug}\""),
            ));
        }
        Ok(resolved)
    }

    fn unconfigured(&self, table: &Table) -> Result<Entry> {
        let name = self.schema.short_name(&table.name);
        Written { table, fields: None }.resolve(name, Rule::default(), self.config, self.schema, self.dialect)
    }
}
