//! Chooses the routes file and the version by which to read it.

use std::path::{Path, PathBuf};

use super::export::convert;
use super::php::{self, Code};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::cakephp::{CakeApp, Version};
use crate::config::Config;
use crate::route_table::{self, Rules, Table};

const PHP_FILES: [&str; 4] =
    ["config/routes.php", "Config/routes.php", "app/config/routes.php", "app/Config/routes.php"];

/// What the command line says about where the routes are and how to read them.
#[derive(Default)]
pub struct Options {
    pub file: Option<PathBuf>,
    pub version: Option<Version>,
    pub prefixes: Vec<String>,
    pub plugins: Vec<String>,
    /// `Configure` keys and constants.
    pub settings: Vec<(String, serde_json::Value)>,
}

pub struct Loaded {
    pub table: Table,
    pub file: Option<PathBuf>,
    /// The app's classes, if the routes were read from PHP.
    pub code: Option<Code>,
    pub warnings: Vec<Diagnostic>,
}

impl Loaded {
    pub fn empty(version: Option<Version>) -> Self {
        Self {
            table: Table::new(version.map_or(Rules::Plain, Rules::CakePhp)),
            file: None,
            code: None,
            warnings: Vec::new(),
        }
    }
}

/// The routes in the app's files, or `None` if it has no routes file.
pub fn load(config: &Config, options: &Options) -> Result<Option<Loaded>> {
    let named = options.file.clone().or(config.sections.paths.routes.get()?.clone().map(|path| path.value));
    let own = config.cakephp.iter().map(|app| app.config_folder.join("routes.php"));
    let yaml = if named.is_none() { files::find_yaml(&config.root, "routes")? } else { None };
    let mut usual = own.chain(yaml).chain(PHP_FILES.iter().map(|name| config.root.join(name)));
    let Some(path) = named.or_else(|| usual.find(|path| path.symlink_metadata().is_ok())) else { return Ok(None) };
    let source = files::read(&path, &config.root)?;
    if path.extension().is_some_and(|extension| extension == "php") || source.text().starts_with("<?") {
        return read_php(config, &path, source.text(), options).map(Some);
    }
    let table = route_table::file::read(&source, &config.inflector(None)?)?;
    let rules = options.version.map_or(table.rules, Rules::CakePhp);
    let (table, mut warnings) = convert(table, rules);
    if !(options.prefixes.is_empty() && options.plugins.is_empty() && options.settings.is_empty()) {
        warnings.push(Diagnostic::input(format!(
            "--with-prefix, --with-plugin and --set have no effect on {}",
            source.name()
        )));
    }
    Ok(Some(Loaded { table, file: Some(path), code: None, warnings }))
}

fn read_php(config: &Config, path: &Path, text: &str, options: &Options) -> Result<Loaded> {
    let folder = path.parent().unwrap_or(path);
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    let path = &folder.join(path.file_name().unwrap_or_default());
    // A file that lies in another app is read with that app's settings and plugins.
    let home = folder.parent().filter(|_| folder.ends_with("config") || folder.ends_with("Config"));
    let is_ours = path.starts_with(&config.root)
        && (config.cakephp.is_some()
            || home.is_none_or(|home| [&config.root, &config.root.join("app")].contains(&&home.to_owned())));
    let other =
        (!is_ours).then(|| Config::load(Some(home.unwrap_or(&folder)), &folder, config.env().clone())).transpose()?;
    let config = other.as_ref().unwrap_or(config);

    let mut warnings = Vec::new();
    let detected = config.cakephp.as_ref().filter(|app| app.is_version_known).map(|app| app.version);
    let version = options.version.or(detected).unwrap_or_else(|| {
        let version = guessed(config.cakephp.as_ref(), &folder, text);
        warnings.push(
            Diagnostic::input(format!("the app does not say its version, so it is read as CakePHP {version}"))
                .hint("name another with --cakephp"),
        );
        version
    });
    let app = match &config.cakephp {
        Some(app) => CakeApp { version, ..app.clone() },
        None => CakeApp::assumed(&config.root, version),
    };
    let stated = config.sections.route_options.get()?;
    let is_overridden = |key: &String| options.settings.iter().any(|(given, _)| given == key);
    let settings = stated.settings.iter().filter(|(key, _)| !is_overridden(key)).chain(&options.settings);
    let options = Options {
        prefixes: [&stated.prefixes[..], &options.prefixes].concat(),
        plugins: [&stated.plugins[..], &options.plugins].concat(),
        settings: settings.cloned().collect(),
        ..Options::default()
    };
    let (table, code) = php::read(config, &app, path, &options)?;
    Ok(Loaded { table, file: Some(path.clone()), code: Some(code), warnings })
}

fn guessed(app: Option<&CakeApp>, folder: &Path, text: &str) -> Version {
    let is_modern = ["Cake\\", "$routes", "Router::scope"].iter().any(|mark| text.contains(mark));
    let core = files::read(&folder.join("core.php"), folder);
    let (major, minor) = match app.map(|app| app.version.major) {
        Some(1)
            if core.is_ok_and(|core| {
                core.text().contains("Routing.admin") && !core.text().contains("Routing.prefixes")
            }) =>
        {
            (1, 2)
        }
        Some(1) => (1, 3),
        _ if is_modern && text.contains("Router::scope") => (3, 10),
        _ if is_modern && text.contains("/:") => (4, 5),
        _ if is_modern => (5, 1),
        _ if folder.ends_with("config") && !text.contains("CAKE") => (1, 3),
        _ => (2, 10),
    };
    Version { major, minor }
}
