//! Bakes a random schema, and walks every route as a visitor, two accounts and an admin, in HTML and JSON.
//! `CAKE_TEST_SEED` gives other schemas.

mod schema;

use std::cell::Cell;

use fastrand::Rng;

use super::baked::{Baked, Server, counting_key};
use super::http;
use crate::support::{Engine, TestApp, for_each_engine};
use schema::{ADMIN, Actor, ROWS, Row, Schema, Table};

const PASSWORD: &str = "correct horse";
/// A column of the users table, and what it holds for an admin and for others. With none, cake.yml names the admin.
const ADMIN_MARKS: [[&str; 3]; 3] =
    [["is_admin BOOLEAN", "TRUE", "FALSE"], ["role VARCHAR(9)", "'admin'", "'member'"], ["age INTEGER", "1", "1"]];

struct Walk<'a> {
    app: &'a TestApp,
    schema: &'a Schema,
    server: &'a Server,
    actor: Actor,
    cookie: String,
    /// The texts of the rows that the actor may not read.
    private: Vec<String>,
    /// How many writes were refused, and how many done.
    writes: &'a [Cell<usize>; 2],
}

#[test]
fn no_private_value_appears_and_no_forbidden_write_succeeds() {
    let first: u64 = std::env::var("CAKE_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
    for_each_engine(|engine| {
        let seed = first + engine as u64;
        eprintln!("seed {seed}");
        let app = TestApp::empty(engine);
        let [mark, admin, other] = ADMIN_MARKS[seed as usize % ADMIN_MARKS.len()];
        let columns = format!("name VARCHAR(40), email VARCHAR(80) NOT NULL, password VARCHAR(255), {mark}");
        app.sql(&format!("CREATE TABLE users (id {}, {columns})", counting_key(engine)));
        for id in 1..=4 {
            let values = format!("'Person {id}', '{}', {}", email(id), if id == ADMIN { admin } else { other });
            app.sql(&format!("INSERT INTO users (name, email, {}) VALUES ({values})", mark.split(' ').next().unwrap()));
        }
        if admin == other {
            app.write("cake.yml", format!("bake: {{access: {{admins: [{}]}}}}", email(ADMIN)));
        }
        let schema = Schema::create(&app, counting_key(engine), &mut Rng::with_seed(seed));
        eprintln!("{}", app.cake("bake all").success().stdout.split_once("\n\n").unwrap().1);
        let routes = app.cake("routes dump --file web/routes.yml --json").success().json()["routes"].take();
        let baked = Baked::new(&app, "seeded").built();
        let (server, writes) = (baked.serve(), Default::default());

        for actor in [None, Some(2), Some(3), Some(ADMIN)] {
            let walk = Walk::new(&app, &schema, (&baked, &server), actor, &writes);
            for route in routes.as_array().unwrap() {
                for method in route["methods"].as_array().unwrap() {
                    walk.route(method.as_str().unwrap(), route["template"].as_str().unwrap());
                }
            }
            walk.accounts();
        }
        assert!(writes.iter().all(|count| count.get() > 100), "{writes:?}");
        reads_its_url_as_cake_does(&app, &baked);
    });
}

fn email(id: usize) -> String {
    format!("person{id}@example.com")
}

fn reads_its_url_as_cake_does(app: &TestApp, baked: &Baked) {
    let (options, table) = match app.engine {
        Engine::Sqlite => ("prefix=", "users"),
        Engine::MySql => ("sslmode=require", "users"),
        Engine::Postgres => {
            app.sql("CREATE SCHEMA \"a Tenant\"; CREATE TABLE \"a Tenant\".users (LIKE users INCLUDING ALL)");
            ("sslmode=require&schema=a%20Tenant", "\"a Tenant\".users")
        }
    };
    let (before, url) =
        (app.count(table), format!("{}{}{options}", app.url(), if app.url().contains('?') { '&' } else { '?' }));
    let run = |url: &str| baked.run(&["user", "new@example.com"], PASSWORD, &[("DATABASE_URL", url)]);
    run(&format!("{url}&prefix=other_")).exits(1).says("not baked for the prefix");
    run(&format!("{url}&sslmod=require")).exits(1).says("`sslmod` is not supported");
    if app.engine != Engine::Sqlite {
        // The server's certificate is from no authority of the system's.
        run(&format!("{url}&sslrootcert=system")).exits(1).says("certificate");
    }
    run(&url).success().says("To make them an admin, ");
    assert_eq!(app.count(table), before + 1);
}

impl<'a> Walk<'a> {
    fn new(
        app: &'a TestApp,
        schema: &'a Schema,
        (baked, server): (&Baked, &'a Server),
        actor: Actor,
        writes: &'a [Cell<usize>; 2],
    ) -> Self {
        let cookie = actor.map_or("Cookie: none=".to_owned(), |id| {
            baked.make_user(&email(id), PASSWORD);
            server.log_in(&email(id), PASSWORD)
        });
        let hidden = schema.0.iter().flat_map(|table| {
            (0..ROWS).filter(move |at| !schema.reads(actor, table, table.rows[*at])).map(|at| table.secret(at))
        });
        let others = (1..=4).filter(|id| actor != Some(*id) && actor != Some(ADMIN)).map(email);
        let private = hidden.chain(others).chain(["$argon2".to_owned()]).collect();
        Self { app, schema, server, actor, cookie, private, writes }
    }

    /// No answer, whatever its status, may hold a private value.
    fn send(&self, method: &str, path: &str, values: &[(&str, String)], as_json: bool) -> (u16, String) {
        let pairs = values.iter().map(|(name, value)| match as_json {
            true => format!("\"{name}\": \"{value}\""),
            false => format!("{name}={value}"),
        });
        let pairs: Vec<String> = pairs.collect();
        let (kind, body) = match as_json {
            true => ("Content-Type: application/json", format!("{{{}}}", pairs.join(", "))),
            false => ("Content-Type: application/x-www-form-urlencoded", pairs.join("&")),
        };
        let (status, answer) = http::request(self.server.port, method, path, &[kind, &self.cookie], &body);
        let leak = self.private.iter().find(|text| answer.contains(*text));
        assert!(leak.is_none() && status < 500, "{:?} {method} {path}: {status}, {leak:?} in {answer}", self.actor);
        (status, answer)
    }

    fn route(&self, method: &str, template: &str) {
        let url_of = |table: &Table| format!("/{}", table.name.replace('_', "-"));
        let table = self.schema.0.iter().find(|table| template.starts_with(&url_of(table)));
        let ids = if template.contains("{id}") || method == "POST" { ROWS } else { 1 };
        for (at, as_json) in (0..ids).flat_map(|at| [(at, false), (at, true)]) {
            let path = template.replace("{id}", &(at + 1).to_string());
            match (table, method, template.rsplit('/').next().unwrap()) {
                (None, "GET", _) => drop(self.send(method, &path, &[], as_json)),
                // Logging in and out, and the writes of `accounts`.
                (None, ..) => {}
                (Some(table), "GET", "{id}" | "edit" | "delete") => {
                    let may = if template.ends_with('}') { Schema::reads } else { Schema::changes };
                    let status = self.send(method, &path, &[], as_json).0;
                    assert_eq!(
                        status == 200,
                        may(self.schema, self.actor, table, table.rows[at]),
                        "{:?} {path}",
                        self.actor
                    );
                }
                (Some(_), "GET", "add") => drop(self.send(method, &format!("{path}?above_id=1"), &[], as_json)),
                (Some(table), "GET", _) => self.list(table, &path, as_json),
                (Some(table), "DELETE", _) | (Some(table), "POST", "delete") => {
                    // A row that may go is left for the rest of the walk; `add` deletes one.
                    if !self.schema.changes(self.actor, table, table.rows[at]) {
                        self.write(table, false, || self.send(method, &path, &[], as_json));
                    }
                }
                (Some(table), _, "{id}" | "edit") => self.edit(table, at, (method, &path), as_json),
                (Some(table), ..) => self.add(table, at, &path, as_json),
            }
        }
    }

    fn list(&self, table: &Table, path: &str, as_json: bool) {
        let readable = |keep: &dyn Fn(&Row) -> bool| {
            table.rows.iter().filter(|row| keep(row) && self.schema.reads(self.actor, table, **row)).count()
        };
        let below_first = readable(&|row| table.parent.is_none() || row.parent == Some(0));
        for (query, expected) in [("q=x&sort=above_id", readable(&|_| true)), ("above_id=1", below_first)] {
            let (status, body) = self.send("GET", &format!("{path}?{query}"), &[], as_json);
            let total = if as_json { format!("\"total\":{expected}") } else { format!("{expected} in all") };
            let is_right = body.contains(&total) || expected == 0 && (status != 200 || body.contains("card empty"));
            assert!(is_right, "{:?} {path}?{query}: not {expected} rows in {body}", self.actor);
        }
    }

    /// The table changes if, and only if, the write is allowed.
    fn write(&self, table: &Table, is_allowed: bool, send: impl FnOnce() -> (u16, String)) {
        let rows = || self.app.rows(&format!("SELECT * FROM {} ORDER BY id", table.name));
        let (before, answer, after) = (rows(), send(), rows());
        assert_eq!(
            before != after,
            is_allowed,
            "{:?} in {}: {before:?} to {after:?}, {answer:?}",
            self.actor,
            table.name
        );
        self.writes[usize::from(is_allowed)].update(|count| count + 1);
    }

    /// Every write names the admin as the owner, which only the admin may.
    fn forged_owner(&self, table: &Table) -> Option<(&'static str, String)> {
        table.owner.filter(|_| self.actor != Some(ADMIN)).map(|owner| (owner, ADMIN.to_string()))
    }

    fn edit(&self, table: &Table, at: usize, (method, path): (&str, &str), as_json: bool) {
        let note = format!("{}{}", table.secret(at), self.writes[1].get());
        let values: Vec<_> = [("note", note)].into_iter().chain(self.forged_owner(table)).collect();
        let is_allowed = self.schema.changes(self.actor, table, table.rows[at]);
        self.write(table, is_allowed, || self.send(method, path, &values, as_json));
        if let Some(owner) = table.owner {
            let stored = self.app.rows(&format!("SELECT {owner} FROM {} WHERE id = {}", table.name, at + 1));
            assert_eq!(stored, [table.rows[at].owner.to_string()]);
        }
    }

    /// Adds a row below the parent's row `at`, and deletes it again.
    fn add(&self, table: &Table, at: usize, path: &str, as_json: bool) {
        let above = table.parent.map(|parent| &self.schema.0[parent]);
        let row = Row { owner: self.actor.unwrap_or(0), is_published: false, parent: above.and(Some(at)) };
        let is_allowed = self.schema.changes(self.actor, table, row)
            && above.is_none_or(|above| self.schema.reads(self.actor, above, above.rows[at]));
        let values = [("title", "New".to_owned()), ("above_id", (at + 1).to_string())];
        let values: Vec<_> = values.into_iter().chain(self.forged_owner(table)).collect();
        self.write(table, is_allowed, || self.send("POST", path, &values, as_json));
        if is_allowed {
            let is_own = table.owner.map(|owner| format!(" AND {owner} = {}", row.owner)).unwrap_or_default();
            let id = self.app.rows(&format!("SELECT id FROM {} WHERE title = 'New'{is_own}", table.name)).remove(0);
            let url = format!("{}/{id}", path.trim_end_matches("/add"));
            let (method, url) = if as_json { ("DELETE", url) } else { ("POST", url + "/delete") };
            self.write(table, true, || self.send(method, &url, &[], as_json));
        }
    }

    /// Nobody but an admin makes an account, changes another, or gains rights.
    fn accounts(&self) {
        let rows = || self.app.rows("SELECT * FROM users ORDER BY id");
        let before = rows();
        let rights = [("is_admin", "1".to_owned()), ("role", "admin".to_owned())];
        let takeover = [("email", "taken@example.com".to_owned()), ("password", PASSWORD.to_owned())];
        for as_json in [false, true].into_iter().filter(|_| self.actor != Some(ADMIN)) {
            for path in ["/users", "/users/add", "/users/1/edit", "/users/4/edit", "/users/4/delete"] {
                self.send("POST", path, &takeover, as_json);
            }
            for method in ["PUT", "PATCH", "DELETE"] {
                self.send(method, "/users/1", &takeover, as_json);
            }
            self.send("PATCH", &format!("/users/{}", self.actor.unwrap_or(2)), &rights, as_json);
        }
        assert_eq!(rows(), before);
    }
}
