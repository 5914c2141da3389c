//! The baked app's routes, as a `routes.yml`.

use crate::bake::model::{Entity, Model};
use crate::route_table::{self, Route};

pub(super) fn file(model: &Model, controllers: &[&Entity], takes_uploads: bool) -> String {
    let mut table = route_table::Table::default();
    let mut add = |methods: &[&str], path: &str, target: &str| {
        let has_id = path.contains("{id}");
        table.routes.push(Route {
            methods: methods.iter().map(|method| (*method).to_owned()).collect(),
            pass: has_id.then(|| "id".to_owned()).into_iter().collect(),
            extensions: vec!["json".to_owned()],
            ..Route::new(path, target)
        });
    };
    add(&["GET"], "/", "Home::index");
    if model.login.is_some() {
        add(&["GET"], "/login", "Login::form");
        add(&["POST"], "/login", "Login::log_in");
        add(&["POST"], "/logout", "Login::log_out");
    }
    for entity in controllers {
        let mut action = |methods: &[&str], rest: &str, action: &str| {
            add(methods, &format!("/{}{rest}", entity.names.url), &format!("{}::{action}", entity.names.plural_class));
        };
        action(&["GET"], "", "index");
        if !entity.is_view {
            action(&["POST"], "", "create");
            action(&["GET"], "/add", "add");
            action(&["POST"], "/add", "create");
        }
        if !entity.key.is_empty() {
            if entity.slug.is_some() {
                action(&["GET"], "/{id}:{slug}", "view");
            }
            action(&["GET"], "/{id}", "view");
            action(&["PUT", "PATCH"], "/{id}", "update");
            action(&["DELETE"], "/{id}", "delete");
            action(&["GET"], "/{id}/edit", "edit");
            action(&["POST"], "/{id}/edit", "update");
            action(&["GET"], "/{id}/delete", "confirm_delete");
            action(&["POST"], "/{id}/delete", "delete");
            if takes_uploads && entity.fields.iter().any(|field| field.upload.is_some()) {
                action(&["GET"], "/{id}/file", "file");
            }
        }
    }
    route_table::file::write(&table)
}
