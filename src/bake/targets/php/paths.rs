//! Where an app, or one of its plugins, keeps its classes, and under which namespace and URL.

use serde::Serialize;

use super::profile::{FileKind, Profile};
use super::words::is_identifier;
use crate::bake::BakeJob;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::inflect::{camelize, underscore};
use crate::php::NoHost;

#[derive(Serialize)]
pub(super) struct Paths<'a> {
    #[serde(skip)]
    profile: &'a Profile,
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
        let app_namespace = if profile.namespaces { app_namespace(job)? } else { String::new() };
        let name = Some(plugin.join("/")).filter(|name| !name.is_empty());
        let connection = job.config.cakephp.as_ref().map(|_| job.connection.to_owned());
        let mut paths = Self {
            profile,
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
        let folder = self.plugin_folder();
        let mut prefixes = (0..=self.prefix.len()).rev().map(|depth| &self.prefix[..depth]);
        let has_one = |prefix: &&[String]| {
            job.out.join(format!("{folder}src/Controller")).join(prefix.join("/")).join("AppController.php").is_file()
        };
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
        let (_, pattern) = self.profile.paths.iter().find(|(listed, _)| *listed == kind)?;
        let prefix: String = self.prefix.iter().map(|part| format!("{part}/")).collect();
        let path = pattern.replace("{prefix}", &prefix).replace("{action_prefix}", &self.action_prefix());
        Some(self.plugin_folder() + &path.replace("{page}", page).replace("{name}", name))
    }

    /// `plugins/Blog/`, or nothing.
    fn plugin_folder(&self) -> String {
        self.plugin.as_ref().map(|plugin| format!("{}/{plugin}/", self.profile.plugins_folder)).unwrap_or_default()
    }

    /// `admin_`, or nothing.
    fn action_prefix(&self) -> String {
        self.prefix.iter().map(|part| underscore(part) + "_").collect()
    }

    /// Where the usual routes put a controller. In CakePHP 2 an action's prefix goes before this.
    pub fn url(&self, controller: &str) -> String {
        let plugin = self.plugin.iter().flat_map(|plugin| plugin.split('/'));
        let prefix = self.prefix.iter().map(String::as_str).filter(|_| self.profile.namespaces);
        plugin.chain(prefix).chain([controller]).map(|part| format!("/{}", (self.profile.url_case)(part))).collect()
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

fn app_namespace(job: &BakeJob) -> Result<String> {
    let Some(app) = job.config.cakephp.as_ref().filter(|app| !app.version.is_classic()) else {
        return Ok("App".to_owned());
    };
    let (php, _) = job.config.boot(app, Vec::new(), &mut NoHost)?;
    let namespace = php.setting("App.namespace").as_str().unwrap_or("App").trim_matches('\\').to_owned();
    if namespace.split('\\').all(is_identifier) {
        return Ok(namespace);
    }
    Err(Diagnostic::input(format!("`{namespace}` is no PHP namespace")).hint("fix App.namespace in config/app.php"))
}
