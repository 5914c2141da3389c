//! The models of CakePHP 1 and 2, which declare everything in properties.

use super::behaviours::Behaviour;
use super::{AssociationKind, Model, Models, homes, limit_hit, names, php_files, relevant_gap};
use crate::base::inflect::underscore;
use crate::cakephp::{AppPhp, Runtime};
use crate::php::{Array, Call, Class, Host, Object, Target, Unknown, Value};

const PROPERTIES: [(&str, AssociationKind); 4] = [
    ("belongsTo", AssociationKind::BelongsTo),
    ("hasOne", AssociationKind::HasOne),
    ("hasMany", AssociationKind::HasMany),
    ("hasAndBelongsToMany", AssociationKind::ManyToMany),
];

/// The classes of CakePHP's own that a model may extend.
const SHIPPED: [&str; 5] = ["Model", "AclNode", "Aco", "Aro", "Permission"];

/// Stands in for the methods that a constructor calls on `Model`.
struct Base;

impl Host<Runtime> for Base {
    fn call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        let Target::Method(object) = &call.target else { return None };
        // Unless told otherwise, a binding lasts for one query.
        let lasts = matches!(call.arg(1, "reset").map(Value::truth), Some(Ok(false)));
        match &*call.name {
            "__construct" => {}
            "bindmodel" | "unbindmodel" if !lasts => {}
            "bindmodel" => {
                for (property, _) in PROPERTIES {
                    let mut all = Array::clone(&php.property(object, property).to_array());
                    all.merge(&call.value(0, "params").at(property).to_array(), false);
                    php.set_property(object, property, all.into());
                }
            }
            "setsource" => php.set_property(object, "useTable", call.value(0, "tableName")),
            "setdatasource" => php.set_property(object, "useDbConfig", call.value(0, "dataSource")),
            _ => return None,
        }
        Some(Value::Null)
    }
}

pub(super) fn read(php: &mut AppPhp) -> Models {
    let major = php.version().major;
    let mut classes = Vec::new();
    let mut all = Vec::new();
    for (plugin, home) in homes(php) {
        let base = format!("{}app_model.php", underscore(&plugin).replace('.', "_"));
        let base = Some(home.join(base)).filter(|path| major == 1 && path.is_file());
        for path in base.into_iter().chain(php_files(&home.join(if major == 1 { "models" } else { "Model" }), 3)) {
            php.load_classes(&mut Base, &path);
            limit_hit(php);
            match php.declarations(&path) {
                Ok(declared) => classes.extend(declared.into_iter().map(|class| (plugin.clone(), class))),
                Err(error) => all.push(Model::unreadable(&plugin, &path, &error)),
            }
        }
    }
    let mut plain = Model::new("", "", String::new());
    for (plugin, class) in classes.iter().filter(|(_, class)| !class.is_abstract) {
        // PHP can load only one class of a name, so a plugin's model is never used if the app has one of that name.
        if php.class(&mut Base, &class.name).is_some_and(|loaded| std::rc::Rc::ptr_eq(&loaded, class)) {
            match model(php, plugin, class) {
                Some(model) if &*class.name == "AppModel" => plain = Model { associations: Vec::new(), ..model },
                Some(model) if !class.name.ends_with("AppModel") => all.push(model),
                _ => {}
            }
        }
    }
    Models { version: php.version(), all, inflector: php.framework.inflector.clone(), plain }
}

fn model(php: &mut AppPhp, plugin: &str, class: &Class) -> Option<Model> {
    let lineage = php.lineage(&mut Base, &class.name);
    let base = lineage.iter().rev().find_map(|class| class.parent.clone())?;
    let object = php.instantiate(&mut Base, &class.name)?;
    let name = php.property(&object, "name").as_str().unwrap_or(&class.name).to_owned();
    ["name", "alias"].iter().for_each(|property| php.set_property(&object, property, name.as_str().into()));
    let (declared, gaps) = (php.properties(&object), php.gaps().len());
    php.construct(&mut Base, &object, vec![false.into(), Value::Null, Value::Null]);

    let mut model =
        Model::new(&format!("{plugin}{}", class.name), &class.name, php.framework.inflector.tableize(&name));
    model.distrust(limit_hit(php).or(relevant_gap(&php.gaps()[gaps..])));
    if !base.ends_with("AppModel") && !SHIPPED.iter().any(|name| base.eq_ignore_ascii_case(name)) {
        model.distrust(Unknown::new(format!("the class `{base}` was not found"), class.place.clone()));
    }
    let constructed = php.properties(&object);
    // Where the constructor may have changed a property, what was declared still shows which links there are.
    let mut property = |name: &str| match constructed.read(&name.into()) {
        Value::Unknown(cause) => {
            model.distrust(cause);
            declared.get(name).cloned().unwrap_or_default()
        }
        value => value,
    };
    let [table, prefix, key, connection] = ["useTable", "tablePrefix", "primaryKey", "useDbConfig"].map(&mut property);
    let links = PROPERTIES.map(|(name, kind)| (kind, property(name), constructed.place(name).unwrap_or(&class.place)));
    if !table.is_null() {
        model.table = table.as_str().map(str::to_owned);
    }
    model.prefix = prefix.as_str().map(str::to_owned);
    model.key = names(&key).filter(|key| !key.is_empty()).unwrap_or_else(|| vec!["id".to_owned()]);
    model.connection = connection.as_str().unwrap_or("default").to_owned();
    links.iter().for_each(|(kind, declared, place)| model.associate(*kind, declared, place, None));

    // A model's behaviours are added to those of AppModel.
    let inherited = php.instantiate(&mut Base, "AppModel").map(|base| php.property(&base, "actsAs"));
    let mut behaviours = indexmap::IndexMap::new();
    for listed in inherited.into_iter().chain(constructed.get("actsAs").cloned()) {
        for (key, value) in listed.to_array().iter() {
            let (name, settings) =
                key.as_str().map_or((value.as_str(), Value::Null), |name| (Some(name), value.clone()));
            behaviours.extend(name.map(|name| (name.to_owned(), Behaviour::new(name, settings, None))));
        }
    }
    for behaviour in behaviours.values() {
        model.tree = behaviour.tree_settings().or(model.tree);
        set_up(php, &object, &mut model, behaviour);
    }
    Some(model)
}

/// Runs a behaviour's `setup()`, which may bind associations.
fn set_up(php: &mut AppPhp, object: &Object, model: &mut Model, behaviour: &Behaviour) -> Option<()> {
    let class = behaviour.class(php, &mut Base)?;
    // One that extends Acl or Tree of CakePHP's own relies on code that is not read.
    let base = php.lineage(&mut Base, &class.name).iter().rev().find_map(|class| class.parent.clone());
    base.filter(|base| &**base == "ModelBehavior")?;
    let (instance, gaps) = (php.instantiate(&mut Base, &class.name)?, php.gaps().len());
    if php.property(&instance, "settings").is_null() {
        php.set_property(&instance, "settings", Array::default().into());
    }
    php.set_property(object, "primaryKey", model.key.first().map_or("id", String::as_str).into());
    php.set_property(object, "useTable", model.table.as_deref().map_or(false.into(), Value::from));
    // Clear the association properties, so that whatever they hold afterwards was added by this behaviour.
    PROPERTIES.iter().for_each(|(name, _)| php.set_property(object, name, Array::default().into()));
    let settings = if behaviour.settings.is_null() { Array::default().into() } else { behaviour.settings.clone() };
    php.call_method(&mut Base, &instance, "setup", vec![Value::Object(object.clone()), settings]);

    let doubt = limit_hit(php).or(relevant_gap(&php.gaps()[gaps..]));
    let mut changed = Model::new("", "", String::new());
    PROPERTIES
        .iter()
        .for_each(|(name, kind)| changed.associate(*kind, &php.property(object, name), &class.place, None));
    model.adopt(changed, doubt);
    Some(())
}
