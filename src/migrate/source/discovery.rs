//! Where an app keeps its migrations, and what its files say about the tool that runs them.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde_json::Value as Json;

use super::sql::SqlLayout;
use super::{FormatName, MigrationFile};
use crate::base::diagnostic::Result;
use crate::base::files;
use crate::base::inflect::camelize;
use crate::base::time::Zone;
use crate::config::{Config, SqlHistory};

/// The usual folders that exist. The first is the app's, unless `cake.yml` names one.
pub(super) fn usual_folders(config: &Config) -> Vec<PathBuf> {
    let root = &config.root;
    let in_config = |names: &[&str]| -> Vec<PathBuf> {
        config.cakephp.iter().flat_map(|app| names.iter().map(|name| app.config_folder.join(name))).collect()
    };
    let in_root = |paths: &[&str]| paths.iter().map(|path| root.join(path)).collect::<Vec<_>>();
    let usual = [
        in_root(&["migrations"]),
        in_config(&["migrations", "Migrations"]),
        in_root(&["config/migrations", "app/config/migrations"]),
        in_config(&["Migration"]),
        in_root(&["config/Migrations", "Config/Migration", "app/Config/Migration", "db/migrations"]),
    ];
    let mut found: Vec<PathBuf> = Vec::new();
    for path in usual.into_iter().flatten().filter(|path| path.exists()) {
        if found.iter().all(|known| known.canonicalize().ok() != path.canonicalize().ok()) {
            found.push(path);
        }
    }
    found
}

/// Each plugin that has a folder of migrations, with that folder. Loaded plugins come first, in their order.
pub(in crate::migrate) fn plugin_folders(config: &Config) -> Vec<(String, PathBuf)> {
    let folder = |home: &Path| {
        ["config/Migrations", "Config/Migration"].map(|path| home.join(path)).into_iter().find(|path| path.is_dir())
    };
    let mut found = IndexMap::new();
    let loaded = config.app_plugins().iter().cloned();
    for (name, home) in loaded.chain(subfolders(&config.root.join("plugins"))) {
        // `plugins/Vendor/Name` is the plugin `Vendor/Name`.
        let of_vendor = || subfolders(&home).into_iter().map(|(inner, home)| (format!("{name}/{inner}"), home));
        let is_vendor = folder(&home).is_none() && !home.join("src").exists();
        let homes: Vec<_> = if is_vendor { of_vendor().collect() } else { vec![(name.clone(), home.clone())] };
        for (name, path) in homes.into_iter().filter_map(|(name, home)| Some((name, folder(&home)?))) {
            found.entry(path.canonicalize().unwrap_or_else(|_| path.clone())).or_insert((name, path));
        }
    }
    found.into_values().collect()
}

/// Each with its name as a plugin's: `baser-core` gives `BaserCore`.
fn subfolders(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = folder.read_dir().into_iter().flatten().flatten().filter(|entry| entry.path().is_dir());
    let mut found: Vec<_> =
        entries.map(|entry| (camelize(&entry.file_name().to_string_lossy().replace('-', "_")), entry.path())).collect();
    found.sort();
    found
}

/// What decides which other tool's history a folder's files use.
#[derive(Default)]
pub(in crate::migrate) struct ToolSettings {
    /// `migrate.history`.
    pub stated: Option<SqlHistory>,
    /// The tool that the project's own files point to.
    pub usual: Option<SqlHistory>,
    /// The table's name, where it is not the tool's default.
    pub table: Option<String>,
    /// `Migrations.legacyTables`.
    pub legacy_tables: Option<bool>,
    /// Whether the app has Migrations 5 or later, which starts with `cake_migrations`.
    pub starts_unified: bool,
    /// The zone in which PHP writes times.
    pub zone: Option<Zone>,
}

impl ToolSettings {
    /// `file` is one of the folder's that is not YAML.
    pub(super) fn read(config: &Config, file: &MigrationFile) -> Result<Self> {
        let section = &config.sections.migrate;
        let table = section.history_table.get()?.clone().filter(|_| file.id.series.is_none());
        let settings = Self { stated: *section.history.get()?, table, ..Self::default() };
        Ok(match file.format.name() {
            FormatName::Yaml => settings,
            FormatName::Sql => Self { usual: usual_sql_tool(&config.root, file), ..settings },
            FormatName::CakeDc => Self { zone: config.timezone()?, ..settings },
            FormatName::Phinx => Self {
                table: settings.table.or_else(|| phinx_table(&config.root).filter(|_| file.id.series.is_none())),
                legacy_tables: config.app_has_legacy_tables(),
                starts_unified: plugin_major(&config.root) >= Some(5),
                zone: config.timezone()?,
                ..settings
            },
        })
    }
}

fn text(root: &Path, name: &str) -> Option<String> {
    Some(files::read(&root.join(name), root).ok()?.text().to_owned())
}

fn usual_sql_tool(root: &Path, file: &MigrationFile) -> Option<SqlHistory> {
    let names = |manifest: &str, package: &str| text(root, manifest).is_some_and(|text| text.contains(package));
    match SqlLayout::of(file) {
        SqlLayout::Sections => file.path.parent()?.ends_with("db/migrations").then_some(SqlHistory::Dbmate),
        SqlLayout::Pair if names("go.mod", "golang-migrate/migrate") => Some(SqlHistory::GolangMigrate),
        SqlLayout::Pair | SqlLayout::Plain => names("Cargo.toml", "sqlx").then_some(SqlHistory::Sqlx),
    }
}

/// The name after `default_migration_table` or `migration_table` in Phinx's config, if it is written out.
fn phinx_table(root: &Path) -> Option<String> {
    let config = ["phinx.php", "phinx.json", "phinx.yaml", "phinx.yml"].iter().find_map(|name| text(root, name))?;
    let mut lines = config.lines().filter(|line| !line.trim_start().starts_with(['#', '/', '*']));
    let value = lines.find_map(|line| Some(line.split_once("migration_table")?.1))?;
    let name = value.trim_start_matches(['\'', '"', ' ', '\t', ':', '=', '>']).split(['\'', '"', ' ']).next()?;
    (!name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_')).then(|| name.to_owned())
}

/// The major version of `cakephp/migrations`: the locked one, or else the lowest that is required.
fn plugin_major(root: &Path) -> Option<u32> {
    const PACKAGE: &str = "cakephp/migrations";
    let locked = || {
        let lock = text(root, "composer.lock")?;
        let object = &lock[lock[..lock.find(&format!("\"name\": \"{PACKAGE}\""))?].rfind('{')?..];
        let package = serde_json::Deserializer::from_str(object).into_iter::<Json>().next()?.ok()?;
        Some(package["version"].as_str()?.to_owned())
    };
    let required = || {
        let composer: Json = serde_json::from_str(&text(root, "composer.json")?).ok()?;
        ["require", "require-dev"].iter().find_map(|list| Some(composer[list][PACKAGE].as_str()?.to_owned()))
    };
    locked().or_else(required)?.split(|c: char| !c.is_ascii_digit()).find_map(|number| number.parse().ok())
}
