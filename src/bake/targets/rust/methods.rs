//! A model's methods: one for each association, and the finders of its query.

use serde::Serialize;

use super::columns::rust_type;
use super::syntax::{identifier, quoted};
use crate::bake::model::{Association, Entity, Model, Unique};

/// What every model, and every query, has already.
const OF_MODELS: [&str; 9] = ["query", "table", "from_row", "key", "find", "create", "update", "delete", "clone"];
const OF_QUERIES: [&str; 16] = [
    "of",
    "filter",
    "compare",
    "filter_sql",
    "only_if",
    "search",
    "order_by",
    "order_by_desc",
    "limit",
    "page",
    "all",
    "first",
    "count",
    "into",
    "from",
    "visible_to",
];

#[derive(Serialize)]
pub(super) struct Methods {
    /// An expression for each of the key's values.
    key: Vec<String>,
    associations: Vec<Method>,
    finders: Vec<Method>,
}

#[derive(Serialize)]
struct Method {
    name: String,
    parameter: Option<String>,
    /// The class that its query gives.
    class: String,
    body: String,
}

fn namer(taken: &[&str], suffix: &'static str) -> impl FnMut(&str) -> String {
    let mut names = Unique::default();
    taken.iter().for_each(|name| _ = names.claim(name));
    move |name| identifier(&names.pick(name, suffix, |_| false))
}

fn member(entity: &Entity, column: &str) -> String {
    format!("self.{}", identifier(entity.field(column).map_or(column, |field| &field.name)))
}

/// A value of this member, as an argument. Clippy wants a reference only where it cannot be copied.
fn argument(entity: &Entity, column: &str) -> String {
    let is_copied = entity
        .field(column)
        .is_some_and(|field| !["String", "Secret", "Vec<u8>", "serde_json::Value"].contains(&rust_type(field)));
    format!("{}{}", if is_copied { "" } else { "&" }, member(entity, column))
}

/// Calls that keep the rows whose columns `theirs` equal this row's `ours`.
fn comparisons(entity: &Entity, theirs: &[String], ours: &[String]) -> String {
    let call =
        |(theirs, ours): (&String, &String)| format!(".compare({}, \"=\", {})", quoted(theirs), argument(entity, ours));
    theirs.iter().zip(ours).map(call).collect()
}

fn condition(link: &Association) -> String {
    link.condition.as_ref().map(|sql| format!(".filter_sql(Sql::new({}))", quoted(sql))).unwrap_or_default()
}

pub(super) fn describe(model: &Model, entity: &Entity) -> Methods {
    let key = entity.key.iter().map(|column| format!("{}.to_text()", member(entity, column))).collect();
    Methods { key, associations: associations(entity), finders: finders(model, entity) }
}

fn associations(entity: &Entity) -> Vec<Method> {
    let mut name = namer(&OF_MODELS, "rows");
    let mut method = |alias: &str, class: &str, body: String| Method {
        name: name(alias),
        parameter: None,
        class: format!("super::{class}"),
        body,
    };
    let mut methods = Vec::new();
    for link in &entity.belongs_to {
        let mut body =
            format!("super::{}::query(){}", link.other.class, comparisons(entity, &link.parent_key, &link.foreign_key));
        if link.condition.is_some() {
            let columns =
                if entity.key.is_empty() || entity.is_keyed_by_values { &link.foreign_key } else { &entity.key };
            body += &format!(".only_if(Self::query(){}{})", comparisons(entity, columns, columns), condition(link));
        }
        methods.push(method(&link.alias.name, &link.other.class, body));
    }
    for link in entity.children() {
        let calls = comparisons(entity, &link.foreign_key, &link.parent_key) + &condition(link);
        methods.push(method(
            &link.alias.name,
            &link.other.class,
            format!("super::{}::query(){calls}", link.other.class),
        ));
    }
    for (at, link) in entity.many_to_many.iter().enumerate() {
        let body =
            format!("Query::of(Select::paired(&TABLE.many_to_many[{at}], {}))", argument(entity, &link.parent_key));
        methods.push(method(&link.alias.name, &link.other.class, body));
    }
    methods
}

fn finders(model: &Model, entity: &Entity) -> Vec<Method> {
    let mut name = namer(&OF_QUERIES, "only");
    let mut method = |wanted: &str, parameter: Option<String>, column: &str, value: &str| Method {
        name: name(wanted),
        parameter,
        class: entity.names.class.clone(),
        body: format!("self.filter({}, {value})", quoted(column)),
    };
    let mut methods = Vec::new();
    for finder in &entity.finders {
        let field = entity.field(&finder.column);
        let case = field.and_then(|field| {
            let choice = field.choices.iter().find(|choice| choice.value == finder.value)?;
            Some(format!("{}::{}", field.enum_class.as_ref()?, choice.case))
        });
        methods.push(method(&finder.name, None, &finder.column, case.as_deref().unwrap_or("true")));
    }
    let is_login_name = |column: &str| {
        model.login.as_ref().is_some_and(|login| login.table == entity.table && login.name_column == column)
    };
    for field in entity.fields.iter().filter(|field| !field.hidden) {
        let is_slug = entity.slug.as_ref().is_some_and(|slug| slug.column == field.column);
        let is_unique = entity.unique.iter().any(|key| *key == [field.column.as_str()]) || is_login_name(&field.column);
        if field.parent.is_some() || field.enum_class.is_some() || is_slug || is_unique {
            let stem = field.name.strip_suffix("_id").filter(|_| field.parent.is_some()).unwrap_or(&field.name);
            let parameter = format!("value: {}", if rust_type(field) == "String" { "&str" } else { rust_type(field) });
            methods.push(method(&format!("by_{stem}"), Some(parameter), &field.column, "value"));
        }
    }
    methods
}
