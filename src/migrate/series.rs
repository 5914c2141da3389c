//! The series of migrations that a call covers: the app's, and those of its plugins.

use super::history::phinx_log;
use super::source::discovery::plugin_folders;
use super::{History, MigrationFolder};
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::inflect::underscore;
use crate::config::Config;
use crate::db::Db;

#[derive(Clone, Copy)]
pub enum SeriesChoice<'a> {
    App,
    Plugin(&'a str),
    /// The app, and each plugin that has history.
    Started,
    All,
}

pub struct Series {
    pub folder: MigrationFolder,
    pub history: History,
}

impl SeriesChoice<'_> {
    /// The plugin that it names, or else the app. It needs no database.
    pub fn main_folder(self, config: &Config) -> Result<MigrationFolder> {
        let Self::Plugin(wanted) = self else { return MigrationFolder::of(config) };
        let plugins = plugin_folders(config);
        let found = plugins.iter().find(|(name, _)| underscore(name) == underscore(wanted));
        let (name, path) = found.ok_or_else(|| {
            let names: Vec<&str> = plugins.iter().map(|(name, _)| name.as_str()).collect();
            let hint = match names.is_empty() {
                true => "no plugin here has a folder of migrations; `composer install` fetches them".to_owned(),
                false => did_you_mean(wanted, &names),
            };
            Diagnostic::input(format!("there is no plugin `{wanted}` with migrations")).hint(hint)
        })?;
        MigrationFolder::of_plugin(name, path.clone(), config)
    }

    /// The series in the order in which they run: plugins first, since an app builds on their tables,
    /// and `main` last.
    pub fn read(
        self,
        main: MigrationFolder,
        db: &mut Db,
        config: &Config,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Series>> {
        let (mut all, takes_all) = (Vec::new(), matches!(self, Self::All));
        if takes_all || (matches!(self, Self::Started) && config.cakephp.is_some()) {
            let plugins = plugin_folders(config);
            for (name, path) in &plugins {
                match Series::read(MigrationFolder::of_plugin(name, path.clone(), config), db) {
                    Ok(series) if takes_all || !series.history.is_empty() => all.push(series),
                    Ok(_) => {}
                    Err(error) if takes_all || error.fault().is_some() => return Err(error),
                    Err(error) => warnings.push(error.context(format!("the plugin {name} is left out"))),
                }
            }
            warnings.extend(all.iter().flat_map(|series| &series.folder.warnings).cloned());
            warnings.extend(unknown_logs(db, &plugins)?);
        }
        all.push(Series::read(Ok(main), db)?);
        warnings.extend(all.iter().flat_map(|series| &series.history.warnings).cloned());
        Ok(all)
    }
}

impl Series {
    fn read(folder: Result<MigrationFolder>, db: &mut Db) -> Result<Self> {
        let folder = folder?;
        Ok(Self { history: History::read(db, &folder)?, folder })
    }

    /// Where the database has tables and no history at all, running a file could repeat what was done by hand.
    pub fn unrecorded(all: &[Self], db: &mut Db, config: &Config) -> Result<Option<Diagnostic>> {
        let Some(file) = all.iter().rev().find_map(|series| series.folder.first_shared()) else { return Ok(None) };
        if all.iter().any(|series| !series.history.is_empty()) || db.schema()?.app_tables().next().is_none() {
            return Ok(None);
        }
        let started = SeriesChoice::Started.read(MigrationFolder::of(config)?, db, config, &mut Vec::new())?;
        Ok(started.iter().all(|series| series.history.is_empty()).then(|| {
            let flag = file.id.plugin_flag();
            Diagnostic::input(format!("the database has tables and no history, so {} may have been applied already", file.shown))
                .hint(format!("record what it has with `cake migrate mark VERSION --through{flag}`, or migrate with --yes to run every file"))
        }))
    }
}

/// A warning if the database has the history of plugins whose files are not here.
fn unknown_logs(db: &mut Db, plugins: &[(String, std::path::PathBuf)]) -> Result<Option<Diagnostic>> {
    let mut logs = db.table_names()?;
    logs.retain(|table| table.ends_with("_phinxlog") && plugins.iter().all(|(name, _)| phinx_log(name) != *table));
    Ok((!logs.is_empty()).then(|| {
        Diagnostic::input(format!("the migrations of {} are not checked: no plugin here has them", logs.join(", ")))
            .hint("`composer install` fetches the plugins; drop the log of one that the app no longer has")
    }))
}
