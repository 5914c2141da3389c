//! The links that a CakePHP app's models declare.

mod classic;
mod conditions;
mod declared;
mod merge;
mod orm;

use std::path::{Path, PathBuf};

use super::Link;
use crate::base::diagnostic::{Diagnostic, Place, Result, Source};
use crate::base::inflect::{Inflector, camelize};
use crate::config::Config;
use crate::php::{Array, Gap, GapKind, NoHost, Php, Unknown, Value};
use crate::schema::Schema;

/// A model of version 1 or 2, or a table class of a later one.
#[derive(Clone)]
struct Model {
    /// As `className` names it: `Comment`, `Blog.Comments`.
    name: String,
    class: String,
    /// `None` if it has none, or if that cannot be read.
    table: Option<String>,
    /// In place of the connection's.
    prefix: Option<String>,
    /// Empty where the table's own primary key holds.
    key: Vec<String>,
    connection: String,
    associations: Vec<Association>,
    /// Set when anything about it may be otherwise.
    doubt: Option<Unknown>,
}

#[derive(Clone)]
struct Association {
    kind: Kind,
    alias: String,
    options: Array,
    place: Place,
    doubt: Option<Unknown>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    BelongsTo,
    HasOne,
    HasMany,
    ManyToMany,
}

struct Models {
    major: u8,
    all: Vec<Model>,
    /// With the words that the app taught it.
    inflector: Inflector,
    /// What a model with no file is like.
    plain: Model,
}

/// What the models leave for the rest of the graph to heed.
#[derive(Default)]
pub(super) struct Findings {
    /// Tables and columns that a model counts in, so that no name may be taken to say what they count.
    pub counted: Vec<(String, String)>,
    pub warnings: Vec<Diagnostic>,
}

/// Adds the models' links to those from keys and names.
pub(super) fn apply(links: &mut Vec<Link>, schema: &Schema, config: &Config) -> Result<Findings> {
    let mut findings = Findings::default();
    let (Some(app), Some(chosen)) = (&config.cakephp, config.chosen_connection()) else { return Ok(findings) };
    let mut php = config.php(app)?;
    app.boot(&mut php, &mut NoHost);
    if let Some(cause) = limit_hit(&mut php) {
        findings.warnings.push(cause.diagnostic("the app's start-up files were not read to their end"));
        php.distrust_absent(cause);
    }
    let models = if app.major <= 2 { classic::read(&mut php) } else { orm::read(&mut php) };
    let unread = php.gaps().iter().filter(|gap| {
        gap.kind == GapKind::Plugin || gap.kind == GapKind::Syntax && gap.place.file().to_lowercase().contains("model")
    });
    // A class with no table here may be no model at all: apps keep exceptions and helpers beside theirs.
    let has_table = |model: &&Model| {
        let name = |table| format!("{}{table}", model.prefix.as_ref().unwrap_or(&schema.prefix));
        model.table.as_ref().is_none_or(|table| schema.lookup(&name(table)).is_some())
    };
    let doubts = models.all.iter().filter(has_table).filter_map(|model| model.doubt.as_ref());
    let doubts = doubts.chain(unread.map(|gap| &gap.cause));
    let doubts: indexmap::IndexMap<String, &Unknown> = doubts.map(|cause| (cause.place().to_string(), cause)).collect();
    findings.warnings.extend(doubts.values().map(|cause| {
        cause
            .diagnostic("a model is not read in full, so links may be missing")
            .hint("state them under `relations:` in cake.yml")
    }));
    let declared = declared::links(&models, schema, config, chosen, &mut findings);
    merge::merge(links, declared, schema);
    Ok(findings)
}

/// Why the last piece of work was cut short, if it was. The next starts afresh.
fn limit_hit(php: &mut Php) -> Option<Unknown> {
    let error = php.finish().err();
    php.start_afresh();
    let nowhere = || Source::new("PHP", "").place(0..0);
    error.map(|error| Unknown::new(error.message(), error.place().cloned().unwrap_or_else(nowhere)))
}

/// The first of these gaps that may have changed a model's links.
fn telling_gap(gaps: &[Gap]) -> Option<Unknown> {
    let words = ["dependent", "conditions", "foreignkey", "finder", "association", "bindmodel", "table", "remove"];
    let tells = |gap: &&Gap| match gap.kind {
        GapKind::Syntax => true,
        GapKind::Call | GapKind::Escape => {
            let call = &gap.place.source().text()[gap.place.bytes()];
            let name = call.split('(').next().unwrap_or_default().to_lowercase();
            words.iter().any(|word| name.contains(word))
        }
        GapKind::Include | GapKind::Plugin | GapKind::Stop => false,
    };
    gaps.iter().find(tells).map(|gap| gap.cause.clone())
}

/// The app's folder and each loaded plugin's, with what goes before the names of its models.
fn homes(php: &Php) -> Vec<(String, PathBuf)> {
    let plugins = match php.layout.major {
        1 => php.plugins_on_disk(),
        _ => php.plugins().iter().map(|plugin| plugin.name.clone()).collect(),
    };
    let plugins = plugins.into_iter().filter_map(|name| Some((format!("{name}."), php.plugin_path(&name)?)));
    [(String::new(), php.layout.app.clone())].into_iter().chain(plugins).collect()
}

/// The PHP files in a folder and a few levels below it, in order, less behaviours and data sources.
fn php_files(folder: &Path, levels: u8) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let (files, folders): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| path.is_file());
    let is_other =
        |path: &Path| ["Behavior", "Datasource", "behaviors", "datasources"].iter().any(|name| path.ends_with(name));
    let below =
        folders.iter().filter(|path| levels > 0 && !is_other(path)).flat_map(|path| php_files(path, levels - 1));
    files.into_iter().filter(|path| path.extension().is_some_and(|extension| extension == "php")).chain(below).collect()
}

/// A name or a list of names.
fn names(value: &Value) -> Option<Vec<String>> {
    let all = Some(value.to_array()).filter(|all| all.doubt().is_none())?;
    all.values().map(|name| name.as_str().map(str::to_owned)).collect()
}

impl Model {
    fn new(name: &str, class: &str, table: String) -> Self {
        Self {
            name: name.to_owned(),
            class: class.to_owned(),
            table: Some(table),
            prefix: None,
            key: Vec::new(),
            connection: "default".to_owned(),
            associations: Vec::new(),
            doubt: None,
        }
    }

    /// The model of a file that cannot be read at all. Its table is not known, so nothing links to it.
    fn unreadable(plugin: &str, path: &Path, error: &Diagnostic) -> Self {
        let stem = camelize(&path.file_stem().unwrap_or_default().to_string_lossy());
        let name = stem.strip_suffix("Table").unwrap_or(&stem);
        let place = Source::new(path.display().to_string(), "").place(0..0);
        let doubt = Some(Unknown::new(error.message(), error.place().cloned().unwrap_or(place)));
        Self { table: None, doubt, ..Self::new(&format!("{plugin}{name}"), name, String::new()) }
    }

    fn distrust(&mut self, cause: impl Into<Option<Unknown>>) {
        self.doubt = self.doubt.take().or(cause.into());
    }

    /// Adds `'Alias'`, `['Alias', …]` or `['Alias' => options, …]`. A later one replaces its namesake.
    fn associate(&mut self, kind: Kind, declared: &Value, place: &Place, doubt: Option<&Unknown>) {
        let declared = match declared {
            Value::Str(names) => Value::list(names.split(',').map(|name| name.trim().into())).to_array(),
            Value::Bool(false) => return,
            other => other.to_array(),
        };
        self.distrust(declared.unlisted().cloned());
        for (key, value, own_place) in declared.entries() {
            let (name, mut options) = match (key.as_str(), value) {
                (Some(name), Value::Str(class)) => {
                    (name, [("className".into(), Value::Str(class.clone()))].into_iter().collect())
                }
                (Some(name), _) => (name, Array::clone(&value.to_array())),
                (None, Value::Str(name)) => (&**name, Array::default()),
                _ => {
                    self.distrust(value.unknown().cloned());
                    continue;
                }
            };
            let alias = name.rsplit('.').next().unwrap_or(name).to_owned();
            if options.read(&"className".into()).text().is_some_and(|class| class.is_empty()) {
                options.insert("className", name);
            }
            self.associations.retain(|earlier| earlier.alias != alias || earlier.kind != kind);
            let place = own_place.unwrap_or(place).clone();
            self.associations.push(Association { kind, alias, options, place, doubt: doubt.cloned() });
        }
    }
}
