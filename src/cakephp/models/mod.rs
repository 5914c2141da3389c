//! What an app's model classes declare: tables, keys and associations.

mod behaviours;
mod classic;
mod orm;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{AppPhp, Version};
use crate::base::diagnostic::{Diagnostic, Place, Source};
use crate::base::inflect::{Inflector, camelize};
use crate::php::{Array, Gap, GapKind, Unknown, Value};

/// A model of version 1 or 2, or a table class of a later one.
#[derive(Clone)]
pub struct Model {
    /// As `className` names it: `Comment`, `Blog.Comments`.
    pub name: String,
    pub class: String,
    /// `None` if it has none, or if that cannot be read.
    pub table: Option<String>,
    /// Overrides the connection's table prefix.
    pub prefix: Option<String>,
    /// Empty if the model uses the table's own primary key.
    pub key: Vec<String>,
    pub connection: String,
    pub associations: Vec<Association>,
    /// The settings of its Tree behaviour.
    pub tree: Option<Rc<Array>>,
    /// Why any of this may be wrong.
    pub doubt: Option<Unknown>,
    /// Why a behaviour may add more associations than these.
    pub unread_behaviour: Option<Unknown>,
}

#[derive(Clone)]
pub struct Association {
    pub kind: AssociationKind,
    pub alias: String,
    pub options: Array,
    pub place: Place,
    pub doubt: Option<Unknown>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AssociationKind {
    BelongsTo,
    HasOne,
    HasMany,
    ManyToMany,
}

pub struct Models {
    pub version: Version,
    pub all: Vec<Model>,
    /// Includes the app's custom inflections.
    pub inflector: Inflector,
    /// The defaults for a model that has no class file.
    pub plain: Model,
}

/// Reads the models of a booted app and of its plugins.
pub fn read(php: &mut AppPhp) -> Models {
    if php.version().is_classic() { classic::read(php) } else { orm::read(php) }
}

/// The limit that the last piece of work hit, if any. Resets the limits for the next.
pub fn limit_hit(php: &mut AppPhp) -> Option<Unknown> {
    let error = php.finish().err();
    php.reset_limits();
    let nowhere = || Source::new("PHP", "").place(0..0);
    error.map(|error| Unknown::new(error.message(), error.place().cloned().unwrap_or_else(nowhere)))
}

/// The first piece of skipped code that may have changed a model's links.
fn relevant_gap(gaps: &[Gap]) -> Option<Unknown> {
    let words = ["dependent", "conditions", "foreignkey", "finder", "association", "bindmodel", "table", "remove"];
    let is_relevant = |gap: &&Gap| match gap.kind {
        GapKind::Syntax => true,
        GapKind::Call | GapKind::Escape => {
            let call = &gap.place.source().text()[gap.place.bytes()];
            let name = call.split('(').next().unwrap_or_default().to_lowercase();
            words.iter().any(|word| name.contains(word))
        }
        GapKind::Include | GapKind::Plugin | GapKind::Stop => false,
    };
    gaps.iter().find(is_relevant).map(|gap| gap.cause.clone())
}

/// The app's folder and each loaded plugin's, with what goes before the names of its models.
fn homes(php: &AppPhp) -> Vec<(String, PathBuf)> {
    let plugins = match php.version().major {
        1 => php.plugins_on_disk(),
        _ => php.plugins().iter().map(|plugin| plugin.name.clone()).collect(),
    };
    let plugins = plugins.into_iter().filter_map(|name| Some((format!("{name}."), php.plugin_path(&name)?)));
    [(String::new(), php.framework.app.folder.clone())].into_iter().chain(plugins).collect()
}

/// The PHP files in a folder and a few levels below it, in order, except behaviours and data sources.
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
pub fn names(value: &Value) -> Option<Vec<String>> {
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
            tree: None,
            doubt: None,
            unread_behaviour: None,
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

    /// Adds `'Alias'`, `['Alias', …]` or `['Alias' => options, …]`. A later one replaces one of the same name.
    fn associate(&mut self, kind: AssociationKind, declared: &Value, place: &Place, doubt: Option<&Unknown>) {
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
