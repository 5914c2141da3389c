//! The app on a throwaway database with the fixtures in it. Written by `cake bake`.
// Not every schema's tests need every helper.
#![allow(dead_code)]

mod access;
mod database;

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicU32, Ordering};

use app::controllers::RESOURCES;
use app::site::{HAS_ROW_POLICY, LOGIN};
use app::support::{App, Db, Row, Select, Sql, Table, accounts, storage};
use axum::Router;
use axum::body::Body;
use axum::http::request::Builder;
use axum::http::{HeaderMap, Request};
use tower::ServiceExt;

use database::{BEFORE_FIXTURES, Database, FIXTURES};

pub struct TestApp {
    pub db: Db,
    /// The first row of the users table, if there is one. It is an admin.
    pub user: Option<Row>,
    /// The `Cookie` header that requests carry.
    pub cookie: String,
    app: App,
    router: Router,
    database: Database,
}

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
    pub bytes: Vec<u8>,
}

impl TestApp {
    /// With every table.
    pub async fn logged_in() -> Self {
        Self::start(|_| true).await
    }

    /// With only the tables that this one's pages need, which is far quicker in a large schema.
    pub async fn around(table: &'static Table) -> Self {
        let children = table.children().map(|link| link.table);
        let mut waiting: Vec<&Table> = children.chain([table]).chain(LOGIN.as_ref().map(|login| login.table)).collect();
        // Any unknown URL is looked up in these.
        waiting.extend(RESOURCES.iter().map(|resource| resource.table).filter(|table| table.address.is_some()));
        let mut needed = HashSet::new();
        while let Some(table) = waiting.pop() {
            if needed.insert(table.path) {
                waiting.extend(table.belongs_to.iter().map(|link| link.table));
                let showing = table.children().filter(|link| table.rules.shown_by.contains(&link.name));
                waiting.extend(showing.map(|link| link.table));
            }
        }
        Self::start(|path| needed.contains(path)).await
    }

    async fn start(is_needed: impl Fn(&str) -> bool) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let (process, count) = (std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let name = format!("app_test_{}_{process}_{count}", chrono::Utc::now().timestamp());
        let (database, db) = Database::create(&name).await;

        run(&db, include_str!("../../schema/tables.sql"), &is_needed).await;
        let loading = db.begin().await.unwrap();
        if let Some(statement) = BEFORE_FIXTURES {
            loading.run(Sql::new(statement)).await.unwrap();
        }
        for (table, fixture) in FIXTURES.iter().filter(|(table, _)| is_needed(table.path)) {
            load(&loading, table, fixture).await;
        }
        loading.commit().await.unwrap();
        run(&db, include_str!("../../schema/links.sql"), &is_needed).await;

        storage::use_folder(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("storage_{process}")));
        let app = App::new(db.clone(), "a key for tests").unwrap();
        let mut user = None;
        if let Some(login) = &LOGIN {
            user = Select::new(login.table).all(&db).await.unwrap().into_iter().find(|user| login.admits(user));
            if let Some(name) = user.as_ref().and_then(|user| user.text(login.name)).filter(|_| HAS_ROW_POLICY) {
                accounts::name_admin(name);
            }
        }
        let cookie = user.as_ref().map(|user| app.session_cookie(user, false)).unwrap_or_default();
        Self { db, user, cookie, router: app.router(), app, database }
    }

    pub fn logged_out(self) -> Self {
        Self { cookie: String::new(), ..self }
    }

    pub async fn get(&self, url: &str) -> Answer {
        self.send(Request::get(url), String::new()).await
    }

    pub async fn post(&self, url: &str, form: &[(&str, &str)]) -> Answer {
        self.send_form(Request::post(url), form).await
    }

    pub async fn post_from_another_site(&self, url: &str, form: &[(&str, &str)]) -> Answer {
        self.send_form(Request::post(url).header("sec-fetch-site", "cross-site"), form).await
    }

    async fn send_form(&self, request: Builder, form: &[(&str, &str)]) -> Answer {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish();
        self.send(request.header("content-type", "application/x-www-form-urlencoded"), body).await
    }

    pub async fn send(&self, request: Builder, body: String) -> Answer {
        self.send_bytes(request, body.into()).await
    }

    pub async fn send_bytes(&self, request: Builder, body: Vec<u8>) -> Answer {
        let request = request.header("cookie", &self.cookie).body(Body::from(body)).unwrap();
        let (head, body) = self.router.clone().oneshot(request).await.unwrap().into_parts();
        let bytes: Vec<u8> = axum::body::to_bytes(body, usize::MAX).await.unwrap().into();
        Answer {
            status: head.status.as_u16(),
            headers: head.headers,
            body: String::from_utf8_lossy(&bytes).into(),
            bytes,
        }
    }
}

/// Runs the start of a script, and what it has for the tables that are needed.
async fn run(db: &Db, script: &str, is_needed: impl Fn(&str) -> bool) {
    let mut sections = script.split("\n-- For ");
    let mut chosen = sections.next().unwrap().to_owned();
    for (path, statement) in sections.filter_map(|section| section.split_once('\n')) {
        if is_needed(path.trim()) {
            chosen += statement;
        }
    }
    sqlx::raw_sql(sqlx::AssertSqlSafe(chosen)).execute(db.pool()).await.unwrap();
}

async fn load(db: &Db, table: &'static Table, fixture: &str) {
    for row in serde_yaml::from_str::<Vec<BTreeMap<String, Option<String>>>>(fixture).unwrap() {
        let columns: Vec<_> = row.keys().map(|name| table.column(name).unwrap()).collect();
        let names: Vec<String> = columns.iter().map(|column| column.quoted()).collect();
        let values = columns.iter().map(|column| Sql::default().bind_as(column, &row[column.name]));
        let start = Sql::new(format!("INSERT INTO {} ({}) VALUES (", table.quoted(), names.join(", ")));
        let loaded = db.run(start.append(Sql::join(values, ", ")).push(")")).await;
        loaded.unwrap_or_else(|error| panic!("cannot load the fixture of {}: {error}", table.name));
    }
}

impl Answer {
    #[track_caller]
    pub fn has_status(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.body);
        self
    }

    /// Checks that the page holds this text, escaped.
    #[track_caller]
    pub fn shows(self, text: &str) -> Self {
        let escaped = minijinja::HtmlEscape(text).to_string();
        assert!(self.body.contains(&escaped), "no {text:?} in {}", self.body);
        self
    }

    /// Where a redirect leads.
    #[track_caller]
    pub fn location(self) -> String {
        self.has_status(303).headers["location"].to_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap()
    }
}
