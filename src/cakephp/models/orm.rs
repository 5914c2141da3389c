//! The table classes of CakePHP 3 and later, which say everything by calls in `initialize()`.

use super::{AssociationKind, Model, Models, homes, limit_hit, names, php_files, relevant_gap};
use crate::base::inflect::underscore;
use crate::cakephp::{AppPhp, Runtime};
use crate::php::{Array, Call, Class, Host, Target, Unknown, Value, short_name};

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

    let TableHost { mut model, counters, .. } = table;
    model.distrust(limit_hit(php).or(relevant_gap(&php.gaps()[gaps..])));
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

impl TableHost {
    fn new(plugin: &str, alias: &str) -> Self {
        let model = Model::new(&format!("{plugin}{alias}"), alias, underscore(alias));
        Self { model, alias: alias.to_owned(), handles: Vec::new(), counters: Array::default() }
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
            None if *object.class != self.model.class => return None,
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
