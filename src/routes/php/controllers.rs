//! The app's controllers and their actions, and whether a route's target is among them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::base::diagnostic::{Place, nearest};
use crate::base::inflect::camelize;
use crate::cakephp::AppPhp;
use crate::php::{Class, NoHost, short_name};
use crate::route_table::{Params, Rules, Table, params};

/// Words that show that a controller may have actions without a method.
const DYNAMIC: [&str; 7] = [
    "$scaffold",
    "Crud.Crud",
    "Crud\\",
    "CrudControllerTrait",
    "function __call(",
    "function invokeAction(",
    "function getAction(",
];
/// The methods of CakePHP's `Controller` that apps override. None of them is an action.
const INHERITED: &str = "beforeFilter beforeRender beforeRedirect afterFilter redirect render referer paginate set \
    setAction startupProcess shutdownProcess implementedEvents invokeAction loadModel getEventManager";
const INHERITED_IN_CLASSIC: &str = "constructClasses httpCodes header validate validateErrors disableCache flash \
    postConditions setRequest beforeScaffold afterScaffoldSave afterScaffoldSaveError scaffoldError";
const INHERITED_IN_MODERN: &str = "initialize components loadComponent isAction getAction middleware getMiddleware \
    viewClasses addViewClasses viewBuilder createView getName setName getPlugin setPlugin getRequest setRequest \
    getResponse setResponse fetchTable log";
const DEEPEST_FOLDER: usize = 8;

/// The booted app, in which controllers are looked up.
pub struct Code {
    php: AppPhp,
    /// By plugin. `None` where there is no folder of controllers.
    controllers: HashMap<Option<String>, Option<Rc<[Controller]>>>,
    actions: HashMap<PathBuf, Rc<Actions>>,
}

pub struct Controller {
    pub plugin: Option<String>,
    /// From CakePHP 3 on, its folder: `Admin/Reports`.
    pub prefix: Option<String>,
    /// `BlogPosts`.
    pub name: String,
    pub file: PathBuf,
}

#[derive(Default)]
pub struct Actions {
    /// Each public method's name and place.
    pub methods: Vec<(String, Place)>,
    /// It may have others: it scaffolds, or inherits from code that is not in the app.
    pub is_open: bool,
}

/// The result of looking up a request's controller and action.
#[derive(Clone, Debug)]
pub enum Reached {
    Action {
        controller: PathBuf,
        method: String,
        place: Place,
    },
    NoController {
        class: String,
    },
    NoAction {
        class: String,
        method: String,
        nearest: Option<String>,
    },
    /// It cannot be determined, as in an app whose controllers are elsewhere.
    Unknown,
}

impl Code {
    pub(super) fn new(php: AppPhp) -> Self {
        Self { php, controllers: HashMap::new(), actions: HashMap::new() }
    }

    fn rules(&self) -> Rules {
        Rules::CakePhp(self.php.version())
    }

    /// The folder whose files the web server serves directly.
    pub fn webroot(&self) -> PathBuf {
        self.php.framework.app.folder.join("webroot")
    }

    /// Those of the app, and then of each plugin that is loaded. The app's are `None` if it has no such folder.
    pub fn all_controllers(&mut self) -> Vec<Option<Rc<[Controller]>>> {
        let plugins = Vec::from_iter(self.php.plugins().iter().map(|plugin| Some(plugin.name.clone())));
        [None].into_iter().chain(plugins).map(|plugin| self.controllers(plugin)).collect()
    }

    fn controllers(&mut self, plugin: Option<String>) -> Option<Rc<[Controller]>> {
        let (php, rules) = (&self.php, self.rules());
        let found = self.controllers.entry(plugin).or_insert_with_key(|plugin| {
            let root = match plugin {
                Some(name) if name.contains('.') || name.starts_with('/') => return None,
                Some(name) => super::plugins::folder_of(php, name)?,
                None => php.framework.app.folder.clone(),
            };
            let folder = root.join(match () {
                () if rules.before(2, 0) => "controllers",
                () if rules.is_classic() => "Controller",
                () => "src/Controller",
            });
            let controller = |file: PathBuf| {
                let name = camelize(file.file_name()?.to_str()?).strip_suffix("Controller.php")?.to_owned();
                let below = file.parent()?.strip_prefix(&folder).ok()?.to_str()?.to_owned();
                let prefix = Some(below).filter(|below| !below.is_empty() && !rules.is_classic());
                Some(Controller { plugin: plugin.clone(), prefix, name, file })
            };
            folder.is_dir().then(|| files_below(&folder, 0).into_iter().filter_map(controller).collect())
        });
        found.clone()
    }

    /// `target` is as the router gives it. With no `action`, only the controller is looked for.
    pub fn reached(&mut self, target: &Params, table: &Table) -> Reached {
        let rules = self.rules();
        let [plugin, prefix, name, action] =
            ["plugin", "prefix", "controller", "action"].map(|key| params::filled(target, key));
        let plugin = plugin.map(|plugin| camelize(&plugin));
        let (Some(name), Some(controllers)) = (name, self.controllers(plugin.clone())) else { return Reached::Unknown };
        let name = if rules.is_classic() { camelize(&name) } else { name };
        let folder = prefix.iter().filter(|_| !rules.is_classic());
        let folder = folder.map(|prefix| Vec::from_iter(prefix.split('/').map(camelize)).join("/")).next();
        let class = format!("{name}Controller");
        let Some(controller) = controllers.iter().find(|one| one.name == name && one.prefix == folder) else {
            // CakePHP 1 ships a pages controller, and 1.2 tries a plugin's own controller next.
            let is_elsewhere = (rules.is_classic() && name == "Pages") || (rules.before(1, 3) && plugin.is_some());
            return if is_elsewhere { Reached::Unknown } else { Reached::NoController { class } };
        };
        let Some(mut method) = action else { return Reached::Unknown };
        // CakePHP 2's router has put the prefix before the action, and CakePHP 1 leaves that to its dispatcher.
        let prefix =
            prefix.or_else(|| table.prefixes.iter().find(|one| params::filled(target, one).is_some()).cloned());
        if let Some(prefix) = prefix.as_ref().filter(|_| rules.before(2, 0)) {
            method = format!("{prefix}_{method}");
        }
        let needs_prefix = |word: &str| table.prefixes.iter().any(|prefix| prefix.eq_ignore_ascii_case(word));
        let is_private = prefix.is_none() && method.split_once('_').is_some_and(|(word, _)| needs_prefix(word));
        let actions = self.actions(controller);
        let is_it = |known: &str| if rules.since(4, 0) { known == method } else { known.eq_ignore_ascii_case(&method) };
        match actions.methods.iter().find(|(known, _)| is_it(known) && !is_private) {
            Some((method, place)) => {
                Reached::Action { controller: controller.file.clone(), method: method.clone(), place: place.clone() }
            }
            None if actions.is_open && !is_private => Reached::Unknown,
            None => {
                let names =
                    Vec::from_iter(actions.methods.iter().map(|(name, _)| name).filter(|name| **name != method));
                Reached::NoAction { nearest: nearest(&method, &names).map(str::to_owned), class, method }
            }
        }
    }

    pub fn actions(&mut self, controller: &Controller) -> Rc<Actions> {
        if let Some(known) = self.actions.get(&controller.file) {
            return known.clone();
        }
        self.php.reset_limits();
        let actions = Rc::new(self.read_actions(controller).unwrap_or(Actions { methods: Vec::new(), is_open: true }));
        self.actions.insert(controller.file.clone(), actions.clone());
        actions
    }

    fn read_actions(&mut self, controller: &Controller) -> Option<Actions> {
        let rules = self.rules();
        let own = self.declared(&controller.file, &format!("{}Controller", controller.name))?;
        if own.is_abstract {
            return Some(Actions::default());
        }
        let (mut lineage, mut is_open) = (vec![own], false);
        for at in 0.. {
            let Some(class) = lineage.get(at).cloned() else { break };
            is_open |= class.broken.is_some() || DYNAMIC.iter().any(|word| class.place.source().text().contains(word));
            for name in class.traits.iter().chain(&class.parent) {
                if &**name == "Controller" || name.starts_with("Cake\\") || lineage.iter().any(|one| one.name == *name)
                {
                    continue;
                }
                match self.inherited(name, controller) {
                    Some(inherited) => lineage.push(inherited),
                    // CakePHP 1 ships an empty `AppController`.
                    None => is_open |= !(rules.before(2, 0) && &**name == "AppController"),
                }
            }
        }
        let framework = [INHERITED, if rules.is_classic() { INHERITED_IN_CLASSIC } else { INHERITED_IN_MODERN }];
        let mut taken = Vec::from_iter(framework.iter().flat_map(|names| names.split(' ')).map(str::to_lowercase));
        let mut methods = Vec::new();
        for (name, is_public, place) in lineage.iter().flat_map(|class| class.methods()) {
            let is_hidden = name.starts_with(if rules.is_classic() { "_" } else { "__" });
            if !taken.contains(&name.to_lowercase()) {
                taken.push(name.to_lowercase());
                methods.extend((is_public && !is_hidden).then(|| (name.to_owned(), place)));
            }
        }
        Some(Actions { methods, is_open })
    }

    fn declared(&mut self, file: &Path, name: &str) -> Option<Rc<Class>> {
        self.php.declarations(file).ok()?.into_iter().find(|class| short_name(&class.name).eq_ignore_ascii_case(name))
    }

    /// Up to CakePHP 2 a parent class has no namespace, so it is looked for among the controllers.
    fn inherited(&mut self, name: &str, heir: &Controller) -> Option<Rc<Class>> {
        self.php.class(&mut NoHost, name).or_else(|| {
            let homes = [heir.plugin.clone(), None].map(|plugin| self.controllers(plugin));
            let all = homes.iter().flatten().flat_map(|controllers| controllers.iter());
            let named =
                all.filter(|one| name.strip_suffix("Controller") == Some(&one.name)).map(|one| one.file.clone());
            let above = heir
                .file
                .ancestors()
                .skip(2)
                .take(3)
                .map(|folder| folder.join(crate::base::inflect::underscore(name)).with_extension("php"));
            let files = Vec::from_iter(named.chain(above).filter(|file| self.rules().is_classic() && file.is_file()));
            files.iter().find_map(|file| self.declared(file, name))
        })
    }
}

/// In order of name, without components.
fn files_below(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let mut paths = Vec::from_iter(folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()));
    paths.sort();
    let (folders, mut files): (Vec<PathBuf>, Vec<PathBuf>) = paths.into_iter().partition(|path| path.is_dir());
    let is_searched =
        |path: &&PathBuf| depth < DEEPEST_FOLDER && !path.ends_with("Component") && !path.ends_with("components");
    files.extend(folders.iter().filter(is_searched).flat_map(|folder| files_below(folder, depth + 1)));
    files
}
