//! A database user with too few privileges, or with just enough.

use super::SERVERS;
use super::job::{Blog, JOBS, Job};
use super::proxy::{Break, Proxy};
use crate::support::{Engine, TestApp, for_engines};

/// A user of one database, who is dropped with this value.
pub struct User<'a> {
    app: &'a TestApp,
    name: &'a str,
    pub url: String,
}

impl<'a> User<'a> {
    /// `rights` are granted on the blog's two tables.
    pub fn with(app: &'a TestApp, rights: &str) -> Self {
        let name = app.url().rsplit_once('/').unwrap().1;
        let password = format!("pw{}", fastrand::u64(..));
        let words = if app.engine == Engine::Postgres { "PASSWORD" } else { "IDENTIFIED BY" };
        app.sql(&format!("CREATE USER {name} {words} '{password}'"));
        let (scheme, address) = (app.url().split_once(':').unwrap().0, app.url().rsplit_once('@').unwrap().1);
        let user = Self { app, name, url: format!("{scheme}://{name}:{password}@{address}") };
        user.grant(rights, "posts").grant(rights, "comments");
        user
    }

    pub fn grant(&self, rights: &str, table: &str) -> &Self {
        self.app.sql(&format!("GRANT {rights} ON {table} TO {}", self.name));
        self
    }
}

impl Drop for User<'_> {
    fn drop(&mut self) {
        let owned =
            if self.app.engine == Engine::Postgres { format!("DROP OWNED BY {}; ", self.name) } else { String::new() };
        // A panic here would hide the test's own.
        let _ = self.app.db().execute(&format!("{owned}DROP USER {}", self.name));
    }
}

#[test]
fn a_user_who_may_only_read_can_rehearse_and_is_told_what_is_missing() {
    for_engines(&SERVERS, |engine| {
        for job in JOBS {
            let blog = Blog::small(TestApp::empty(engine));
            let user = User::with(&blog.app, "SELECT");
            // PostgreSQL before 15 lets everyone create tables.
            if engine == Engine::Postgres {
                blog.app.sql("REVOKE CREATE ON SCHEMA public FROM PUBLIC");
            }
            blog.run(job, &user.url, "--dry-run").success();
            let run = blog.run(job, &user.url, "");
            match job {
                Job::Prune => run.exits(2).says("GRANT DELETE ON").says("posts").says("comments"),
                Job::Migrate | Job::Slugs => run.exits(1).says("the right to CREATE"),
            };
            assert_eq!(blog.progress(job), 0);
            blog.recovers(job);
        }
    });
}

#[test]
fn select_and_delete_are_enough_to_prune() {
    for_engines(&SERVERS, |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        let user = User::with(&blog.app, "SELECT, DELETE");
        blog.run(Job::Prune, &user.url, "").success();
        blog.is_done(Job::Prune);
    });
}

#[test]
fn without_the_right_to_lock_rows_a_post_that_is_edited_meanwhile_stays() {
    for_engines(&[Engine::Postgres], |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        let user = User::with(&blog.app, "SELECT, DELETE");
        let is_delete = |message: &[u8]| String::from_utf8_lossy(message).contains("RETURNING");
        let proxy = Proxy::before(&user.url, is_delete, 1, Break::Hold);
        let child = blog.start(Job::Prune, &proxy.url, "");
        proxy.await_message();
        blog.app.sql("UPDATE posts SET modified = '2999-01-01' WHERE id = 1");
        proxy.release();
        blog.end(child).success();
        assert_eq!(blog.app.rows("SELECT id FROM posts WHERE id % 2 = 1"), ["1"]);
        assert_eq!(blog.app.count("comments WHERE post_id % 2 = 1"), 2);
    });
}

#[test]
fn a_right_that_only_a_later_rule_needs_is_missed_before_any_delete() {
    for_engines(&SERVERS, |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        blog.app.sql(
            "CREATE TABLE logs (id INTEGER PRIMARY KEY, created DATETIME); INSERT INTO logs VALUES (1, '2001-01-01')",
        );
        let rules = "logs: {older_than: 1 day}, posts: {older_than: 1 day, dependents: {comments: nullify}}";
        blog.app.write("cake.yml", format!("timezone: UTC\nprune: {{{rules}}}\n"));
        let user = User::with(&blog.app, "SELECT, DELETE");
        user.grant("SELECT, DELETE", "logs");
        let refusal = blog.run(Job::Prune, &user.url, "--json").exits(2).says("GRANT UPDATE (").json();
        assert_eq!(blog.app.count("logs"), 1);
        blog.app.sql(refusal["error"]["hint"].as_str().unwrap().split_once('\n').unwrap().1);
        blog.run(Job::Prune, &user.url, "").success();
        assert_eq!([blog.app.count("logs"), blog.app.count("comments WHERE post_id IS NULL")], [0, 12]);
    });
}

#[test]
fn myisam_children_stay_when_their_parents_may_not_be_deleted() {
    for_engines(&[Engine::MySql], |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        blog.app.sql("ALTER TABLE posts ENGINE = MyISAM; ALTER TABLE comments ENGINE = MyISAM");
        let user = User::with(&blog.app, "SELECT");
        user.grant("DELETE", "comments");
        blog.run(Job::Prune, &user.url, "").exits(2).says("GRANT DELETE ON `posts`");
        user.grant("DELETE", "posts");
        blog.run(Job::Prune, &user.url, "").exits(2).says("GRANT LOCK TABLES");
        assert_eq!(blog.app.count("comments"), 24);
        user.grant("LOCK TABLES", "*");
        blog.run(Job::Prune, &user.url, "").success();
        blog.is_done(Job::Prune);
    });
}

#[test]
fn slugs_need_their_own_column_and_their_record() {
    for_engines(&SERVERS, |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        blog.app.cake("slugs rebuild posts --id 1").success();
        let user = User::with(&blog.app, "SELECT");
        user.grant("SELECT, INSERT, UPDATE", "_cake_slug_changes");
        blog.run(Job::Slugs, &user.url, "").exits(1).says("the right to UPDATE").says("nothing was changed");
        user.grant("UPDATE", "posts");
        blog.run(Job::Slugs, &user.url, "").success();
        blog.is_done(Job::Slugs);
    });
}

#[test]
fn a_prune_is_refused_where_row_security_hides_children_or_parents() {
    for_engines(&[Engine::Postgres], |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        let user = User::with(&blog.app, "ALL");
        blog.app.sql("ALTER TABLE comments ENABLE ROW LEVEL SECURITY");
        blog.run(Job::Prune, &user.url, "").exits(2).says("may hide rows of `comments`");
        assert_eq!(blog.progress(Job::Prune), 0);

        blog.app.sql("ALTER TABLE comments DISABLE ROW LEVEL SECURITY; ALTER TABLE posts ENABLE ROW LEVEL SECURITY");
        let comments = blog.app.count("comments");
        let call = format!("prune orphans --delete --yes --database-url {}", user.url);
        blog.app.cake(&call).exits(2).says("may hide rows of `posts`");
        assert_eq!(blog.app.count("comments"), comments);
    });
}

#[test]
fn slugs_are_refused_and_a_dump_warns_where_row_security_hides_rows() {
    for_engines(&[Engine::Postgres], |engine| {
        let blog = Blog::small(TestApp::empty(engine));
        let user = User::with(&blog.app, "ALL");
        blog.app.sql("ALTER TABLE posts ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON posts USING (id = 1)");
        let cake = |command: &str| blog.app.cake(&format!("{command} --database-url {}", user.url));
        for command in ["slugs rebuild --all", "slugs check"] {
            cake(command).exits(2).says("may hide rows of `posts`");
        }
        assert_eq!(blog.progress(Job::Slugs), 0);
        cake("seed --dump posts").success().says("row security may have hidden rows of posts");
    });
}
