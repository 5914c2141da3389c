//! Where an app, or one of its plugins, keeps its classes, and under which namespace and URL.

use serde::Serialize;

use super::words::is_identifier;
use crate::bake::{BakeJob, Part};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::inflect::{RuleSet, camelize, dasherize, underscore};
use crate::php::NoHost;

#[derive(Serialize)]
pub(super) struct Paths {
    #[serde(skip)]
    version: RuleSet,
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

/// One of the files of a table.
#[derive(Clone, Copy)]
pub(super) enum FileKind<'a> {
    Model,
    Entity,
    Enum,
    Behavior,
    Helper,
    Controller,
    Page(&'a str),
    Fixture,
    ModelTest,
    ControllerTest,
}

impl FileKind<'_> {
    pub fn part(self) -> Part {
        match self {
            Self::Model | Self::Entity | Self::Enum | Self::Behavior => Part::Model,
            Self::Controller => Part::Controller,
            Self::Page(_) | Self::Helper => Part::Template,
            Self::Fixture => Part::Fixture,
            Self::ModelTest | Self::ControllerTest => Part::Test,
        }
    }
}

impl Paths {
    pub fn new(job: &BakeJob, version: RuleSet) -> Result<Self> {
        let plugin = segments("--plugin", job.plugin, "Blog", version)?;
        let app_namespace = if version == RuleSet::Modern { app_namespace(job)? } else { String::new() };
        let name = Some(plugin.join("/")).filter(|name| !name.is_empty());
        let connection = job.config.cakephp.as_ref().map(|_| job.connection.to_owned());
        let mut paths = Self {
            version,
            base_controller: String::new(),
            base_model: String::new(),
            connection: connection.filter(|name| name != "default" && name != "test"),
            namespace: if plugin.is_empty() { app_namespace.clone() } else { plugin.join("\\") },
            dot: name.as_ref().map(|name| format!("{name}.")).unwrap_or_default(),
            plugin: name,
            prefix: segments("--prefix", job.prefix, "Admin", version)?,
            app_namespace,
        };
        paths.base_controller = paths.nearest_controller(job);
        paths.base_model = paths.classic_base(job, "Model");
        Ok(paths)
    }

    /// A prefix's own `AppController` is where apps ask for a login, so it comes first.
    fn nearest_controller(&self, job: &BakeJob) -> String {
        if self.version == RuleSet::Classic {
            return self.classic_base(job, "Controller");
        }
        let folder = self.plugin.as_ref().map(|plugin| format!("plugins/{plugin}/")).unwrap_or_default();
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

    /// The file of this kind for the class, or the controller, `name`.
    pub fn path(&self, kind: FileKind, name: &str) -> String {
        let prefix: String = self.prefix.iter().map(|part| format!("{part}/")).collect();
        let (plugins, path) = match self.version {
            RuleSet::Modern => (
                "plugins",
                match kind {
                    FileKind::Model => format!("src/Model/Table/{name}Table.php"),
                    FileKind::Entity => format!("src/Model/Entity/{name}.php"),
                    FileKind::Enum => format!("src/Model/Enum/{name}.php"),
                    FileKind::Behavior => format!("src/Model/Behavior/{name}Behavior.php"),
                    FileKind::Helper => format!("src/View/Helper/{name}Helper.php"),
                    FileKind::Controller => format!("src/Controller/{prefix}{name}Controller.php"),
                    FileKind::Page(page) => format!("templates/{prefix}{name}/{page}.php"),
                    FileKind::Fixture => format!("tests/Fixture/{name}Fixture.php"),
                    FileKind::ModelTest => format!("tests/TestCase/Model/Table/{name}TableTest.php"),
                    FileKind::ControllerTest => format!("tests/TestCase/Controller/{prefix}{name}ControllerTest.php"),
                },
            ),
            RuleSet::Classic => (
                "Plugin",
                match kind {
                    FileKind::Model | FileKind::Entity | FileKind::Enum => format!("Model/{name}.php"),
                    FileKind::Behavior => format!("Model/Behavior/{name}Behavior.php"),
                    FileKind::Helper => format!("View/Helper/{name}Helper.php"),
                    FileKind::Controller => format!("Controller/{name}Controller.php"),
                    FileKind::Page(page) => format!("View/{name}/{}{page}.ctp", self.action_prefix()),
                    FileKind::Fixture => format!("Test/Fixture/{name}Fixture.php"),
                    FileKind::ModelTest => format!("Test/Case/Model/{name}Test.php"),
                    FileKind::ControllerTest => format!("Test/Case/Controller/{name}ControllerTest.php"),
                },
            ),
        };
        self.plugin.as_ref().map(|plugin| format!("{plugins}/{plugin}/")).unwrap_or_default() + &path
    }

    /// `admin_`, or nothing.
    fn action_prefix(&self) -> String {
        self.prefix.iter().map(|part| underscore(part) + "_").collect()
    }

    /// Where the usual routes put a controller. In CakePHP 2 an action's prefix goes before this.
    pub fn url(&self, controller: &str) -> String {
        let plugin = self.plugin.iter().flat_map(|plugin| plugin.split('/'));
        match self.version {
            RuleSet::Classic => plugin.chain([controller]).map(|part| format!("/{}", underscore(part))).collect(),
            RuleSet::Modern => {
                let parts = plugin.chain(self.prefix.iter().map(String::as_str)).chain([controller]);
                parts.map(|part| format!("/{}", dasherize(part))).collect()
            }
        }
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
        let path = job.out.join(self.path(FileKind::Controller, name));
        Ok(if path.is_file() { files::read(&path, &job.config.root)?.text().to_owned() } else { String::new() })
    }
}

/// `admin/api` gives `Admin` and `Api`. They become folders and code, so nothing else gets through.
fn segments(flag: &str, given: Option<&str>, example: &str, version: RuleSet) -> Result<Vec<String>> {
    let Some(given) = given else { return Ok(Vec::new()) };
    let parts: Vec<String> = given.split('/').map(|part| camelize(&part.replace('-', "_"))).collect();
    if parts.iter().all(|part| is_identifier(part)) && (parts.len() == 1 || version == RuleSet::Modern) {
        return Ok(parts);
    }
    Err(Diagnostic::input(format!("`{given}` is no name for {flag}"))
        .hint(format!("use letters and digits, as in `{flag} {example}`")))
}

fn app_namespace(job: &BakeJob) -> Result<String> {
    let Some(app) = job.config.cakephp.as_ref().filter(|app| app.version.major >= 3) else {
        return Ok("App".to_owned());
    };
    let (php, _) = job.config.boot(app, Vec::new(), &mut NoHost)?;
    let namespace = php.setting("App.namespace").as_str().unwrap_or("App").trim_matches('\\').to_owned();
    if namespace.split('\\').all(is_identifier) {
        return Ok(namespace);
    }
    Err(Diagnostic::input(format!("`{namespace}` is no PHP namespace")).hint("fix App.namespace in config/app.php"))
}
