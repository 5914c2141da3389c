//! Where an app, or one of its plugins, keeps its classes, and under which namespace and URL.

use std::path::{Component, Path};

use serde::Serialize;

use super::profile::{FileKind, Profile};
use super::words::is_identifier;
use crate::bake::BakeJob;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::inflect::{camelize, underscore};
use crate::cakephp::AppPhp;
use crate::php::NoHost;

const USUAL_CLASS_FOLDER: &str = "src/";

/// The app or the plugin that has a class.
#[derive(Serialize)]
pub(super) struct Home {
    namespace: String,
    /// See [`Paths::dot`].
    dot: String,
    /// What its URLs start with: `/blog`, or nothing.
    url: String,
    /// The run is for a plugin, which uses the app's class.
    pub is_reused: bool,
}

#[derive(Serialize)]
pub(super) struct Paths<'a> {
    #[serde(skip)]
    profile: &'a Profile,
    /// CakePHP's major version.
    major: u8,
    /// From the output folder: `plugins/Blog/`, or nothing.
    #[serde(skip)]
    folder: String,
    /// The folder of classes below that: `src/`, unless composer.json names another.
    #[serde(skip)]
    class_folder: String,
    pub app_namespace: String,
    /// The plugin's, or else the app's.
    pub namespace: String,
    pub plugin: Option<String>,
    /// What goes before a class's name where CakePHP looks it up: `Blog.`, or nothing.
    pub dot: String,
    /// `["Admin"]`.
    pub prefix: Vec<String>,
    /// What controllers extend: the nearest `AppController` that exists.
    base_controller: String,
    /// What a CakePHP 2 model extends.
    base_model: String,
    /// The app's name for the connection, unless that is the usual one.
    connection: Option<String>,
}

impl<'a> Paths<'a> {
    pub fn new(job: &BakeJob, profile: &'a Profile) -> Result<Self> {
        let plugin = segments("--plugin", job.plugin, "Blog", profile)?;
        let app = job.config.cakephp.as_ref().filter(|app| profile.namespaces && !app.version.is_classic());
        let php = app.map(|app| job.config.boot(app, Vec::new(), &mut NoHost)).transpose()?.map(|(php, _)| php);
        let app_namespace = if profile.namespaces { app_namespace(php.as_ref())? } else { String::new() };
        let name = Some(plugin.join("/")).filter(|name| !name.is_empty());
        // The app's plugin paths do not apply when baking into another folder.
        let php = php.filter(|_| app.is_some_and(|app| app.folder == job.out));
        let (folder, class_folder) = match &name {
            Some(name) => plugin_folders(name, php.as_ref(), job, profile)?,
            None => (String::new(), USUAL_CLASS_FOLDER.to_owned()),
        };
        let connection = job.config.cakephp.as_ref().map(|_| job.connection.to_owned());
        let mut paths = Self {
            profile,
            major: profile.major,
            folder,
            class_folder,
            base_controller: String::new(),
            base_model: String::new(),
            connection: connection.filter(|name| name != "default" && name != "test"),
            namespace: if plugin.is_empty() { app_namespace.clone() } else { plugin.join("\\") },
            dot: name.as_ref().map(|name| format!("{name}.")).unwrap_or_default(),
            plugin: name,
            prefix: segments("--prefix", job.prefix, "Admin", profile)?,
            app_namespace,
        };
        paths.base_controller = paths.nearest_controller(job);
        paths.base_model = paths.classic_base(job, "Model");
        Ok(paths)
    }

    /// A prefix's own `AppController` is where apps ask for a login, so it comes first.
    fn nearest_controller(&self, job: &BakeJob) -> String {
        if !self.profile.namespaces {
            return self.classic_base(job, "Controller");
        }
        let folder = format!("{}{}Controller", self.folder, self.class_folder);
        let mut prefixes = (0..=self.prefix.len()).rev().map(|depth| &self.prefix[..depth]);
        let has_one =
            |prefix: &&[String]| job.out.join(&folder).join(prefix.join("/")).join("AppController.php").is_file();
        match prefixes.find(has_one) {
            Some(prefix) => {
                let prefix: String = prefix.iter().map(|part| format!("{part}\\")).collect();
                format!("{}\\Controller\\{prefix}AppController", self.namespace)
            }
            None => format!("{}\\Controller\\AppController", self.app_namespace),
        }
    }

    /// `BlogAppModel` if the plugin has one, or else `AppModel`.
    fn classic_base(&self, job: &BakeJob, folder: &str) -> String {
        let plugin = self.plugin.as_deref().unwrap_or_default();
        let has_own = job.out.join(format!("Plugin/{plugin}/{folder}/{plugin}App{folder}.php")).is_file();
        format!("{}App{folder}", if has_own { plugin } else { "" })
    }

    /// The file of this kind for the class, or the controller, `name`. `None` if the target has no such files.
    pub fn path(&self, kind: FileKind, name: &str, page: &str) -> Option<String> {
        let path = self.path_in_app(kind, name, page)?;
        Some(match path.strip_prefix(USUAL_CLASS_FOLDER) {
            Some(class) => format!("{}{}{class}", self.folder, self.class_folder),
            None => format!("{}{path}", self.folder),
        })
    }

    fn path_in_app(&self, kind: FileKind, name: &str, page: &str) -> Option<String> {
        let (_, pattern) = self.profile.paths.iter().find(|(listed, _)| *listed == kind)?;
        let prefix: String = self.prefix.iter().map(|part| format!("{part}/")).collect();
        let path = pattern.replace("{prefix}", &prefix).replace("{action_prefix}", &self.action_prefix());
        Some(path.replace("{page}", page).replace("{name}", name))
    }

    /// A plugin that lacks a class uses the app's, if the app has one.
    pub fn home(&self, job: &BakeJob, kind: FileKind, name: &str) -> Home {
        let exists = |path: Option<String>| path.is_some_and(|path| job.out.join(path).is_file());
        if !exists(self.path(kind, name, "")) && exists(self.path_in_app(kind, name, "")) {
            return Home {
                namespace: self.app_namespace.clone(),
                dot: String::new(),
                url: String::new(),
                is_reused: true,
            };
        }
        Home { namespace: self.namespace.clone(), dot: self.dot.clone(), url: self.url_of(&[]), is_reused: false }
    }

    /// `admin_`, or nothing.
    fn action_prefix(&self) -> String {
        self.prefix.iter().map(|part| underscore(part) + "_").collect()
    }

    /// Where the usual routes put a controller. In CakePHP 2 an action's prefix goes before this.
    pub fn url(&self, controller: &str) -> String {
        let prefix = self.prefix.iter().map(String::as_str).filter(|_| self.profile.namespaces);
        self.url_of(&Vec::from_iter(prefix.chain([controller])))
    }

    fn url_of(&self, below_plugin: &[&str]) -> String {
        let plugin = self.plugin.iter().flat_map(|plugin| plugin.split('/'));
        plugin.chain(below_plugin.iter().copied()).map(|part| format!("/{}", (self.profile.url_case)(part))).collect()
    }

    /// The controller for tables of this name. A new app's `PagesController` serves its static pages.
    pub fn controller(&self, job: &BakeJob, plural_class: &str) -> Result<String> {
        let is_taken = plural_class == "Pages" && self.controller_source(job, "Pages")?.contains("function display(");
        Ok(if is_taken { "PageRecords" } else { plural_class }.to_owned())
    }

    /// CakePHP 2 keeps the actions of every prefix in one controller, so those that it has stay.
    pub fn action_prefixes(&self, job: &BakeJob, controller: &str) -> Result<Vec<String>> {
        let source = self.controller_source(job, controller)?;
        let methods = source.split("public function ").skip(1).filter_map(|rest| rest.split('(').next());
        let found = methods.filter_map(|method| method.strip_suffix("index"));
        let found = found.filter(|prefix| prefix.is_empty() || prefix.ends_with('_') && is_identifier(prefix));
        let mut prefixes: Vec<String> = found.map(str::to_owned).chain([self.action_prefix()]).collect();
        prefixes.sort();
        prefixes.dedup();
        Ok(prefixes)
    }

    fn controller_source(&self, job: &BakeJob, name: &str) -> Result<String> {
        let path =
            self.path(FileKind::Controller, name, "").map(|path| job.out.join(path)).filter(|path| path.is_file());
        path.map_or(Ok(String::new()), |path| Ok(files::read(&path, &job.config.root)?.text().to_owned()))
    }
}

/// `admin/api` gives `Admin` and `Api`. They become folders and code, so anything but plain names is refused.
fn segments(flag: &str, given: Option<&str>, example: &str, profile: &Profile) -> Result<Vec<String>> {
    let Some(given) = given else { return Ok(Vec::new()) };
    let parts: Vec<String> = given.split('/').map(|part| camelize(&part.replace('-', "_"))).collect();
    if parts.iter().all(|part| is_identifier(part)) && (parts.len() == 1 || profile.namespaces) {
        return Ok(parts);
    }
    Err(Diagnostic::input(format!("`{given}` is not a valid name for {flag}"))
        .hint(format!("use letters and digits, as in `{flag} {example}`")))
}

/// A plugin's folder, and that of its classes below it. composer.json decides, since it is what loads the classes.
fn plugin_folders(name: &str, php: Option<&AppPhp>, job: &BakeJob, profile: &Profile) -> Result<(String, String)> {
    let mapped = php.and_then(|php| php.plugin_class_folders(name).next()).map(Path::to_owned);
    let Some(classes) = mapped.or_else(|| Some(php?.plugin_path(name)?.join(USUAL_CLASS_FOLDER))) else {
        return Ok((format!("{}/{name}/", profile.plugins_folder), USUAL_CLASS_FOLDER.to_owned()));
    };
    let is_the_apps = |below: &&Path| {
        !below.starts_with("vendor") && below.components().all(|part| matches!(part, Component::Normal(_)))
    };
    let below = classes.strip_prefix(job.out).ok().filter(is_the_apps).unwrap_or(Path::new(""));
    let parts: Vec<String> = below.iter().map(|part| format!("{}/", part.to_string_lossy())).collect();
    match parts.as_slice() {
        [] => Err(Diagnostic::input(format!("the plugin {name} is not among the app's own files"))
            .note(format!("its classes are in {}", files::shown(&classes, &job.config.root)))
            .hint("bake in the plugin's own repository, or name another plugin")),
        [folder @ .., last] if last == USUAL_CLASS_FOLDER && !folder.is_empty() => Ok((folder.concat(), last.clone())),
        _ => Ok((parts.concat(), String::new())),
    }
}

fn app_namespace(php: Option<&AppPhp>) -> Result<String> {
    let Some(php) = php else { return Ok("App".to_owned()) };
    let namespace = php.setting("App.namespace").as_str().unwrap_or("App").trim_matches('\\').to_owned();
    if namespace.split('\\').all(is_identifier) {
        return Ok(namespace);
    }
    Err(Diagnostic::input(format!("`{namespace}` is no PHP namespace")).hint("fix App.namespace in config/app.php"))
}
