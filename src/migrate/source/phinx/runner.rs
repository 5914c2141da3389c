//! Which runner an app uses, and that version's defaults. One file means different schemas under different versions.

use serde_json::Value as Json;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::yaml::{self, Node};
use crate::migrate::source::program::PhpApp;
use crate::php::{Array, Key, NoHost, Value};

const PLUGIN: &str = "cakephp/migrations";
const PHINX: &str = "robmorgan/phinx";
/// Stands for a part of a version that is not given, and means the latest.
const LAST: u32 = 99;
const HINT: &str =
    "name it in cake.yml, as in `migrate: {runner: \"cakephp/migrations 3.9\"}` or \"robmorgan/phinx 0.16\"";

type Release = [u32; 3];

/// How PostgreSQL numbers a column.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::migrate::source) enum Identity {
    Serial,
    Always,
    ByDefault,
}

#[derive(Clone)]
pub(in crate::migrate::source) struct Runner {
    /// None for plain Phinx.
    pub plugin: Option<Release>,
    /// The builtin backend began as a copy of 0.16.
    pub phinx: Release,
    pub is_builtin: bool,
    pub null_by_default: bool,
    pub unsigned_ids: bool,
    pub unsigned_integers: bool,
    pub datetime_timestamps: bool,
    /// The collation of a new MySQL table. With `None`, the database's default applies.
    pub collation: Option<String>,
    /// How the version was chosen, where nothing states it.
    pub assumption: Option<Diagnostic>,
}

impl Runner {
    pub fn of(app: &PhpApp) -> Result<Self> {
        app.runner.get_or_init(|| Self::read(app)).clone()
    }

    pub fn identity(&self) -> Identity {
        match self.phinx {
            [0, ..=12, _] => Identity::Serial,
            [0, 13, _] => Identity::Always,
            _ => Identity::ByDefault,
        }
    }

    pub fn is_plugin_from(&self, major: u32, minor: u32) -> bool {
        self.plugin >= Some([major, minor, 0])
    }

    fn read(app: &PhpApp) -> Result<Self> {
        let stated = app.stated_runner.clone()?;
        let (package, release, assumption) = match &stated {
            Some(stated) => {
                let named = stated.value.split_once(' ').and_then(|(name, version)| {
                    let package = [PLUGIN, PHINX].into_iter().find(|known| known.ends_with(&name.to_lowercase()))?;
                    Some((package, release(version)?, None))
                });
                let unknown = || Diagnostic::input(format!("unknown runner `{}`", stated.value));
                named.ok_or_else(|| unknown().at(stated.place.clone()).hint(HINT))?
            }
            None => installed(app)?,
        };
        let plugin = (package == PLUGIN).then_some(release);
        let phinx = plugin.map_or(release, phinx_under);
        let settings = if plugin.is_some() { app.booted()?.setting("Migrations") } else { phinx_config(app)? };
        // With a stated runner, what cannot be read is taken to be its default.
        let read = |value: Value| match value.known() {
            Err(cause) if stated.is_none() => Err(cause
                .diagnostic("the settings of the migration runner are not known")
                .hint(format!("to take its defaults, {HINT}"))),
            known => Ok(known.ok().filter(|value| !value.is_null()).cloned()),
        };
        let flags = if plugin.is_some() { settings.clone() } else { settings.at("feature_flags") };
        let flag = |name: &str, since: Release, default: bool| -> Result<bool> {
            let set = if phinx >= since { read(flags.at(name))? } else { None };
            Ok(set.and_then(|value| value.truth().ok()).unwrap_or(default))
        };
        let backend = if plugin >= Some([4, 3, 0]) { read(settings.at("backend"))? } else { None };
        let is_builtin = match backend.as_ref().and_then(Value::as_str) {
            Some(name) if plugin < Some([5, 0, 0]) => name == "builtin",
            _ => plugin >= Some([4, 4, 0]),
        };
        let has_new_defaults =
            phinx >= [0, 13, 0] && !is_builtin && !matches!(plugin, Some([3, 7, 2..=LAST] | [3, 8..=LAST, _]));
        let environments = settings.at("environments");
        let chosen = ["default_environment", "default_database"].map(|key| environments.at(key));
        let environment = chosen.iter().find_map(Value::as_str).map_or(Value::Null, |name| environments.at(name));
        if ["table_prefix", "table_suffix"].iter().any(|key| environment.at(*key).truth().unwrap_or(false)) {
            return Err(Diagnostic::input("cake does not read the `table_prefix` and `table_suffix` of Phinx")
                .hint("run these migrations with Phinx"));
        }
        let usual = if phinx >= [0, 13, 0] { "utf8mb4_unicode_ci" } else { "utf8_general_ci" };
        let collation = match plugin {
            Some(_) => None,
            None => {
                Some(read(environment.at("collation"))?.as_ref().and_then(Value::as_str).unwrap_or(usual).to_owned())
            }
        };
        Ok(Self {
            plugin,
            phinx,
            is_builtin,
            null_by_default: flag("column_null_default", [0, 13, 4], has_new_defaults)?,
            unsigned_ids: flag("unsigned_primary_keys", [0, 13, 4], has_new_defaults)?,
            unsigned_integers: plugin >= Some([5, 0, 0]) && flag("unsigned_ints", [0, 0, 0], false)?,
            datetime_timestamps: flag("add_timestamps_use_datetime", [0, 16, 1], false)?,
            collation,
            assumption,
        })
    }
}

fn phinx_under(plugin: Release) -> Release {
    match plugin {
        [..=1, ..] => [0, 8, LAST],
        [2, ..] => [0, 11, LAST],
        [3, ..=6, _] => [0, 12, LAST],
        [3, 7, ..=1] => [0, 13, 3],
        [3, ..] => [0, 13, LAST],
        _ => [0, 16, LAST],
    }
}

/// The first version in the text.
fn release(text: &str) -> Option<Release> {
    let digits = text.trim_start_matches(|c: char| !c.is_ascii_digit());
    let mut parts = digits.split(|c: char| !c.is_ascii_digit() && c != '.').next()?.split('.').map(str::parse);
    let major = parts.next()?.ok()?;
    let mut next = || parts.next().and_then(Result::ok).unwrap_or(LAST);
    Some([major, next(), next()])
}

/// The last release that a requirement of Composer's allows.
fn newest(requirement: &str) -> Option<Release> {
    let range = requirement.rsplit('|').next()?.trim();
    let [major, minor, patch] = release(range).filter(|_| !range.contains(['<', '>']))?;
    Some(match range.chars().next()? {
        '^' if major > 0 => [major, LAST, LAST],
        '~' if patch == LAST && major > 0 => [major, LAST, LAST],
        '^' | '~' => [major, minor, LAST],
        _ => [major, minor, patch],
    })
}

fn installed(app: &PhpApp) -> Result<(&'static str, Release, Option<Diagnostic>)> {
    let json = |name: &str| {
        let file = files::read(&app.root.join(name), &app.root).ok();
        file.and_then(|file| serde_json::from_str::<Json>(file.text()).ok()).unwrap_or_default()
    };
    let (lock, manifest) = (json("composer.lock"), json("composer.json"));
    for package in [PLUGIN, PHINX] {
        let mut locked = ["packages", "packages-dev"].iter().filter_map(|key| lock[*key].as_array()).flatten();
        if let Some(found) = locked.find(|one| one["name"] == package).and_then(|one| release(one["version"].as_str()?))
        {
            return Ok((package, found, None));
        }
        let required = ["require", "require-dev"].iter().find_map(|key| manifest[*key][package].as_str());
        if let Some((range, found)) = required.and_then(|range| Some((range, newest(range)?))) {
            let message = format!("no composer.lock names {package}, so the newest that `{range}` allows is assumed");
            return Ok((package, found, Some(Diagnostic::input(message).hint(format!("if it is another, {HINT}")))));
        }
    }
    Err(Diagnostic::input("the version of the migration runner is not known, and the defaults of columns depend on it")
        .hint(HINT))
}

fn phinx_config(app: &PhpApp) -> Result<Value> {
    let mut paths = ["php", "json", "yaml", "yml"].into_iter().map(|suffix| app.root.join(format!("phinx.{suffix}")));
    let Some(path) = paths.find(|path| path.is_file()) else { return Ok(Value::Null) };
    if path.ends_with("phinx.php") {
        return Ok(app.booted()?.include(&mut NoHost, &path, &[]));
    }
    // Phinx fills in its `%%NAME%%` tokens after parsing, and its parser lets a bare value start with one.
    let source = files::read(&path, &app.root)?;
    Ok(from_yaml(&yaml::strict(&source.with_text(source.text().replace("%%", "")).confidential())?))
}

fn from_yaml(node: &Node) -> Value {
    match node.entries() {
        Ok(entries) if node.is_map() => entries
            .iter()
            .map(|entry| (Key::from(&*entry.key.value), from_yaml(&entry.value)))
            .collect::<Array>()
            .into(),
        _ => node.boolean().map(Value::Bool).or_else(|_| node.text().map(Value::from)).unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_requirement_means_its_last_release() {
        assert_eq!(newest("^3.2"), Some([3, LAST, LAST]));
        assert_eq!(newest("^0.12 || ^0.13.4"), Some([0, 13, LAST]));
        assert_eq!(newest("~4.2.1"), Some([4, 2, LAST]));
        assert_eq!(newest("3.7.1"), Some([3, 7, 1]));
        assert_eq!((newest("@stable"), newest(">=2.0")), (None, None));
    }
}
