//! The table classes of CakePHP 3 and later, which declare everything by calls in `initialize()`.

use super::behaviours::Behaviour;
use super::{AssociationKind, Model, Models, homes, limit_hit, names, php_files, relevant_gap};
use crate::base::inflect::underscore;
use crate::cakephp::{AppPhp, Runtime};
use crate::php::{Array, Call, Class, Host, Object, Target, Unknown, Value, short_name};

const OPTIONS: [&str; 11] = [
    "className",
    "foreignKey",
    "bindingKey",
    "targetForeignKey",
    "joinTable",
    "through",
    "dependent",
    "conditions",
    "finder",
    "target",
    "source",
];
const ASSOCIATION: &str = "Cake\\ORM\\Association";

fn kind(name: &str) -> Option<AssociationKind> {
    match name.to_ascii_lowercase().as_str() {
        "belongsto" => Some(AssociationKind::BelongsTo),
        "hasone" => Some(AssociationKind::HasOne),
        "hasmany" => Some(AssociationKind::HasMany),
        "belongstomany" => Some(AssociationKind::ManyToMany),
        _ => None,
    }
}

/// Stands in for `Table` and its associations.
struct TableHost {
    model: Model,
    alias: String,
    /// The alias that each association object stands for.
    handles: Vec<String>,
    /// The settings of the CounterCache behaviour, by alias.
    counters: Array,
    behaviours: Vec<Behaviour>,
}

pub(super) fn read(php: &mut AppPhp) -> Models {
    let mut all = Vec::new();
    for (plugin, home) in homes(php) {
        for path in php_files(&home.join("src/Model/Table"), 2) {
            let mut table = TableHost::new("", "");
            php.load_classes(&mut table, &path);
            match php.declarations(&path) {
                Ok(classes) => all.extend(classes.iter().filter_map(|class| model(php, &plugin, class))),
                Err(error) => all.push(Model::unreadable(&plugin, &path, &error)),
            }
        }
    }
    Models {
        version: php.version(),
        all,
        inflector: php.framework.inflector.clone(),
        plain: Model::new("", "", String::new()),
    }
}

fn model(php: &mut AppPhp, plugin: &str, class: &Class) -> Option<Model> {
    let alias = short_name(&class.name).strip_suffix("Table").filter(|_| !class.is_abstract)?;
    let mut table = TableHost::new(plugin, alias);
    table.model.class = class.name.to_string();
    let lineage = php.lineage(&mut table, &class.name);
    let base = lineage.iter().rev().find_map(|class| class.parent.clone())?;
    let (object, gaps) = (php.instantiate(&mut table, &class.name)?, php.gaps().len());
    if let Some(name) = php.property(&object, "_table").as_str() {
        table.model.table = Some(name.to_owned());
    }
    match php.call_method(&mut table, &object, "defaultConnectionName", Vec::new()) {
        Some(Value::Str(name)) => table.model.connection = name.to_string(),
        other => table.model.distrust(other.as_ref().and_then(Value::unknown).cloned()),
    }
    php.call_method(&mut table, &object, "initialize", vec![Array::default().into()]);

    table.model.distrust(limit_hit(php).or(relevant_gap(&php.gaps()[gaps..])));
    // A behaviour may add more behaviours, so the list can grow during the loop.
    let mut done = 0;
    while let Some(behaviour) = table.behaviours.get(done).cloned() {
        table.model.tree = behaviour.tree_settings().or(table.model.tree);
        table.attach(php, &object, &behaviour);
        done += 1;
    }

    let TableHost { mut model, counters, .. } = table;
    model.distrust(lineage.iter().find_map(|class| Some(Unknown::new("this is not valid PHP", class.broken.clone()?))));
    if &*base != "Cake\\ORM\\Table" {
        model.distrust(Unknown::new(format!("the class `{}` was not found", short_name(&base)), class.place.clone()));
    }
    for association in
        model.associations.iter_mut().filter(|association| association.kind == AssociationKind::BelongsTo)
    {
        association.options.insert("counterCache", counters.read(&association.alias.as_str().into()));
    }
    Some(model)
}

fn configure(php: &mut AppPhp, behaviour: &Object, settings: &Array) {
    let mut all = Array::clone(&php.property(behaviour, "_config").to_array());
    all.merge(settings, true);
    php.set_property(behaviour, "_config", all.into());
}

impl TableHost {
    fn new(plugin: &str, alias: &str) -> Self {
        let model = Model::new(&format!("{plugin}{alias}"), alias, underscore(alias));
        Self { model, alias: alias.to_owned(), handles: Vec::new(), counters: Array::default(), behaviours: Vec::new() }
    }

    /// Constructs a behaviour of the app's own, which may add associations.
    fn attach(&mut self, php: &mut AppPhp, table: &Object, behaviour: &Behaviour) -> Option<()> {
        let class = behaviour.class(php, self)?;
        let (object, gaps) = (php.instantiate(self, &class.name)?, php.gaps().len());
        let copy = Model { doubt: None, ..self.model.clone() };
        let own = std::mem::replace(&mut self.model, copy);
        let (table, settings) = (Value::Object(table.clone()), Array::clone(&behaviour.settings.to_array()));
        if php.call_method(self, &object, "__construct", vec![table.clone(), settings.clone().into()]).is_none() {
            self.construct_behaviour(php, &object, table, settings.into());
        }
        let changed = std::mem::replace(&mut self.model, own);
        self.model.adopt(changed, limit_hit(php).or(relevant_gap(&php.gaps()[gaps..])).or(behaviour.doubt.clone()));
        Some(())
    }

    fn construct_behaviour(&mut self, php: &mut AppPhp, object: &Object, table: Value, settings: Value) {
        php.set_property(object, "_table", table);
        php.set_property(object, "_config", php.property(object, "_defaultConfig"));
        configure(php, object, &settings.to_array());
        php.call_method(self, object, "initialize", vec![settings]);
    }

    /// Stands in for `Behavior`.
    fn on_behaviour(&mut self, php: &mut AppPhp, object: &Object, call: &Call) -> Option<Value> {
        let (key, second) = (call.value(0, "key"), call.value(1, "value"));
        match (&*call.name, call.args.len()) {
            ("__construct", _) => self.construct_behaviour(php, object, key, second),
            ("initialize", _) => {}
            ("table" | "gettable", 0) => return Some(php.property(object, "_table")),
            ("setconfig" | "config", 1) if key.as_array().is_some() => configure(php, object, &key.to_array()),
            ("setconfig" | "config", 2) => {
                configure(php, object, &[(key.as_str()?.into(), second)].into_iter().collect())
            }
            ("getconfig" | "config", 0) => return Some(php.property(object, "_config")),
            ("getconfig" | "getconfigorfail" | "config", _) => {
                let value = key.as_str()?.split('.').fold(php.property(object, "_config"), |all, name| all.at(name));
                return Some(if value.is_null() { second } else { value });
            }
            _ => return None,
        }
        Some(Value::Object(object.clone()))
    }

    fn association(&mut self, php: &mut AppPhp, name: &Value) -> Option<Value> {
        self.handles.push(name.as_str()?.rsplit('.').next()?.to_owned());
        Some(php.host_object(ASSOCIATION, self.handles.len() - 1))
    }

    /// Early versions have `table()` and the like, which both get and set.
    fn on_table(&mut self, php: &mut AppPhp, call: &Call, first: Value) -> Option<Value> {
        let model = &mut self.model;
        match (call.name.strip_prefix("set").unwrap_or(&call.name), call.args.is_empty() && call.named.is_empty()) {
            ("table" | "gettable", true) => return model.table.as_deref().map(Value::from),
            ("alias" | "getalias", true) => return Some(self.alias.as_str().into()),
            ("aliasfield", false) => return Some(format!("{}.{}", self.alias, first.as_str()?).into()),
            ("table", false) => {
                model.distrust(first.unknown().cloned());
                model.table = first.as_str().map(str::to_owned);
            }
            ("primarykey", false) => {
                model.distrust(first.unknown().cloned());
                model.key = names(&first).unwrap_or_default();
            }
            ("connection", false) => model.distrust(call.unknown()),
            ("getassociation" | "association", false) => return self.association(php, &first),
            ("addassociations", false) => {
                model.distrust(first.to_array().unlisted().cloned());
                for (name, declared) in first.to_array().iter() {
                    model.associate(kind(name.as_str()?)?, declared, &call.place, php.doubt().as_ref());
                }
            }
            ("addbehavior", false) if first.as_str().is_some_and(|name| name.ends_with("CounterCache")) => {
                let settings = call.value(1, "options");
                self.counters = Array::clone(&php.doubt().map_or(settings, Value::Unknown).to_array());
            }
            ("addbehavior", false) => {
                let added = first.as_str().map(|name| Behaviour::new(name, call.value(1, "options"), php.doubt()));
                let added = added.filter(|added| self.behaviours.iter().all(|known| known.name != added.name));
                self.behaviours.extend(added);
            }
            ("addbehavior" | "initialize" | "displayfield" | "entityclass", _) => {}
            _ => {
                let mut declared = Array::default();
                declared.put(
                    first.as_str().map(Into::into),
                    first.as_str().map_or(first.clone(), |_| call.value(1, "options")),
                    None,
                );
                model.associate(kind(&call.name)?, &declared.into(), &call.place, php.doubt().as_ref());
                return self.association(php, &first);
            }
        }
        Some(Value::Null)
    }

    fn on_association(&mut self, php: &AppPhp, handle: usize, call: &Call, first: Value) -> Option<()> {
        let alias = self.handles.get(handle)?;
        let association = self.model.associations.iter_mut().rfind(|association| association.alias == *alias)?;
        let name = call.name.strip_prefix("set").unwrap_or(&call.name);
        if let Some(option) = OPTIONS.iter().find(|option| option.eq_ignore_ascii_case(name)) {
            let value = php.doubt().filter(|_| association.doubt.is_none()).map_or(first, Value::Unknown);
            association.options.put(Some((*option).into()), value, Some(call.place.clone()));
        }
        Some(())
    }
}

impl Host<Runtime> for TableHost {
    fn call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        let Target::Method(object) = &call.target else { return None };
        let given = call.args.first().or(call.named.first().map(|(_, value)| value));
        let first = given.cloned().unwrap_or_default();
        match object.handle {
            Some(handle) => self.on_association(php, handle, call, given?.clone())?,
            None if *object.class != self.model.class => {
                return object.class.ends_with("Behavior").then(|| self.on_behaviour(php, object, call))?;
            }
            None => {
                if ["settable", "setprimarykey"].contains(&&*call.name)
                    || ["table", "primarykey"].contains(&&*call.name) && given.is_some()
                {
                    self.model.distrust(php.doubt());
                }
                if let answer @ (Value::Str(_) | Value::Object(_)) = self.on_table(php, call, first)? {
                    return Some(answer);
                }
            }
        }
        Some(Value::Object(object.clone()))
    }
}
