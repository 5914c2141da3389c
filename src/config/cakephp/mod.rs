//! What an app's PHP says about its databases and its time zone. It is read once, when first needed.

mod connection;

use std::path::PathBuf;

use crate::base::diagnostic::{Diagnostic, Place, Result, Source, Spanned, did_you_mean};
use crate::base::files;
use crate::base::time::Zone;
use crate::cakephp::{AppPhp, Booted, CakeApp, Runtime};
use crate::config::{Config, Connection};
use crate::php::{GapKind, Host, NoHost, Unknown, Value};
use connection::WORKAROUND;

pub(super) struct Settings {
    /// An error in one connection's settings does not affect the others.
    pub connections: Vec<(String, Result<Connection>)>,
    /// Why the app may have more connections than those listed.
    unlisted: Option<Diagnostic>,
    pub timezone: Option<Spanned<Zone>>,
    plugins: Vec<(String, PathBuf)>,
    legacy_tables: Option<bool>,
}

impl Config {
    /// Boots the app with this config's root, environment and inflections.
    pub fn boot(
        &self,
        app: &CakeApp,
        presets: Vec<(String, Value)>,
        host: &mut dyn Host<Runtime>,
    ) -> Result<(AppPhp, Booted)> {
        Ok(app.boot(&self.root, self.env().clone(), self.inflector(None)?, presets, host))
    }

    pub(super) fn app_settings(&self, app: &CakeApp) -> Result<&Settings> {
        let read = || Settings::read(app, self).map_err(without_secrets);
        self.app_settings.get_or_init(read).as_ref().map_err(Clone::clone)
    }

    /// The name and folder of each plugin whose files are here. Loaded ones come first, in their order.
    pub fn app_plugins(&self) -> &[(String, PathBuf)] {
        self.cakephp.as_ref().and_then(|app| self.app_settings(app).ok()).map_or(&[], |settings| &settings.plugins)
    }

    /// `Migrations.legacyTables`, if the app sets it.
    pub fn app_has_legacy_tables(&self) -> Option<bool> {
        self.app_settings(self.cakephp.as_ref()?).ok()?.legacy_tables
    }

    /// The connection of this name in the CakePHP app's own config.
    pub fn app_connection(&self, app: &CakeApp, name: &str) -> Result<Connection> {
        if let Some(missing) = app.missing_database_file(self) {
            return Err(missing);
        }
        let settings = self.app_settings(app)?;
        if let Some((_, connection)) = settings.connections.iter().find(|(known, _)| known == name) {
            return connection.clone();
        }
        let names: Vec<&str> = settings.connections.iter().map(|(name, _)| name.as_str()).collect();
        Err(settings.unlisted.clone().unwrap_or_else(|| {
            let hint = if names.is_empty() {
                WORKAROUND.to_owned()
            } else {
                format!("{} (with --connection)", did_you_mean(name, &names))
            };
            let folder = files::shown(&app.config_folder, &self.root);
            Diagnostic::input(format!("the PHP files in {folder} set up no connection `{name}`")).hint(hint)
        }))
    }
}

impl CakeApp {
    /// Set for an app of version 1 or 2 that has no database.php.
    pub(super) fn missing_database_file(&self, config: &Config) -> Option<Diagnostic> {
        let path = self.config_folder.join("database.php");
        (self.version.is_classic() && !crate::config::is_present(&path)).then(|| {
            let error = Diagnostic::input(format!("this CakePHP app has no {}", files::shown(&path, &config.root)));
            let has_sample = path.with_extension("php.default").exists();
            if has_sample { error.note("database.php.default is only a sample") } else { error }.hint(WORKAROUND)
        })
    }
}

impl Settings {
    fn read(app: &CakeApp, config: &Config) -> Result<Self> {
        let (mut php, mut booted) = config.boot(app, Vec::new(), &mut NoHost)?;
        let (mut all, mut first_gap) = (php.read(booted.connections), 0);
        if app.version.is_classic() && app.missing_database_file(config).is_none() {
            first_gap = php.gaps().len();
            let properties;
            (booted, properties) = app.run_database_file(&mut php, booted);
            all = properties.unwrap_or(all);
        }
        php.finish()?;
        let timezone = timezone(&php, &booted);
        // The statement that does not parse may be the one that names the real database.
        let mut gaps = php.gaps()[first_gap..].iter();
        if let Some(gap) = gaps.find(|gap| gap.kind == GapKind::Syntax && !gap.place.file().contains("vendor/")) {
            all = gap.cause.clone().into();
        }
        let (all, aliases) = (all.to_array(), php.read(booted.aliases));
        let mut names: indexmap::IndexSet<String> = all.iter().map(|(name, _)| name.to_string()).collect();
        names.extend(aliases.to_array().iter().map(|(name, _)| name.to_string()));
        let connections = names.into_iter().filter_map(|name| {
            let target = aliases.at(name.as_str());
            let source = target.as_str().unwrap_or(&name);
            let settings = target.known().map_or_else(Value::Unknown, |_| all.read(&source.into()));
            let connection = connection::read(&name, &settings, all.place(source), app, &config.root);
            matches!(settings, Value::Array(_) | Value::Unknown(_) | Value::Closure(_) | Value::Object(_))
                .then(|| (name, connection.map_err(without_secrets)))
        });
        let stopped = php.gaps().iter().find(|gap| gap.kind != GapKind::Call && all.is_empty()).map(|gap| &gap.cause);
        let unlisted =
            all.unlisted().or(stopped).map(|cause| without_secrets(unknown_setting("the app's connections", cause)));
        let loaded = php.plugins().iter().map(|plugin| plugin.name.clone());
        let plugins: indexmap::IndexSet<String> = loaded.chain(php.plugins_on_disk()).collect();
        let plugins = plugins.into_iter().filter_map(|name| php.plugin_path(&name).map(|path| (name, path))).collect();
        let legacy_tables = Some(php.setting("Migrations.legacyTables")).filter(|value| !value.is_null());
        let legacy_tables = legacy_tables.and_then(|value| value.truth().ok());
        Ok(Self { connections: connections.collect(), unlisted, timezone, plugins, legacy_tables })
    }
}

fn timezone(php: &AppPhp, booted: &Booted) -> Option<Spanned<Zone>> {
    let set = php.read(booted.timezone).to_array();
    Some(Spanned { value: Zone::named(set.get("zone")?.as_str()?).ok()?, place: set.place("zone")?.clone() })
}

fn unknown_setting(what: &str, cause: &Unknown) -> Diagnostic {
    let is_request = cause.why().ends_with("depends on the request") && !cause.why().starts_with("`$_GET");
    let hint = if is_request {
        format!("set that variable in the environment, or {WORKAROUND}")
    } else {
        WORKAROUND.to_owned()
    };
    cause.diagnostic(format_args!("cannot tell {what}")).hint(hint)
}

/// PHP may keep a password under any name, so the line that is shown has every string masked except array keys.
fn without_secrets(error: Diagnostic) -> Diagnostic {
    let place = error.place().map(redacted);
    error.at(place)
}

fn redacted(place: &Place) -> Place {
    let mut rest = place.source().text().lines().nth(place.line() - 1).unwrap_or_default().trim();
    let mut line = String::new();
    while let Some(open) = rest.find(['\'', '"', '#']).into_iter().chain(rest.find("//")).chain(rest.find("/*")).min() {
        let (before, quoted) = rest.split_at(open);
        line.push_str(before);
        let (quote, inside) = quoted.split_at(1);
        let closes =
            |(at, _): &(usize, &str)| inside[..*at].bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 0;
        let close = inside.match_indices(quote).find(closes).filter(|_| matches!(quote, "'" | "\""));
        let Some((close, _)) = close else {
            rest = "";
            break;
        };
        rest = &inside[close + 1..];
        let is_name = rest.trim_start().starts_with("=>")
            || before.strip_suffix('[').is_some_and(|array| array.ends_with(|c: char| c.is_alphanumeric() || c == ']'))
            || ["env(", "define(", "Configure::read(", "Configure::load("].iter().any(|call| before.ends_with(call));
        line.push_str(&format!("{quote}{}{quote}", if is_name { &inside[..close] } else { "****" }));
    }
    let line = (line + rest).trim_end().to_owned();
    let start = place.line() - 1;
    Source::new(place.file(), "\n".repeat(start) + &line).confidential().place(start..start + line.len())
}
