//! The plugin objects of CakePHP 3.6 and later, and the collection that holds them.

use std::path::Path;

use super::{AppPhp, AppRun, Plugin, Runtime};
use crate::php::eval::normalized;
use crate::php::{Array, Call, GapKind, Host, Object, Unknown, Value, short_name};

const BASE: &str = "Cake\\Core\\BasePlugin";
const COLLECTION: &str = "Cake\\Core\\PluginCollection";

impl AppPhp {
    /// The one instance of the plugin's own class, or of CakePHP's where it has none.
    pub fn plugin_object(&mut self, host: &mut dyn Host<Runtime>, plugin: &Plugin) -> Object {
        let at = self.framework.plugins.iter().position(|loaded| loaded.name == plugin.name);
        if let Some(object) = at.and_then(|at| self.framework.plugins[at].object.clone()) {
            return object;
        }
        let object = AppRun { php: self, host }.new_plugin(&plugin.name, &plugin.options);
        at.into_iter().for_each(|at| self.framework.plugins[at].object = Some(object.clone()));
        object
    }

    /// Whether a hook such as `routes` is on. It is unless something turned it off.
    pub fn has_hook(&self, plugin: &Object, hook: &str) -> Result<bool, Unknown> {
        match self.property(plugin, &format!("{hook}Enabled")) {
            Value::Null => Ok(true),
            switch => switch.truth(),
        }
    }

    pub(super) fn plugin_collection(&mut self) -> Value {
        Value::Object(self.bare_object(COLLECTION))
    }

    fn bare_object(&mut self, class: &str) -> Object {
        Object { class: class.into(), handle: None, properties: self.cell(Array::default().into()) }
    }

    fn configure_plugin(&mut self, plugin: &Object, options: &Array) {
        let properties =
            [("name", "name"), ("path", "path"), ("bootstrap", "bootstrapEnabled"), ("routes", "routesEnabled")];
        for (option, property) in properties {
            let value = options.read(&option.into());
            if !value.is_null() {
                self.set_property(plugin, property, value);
            }
        }
    }

    /// Its `name`, or else its namespace.
    fn plugin_name(&self, plugin: &Object) -> Option<String> {
        let loaded = self
            .framework
            .plugins
            .iter()
            .find(|loaded| loaded.object.as_ref().is_some_and(|object| object.properties == plugin.properties));
        loaded.map(|loaded| loaded.name.clone()).or_else(|| match self.property(plugin, "name") {
            Value::Null => Some(plugin.class.rsplit_once('\\')?.0.replace('\\', "/")),
            name => name.as_str().map(str::to_owned),
        })
    }

    /// The plugin as it is, or would be, loaded.
    pub(super) fn plugin_of(&self, object: &Object, call: &Call) -> Option<Plugin> {
        let name = self.plugin_name(object)?;
        let given = self.property(object, "path").as_str().map(|path| normalized(Path::new(path)));
        Some(Plugin {
            path: given.filter(|path| path.is_dir()).or_else(|| self.plugin_path(&name)),
            name,
            options: Array::default(),
            added: true,
            place: call.place.clone(),
            doubt: self.doubt(),
            object: Some(object.clone()),
        })
    }
}

impl AppRun<'_> {
    fn new_plugin(&mut self, name: &str, options: &Array) -> Object {
        let namespace = name.replace('/', "\\");
        let classes = [format!("{namespace}\\{}Plugin", short_name(&namespace)), format!("{namespace}\\Plugin")];
        let own = classes.iter().find_map(|class| {
            // Before 3.6, a class of that name was not a plugin class.
            self.foreign_base(class).filter(|base| &**base != "Cake\\Core\\Plugin")?;
            self.instantiate(class)
        });
        let object = own.unwrap_or_else(|| self.php.bare_object(BASE));
        self.php.configure_plugin(&object, options);
        self.php.set_property(&object, "name", name.into());
        object
    }

    /// `new BasePlugin($options)`.
    pub(super) fn new_base_plugin(&mut self, call: &Call) -> Value {
        let object = self.php.bare_object(BASE);
        self.php.configure_plugin(&object, &call.value(0, "options").to_array());
        Value::Object(object)
    }

    pub(super) fn collection_call(&mut self, collection: &Object, call: &Call) -> Option<Value> {
        let first = call.value(0, "name");
        match &*call.name {
            "has" => return self.is_loaded(first.as_str()?).into(),
            "get" => {
                let plugin =
                    self.php.framework.plugins.iter().find(|plugin| Some(&*plugin.name) == first.as_str())?.clone();
                return Some(Value::Object(self.php.plugin_object(self.host, &plugin)));
            }
            "create" => {
                let name = first.as_str().filter(|name| !name.contains('\\'))?;
                return Some(Value::Object(self.new_plugin(name, &call.value(1, "config").to_array())));
            }
            "findpath" => return Some(format!("{}/", self.php.plugin_path(first.as_str()?)?.display()).into()),
            "add" => self.add_plugin_object(&first, call),
            "remove" => self.unload(&first, call),
            _ => return None,
        }
        Some(Value::Object(collection.clone()))
    }

    pub(super) fn add_plugin_object(&mut self, plugin: &Value, call: &Call) {
        match plugin.as_object().and_then(|object| self.php.plugin_of(object, call)) {
            Some(plugin) => self.add(plugin),
            None => self.php.gap(GapKind::Plugin, call.place.clone(), call.unknown()),
        }
    }

    /// The methods that a plugin's class has from `BasePlugin`.
    pub(super) fn base_plugin_call(&mut self, object: &Object, call: &Call) -> Option<Value> {
        let (this, first) = (Value::Object(object.clone()), call.value(0, ""));
        let plugin = self.php.plugin_of(object, call);
        let folder = |part: &str| Some(format!("{}/{part}", plugin.as_ref()?.path.as_ref()?.display()).into());
        match &*call.name {
            "__construct" => self.php.configure_plugin(object, &first.to_array()),
            "bootstrap" => self.plugin_bootstrap(&plugin?, "bootstrap", &[("this", this.clone()), ("app", first)]),
            "enable" | "disable" => {
                let switch = format!("{}Enabled", first.as_str()?);
                self.php.set_property(object, &switch, (&*call.name == "enable").into());
            }
            "isenabled" => return Some(self.php.has_hook(object, first.as_str()?).into()),
            "getname" => return Some(plugin?.name.into()),
            "getpath" => return folder(""),
            "getconfigpath" => return folder("config/"),
            "getclasspath" => return folder("src/"),
            _ => return None,
        }
        Some(this)
    }
}
