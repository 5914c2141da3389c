//! The access rules that bake infers and prints, and `bake: access:`.

use crate::support::{Engine, TestApp, for_each_engine};

const SHOP: &str = "
    CREATE TABLE users (id INTEGER PRIMARY KEY, email VARCHAR(80), password VARCHAR(255), role VARCHAR(20), level INTEGER);
    CREATE TABLE categories (id INTEGER PRIMARY KEY, name VARCHAR(80));
    CREATE TABLE suppliers (id INTEGER PRIMARY KEY, name VARCHAR(80), discount INTEGER);
    CREATE TABLE products (id INTEGER PRIMARY KEY, created_by INTEGER, category_id INTEGER, supplier_id INTEGER,
      review_id INTEGER, is_published BOOLEAN, deleted BOOLEAN);
    CREATE TABLE reviews (id INTEGER PRIMARY KEY, user_id INTEGER, product_id INTEGER NOT NULL, approved BOOLEAN);
    CREATE TABLE inquiries (id INTEGER PRIMARY KEY, product_id INTEGER NOT NULL, email VARCHAR(80));
    CREATE TABLE orders (id INTEGER PRIMARY KEY, user_id INTEGER, product_id INTEGER, approved BOOLEAN, buyer INTEGER);
    CREATE TABLE order_lines (id INTEGER PRIMARY KEY, product_id INTEGER NOT NULL, order_id INTEGER NOT NULL);
    CREATE TABLE roles_users (id INTEGER PRIMARY KEY, user_id INTEGER, role_id INTEGER);
    CREATE TABLE gateways (id INTEGER PRIMARY KEY, name VARCHAR(80), api_key VARCHAR(80), visible BOOLEAN);
    CREATE VIEW sales AS SELECT COUNT(*) AS total FROM orders;
    CREATE VIEW discounts AS SELECT discount FROM suppliers";

/// `TABLE | READ | WRITE` for each of these tables, and then the admins.
fn rules(app: &TestApp, tables: &str) -> Vec<String> {
    let access = app.cake(&format!("bake model {tables} --dry-run --json")).success().json()["access"].take();
    let line =
        |table: &serde_json::Value| ["table", "read", "write"].map(|key| table[key].as_str().unwrap()).join(" | ");
    access["tables"].as_array().unwrap().iter().map(line).chain([access["admins"].to_string()]).collect()
}

#[test]
fn nothing_is_public_or_shared_without_a_sign_of_it() {
    for_each_engine(|engine| {
        let app = TestApp::empty(engine);
        app.sql(SHOP);
        let expected = [
            "categories | accounts; everyone if in public products | admins",
            "gateways | admins | admins",
            "inquiries | owner | owner (of its products)",
            "order_lines | readers of its products and orders; owner | owner (of its orders)",
            "orders | owner | owner (user_id)",
            "products | everyone where is_published is 1 and deleted is 0 or NULL; owner | owner (created_by)",
            "reviews | readers of its products where approved is 1; owner | owner (user_id)",
            "roles_users | owner | admins",
            "suppliers | accounts | admins",
            "users | owner | owner (id)",
            "discounts | accounts | nobody",
            "sales | admins | nobody",
            "\"accounts whose role is admin\"",
        ];
        assert_eq!(rules(&app, ""), expected);
        app.cake("bake all").success().says("owner (of its orders)").says("accounts whose role is admin");
    });
}

#[test]
fn cake_yml_overrides_what_is_inferred() {
    let app = TestApp::empty(Engine::Sqlite);
    let tables = "orders: {owner: buyer}, suppliers: {write: accounts}, products: {published: none, read: accounts},
        inquiries: {published: {id: [1, 2]}}";
    app.sql(SHOP).write("cake.yml", format!("bake: {{access: {{admins: {{level: 9}}, tables: {{{tables}}}}}}}"));
    let expected = [
        "inquiries | everyone where id is 1 or 2; owner | owner (of its products)",
        "orders | owner | owner (buyer)",
        "products | accounts | owner (created_by)",
        "suppliers | accounts | accounts",
        "\"accounts whose level is 9\"",
    ];
    assert_eq!(rules(&app, "orders suppliers products inquiries"), expected);
    app.cake("bake all").success().says("visitors can read email in public rows of inquiries");
    assert!(!app.read("web/templates/users/form.html").contains("level"));
}

#[test]
fn a_wrong_setting_is_refused_at_its_line() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(SHOP);
    for (setting, message) in [
        ("access: {tables: {ordres: {read: owners}}}", "did you mean `orders`?"),
        ("access: {tables: {orders: {read: }}}", "expected a single value"),
        ("access: {tables: {orders: {owner: product_id}}}", "does not point at `users`"),
        ("access: {tables: {orders: {published: {approved: maybe}}}}", "cannot hold `maybe`"),
        ("access: {tables: {orders: {published: {}}}}", "or `none`"),
        ("access: {admins: {role: a, level: 1}}", "expected one column"),
        ("uploads: {orders.buyer: image}", "cannot hold a file's name"),
    ] {
        app.write("cake.yml", format!("bake:\n  {setting}\n"))
            .cake("bake all")
            .exits(2)
            .says(message)
            .says("cake.yml:2");
    }
    assert!(!app.path("web").exists());
}
